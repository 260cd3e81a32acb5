"""Series that have next to no shock: for a stretch, or once the other series are known."""

from typing import NamedTuple

import numpy as np

from mscore._types import Floats
from mscore.markov import stretches
from mscore.text import words
from msvar.specification.record import Specification

_COLLINEAR = 0.01  # A shock of this share of its series' scale is far in the tail of either prior.


class Degeneracy(NamedTuple):
    """What is wrong with a series, with the remedy. If it is ``fatal``, the log MDD means nothing."""

    text: str
    fatal: bool


def find(spec: Specification) -> list[Degeneracy]:
    """The constant stretches that a regime could take for its own, and the near-collinear series."""
    found = (check(spec, j) for check in (constant, _collinear) for j in range(len(spec.variables)))
    return [degeneracy for degeneracy in found if degeneracy]


def _explaining(spec: Specification, j: int) -> Floats:
    """The current values of the variables before j, then the regressors."""
    return np.c_[spec.observations.to_numpy()[:, :j], spec.regressors]


def constant(spec: Specification, j: int) -> Degeneracy | None:
    """Variable j's constant stretches, if a regime could give it a shock of their own."""
    options = [
        f"switch_{option}= (--switch-{option})"
        for option, field in (("variance", "variances"), ("coefficients", "coefficients"))
        if any(j in getattr(law, field) for law in spec.laws)
    ]
    still = stretches.constant(spec.steps[:, j])
    if not (options and still.any()):
        return None
    name = spec.variables[j]
    opening = words.constant_stretch(name, still, spec.observations.index)
    remedy = f"Name only the other series in {' and '.join(options)}, or use one that moves"
    # The Sims-Zha prior has light tails, which keep a shock's size away from zero.
    if spec.adaptive and still.sum() > np.linalg.matrix_rank(_explaining(spec, j)[still]):
        text = f"a regime with no shock to {name} fits that without limit, so the log MDD means nothing"
        return Degeneracy(f'{opening}, and {text}. {remedy}, or take prior="default" (--prior default)', True)
    text = f"the prior alone sets how small its shock is then, and so the gain from a regime. {remedy}"
    return Degeneracy(f"{opening}, and {text}", False)


def _collinear(spec: Specification, j: int) -> Degeneracy | None:
    values, others = spec.observations.to_numpy()[:, j], _explaining(spec, j)
    lagged = [f"{name}(-{lag})" for lag in range(1, spec.lags + 1) for name in spec.variables]
    names = [*spec.variables[:j], *lagged, "", *spec.exogenous.columns]
    others, values = others - others.mean(axis=0), values - values.mean()
    sizes = np.where(others.any(axis=0), others.std(axis=0), 1)
    # The current values alone give the plainer formula, and need fewer observations.
    for count in (j, len(names)):
        if 0 < count <= len(values) / 2:
            slopes = np.linalg.lstsq(others[:, :count] / sizes[:count], values)[0] / sizes[:count]
            left = np.linalg.norm(values - others[:, :count] @ slopes) / np.sqrt(len(values) - count)
            if left < _COLLINEAR * spec.scales[j]:
                break
    else:
        return None
    name, weights = spec.variables[j], np.abs(slopes) * sizes[:count]
    used = np.flatnonzero(weights > 0.01 * weights.max())
    formula = " ".join(f"{'+' if slopes[k] < 0 else '-'} {abs(slopes[k]):.4g} * {names[k]}" for k in used)
    text = (
        f"the series {name} is nearly collinear with {words.listing([names[k] for k in used])}: they leave "
        f"it a shock of {left / spec.scales[j]:.1g} times its usual size, which the prior does not expect. "
        f"Leave it out, or replace it by the gap {name} {formula}"
    )
    return Degeneracy(text, False)
