"""The adaptive prior's own density and blocks: the variances, the tightness, and keeping regimes apart.

x is a log standard deviation, -log(zeta) / 2. The densities here are with respect to x and log lambda, and
omit their constants.
"""

import math

import numpy as np

from mscore._types import Floats, Ints
from mscore.markov.adaptive import APART, DEVIATION_SD, POSITION_SD
from msvar.sampler.jit import inner
from msvar.sampler.linalg import quadratic_form
from msvar.sampler.scratch import Distances
from msvar.sampler.system import (
    COEFFICIENT_CHAIN,
    COPIES,
    SHRUNK,
    SIZE,
    VARIANCE_CHAIN,
    VARIANCES,
    Equations,
    State,
)
from msvar.specification.adaptive import COEFFICIENT_DISTANCE, LEVEL_SD, LOG_TIGHTNESS, LOG_TIGHTNESS_SD

_STEPS = 3


@inner
def measure(table: Ints, state: State, distances: Distances) -> None:
    """Bring ``distances`` up to date with ``state``."""
    for j in range(len(table)):
        for v in range(table[j, VARIANCES]):
            distances.logs[j, v] = -0.5 * math.log(state.zeta[j, v])
        measure_coefficients(table, state.weights, distances, j)


@inner
def measure_coefficients(table: Ints, weights: Floats, distances: Distances, j: int) -> None:
    """The squared distances between equation j's coefficient regimes, each solved for its own variable."""
    own, gram, gap = table[j, SIZE] - 1, distances.gram, distances.difference
    for r in range(table[j, COPIES]):
        for s in range(r):
            for i in range(own):
                gap[j, 0, i] = weights[j, r, i] / weights[j, r, own] - weights[j, s, i] / weights[j, s, own]
            distances.coefficients[j, r, s] = math.log(abs(weights[j, r, own] / weights[j, s, own])) ** 2
            distances.coefficients[j, r, s] += COEFFICIENT_DISTANCE * quadratic_form(gram, gap, j, 0 * j, own)


@inner
def log_apart(table: Ints, shifts: Floats, distances: Distances, chain: int) -> float:
    """The log of the factor that keeps one chain's regimes apart."""
    logs, coefficients, shift_sizes = distances.logs, distances.coefficients, distances.shift_sizes
    product = 1.0
    for r in range(distances.sizes[chain]):
        for s in range(r):
            squared = 0.0
            for j in range(len(table)):
                if table[j, VARIANCE_CHAIN] == chain:
                    squared += (logs[j, r] - logs[j, s]) ** 2
                if table[j, COEFFICIENT_CHAIN] == chain:
                    squared += coefficients[j, r, s]
            for i in range(len(shifts)):
                squared += COEFFICIENT_DISTANCE * (shift_sizes[chain, i] * (shifts[i, r] - shifts[i, s])) ** 2
            product *= -math.expm1(-((squared / APART**2) ** 3))
    return np.log(product)


@inner
def _log_local(table: Ints, logs: Floats, equation: int) -> float:
    """The normal log density of x in the equations that share a chain with this one.

    Its covariance has four distinct eigenvalues, those of a two-way analysis of variance.
    """
    size, count = table[equation, VARIANCES], 0
    first, last = (equation, equation + 1) if size == 1 else (0, len(table))
    squares = rows = columns = total = 0.0
    for j in range(first, last):
        if table[j, VARIANCE_CHAIN] == table[equation, VARIANCE_CHAIN]:
            row = 0.0
            for v in range(size):
                row += logs[j, v]
                squares += logs[j, v] ** 2
            count, rows, total = count + 1, rows + row**2 / size, total + row
    for v in range(size):
        column = 0.0
        for j in range(first, last):
            column += logs[j, v] * (table[j, VARIANCE_CHAIN] == table[equation, VARIANCE_CHAIN])
        columns += column**2 / count
    mean, own, level, position = (
        total**2 / (count * size),
        DEVIATION_SD**2,
        size * LEVEL_SD**2,
        count * POSITION_SD**2,
    )
    form = (squares - rows - columns + mean) / own + (rows - mean) / (own + level)
    return -0.5 * (form + (columns - mean) / (own + position) + mean / (own + level + position))


@inner
def log_tightness_prior(tightness: float) -> float:
    """The log density of log lambda."""
    return -0.5 * ((math.log(tightness) - LOG_TIGHTNESS) / LOG_TIGHTNESS_SD) ** 2


@inner
def log_prior(table: Ints, state: State, distances: Distances) -> float:
    """The log density of zeta and lambda themselves, and the factors that keep regimes apart."""
    measure(table, state, distances)
    total = 0.0
    for chain in range(len(distances.sizes)):
        total += log_apart(table, state.shifts, distances, chain)
    for j in range(len(table)):
        first = True
        for earlier in range(j if table[j, VARIANCES] > 1 else 0):
            first &= table[earlier, VARIANCE_CHAIN] != table[j, VARIANCE_CHAIN]
        if first:
            total += _log_local(table, distances.logs, j)
        total += log_tightness_prior(state.tightness[j]) - math.log(state.tightness[j])
        for v in range(table[j, VARIANCES]):
            total += 2 * distances.logs[j, v]
    return total


@inner
def draw_variances(
    equations: Equations, state: State, distances: Distances, j: int, totals: Floats, rng: np.random.Generator
) -> None:
    """Move equation j's x, given the periods and squared residuals of each regime in ``totals`` (2, V).

    The last moves multiply the weights and lambda by c and divide every zeta by c^2, which the likelihood
    does not notice. The residuals are stale afterwards.
    """
    table, logs, shifts = equations.table, distances.logs, state.shifts
    size, chain = table[j, VARIANCES], table[j, VARIANCE_CHAIN]
    current = _log_local(table, logs, j) + log_apart(table, shifts, distances, chain)
    for step in range(_STEPS * size):
        v = step % size
        old = logs[j, v]
        new = logs[j, v] = old + 2.2 * rng.standard_normal() / math.sqrt(2 * totals[0, v] + 3)
        proposed = _log_local(table, logs, j) + log_apart(table, shifts, distances, chain)
        gain = totals[0, v] * (old - new) + totals[1, v] * (math.exp(-2 * old) - math.exp(-2 * new)) / 2
        if math.log(rng.random()) < gain + proposed - current:
            current = proposed
        else:
            logs[j, v] = old

    loose, squares, log_c = table[j, COPIES] * (table[j, SIZE] - table[j, SHRUNK]), 0.0, 0.0
    for r in range(table[j, COPIES]):
        squares += quadratic_form(equations.precision, state.weights, j, r, table[j, SIZE])
    current = _log_local(table, logs, j) + log_tightness_prior(state.tightness[j]) - squares / 2
    for _ in range(_STEPS):
        move = 2.2 * rng.standard_normal() / math.sqrt(2 * loose + 2)
        for v in range(size):
            logs[j, v] += move
        proposed = _log_local(table, logs, j) + log_tightness_prior(
            state.tightness[j] * math.exp(log_c + move)
        )
        proposed += loose * (log_c + move) - squares * math.exp(2 * (log_c + move)) / 2
        if math.log(rng.random()) < proposed - current:
            current, log_c = proposed, log_c + move
        else:
            for v in range(size):
                logs[j, v] -= move
    factor = math.exp(log_c)
    state.tightness[j] *= factor
    for v in range(size):
        state.zeta[j, v] = math.exp(-2 * logs[j, v])
    for r in range(table[j, COPIES]):
        for i in range(table[j, SIZE]):
            state.weights[j, r, i] *= factor


@inner
def remember(table: Ints, state: State, distances: Distances, j: int) -> float:
    """Save equation j's weights before a move, and return their log factor for `keep_apart`."""
    for r in range(table[j, COPIES]):
        for i in range(table[j, SIZE]):
            distances.saved[r, i] = state.weights[j, r, i]
    return log_apart(table, state.shifts, distances, table[j, COEFFICIENT_CHAIN])


@inner
def keep_apart(table: Ints, state: State, distances: Distances, j: int, needed: float) -> bool:
    """Keep equation j's new weights if their log factor is above ``needed``, or else go back to the saved."""
    measure_coefficients(table, state.weights, distances, j)
    if log_apart(table, state.shifts, distances, table[j, COEFFICIENT_CHAIN]) > needed:
        return True
    for r in range(table[j, COPIES]):
        for i in range(table[j, SIZE]):
            state.weights[j, r, i] = distances.saved[r, i]
    measure_coefficients(table, state.weights, distances, j)
    return False
