"""The Kim filter's log likelihood for many draws at once.

With p observables y and n predetermined variables s, the model is

    [y(t); s(t)] = G s(t-1) + H e(t),      Var e(t) set by the regime of period t,

plus a mean and measurement error in y. Each period does three things.

1. Predict V(i) = G P(i) G' once for each of last period's K regimes.
2. For each of the K^2 pairs, add regime j's noise W(j) and run p steps of a Cholesky factorisation. That is
   the Kalman update one observable at a time: the columns L are the scaled gains, and P = V + W - L L'.
3. Collapse the pairs to K means and covariances by matching moments.

When a lone shock switches, W(j) is the calmest regime's W plus a multiple of u u', u being that shock's
impact. Then K updates do, and each pair needs only a scalar regression of the forecast errors on u.

A regime's mean is stored as one more row under its covariance, so the prediction moves both together.
"""

import math
from typing import NamedTuple

from numba import njit

from mscore._types import Floats, Ints
from msdsge.filter.steps import collapse, normalise, update
from msdsge.lanes.elementary import log
from msdsge.lanes.linalg import add_outer, copy, largest, product, transpose
from msdsge.lanes.matrix import Matrix, Pool, block, gather, scatter, take
from msdsge.lanes.sparse import LOWER, READS, WHOLE, Pattern, mirror, sparse_outer
from msdsge.lanes.vector import WIDTH, Lane, any_lane, fill, inner, sqrt, where

WIDE_VARIANCE = 10.0
_MAX_DOUBLINGS = 34  # Enough for roots up to 1 - 1e-9.


class Setup(NamedTuple):
    """What all draws share.

    ``variables`` names each row of [y; s], to spot a state that is also observed. ``lone`` is the only shock
    that differs between regimes, if it is uncorrelated with the rest; otherwise -1.
    """

    data: Floats
    presample: int
    wide: bool
    lone: int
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
    for first in range(0, len(loglik), WIDTH):
        total, pool = take(memory, 1, 1)
        value = _filter(setup, draws, first, pool)
        total[0, 0] = where(value < math.inf, value, -math.inf)
        scatter(loglik, first, total)


@inner
def _filter(setup: Setup, draws: Draws, first: int, pool: Pool) -> Lane:
    periods, p = setup.data.shape
    m, regimes = len(setup.variables), draws.start.shape[2]
    n, systems = m - p, draws.transition.shape[1] // m
    lone = setup.lone >= 0 and systems == 1 and regimes > 1
    g, pool = gather(pool, draws.transition, first)
    mean, pool = gather(pool, draws.mean, first)
    switching, pool = gather(pool, draws.switching, first)
    chance, pool = gather(pool, draws.start, first)
    impact, pool = gather(pool, draws.impact, first)
    sd, pool = gather(pool, draws.shock_sd, first)
    noise, pool = _noise(setup, draws, first, impact, sd, pool)
    moments, pool = take(pool, regimes * (n + 1), n)
    predicted, pool = take(pool, systems * regimes * (m + 2), m)
    updates, pool = take(pool, regimes * (n + 2), n)
    half, pool = take(pool, m, n + 1)
    gains, pool = take(pool, m + 2, 2 * p)
    spread, pool = take(pool, n, 4 * regimes)
    fits, pool = take(pool, regimes, 4)
    pairs, pool = take(pool, 3, regimes)
    if not setup.wide:
        _stationary(moments, g, noise, chance, setup.state_zeros, p, n, regimes, systems, pool)
    calmest = fill(math.inf)
    if lone:
        for i in range(regimes):
            calmest = where(sd[i, setup.lone] < calmest, sd[i, setup.lone], calmest)
            transpose(block(predicted, i * (m + 2) + m + 1, 0), block(impact, 0, setup.lone), m, 1)
        for i in range(regimes):  # Regime 0's W becomes the calmest one.
            for a in range(m):
                for b in range(a + 1):
                    noise[a, b] = where(sd[i, setup.lone] == calmest, noise[i * (m + 2) + a, b], noise[a, b])

    total = fill(0.0)
    for t in range(periods):
        for i in range(regimes):
            fits[i, 3] = chance[0, i]
            for j in range(systems):
                v, own = block(predicted, (j * regimes + i) * (m + 2), 0), block(g, j * m, 0)
                sparse_outer(half, own, setup.zeros, block(moments, i * (n + 1), 0), n + 1, READS)
                sparse_outer(v, own, setup.zeros, half, m, LOWER)
                transpose(block(v, m, 0), block(half, 0, n), m, 1)
                for a in range(p):
                    v[m, a] += mean[0, a] + t * mean[1, a] - setup.data[t, a]

        starting = setup.wide and t == 0
        for j in range(regimes):
            w = block(noise, (regimes if starting else 0 if lone else j) * (m + 2), 0)
            extra = fill(0.0)
            if lone and not starting:
                extra = (sd[j, setup.lone] - calmest) * (sd[j, setup.lone] + calmest)
            for i in range(regimes):
                if j == 0 or not lone:
                    v = block(predicted, (min(j, systems - 1) * regimes + i) * (m + 2), 0)
                    out = block(updates, i * (n + 2), 0)
                    fits[i, 0], fits[i, 1], fits[i, 2] = update(out, v, w, setup.data[t], m, lone, gains)
                density, length, along = fits[i, 0], fits[i, 1], fits[i, 2]
                if regimes > 1:
                    shrink = 1.0 / (1.0 + extra * length)
                    density += (
                        log(fits[i, 3] * switching[i, j] * sqrt(shrink))
                        - 0.5 * length * along * along * shrink
                    )
                    pairs[1, i], pairs[2, i] = extra * shrink * length * along, extra * shrink
                pairs[0, i] = density
            chance[0, j] = normalise(pairs, regimes)
            collapse(block(moments, j * (n + 1), 0), updates, block(w, p, p), pairs, n, regimes, lone, spread)
        step = normalise(chance, regimes)
        total += step if t >= setup.presample else 0.0 * step
    return total


@inner
def _noise(
    setup: Setup, draws: Draws, first: int, impact: Matrix, sd: Matrix, pool: Pool
) -> tuple[Matrix, Pool]:
    """`take` W for each regime, then the wide start's covariance; each has two spare rows of zeros."""
    m, shocks = draws.impact.shape[1:]
    regimes, p = draws.shock_sd.shape[1], draws.mean.shape[2]
    noise, rest = take(pool, (regimes + 1) * (m + 2), m)
    correlation, pool = gather(rest, draws.shock_corr, first)
    errors, pool = gather(pool, draws.measurement_cov, first)
    scaled, pool = take(pool, m, shocks)
    for j in range(regimes + setup.wide):
        w = block(noise, j * (m + 2), 0)
        copy(w, errors, p, p, 1.0)
        if j < regimes:
            for a in range(m):
                for k in range(shocks):
                    scaled[a, k] = impact[a, k] * sd[j, k]
            add_outer(
                w, w, product(scaled, correlation, m, shocks, shocks, pool)[0], scaled, m, m, shocks, True
            )
        else:
            for a in range(m):
                for b in range(m):
                    if setup.variables[a] == setup.variables[b]:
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
                moments[a, b] += chance[0, j] * noise[j * (m + 2) + p + max(a, b), p + min(a, b)]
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
