"""The states' unconditional mean and covariance for many draws at once, when their transition switches.

With s(t) = k[j] + T[j] s(t-1) + noise in regime j, which has probability w[j], let q[j] and Q[j] be the first
and second moments of s(t-1) times the indicator that s(t) is in regime j. Then

    q[j] = sum_i P[i, j] (T[i] q[i] + w[i] k[i]),
    Q[j] = sum_i P[i, j] (T[i] Q[i] T[i]' + w[i] (W[i] + k[i] k[i]') + T[i] q[i] k[i]' + its transpose).

The states are ordered so that every T is block lower triangular. Each block of Q then needs only earlier
ones.
"""

import math

import numpy as np

from mscore._types import Bools, Floats, Ints
from mscore.jit import jit
from msdsge.lanes.coupled import (
    Groups,
    factorise_coupled,
    is_stable,
    solve_coupled,
    transposed_blocks,
)
from msdsge.lanes.linalg import add_outer, transpose
from msdsge.lanes.matrix import Matrix, Pool, block, gather, scatter, take, workspace
from msdsge.lanes.vector import WIDTH, inner, where
from msdsge.patterns import triangular_blocks
from msdsge.statespace import StateSpace

_MARGIN = 1 + 1e-9  # A root closer to one than this is a unit root.


class BatchedStart:
    """`StateSpace.unconditional` for systems whose states' transition can be nonzero only at ``pattern``.

    The linear systems are solved in ``units`` of about the states' sizes.
    """

    def __init__(self, pattern: Bools, units: Floats | None = None) -> None:
        self._blocks = Groups.of(triangular_blocks(pattern))
        self._units = np.ones(len(pattern)) if units is None else units[self._blocks.members]

    def __call__(self, system: StateSpace, member: Ints) -> Floats:
        """(D, m + 1, m): the covariance, then the mean; or NaN. Regime j is in system ``member[j]``."""
        order, count = self._blocks.members, system.transition.shape[1]
        rows, within, m = system.states[order], np.eye(count)[member], len(order)
        past = (system.past @ within)[:, within.argmax(axis=0)]
        # The shocks' covariance in each group of regimes, times the group's probability.
        sd = system.shock_sd
        shocks = np.einsum("djc,dja,djb->dcab", system.initial[..., None] * within, sd, sd, optimize=False)
        units = self._units
        impact = system.impact[:, :, rows] / units[:, None]
        noise = impact @ (shocks * system.shock_corr) @ impact.mT
        steps, weights = system.transition[:, :, rows[:, None], order], (system.initial @ within)[:, None]
        steps, constants = steps * (units / units[:, None]), system.constant[:, :, rows] / units
        arrays = map(np.ascontiguousarray, (past.mT, weights, steps, constants, noise))
        found, blocks = np.empty((system.draws, m + 1, m)), self._blocks._replace(members=np.arange(m))
        unknowns = count * max(m, blocks.largest**2) + 1
        start_draws(
            blocks, *arrays, found, workspace(unknowns * (unknowns + 1) + 12 * (count * (m + 1)) ** 2)
        )
        found *= np.outer(np.append(units, 1), units)
        back = np.argsort(order)
        return np.ascontiguousarray(found[:, np.append(back, m)[:, None], back])


@jit(_nrt=False)
def start_draws(
    blocks: Groups, arriving: Floats, weights: Floats, steps: Floats, constants: Floats, noise: Floats,
    found: Floats, memory: Pool,
) -> None:  # fmt: skip
    """Fill ``found`` (draws, m + 1, m). ``arriving`` is P', and ``noise`` is w W."""
    count, m = constants.shape[1:]
    for first in range(0, len(found), WIDTH):
        p, pool = gather(memory, arriving, first)
        w, pool = gather(pool, weights, first)
        t, pool = gather(pool, steps, first)
        k, pool = gather(pool, constants, first)
        source, pool = gather(pool, noise, first)
        flipped, pool = take(pool, count * m, m)
        for i in range(count):
            transpose(block(flipped, i * m, 0), block(t, i * m, 0), m, m)
        result, pool = take(pool, m + 1, m)
        _add_means(block(result, m, 0), source, p, w, t, flipped, k, blocks.members, count, pool)
        second, pool = take(pool, count * m, m)
        for g in range(len(blocks.starts) - 1):
            rows = blocks.members[blocks.starts[g] : blocks.starts[g + 1]]
            for h in range(g + 1):
                columns = blocks.members[blocks.starts[h] : blocks.starts[h + 1]]
                _fill_block(second, source, p, t, flipped, rows, columns, count, m, pool)
            maps, rest = transposed_blocks(flipped, m, rows, count, _MARGIN, pool)
            result[0, 0] += where(is_stable(p, maps, count, len(rows), rest) > 0.0, 0.0, math.nan)
        for a in range(m):
            for b in range(m):
                result[a, b] -= result[m, a] * result[m, b]
                for i in range(count):
                    result[a, b] += second[i * m + a, b]
        scatter(found, first, result)


@inner
def _add_means(
    mean: Matrix, source: Matrix, p: Matrix, w: Matrix, t: Matrix, flipped: Matrix, k: Matrix,
    states: Ints, count: int, pool: Pool,
) -> None:  # fmt: skip
    """Fill the row ``mean``, and add to ``source`` what the constants contribute to second moments."""
    m = len(states)
    q, pool = take(pool, count * m, 1)
    ones, pool = take(pool, count, count)
    for j in range(count):
        for i in range(count):
            ones[j, i] = 1.0
            for a in range(m):
                q[j * m + a, 0] += p[j, i] * w[0, i] * k[i, a]
    maps, pool = transposed_blocks(flipped, m, states, count, 1.0, pool)
    factors, pool = factorise_coupled(p, maps, ones, count, m, 1, False, pool)
    solve_coupled(factors, q, count, m, 1, False, pool)
    for i in range(count):
        for a in range(m):
            mean[0, a] += q[i * m + a, 0]
            half = 0.5 * w[0, i] * k[i, a]
            for b in range(m):
                half += t[i * m + a, b] * q[i * m + b, 0]
            for b in range(m):
                source[i * m + a, b] += half * k[i, b]
                source[i * m + b, a] += half * k[i, b]


@inner
def _fill_block(
    second: Matrix, source: Matrix, p: Matrix, t: Matrix, flipped: Matrix, rows: Ints, columns: Ints,
    count: int, m: int, memory: Pool,
) -> None:  # fmt: skip
    """Solve for one block of every Q, and for its mirror image. Both are zero so far."""
    top, left, height, width = rows[0], columns[0], len(rows), len(columns)
    x, memory = take(memory, count * height, width)
    for i in range(count):
        half, pool = take(memory, height, m)
        add_outer(half, half, block(t, i * m + top, 0), block(second, i * m, 0), height, m, m, False)
        known, pool = take(pool, height, width)
        own = block(source, i * m + top, left)
        add_outer(known, own, half, block(t, i * m + left, 0), height, width, m, False)
        for j in range(count):
            for a in range(height):
                for b in range(width):
                    x[j * height + a, b] += p[j, i] * known[a, b]
    before, pool = transposed_blocks(flipped, m, rows, count, 1.0, memory)
    after, pool = transposed_blocks(flipped, m, columns, count, 1.0, pool)
    factors, pool = factorise_coupled(p, before, after, count, height, width, top == left, pool)
    solve_coupled(factors, x, count, height, width, top == left, pool)
    for j in range(count):
        for a in range(height):
            for b in range(width):
                second[j * m + top + a, left + b] = x[j * height + a, b]
                second[j * m + left + b, top + a] = x[j * height + a, b]
