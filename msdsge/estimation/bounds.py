"""Limits on a single parameter beyond which the model has no steady state, whatever the other parameters.

In the land-price model, trend growth must stay between the rate at which the household stops being the more
patient agent and the loan rate. Towards such a bound other parameters diverge, and the posterior narrows to a
funnel that no sampler handles well. Mapping the bound to infinity opens the funnel. Only points without a
likelihood are cut off, so the posterior and the MDD do not change.
"""

import numpy as np

from msdsge.estimation.parameters import ParameterVector

_PRIOR_DRAWS = 4096
_WITNESSES = 24
_BISECTIONS = 44


def steady_state_supports(vector: ParameterVector) -> dict[str, tuple[float, float]]:
    """The supports of the parameters that the steady state confines more tightly than their priors do.

    A bound counts only if no valid draw lies beyond it, and it is in the same place for many valid draws.
    """
    uniform = np.random.default_rng(0).uniform(1e-9, 1 - 1e-9, (len(vector.names), _PRIOR_DRAWS))
    draws = np.column_stack([prior.ppf(u) for prior, u in zip(vector.priors.values(), uniform, strict=True)])
    valid = vector.unpack(draws).linearisation.valid
    if valid.sum() < _WITNESSES or valid.all():
        return {}
    supports: dict[str, tuple[float, float]] = {}
    witnesses = draws[valid][:_WITNESSES]
    for column, side in np.ndindex(draws.shape[1], 2):
        sign, values = (-1.0, 1.0)[side], draws[:, column]
        edge = (sign * values[valid]).max()
        beyond = sign * values[sign * values > edge]
        if len(beyond) * valid.mean() < 12:  # So few could all be invalid by chance.
            continue
        inside, outside = witnesses[:, column].copy(), np.full(_WITNESSES, sign * np.median(beyond))
        trial = witnesses.copy()
        for _ in range(_BISECTIONS):
            trial[:, column] = (inside + outside) / 2
            passed = vector.unpack(trial).linearisation.valid
            inside = np.where(passed, trial[:, column], inside)
            outside = np.where(passed, outside, trial[:, column])
        limit = (sign * outside).max()
        if limit >= edge and np.ptp(outside) < 1e-6 * np.ptp(values[valid]):
            name = vector.names[column]
            lower, upper = supports.get(name, vector.priors[name].support)
            supports[name] = (lower, float(limit)) if side else (-float(limit), upper)
    return supports
