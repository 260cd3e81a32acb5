"""The solution of many draws at once when parameters switch; `msdsge.solve.msv` has the equations.

The unknown is G[i] = sum_j P[i, j] lead[i, j] [T[j], k[j]], in the equations that have a lead. Given G, one
linear solve for each regime gives every variable's rule, and its response W to those equations. The rules
imply another G, and forward iteration would take that one. A Newton step solves

    dG[i] - sum_j P[i, j] lead[i, j] W[j] dG[j] T[j] = implied G[i] - G[i].

The columns of G are found in stages. Only those of the endogenous states are nonlinear, and one factorisation
serves three of their steps. Each group of exogenous states then needs a single step, and so does the
constant. A lane that has converged takes no more steps.
"""

import math
from typing import NamedTuple

from mscore._types import Floats, Ints
from mscore.jit import jit
from msdsge.equations.form import CURRENT, LAG, SHOCK
from msdsge.lanes.coupled import Groups, factorise_coupled, is_stable, solve_coupled, transposed_blocks
from msdsge.lanes.linalg import add_product, copy, largest, solve_in_place
from msdsge.lanes.matrix import Matrix, Pool, block, gather, scatter, take
from msdsge.lanes.vector import WIDTH, Lane, any_lane, fill, inner, where
from msdsge.solve.doubling import NO_SOLUTION, SOLVED, UNDECIDED, Layout, residual
from msdsge.unit_roots import STABLE_MODULUS

DOUBTFUL = 3.0  # Newton's method converged, but the rule or the test of its stability is not accurate.
_STEPS, _REUSED = 21, 3


class Coupling(NamedTuple):
    """What the regimes add to a `Layout`.

    ``looking`` lists the equations that have a lead. Lead e is in equation ``looking[slots[e]]``, on the
    variable ``led[e]``. The first of ``stages`` holds the endogenous states that expectations depend on, and
    each other one a group of exogenous states. ``blocks`` are those on the diagonal of the states'
    transition.
    """

    looking: Ints
    slots: Ints
    led: Ints
    stages: Groups
    blocks: Groups


class Draws(NamedTuple):
    """`RegimeEquations` in the layout's order, and a ``start`` (D, variables, states) for every T."""

    jacobian: Floats
    leads: Floats
    constant: Floats
    switching: Floats
    start: Floats


class _Work(NamedTuple):
    """One batch. ``rules`` stacks each regime's [W, T, k, R]; ``g`` and ``gap`` stack G and what it lacks."""

    regimes: int
    values: Matrix
    leads: Matrix
    constant: Matrix
    switching: Matrix
    rules: Matrix
    g: Matrix
    gap: Matrix


@jit(_nrt=False)
def solve_regimes(
    layout: Layout, coupling: Coupling, draws: Draws, forward_steps: int,
    solution: Floats, status: Floats, memory: Pool,
) -> None:  # fmt: skip
    """Fill ``solution`` (D, C x wanted, states + 1 + shocks) with [T, k, R], and ``status`` (D, 1, 1)."""
    count, n, ne, ns = draws.switching.shape[1], layout.size, len(coupling.looking), draws.start.shape[2]
    width = ne + ns + 1 + layout.shocks
    for first in range(0, len(status), WIDTH):
        values, pool = gather(memory, draws.jacobian, first)
        leads, pool = gather(pool, draws.leads, first)
        constant, pool = gather(pool, draws.constant, first)
        switching, pool = gather(pool, draws.switching, first)
        rules, pool = take(pool, count * n, width)
        g, pool = take(pool, count * ne, ns + 1)
        gap, pool = take(pool, count * ne, ns + 1)
        work = _Work(count, values, leads, constant, switching, rules, g, gap)
        for i in range(count):
            copy(block(rules, i * n, ne), gather(pool, draws.start, first)[0], n, ns, 1.0)
        _imply(coupling, work, n, ns + 1)
        for _ in range(forward_steps + 1):
            for row in range(count * ne):
                for column in range(layout.endogenous):
                    g[row, column] += gap[row, column]
            _evaluate(layout, coupling, work, ne + layout.endogenous, pool)
        _iterate(layout, coupling, work, pool)
        outcome, pool = take(pool, 1, 1)
        outcome[0, 0] = _finish(layout, coupling, work, pool)
        wanted, pool = take(pool, count * len(layout.wanted), width - ne)
        for row in range(count * len(layout.wanted)):
            source = row // len(layout.wanted) * n + layout.wanted[row % len(layout.wanted)]
            copy(block(wanted, row, 0), block(rules, source, ne), 1, width - ne, 1.0)
        scatter(solution, first, wanted)
        scatter(status, first, outcome)


@inner
def _evaluate(layout: Layout, coupling: Coupling, work: _Work, width: int, memory: Pool) -> None:
    """Find the first ``width`` columns of the rules that G gives, and the gap to the G that they imply."""
    n, ne, ns = layout.size, len(coupling.looking), layout.endogenous + layout.exogenous
    for i in range(work.regimes):
        system = take(memory, n, n + ne + ns + 1 + layout.shocks)[0]
        right = block(system, 0, n + ne)
        for e in range(len(layout.rows)):
            row, column, kind = layout.rows[e], layout.columns[e], layout.blocks[e]
            if kind == CURRENT:
                system[row, column] += work.values[i, e]
            elif kind in (LAG, SHOCK):
                right[row, column if kind == LAG else ns + 1 + column] -= work.values[i, e]
        for row in range(n):
            right[row, ns] -= work.constant[i, row]
        for slot in range(ne):
            row = coupling.looking[slot]
            system[row, n + slot] = -1.0
            right[row, ns] -= work.g[i * ne + slot, ns]
            for column in range(ns):
                system[row, column] += work.g[i * ne + slot, column]
        solve_in_place(system, n, n + width)
        copy(block(work.rules, i * n, 0), block(system, 0, n), n, width, 1.0)
    _imply(coupling, work, n, min(width - ne, ns + 1))


@inner
def _imply(coupling: Coupling, work: _Work, n: int, columns: int) -> None:
    count, ne = work.regimes, len(coupling.looking)
    copy(work.gap, work.g, count * ne, columns, -1.0)
    for i in range(count):
        for j in range(count):
            for e in range(len(coupling.slots)):
                term, row = work.switching[i, j] * work.leads[i * count + j, e], i * ne + coupling.slots[e]
                for column in range(columns):
                    work.gap[row, column] += term * work.rules[j * n + coupling.led[e], ne + column]


@inner
def _feedback(coupling: Coupling, work: _Work, n: int, scale: float, pool: Pool) -> tuple[Matrix, Pool]:
    """`take` the blocks scale lead[i, j] W[j]. They have the same radius as Cho's F[i, j]."""
    count, ne = work.regimes, len(coupling.looking)
    blocks, pool = take(pool, count * ne, count * ne)
    for i in range(count):
        for j in range(count):
            for e in range(len(coupling.slots)):
                term, row = scale * work.leads[i * count + j, e], i * ne + coupling.slots[e]
                for column in range(ne):
                    blocks[row, j * ne + column] += term * work.rules[j * n + coupling.led[e], column]
    return blocks, pool


@inner
def _factorise(coupling: Coupling, work: _Work, n: int, columns: Ints, pool: Pool) -> tuple[Matrix, Pool]:
    ne = len(coupling.looking)
    left, pool = _feedback(coupling, work, n, 1.0, pool)
    right, pool = transposed_blocks(block(work.rules, 0, ne), n, columns, work.regimes, 1.0, pool)
    return factorise_coupled(work.switching, left, right, work.regimes, ne, len(columns), False, pool)


@inner
def _step(work: _Work, factors: Matrix, ne: int, columns: Ints, running: Lane, pool: Pool) -> None:
    x, pool = take(pool, work.regimes * ne, len(columns))
    for row in range(work.regimes * ne):
        for k in range(len(columns)):
            x[row, k] = work.gap[row, columns[k]]
    solve_coupled(factors, x, work.regimes, ne, len(columns), False, pool)
    for row in range(work.regimes * ne):
        for k in range(len(columns)):
            work.g[row, columns[k]] += where(running > 0.0, x[row, k], 0.0)


@inner
def _error(work: _Work, rows: int, columns: int) -> Lane:
    """The gap, relative to the size of its column of G."""
    total = fill(0.0)
    for column in range(columns):
        size = 1.0 + largest(block(work.g, 0, column), rows, 1)
        total += largest(block(work.gap, 0, column), rows, 1) / size
    return total


@inner
def _iterate(layout: Layout, coupling: Coupling, work: _Work, memory: Pool) -> None:
    """Newton's method on the endogenous states, until rounding error is all that is left."""
    ne, columns = len(coupling.looking), coupling.stages.members[: coupling.stages.starts[1]]
    running, last, (factors, pool) = fill(1.0), fill(math.inf), take(memory, 0, 0)
    for step in range(_STEPS):
        error = _error(work, work.regimes * ne, layout.endogenous)
        floor = where(error > 0.5 * last, 1e-10, 1e-13)
        running, last = where(error > floor, running, 0.0), error
        if not any_lane(running > 0.0):
            break
        if step % _REUSED == 0:
            factors, pool = _factorise(coupling, work, layout.size, columns, memory)
        _step(work, factors, ne, columns, running, pool)
        _evaluate(layout, coupling, work, ne + layout.endogenous, pool)


@inner
def _finish(layout: Layout, coupling: Coupling, work: _Work, pool: Pool) -> Lane:
    """The linear stages, and the verdict. Either radius below one rules out any other determinate root."""
    count, n, ne, ns = work.regimes, layout.size, len(coupling.looking), layout.endogenous + layout.exogenous
    stages, blocks = coupling.stages, coupling.blocks
    _evaluate(layout, coupling, work, ne + ns, pool)
    for g in range(1, len(stages.starts) - 1):
        columns = stages.members[stages.starts[g] : stages.starts[g + 1]]
        factors, rest = _factorise(coupling, work, n, columns, pool)
        _step(work, factors, ne, columns, fill(1.0), rest)
    _evaluate(layout, coupling, work, ne + ns + 1 + layout.shocks, pool)
    _add_constant(coupling, work, n, ns, pool)
    unsettled = _error(work, count * ne, ns)

    stable = fill(1.0)
    for g in range(len(blocks.starts) - 1):
        members = blocks.members[blocks.starts[g] : blocks.starts[g + 1]]
        maps, rest = transposed_blocks(block(work.rules, 0, ne), n, members, count, 1 / STABLE_MODULUS, pool)
        stable *= is_stable(work.switching, maps, count, len(members), rest)
    maps, rest = _feedback(coupling, work, n, STABLE_MODULUS, pool)
    alone = is_stable(work.switching, maps, count, ne, rest)
    verdict = where(stable * alone > 0.0, SOLVED, where(stable + alone > 0.0, NO_SOLUTION, UNDECIDED))
    # A test of stability that cannot tell gives NaN, which fails this comparison too.
    accurate = _check(layout, coupling, work, pool) + 0.0 * stable * alone < 1e-8
    verdict = where(accurate, verdict, where(stable + alone == 0.0, UNDECIDED, DOUBTFUL))
    finite = 0.0 * largest(work.rules, count * n, ne + ns + 1 + layout.shocks)
    return where(unsettled + finite < 1e-8, verdict, UNDECIDED)


@inner
def _check(layout: Layout, coupling: Coupling, work: _Work, memory: Pool) -> Lane:
    """The sum over regimes of the `residual` that the rules leave. This overwrites ``g`` and ``gap``."""
    n, ne, ns = layout.size, len(coupling.looking), layout.endogenous + layout.exogenous
    width, total = ns + 1 + layout.shocks, fill(0.0)
    copy(work.g, work.g, work.regimes * ne, ns + 1, 0.0)
    _imply(coupling, work, n, ns + 1)  # Now the gap is all of the G that the rules imply.
    ones, memory = take(memory, 1, n)
    for row in range(n):
        ones[0, row] = 1.0
    for i in range(work.regimes):
        rule, implied = block(work.rules, i * n, ne), block(work.gap, i * ne, 0)
        errors, pool = take(memory, n, width)
        expected, pool = take(pool, ne, width)
        add_product(expected, implied, rule, ne, ns, width, pool)
        for slot in range(ne):
            copy(block(errors, coupling.looking[slot], 0), block(expected, slot, 0), 1, width, 1.0)
            errors[coupling.looking[slot], ns] += implied[slot, ns]
        for row in range(n):
            errors[row, ns] += work.constant[i, row]
        for e in range(len(layout.rows)):
            row, column, kind = layout.rows[e], layout.columns[e], layout.blocks[e]
            if kind == CURRENT:
                for j in range(width):
                    errors[row, j] += work.values[i, e] * rule[column, j]
            elif kind in (LAG, SHOCK):
                errors[row, column if kind == LAG else ns + 1 + column] += work.values[i, e]
        total += residual(layout, block(work.values, i, 0), errors, rule, width, ones, pool)
    return total


@inner
def _add_constant(coupling: Coupling, work: _Work, n: int, ns: int, pool: Pool) -> None:
    """The constant is a state whose own transition is one. So far its column of G is zero."""
    count, ne, gap = work.regimes, len(coupling.looking), block(work.gap, 0, ns)
    left, pool = _feedback(coupling, work, n, 1.0, pool)
    ones, pool = take(pool, count, count)
    for entry in range(count * count):
        ones[0, entry] = 1.0
    factors, pool = factorise_coupled(work.switching, left, ones, count, ne, 1, False, pool)
    solve_coupled(factors, gap, count, ne, 1, False, pool)
    for row in range(count * n):
        for slot in range(ne):
            work.rules[row, ne + ns] += work.rules[row, slot] * gap[row // n * ne + slot, 0]
