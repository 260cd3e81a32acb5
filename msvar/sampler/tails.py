"""Student-t shocks, each with its own degrees of freedom nu and with variance one.

Such a shock is normal given a *precision* that is Gamma(nu / 2, rate (nu - 2) / 2), anew in every period.
The likelihood, the path of regimes and nu have the precisions integrated out. They are then drawn, and the
other blocks work as usual on the data weighted by them.
"""

import math

import numpy as np

from mscore._types import Floats, Ints
from msvar.sampler.jit import inner
from msvar.sampler.scratch import Hidden
from msvar.sampler.system import COEFFICIENT_CHAIN, LOG_DEGREES, LOG_DEGREES_SD, VARIANCE_CHAIN, Extras, State

_STEPS = 3


@inner
def excess(standard: float) -> float:
    """nu - 2, from its standard normal parameter. Beyond the cap, the law is normal to ten digits."""
    return math.exp(min(LOG_DEGREES + LOG_DEGREES_SD * standard, 23.0))


@inner
def _log_height(spare: float) -> float:
    """The log density at zero, less the normal one, where nu - 2 is ``spare``."""
    if spare > 1e5:
        return 0.75 / spare
    return math.lgamma((spare + 3) / 2) - math.lgamma((spare + 2) / 2) - 0.5 * math.log(spare / 2)


@inner
def add_log_density(residuals: Floats, offset: float, zeta: float, standard: float, column: Floats) -> None:
    """Add one equation's log density in one joint regime to ``column`` (T,), without zeta's own factor."""
    spare = excess(standard)
    height, power, spread = _log_height(spare), (spare + 3) / 2, zeta / spare
    for t in range(len(column)):
        column[t] += height - power * math.log1p(spread * (residuals[t] - offset) ** 2)


@inner
def _log_conditional(squares: Floats, standard: float) -> float:
    spare = excess(standard)
    total, product = 0.0, 1.0
    for square in squares:
        product *= 1 + square / spare
        if product > 1e100:
            total, product = total + math.log(product), 1.0
    return len(squares) * _log_height(spare) - (spare + 3) / 2 * (total + math.log(product)) - standard**2 / 2


@inner
def draw_tails(
    table: Ints, members: Ints, extras: Extras, state: State, hidden: Hidden, path: Ints, moving: bool,
    rng: np.random.Generator,
) -> None:  # fmt: skip
    """Move each nu, if ``moving``, and draw the precisions. ``hidden`` holds the residuals and offsets."""
    for j in range(len(extras.degrees)):
        squares = hidden.precisions[j]
        for t in range(len(squares)):
            k = path[t + 1]
            error = hidden.residuals[j, members[table[j, COEFFICIENT_CHAIN], k], t] - hidden.offsets[j, k]
            squares[t] = state.zeta[j, members[table[j, VARIANCE_CHAIN], k]] * error**2
        standard = state.flat[extras.degrees[j]]
        current = _log_conditional(squares, standard)
        for _ in range(_STEPS * moving):
            new = standard + 2.4 * rng.standard_normal() / math.sqrt(
                1 + len(squares) * rng.random() ** 2 / 10
            )
            proposed = _log_conditional(squares, new)
            if math.log(rng.random()) < proposed - current:
                standard, current = new, proposed
        state.flat[extras.degrees[j]], spare = standard, excess(standard)
        for t in range(len(squares)):
            squares[t] = 2 * rng.standard_gamma((spare + 3) / 2) / (spare + squares[t])
