"""The Kim filter's log likelihood for many draws at once.

With p observables y and n predetermined variables s, the model is

    [y(t); s(t)] = c + G s(t-1) + H e(t),

plus a mean and measurement error in y: a `StateSpace.reduced`. The shocks' standard deviations have a value
for each of K regimes, and all else for each of the systems that they share. Each period does three things.

1. Predict V(i) = G P(i) G' for each of last period's K regimes, and each system's G.
2. For each of the K^2 pairs, add regime j's noise W(j) and run p steps of a Cholesky factorisation. That is
   the Kalman update one observable at a time: the columns L are the scaled gains, and P = V + W - L L'.
3. Collapse the pairs to K means and covariances by matching moments.

When a system's regimes differ in a lone shock, W(j) is the calmest one's W plus a multiple of u u', u being
that shock's impact. Then K updates do for each system, and each pair needs only a scalar regression of the
forecast errors on u.

With one regime V converges. From then on only the mean is moved, until other series are missing.

A regime's mean is stored as one more row under its covariance, so the prediction moves both together.
"""

import math
from typing import NamedTuple

from mscore._types import Floats, Ints
from mscore.jit import jit
from msdsge.filter.steps import collapse, normalise, squared_errors, update, update_mean
from msdsge.lanes.elementary import log
from msdsge.lanes.linalg import add_outer, copy, largest, product, transpose
from msdsge.lanes.matrix import Matrix, Pool, block, gather, scatter, take
from msdsge.lanes.sparse import LOWER, READS, WHOLE, Pattern, mirror, sparse_outer
from msdsge.lanes.vector import WIDTH, Lane, any_lane, fill, inner, sqrt, where
from msdsge.statespace import WIDE_VARIANCE, StateSpace

_MAX_DOUBLINGS = 34  # Enough for roots up to 1 - 1e-9.
_SETTLED, _CHECK_EVERY = 1e-13, 8  # a change of V, relative to V + W, over so many periods


class Setup(NamedTuple):
    """What all draws share; `msdsge.filter.batched.BatchedFilter` explains it."""

    data: Floats
    repeats: Ints  # for how many periods the same series have been missing
    presample: int
    wide: bool
    lone: int
    zeros: Pattern
    state_zeros: Pattern
    member: Ints  # each regime's system
    order: Ints  # the regimes, sorted by that


class Output(NamedTuple):
    """What `filter_draws` fills. A draw that breaks down gets minus infinity."""

    loglik: Floats  # (draws, 1, 1)
    filtered: Floats  # (draws, periods or 0, K)
    moments: Floats  # the start of a further period
    chance: Floats  # (draws, 1, K), in the last period


@jit(_nrt=False)
def filter_draws(
    setup: Setup,
    system: StateSpace,
    variables: Ints,
    penalty: Floats,
    start: Floats,
    out: Output,
    memory: Pool,
) -> None:
    """Filter the periods of ``setup.data``, in which the shocks' sizes are constant.

    ``variables`` names each row of [y; s], to spot a state that is also observed. ``start`` (draws, K (n + 1)
    or 0, n) holds each regime's covariance and mean of s in the period before.
    """
    loglik, filtered, last_moments, last_chance = out
    for first in range(0, len(loglik), WIDTH):
        total, pool = take(memory, 1, 1)
        history, pool = take(pool, filtered.shape[1], filtered.shape[2])
        chance, pool = gather(pool, system.initial, first)
        noise, pool = _noise(setup, system, variables, first, pool)
        n, regimes = start.shape[2], penalty.shape[1]
        moments, pool = take(pool, regimes * (n + 1), n)
        if start.shape[1]:
            copy(moments, gather(pool, start, first)[0], regimes * (n + 1), n, 1.0)
        elif not setup.wide:
            g = gather(pool, system.transition, first)
            _stationary(moments, g[0], noise, chance, setup.state_zeros, len(variables) - n, n, regimes, g[1])
            for j in range(1, regimes):
                copy(block(moments, j * (n + 1), 0), moments, n + 1, n, 1.0)
        record = filtered.shape[1] > 0
        value = _filter(setup, system, penalty, first, noise, moments, chance, history, record, pool)
        total[0, 0] = where(value < math.inf, value, -math.inf)
        scatter(loglik, first, total)
        scatter(filtered, first, history)
        scatter(last_moments, first, moments)
        scatter(last_chance, first, chance)


@inner
def _filter(
    setup: Setup, system: StateSpace, penalty: Floats, first: int, noise: Matrix, moments: Matrix,
    chance: Matrix, history: Matrix, record: bool, pool: Pool,
) -> Lane:  # fmt: skip
    (_, systems, m, n), (periods, regimes), p = system.transition.shape, penalty.shape, setup.data.shape[1]
    lone = setup.lone >= 0 and regimes > systems
    g, pool = gather(pool, system.transition, first)
    constant, pool = gather(pool, system.constant, first)
    mean, pool = gather(pool, system.mean, first)
    trend, pool = gather(pool, system.trend, first)
    switching, pool = gather(pool, system.switching, first)
    impact, pool = gather(pool, system.impact, first)
    sd, pool = gather(pool, system.shock_sd, first)
    predicted, pool = take(pool, systems * regimes * (m + 2), m)
    updates, pool = take(pool, regimes * (n + 2), n)
    half, pool = take(pool, m, n + 1)
    gains, pool = take(pool, m + 2, 2 * p)
    spread, pool = take(pool, n, 4 * regimes)
    fits, pool = take(pool, regimes, 4)
    pairs, pool = take(pool, 3, regimes)
    calmest, pool = take(pool, 1, systems)
    before, pool = take(pool, m, m)
    if lone:
        for c in range(systems):
            calmest[0, c] = math.inf
            for i in range(regimes):
                u = block(predicted, (c * regimes + i) * (m + 2) + m + 1, 0)
                transpose(u, block(impact, c * m, setup.lone), m, 1)
        noise, pool = _calmest(calmest, noise, sd, setup, systems, m, pool)

    total = fill(0.0)
    for i in range(regimes):  # In logs, since the next period may revive a regime that an outlier ruled out.
        fits[i, 3] = log(chance[0, i])
    settled, level = False, fill(0.0)
    for t in range(periods):
        settled = settled and setup.repeats[t] > 0
        for i in range(regimes):
            for j in range(systems):
                v, own = block(predicted, (j * regimes + i) * (m + 2), 0), block(g, j * m, 0)
                if settled:
                    sparse_outer(block(half, 0, n), own, setup.zeros, block(moments, n, 0), 1, WHOLE)
                else:
                    sparse_outer(half, own, setup.zeros, block(moments, i * (n + 1), 0), n + 1, READS)
                    sparse_outer(v, own, setup.zeros, half, m, LOWER)
                for a in range(m):
                    v[m, a] = half[a, n] + constant[j, a]
                for a in range(p):
                    v[m, a] += mean[j, a] + t * trend[j, a] - setup.data[t, a]
        if settled:
            step = level - 0.5 * update_mean(block(moments, n, 0), predicted, gains, m, p)
            total += step if t >= setup.presample else 0.0 * step
            if record:
                history[t, 0] = 1.0
            continue

        starting = setup.wide and t == 0
        for position in range(regimes):
            j = setup.order[position]
            c = setup.member[j]
            w = block(noise, (regimes + c if starting else c if lone else j) * (m + 2), 0)
            extra = fill(0.0)
            if lone and not starting:
                extra = (sd[j, setup.lone] - calmest[0, c]) * (sd[j, setup.lone] + calmest[0, c])
            for i in range(regimes):
                if not lone or position == 0 or c != setup.member[setup.order[position - 1]]:
                    v = block(predicted, (c * regimes + i) * (m + 2), 0)
                    out = block(updates, i * (n + 2), 0)
                    fits[i, 0], fits[i, 1], fits[i, 2] = update(out, v, w, setup.data[t], m, lone, gains)
                density, length, along = fits[i, 0], fits[i, 1], fits[i, 2]
                if regimes > 1:
                    shrink = 1.0 / (1.0 + extra * length)
                    density += fits[i, 3] + log(switching[i, j] * sqrt(shrink))
                    density -= 0.5 * length * along * along * shrink
                    pairs[1, i], pairs[2, i] = extra * shrink * length * along, extra * shrink
                pairs[0, i] = density
            chance[0, j] = normalise(pairs, regimes) + penalty[t, j]
            collapse(block(moments, j * (n + 1), 0), updates, block(w, p, p), pairs, n, regimes, lone, spread)
        transpose(block(fits, 0, 3), chance, 1, regimes)
        step = normalise(chance, regimes)
        for i in range(regimes):
            fits[i, 3] -= step
        if record:
            copy(block(history, t, 0), chance, 1, regimes, 1.0)
        total += step if t >= setup.presample else 0.0 * step
        if regimes == 1 and setup.repeats[t] and setup.repeats[t] % _CHECK_EVERY == 0:
            settled = setup.repeats[t] > _CHECK_EVERY and _has_settled(predicted, before, noise, m)
            copy(before, predicted, m, m, 1.0)
            level = step + 0.5 * squared_errors(gains, m, p)
    return total


@inner
def _has_settled(v: Matrix, before: Matrix, w: Matrix, m: int) -> bool:
    """Whether V is what it was ``before``, in every lane that has not broken down."""
    for a in range(m):
        for b in range(a + 1):
            change = v[a, b] - before[a, b]
            if any_lane(change * change > _SETTLED**2 * (v[a, a] + w[a, a]) * (v[b, b] + w[b, b])):
                return False
    return True


@inner
def _calmest(
    calmest: Matrix, noise: Matrix, sd: Matrix, setup: Setup, systems: int, m: int, pool: Pool
) -> tuple[Matrix, Pool]:
    """Lower ``calmest`` to each system's least lone shock, and `take` ``noise`` with its W first."""
    regimes = len(setup.member)
    chosen, pool = take(pool, (regimes + systems) * (m + 2), m)
    copy(chosen, noise, (regimes + systems) * (m + 2), m, 1.0)
    for j in range(regimes):
        c = setup.member[j]
        calmer, w = sd[j, setup.lone] < calmest[0, c], block(chosen, c * (m + 2), 0)
        calmest[0, c] = where(calmer, sd[j, setup.lone], calmest[0, c])
        for a in range(m):
            for b in range(a + 1):
                w[a, b] = where(calmer, noise[j * (m + 2) + a, b], w[a, b])
    return chosen, pool


@inner
def _noise(setup: Setup, system: StateSpace, variables: Ints, first: int, pool: Pool) -> tuple[Matrix, Pool]:
    """`take` W for each regime, then the wide start's covariances; each has two spare rows of zeros."""
    (_, systems, m, shocks), regimes, p = system.impact.shape, system.initial.shape[1], setup.data.shape[1]
    noise, rest = take(pool, (regimes + systems) * (m + 2), m)
    impact, pool = gather(rest, system.impact, first)
    sd, pool = gather(pool, system.shock_sd, first)
    correlation, pool = gather(pool, system.shock_corr, first)
    errors, pool = gather(pool, system.measurement_cov, first)
    scaled, pool = take(pool, m, shocks)
    for j in range(regimes + systems * setup.wide):
        w, own = block(noise, j * (m + 2), 0), setup.member[j] if j < regimes else j - regimes
        copy(w, block(errors, own * p, 0), p, p, 1.0)
        if j < regimes:
            for a in range(m):
                for k in range(shocks):
                    scaled[a, k] = impact[own * m + a, k] * sd[j, k]
            mixed = product(scaled, block(correlation, own * shocks, 0), m, shocks, shocks, pool)[0]
            add_outer(w, w, mixed, scaled, m, m, shocks, True)
        else:
            for a in range(m):
                for b in range(m):
                    if variables[a] == variables[b]:
                        w[a, b] += WIDE_VARIANCE
    return noise, rest


@inner
def _stationary(
    moments: Matrix, g: Matrix, noise: Matrix, chance: Matrix, zeros: Pattern,
    p: int, n: int, regimes: int, pool: Pool,
) -> None:  # fmt: skip
    """Solve P = T P T' + Q by doubling, for the regimes' one T and their mean Q. NaN if T is not stable."""
    power, pool = take(pool, n, n)
    half, pool = take(pool, n, n)
    term, pool = take(pool, n, n)
    copy(power, block(g, p, 0), n, n, 1.0)
    for j in range(regimes):
        for a in range(n):
            for b in range(n):
                moments[a, b] += chance[0, j] * noise[j * (p + n + 2) + p + max(a, b), p + min(a, b)]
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
