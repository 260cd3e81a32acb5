"""The variance factors and the transition matrices, given the path of regimes."""

import math

import numpy as np

from mscore._types import Floats, Ints
from msvar.sampler.adaptive import draw_variances
from msvar.sampler.jit import inner
from msvar.sampler.linalg import quadratic_form
from msvar.sampler.scratch import Distances
from msvar.sampler.system import (
    COEFFICIENT_CHAIN,
    COPIES,
    SHARED,
    SIZE,
    VARIANCE_CHAIN,
    VARIANCES,
    Equations,
    Regimes,
    State,
)

_TINY = 1e-300  # a gamma draw with a small shape can underflow to zero
_STRETCHES = 3


@inner
def draw_zeta(
    equations: Equations,
    members: Ints,
    state: State,
    path: Ints,
    residuals: Floats,
    distances: Distances | None,
    rng: np.random.Generator,
) -> None:
    """Draw each zeta from its gamma conditional, then stretch the equation; or as the adaptive prior asks.

    Stretching multiplies the weights by c and divides the free zetas by c^2. Only the first regime's periods
    and the prior resist it, so plain Gibbs steps would crawl along this ridge when that regime is rare.
    """
    table, weights, zeta = equations.table, state.weights, state.zeta
    totals = np.empty((2, zeta.shape[1]))
    for j in range(len(table)):
        size, copies = table[j, VARIANCES], table[j, COPIES]
        if size == 1 and distances is None:
            continue
        for v in range(size):
            totals[0, v] = totals[1, v] = 0.0
        for t in range(len(path) - 1):
            v = members[table[j, VARIANCE_CHAIN], path[t + 1]]
            totals[0, v] += 1
            totals[1, v] += residuals[j, members[table[j, COEFFICIENT_CHAIN], path[t + 1]], t] ** 2
        if distances is not None:
            draw_variances(equations, state, distances, j, totals, rng)
            continue
        falling, rising = 0.0, totals[1, 0] / 2
        for v in range(1, size):
            gamma = rng.standard_gamma(equations.shape + totals[0, v] / 2) + _TINY
            zeta[j, v] = gamma / (equations.rate + totals[1, v] / 2)
            falling += equations.rate * zeta[j, v]
        for r in range(copies):
            rising += quadratic_form(equations.precision, weights, j, r, table[j, SIZE]) / 2

        # x = log c^2 has log density power * x - rising * exp(x) - falling * exp(-x).
        free = (totals[0, 0] + copies * table[j, SIZE] - (copies - 1) * table[j, SHARED]) / 2
        power, square = free - equations.shape * (size - 1), 1.0
        for _ in range(_STRETCHES):
            step = 2 * rng.standard_normal() / math.sqrt(free + equations.shape * (size - 1))
            new = square * math.exp(step)
            gain = power * step - rising * (new - square) - falling * (1 / new - 1 / square)
            if math.log(rng.random()) < gain:
                square = new
        stretch = math.sqrt(square)
        for v in range(1, size):
            zeta[j, v] /= square
        for r in range(copies):
            for i in range(table[j, SIZE]):
                weights[j, r, i] *= stretch
            for t in range(len(path) - 1):
                residuals[j, r, t] *= stretch


@inner
def draw_transitions(regimes: Regimes, transition: Floats, path: Ints, rng: np.random.Generator) -> None:
    """Draw each row's cells from their conditional: Dirichlet, but for the evenness in where to go."""
    alpha, cell, share, members = regimes.alpha, regimes.cell, regimes.share, regimes.members
    size = alpha.shape[1]
    cells = np.empty((size, size))
    for c in range(len(alpha)):
        for i in range(size):
            for k in range(size):
                cells[i, k] = alpha[c, i, k]
        for t in range(len(path) - 1):
            i = members[c, path[t]]
            cells[i, cell[c, i, members[c, path[t + 1]]]] += 1
        for i in range(size):
            leaving = chosen = even = 0.0
            for k in range(size):
                if cells[i, k] > 0:
                    weight, more = cells[i, k], regimes.evenness[c, i, k]
                    cells[i, k] = rng.standard_gamma(weight + more) + _TINY
                    if k != i:
                        leaving, chosen, even = leaving + weight, chosen + cells[i, k], even + more
            factor, total = (rng.standard_gamma(leaving) + _TINY) / chosen if even > 0 else 1.0, 0.0
            for k in range(size):
                cells[i, k] *= factor if k != i else 1.0
                total += cells[i, k]
            for k in range(size if total > 0 else 0):
                transition[c, i, k] = share[c, i, k] * cells[i, cell[c, i, k]] / total
