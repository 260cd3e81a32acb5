"""The Kim filter's log likelihood for many draws at once.

With p observables y and n predetermined variables s, the model is

    [y(t); s(t)] = G s(t-1) + H e(t),      Var e(t) set by the regime of period t,

plus a mean and measurement error in y. Each period does three things.

1. Predict V(i) = G P(i) G' once for each of last period's K regimes.
2. For each of the K^2 pairs, add regime j's noise W(j) and run p steps of a Cholesky factorisation. That is
   the Kalman update one observable at a time: the columns L are the scaled gains, and P = V + W - L L'.
3. Collapse the pairs to K means and covariances by matching moments. The L L' terms and the spread of the
   means are stacked, so that each covariance takes a single product.

A regime's mean is stored as one more row under its covariance, so the prediction moves both together.
"""

import math
from typing import NamedTuple

from numba import njit

from mscore._types import Floats, Ints
from msdsge.lanes.elementary import exp, log
from msdsge.lanes.linalg import add_outer, copy, largest, product, transpose
from msdsge.lanes.matrix import Matrix, Pool, block, gather, scatter, take
from msdsge.lanes.sparse import LOWER, READS, WHOLE, Pattern, mirror, sparse_outer
from msdsge.lanes.vector import WIDTH, Lane, any_lane, fill, inner, maximum, sqrt, where

WIDE_VARIANCE = 10.0
_LOG_2PI = math.log(2 * math.pi)
_MAX_DOUBLINGS = 34  # Enough for roots up to 1 - 1e-9.


class Setup(NamedTuple):
    """What all draws share. ``variables`` names each row of [y; s], to spot a state that is also observed."""

    data: Floats
    presample: int
    wide: bool
    variables: Ints
    zeros: Pattern
    state_zeros: Pattern


class Draws(NamedTuple):
    """One system for each draw; every array is (draws, rows, columns), and m = p + n.

    Attributes:
        transition: G, (m, n); or one for each regime, stacked to (K m, n).
        impact: H, (m, shocks).
        shock_sd: (K, shocks).
        shock_corr: (shocks, shocks).
        measurement_cov: (p, p).
        mean: the observables' mean in the first period and its trend, (2, p).
        switching: the regimes' transition matrix, (K, K).
        start: the first regime's probabilities, (1, K).
    """

    transition: Floats
    impact: Floats
    shock_sd: Floats
    shock_corr: Floats
    measurement_cov: Floats
    mean: Floats
    switching: Floats
    start: Floats


@njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
def filter_draws(setup: Setup, draws: Draws, loglik: Floats, memory: Pool) -> None:
    """Fill ``loglik`` (draws, 1, 1). A draw whose filter breaks down gets minus infinity."""
    periods, p = setup.data.shape
    m, regimes = len(setup.variables), draws.start.shape[2]
    n, systems = m - p, draws.transition.shape[1] // m
    for first in range(0, len(loglik), WIDTH):
        g, pool = gather(memory, draws.transition, first)
        mean, pool = gather(pool, draws.mean, first)
        switching, pool = gather(pool, draws.switching, first)
        chance, pool = gather(pool, draws.start, first)
        noise, pool = _noise(draws, first, setup.wide, setup.variables, pool)
        moments, pool = take(pool, regimes * (n + 1), n)
        predicted, pool = take(pool, systems * regimes * (m + 1), m)
        half, pool = take(pool, m, n + 1)
        gains, pool = take(pool, m + 1, regimes * (p + 1))
        weighted, pool = take(pool, n, regimes * (p + 1))
        prior, pool = take(pool, regimes, regimes)
        weights, pool = take(pool, 2, regimes)
        total, pool = take(pool, 1, 1)
        if not setup.wide:
            _stationary(moments, g, noise, chance, setup.state_zeros, p, n, regimes, systems, pool)

        for t in range(periods):
            for i in range(regimes):
                for j in range(regimes):
                    prior[i, j] = chance[0, i] * switching[i, j]
                for j in range(systems):
                    v, own = block(predicted, (j * regimes + i) * (m + 1), 0), block(g, j * m, 0)
                    sparse_outer(half, own, setup.zeros, block(moments, i * (n + 1), 0), n + 1, READS)
                    sparse_outer(v, own, setup.zeros, half, m, LOWER)
                    for a in range(m):
                        v[m, a] = half[a, n]
                    for a in range(p):  # The last row holds minus the forecast error.
                        v[m, a] += mean[0, a] + t * mean[1, a] - setup.data[t, a]

            for j in range(regimes):
                v = block(predicted, min(j, systems - 1) * regimes * (m + 1), 0)
                w = block(noise, (regimes if setup.wide and t == 0 else j) * (m + 1), 0)
                for i in range(regimes):
                    density = _update(
                        block(gains, 0, i * (p + 1)), block(v, i * (m + 1), 0), w, setup.data[t], m
                    )
                    weights[0, i] = density + log(prior[i, j]) if regimes > 1 else density
                chance[0, j] = _normalise(weights, regimes)
                _collapse(block(moments, j * (n + 1), 0), v, w, gains, weighted, weights, p, n, regimes)
            step = _normalise(chance, regimes)
            total[0, 0] += step if t >= setup.presample else 0.0 * step

        total[0, 0] = where(total[0, 0] < math.inf, total[0, 0], -math.inf)
        scatter(loglik, first, total)


@inner
def _noise(draws: Draws, first: int, wide: bool, variables: Ints, pool: Pool) -> tuple[Matrix, Pool]:
    """`take` W for each regime, then the wide start's covariance; each has a spare last row of zeros."""
    m, shocks = draws.impact.shape[1:]
    regimes, p = draws.shock_sd.shape[1], draws.mean.shape[2]
    noise, rest = take(pool, (regimes + 1) * (m + 1), m)
    impact, pool = gather(rest, draws.impact, first)
    sd, pool = gather(pool, draws.shock_sd, first)
    correlation, pool = gather(pool, draws.shock_corr, first)
    errors, pool = gather(pool, draws.measurement_cov, first)
    scaled, pool = take(pool, m, shocks)
    for j in range(regimes + wide):
        w = block(noise, j * (m + 1), 0)
        copy(w, errors, p, p, 1.0)
        if j < regimes:
            for a in range(m):
                for k in range(shocks):
                    scaled[a, k] = impact[a, k] * sd[j, k]
            add_outer(w, product(scaled, correlation, m, shocks, shocks, pool)[0], scaled, m, m, shocks, True)
        else:
            for a in range(m):
                for b in range(m):
                    if variables[a] == variables[b]:
                        w[a, b] += WIDE_VARIANCE
    return noise, rest


@inner
def _stationary(
    moments: Matrix, g: Matrix, noise: Matrix, chance: Matrix, zeros: Pattern,
    p: int, n: int, regimes: int, systems: int, pool: Pool,
) -> None:  # fmt: skip
    """Solve P = T P T' + Q by doubling, with T and Q averaged over regimes. NaN if T is not stable."""
    m = p + n
    power, pool = take(pool, n, n)
    half, pool = take(pool, n, n)
    term, pool = take(pool, n, n)
    for j in range(regimes):
        for a in range(n):
            for b in range(n):
                power[a, b] += chance[0, j] * g[min(j, systems - 1) * m + p + a, b]
                moments[a, b] += chance[0, j] * noise[j * (m + 1) + p + max(a, b), p + min(a, b)]
    size = fill(0.0)
    for _ in range(_MAX_DOUBLINGS):
        sparse_outer(half, power, zeros, moments, n, READS)
        sparse_outer(term, power, zeros, half, n, LOWER)
        for a in range(n):
            for b in range(a + 1):
                moments[a, b] += term[a, b]
        mirror(moments, n)
        transpose(half, power, n, n)
        sparse_outer(term, power, zeros, half, n, WHOLE)
        size = largest(term, n, n)
        for a in range(n):
            for b in range(n):
                power[a, b] = where(size < 1e-12, 0.0, term[a, b])
        if not any_lane(size > 1e-12):
            break
    for a in range(n):
        moments[a, a] = where(size > 1e-12, math.nan, moments[a, a])
    for j in range(1, regimes):
        copy(block(moments, j * (n + 1), 0), moments, n, n, 1.0)


@inner
def _update(gains: Matrix, v: Matrix, w: Matrix, observed: Floats, m: int) -> Lane:
    """Write L, whose last row is minus the standardised errors, and the updated mean in column p.

    Returns the log density of this period's observations. A missing one leaves a column of zeros.
    """
    p = len(observed)
    squares, scale, log_scale, seen = fill(0.0), fill(1.0), fill(0.0), 0
    for k in range(p):
        if math.isnan(observed[k]):
            for a in range(k, m + 1):
                gains[a, k] = 0.0
            continue
        variance = v[k, k] + w[k, k]
        for c in range(k):
            variance -= gains[k, c] * gains[k, c]
        inverse = 1.0 / sqrt(variance)
        for a in range(k + 1, m + 1):
            entry = v[a, k] + w[a, k]
            for c in range(k):
                entry -= gains[a, c] * gains[k, c]
            gains[a, k] = entry * inverse
        squares += gains[m, k] * gains[m, k]
        scale *= inverse
        seen += 1
        if seen % 12 == 0:
            log_scale, scale = log_scale + log(scale), fill(1.0)
    for a in range(p, m):
        entry = v[m, a]
        for c in range(p):
            entry -= gains[a, c] * gains[m, c]
        gains[a, p] = entry
    return log_scale + log(scale) - 0.5 * (squares + seen * _LOG_2PI)


@inner
def _normalise(weights: Matrix, count: int) -> Lane:
    """Turn a row of log weights into probabilities, and return the log of their sum."""
    if count == 1:
        only = weights[0, 0]
        weights[0, 0] = 1.0
        return only
    top, total = fill(-1e300), fill(0.0)
    for i in range(count):
        top = maximum(top, weights[0, i])
    for i in range(count):
        weights[0, i] = exp(weights[0, i] - top)
        total += weights[0, i]
    inverse = where(total == 0.0, 0.0, 1.0 / total)
    for i in range(count):
        weights[0, i] = where(total == 0.0, 1.0 / count, weights[0, i] * inverse)
    return top + log(total)


@inner
def _collapse(
    moments: Matrix, v: Matrix, w: Matrix, gains: Matrix, weighted: Matrix, weights: Matrix,
    p: int, n: int, regimes: int,
) -> None:  # fmt: skip
    """One regime's mean and covariance, from its K updates and their ``weights``."""
    m = p + n
    for a in range(n):
        mean = fill(0.0)
        for i in range(regimes):
            mean += weights[0, i] * gains[p + a, i * (p + 1) + p]
        moments[n, a] = mean
        for b in range(a + 1):
            entry = w[p + a, p + b]
            for i in range(regimes):
                entry += weights[0, i] * v[i * (m + 1) + p + a, p + b]
            moments[a, b] = entry
        for i in range(regimes):
            column, weight = i * (p + 1), weights[0, i]
            for c in range(column, column + p):
                weighted[a, c] = (0.0 - weight) * gains[p + a, c]
            gains[p + a, column + p] -= mean
            weighted[a, column + p] = weight * gains[p + a, column + p]
    add_outer(moments, weighted, block(gains, p, 0), n, n, regimes * (p + 1) if regimes > 1 else p, True)
    mirror(moments, n)
