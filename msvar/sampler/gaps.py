"""Missing observations, as parameters: each one's distance from its interpolated value, in scales.

A gap enters the residuals of its own period and, as a lag, those of the next p. So given the path and the
other parameters the gaps are jointly normal, and those more than p periods apart are independent.
"""

import numpy as np

from mscore._types import Floats, Ints
from msvar.sampler.jit import inner
from msvar.sampler.linalg import cholesky, solve_transposed
from msvar.sampler.scratch import Hidden
from msvar.sampler.system import (
    COEFFICIENT_CHAIN,
    COPIES,
    SHARED,
    SIZE,
    VARIANCE_CHAIN,
    Equations,
    Extras,
    State,
)


@inner
def fill_gaps(extras: Extras, state: State, design: Floats) -> None:
    """Write the gaps' present values into ``design``."""
    n, _, depth, m = extras.loadings.shape
    cells, loadings, periods = extras.cells, extras.loadings, design.shape[2]
    for j in range(n):
        for i in range(m):
            row, bare = design[j, i], extras.design[j, i]
            for g in range(len(cells)):
                for t in range(cells[g, 0], min(cells[g, 0] + depth, periods)):
                    row[t] = bare[t]
            for g in range(len(cells)):
                date, series, value = cells[g, 0], cells[g, 1], state.flat[extras.gaps[g]]
                for lag in range(min(depth, periods - date)):
                    row[date + lag] += value * loadings[j, series, lag, i]


@inner
def _find_effects(equations: Equations, extras: Extras, state: State) -> Floats:
    """What a unit gap adds to a residual, by equation, coefficient regime, series and lag."""
    table, (n, count, depth, _) = equations.table, extras.loadings.shape
    effects = np.zeros((n, state.weights.shape[1], count, depth))
    for j in range(n):
        for r in range(table[j, COPIES]):
            for i in range(table[j, SIZE]):
                weight = state.weights[j, r, i]
                if i < table[j, SHARED]:
                    weight *= state.scales[j, r, equations.variable[j, i]]
                for series in range(count):
                    for lag in range(depth):
                        effects[j, r, series, lag] += weight * extras.loadings[j, series, lag, i]
    return effects


@inner
def draw_gaps(
    equations: Equations, members: Ints, extras: Extras, state: State, hidden: Hidden, path: Ints,
    rng: np.random.Generator,
) -> None:  # fmt: skip
    """Draw each run of gaps, and fill them in. ``hidden`` holds the residuals, offsets and precisions."""
    table, cells, depth = equations.table, extras.cells, extras.loadings.shape[2]
    effects, first = _find_effects(equations, extras, state), 0
    while first < len(cells):
        size = 1
        while first + size < len(cells) and cells[first + size, 0] - cells[first + size - 1, 0] < depth:
            size += 1
        precision, change = np.zeros((size, size)), np.zeros(size)
        for g in range(size):
            date, series = cells[first + g, 0], cells[first + g, 1]
            for t in range(date, min(date + depth, len(path) - 1)):
                k = path[t + 1]
                for j in range(len(table)):
                    r, v = members[table[j, COEFFICIENT_CHAIN], k], members[table[j, VARIANCE_CHAIN], k]
                    weight = state.zeta[j, v] * hidden.precisions[j, t] * effects[j, r, series, t - date]
                    change[g] -= weight * (hidden.residuals[j, r, t] - hidden.offsets[j, k])
                    for other in range(g, -1, -1):
                        lag = t - cells[first + other, 0]
                        if lag >= depth:
                            break
                        precision[g, other] += weight * effects[j, r, cells[first + other, 1], lag]
        cholesky(precision, size)
        for g in range(size):
            for other in range(g):
                change[g] -= precision[g, other] * change[other]
            change[g] /= precision[g, g]
        for g in range(size):
            change[g] += rng.standard_normal()
        solve_transposed(precision, change, size)
        for g in range(size):
            state.flat[extras.gaps[first + g]] += change[g]
        first += size
    fill_gaps(extras, state, equations.design)
