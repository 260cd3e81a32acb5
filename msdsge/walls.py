"""Limits on a single parameter beyond which the model has no steady state, whatever the other parameters.

In the land-price model, trend growth must stay between the rate at which the household stops being the more
patient agent and the loan rate. Towards such a wall other parameters diverge, and the posterior narrows to a
funnel that no sampler handles well. Mapping the wall to infinity opens the funnel. Only points without a
likelihood are cut off, so the posterior and the MDD do not change.
"""

from collections.abc import Callable

import numpy as np

from mscore._types import Bools, Floats

_WITNESSES = 24
_BISECTIONS = 44


def find_walls(is_valid: Callable[[Floats], Bools], draws: Floats) -> dict[tuple[int, int], float]:
    """Walls as {(column, 0 for lower or 1 for upper): limit}, from prior ``draws`` (n, parameters).

    A wall counts only if no valid draw lies beyond it, and it is in the same place for many valid draws.
    """
    valid = is_valid(draws)
    if valid.sum() < _WITNESSES or valid.all():
        return {}
    walls = {}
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
            passed = is_valid(trial)
            inside, outside = (
                np.where(passed, trial[:, column], inside),
                np.where(passed, outside, trial[:, column]),
            )
        limit = (sign * outside).max()
        if limit >= edge and np.ptp(outside) < 1e-6 * np.ptp(values[valid]):
            walls[column, side] = float(sign * limit)
    return walls
