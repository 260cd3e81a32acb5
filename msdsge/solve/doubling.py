"""The first-order solution of many draws at once, by doubling (the compact form of cyclic reduction).

Let b be the endogenous predetermined variables, z the exogenous ones and f the forward-looking variables.
Write f(t) = X0 b(t-1) + u(t) for a fixed, generic X0; without it the steps below break down on some
well-posed models. One linear solve then gives every variable in terms of b(t-1), z(t-1), E u(t+1) and the
shocks, and the rows for b and u, without z, are

    b(t) = E b(t-1) + G u(t+1),        u(t) = H b(t-1) + F u(t+1).

Substituting this pair into itself doubles the span of time that it covers. E and F both vanish if and only
if the model has one stable solution, and H tends to it. The response of u to z then solves a Sylvester
equation, summed by doubling too. A lane that has finished has its E and F zeroed, so further steps leave
it unchanged.

A lane is solved only if its rule passes `residual`, and refused only if a root explodes. Any other is left
undecided, for the plain solver.
"""

from typing import NamedTuple

from mscore._types import Floats, Ints
from mscore.jit import jit
from msdsge.equations.form import CURRENT, LAG, LEAD, SHOCK
from msdsge.lanes.linalg import add_product, copy, largest, product, solve_in_place
from msdsge.lanes.matrix import Matrix, Pool, block, gather, scatter, take
from msdsge.lanes.vector import WIDTH, Lane, absolute, any_lane, fill, inner, maximum, where
from msdsge.unit_roots import STABLE_MODULUS

SOLVED, UNDECIDED, NO_SOLUTION = 0.0, 1.0, 2.0
_RUNNING = -1.0
_MAX_DOUBLINGS = 36


class Layout(NamedTuple):
    """A model's nonzeros, with the variables ordered b, z, then the rest.

    ``columns`` is each nonzero's variable or shock, and ``places`` its column in the working matrix
    ``[current | b(t-1), z(t-1) | u(t+1) | shocks]``. ``wanted`` lists the variables to return.
    The nonzeros come scaled, and ``units`` holds the size of each variable's unit in the model's own.
    """

    size: int
    endogenous: int
    exogenous: int
    shocks: int
    forward: Ints
    rows: Ints
    columns: Ints
    blocks: Ints
    places: Ints
    shift: Floats
    wanted: Ints
    units: Floats


@jit(_nrt=False)
def solve_draws(layout: Layout, jacobian: Floats, solution: Floats, status: Floats, memory: Pool) -> None:
    """Fill ``solution`` (draws, wanted, b + z + shocks) and ``status`` (draws, 1, 1) from ``jacobian``."""
    states = layout.endogenous + layout.exogenous
    for first in range(0, len(jacobian), WIDTH):
        values, pool = gather(memory, jacobian, first)
        scales, pool = take(pool, 1, layout.size)
        rule, pool = take(pool, layout.size, states + layout.shocks)
        outcome, pool = take(pool, 1, 1)
        _equilibrate(layout, values, scales, pool)
        outcome[0, 0] = _solve(layout, values, rule, pool)
        accurate = _check(layout, values, rule, scales, pool) < 1e-10
        outcome[0, 0] = maximum(outcome[0, 0], where(accurate, SOLVED, UNDECIDED))

        wanted, pool = take(pool, len(layout.wanted), states + layout.shocks)
        for row in range(len(layout.wanted)):
            i = layout.wanted[row]
            inverse = 1.0 / scales[0, i]
            for j in range(states + layout.shocks):
                wanted[row, j] = rule[i, j] * (inverse * scales[0, j] if j < states else inverse)
        scatter(solution, first, wanted)
        scatter(status, first, outcome)


@inner
def _equilibrate(layout: Layout, values: Matrix, scales: Matrix, pool: Pool) -> None:
    """Scale each equation, then each variable, so that its largest coefficient is one."""
    sizes, pool = take(pool, 1, layout.size)
    count = len(layout.rows)
    for e in range(count):
        if layout.blocks[e] != SHOCK:
            sizes[0, layout.rows[e]] = maximum(sizes[0, layout.rows[e]], absolute(values[0, e]))
    for e in range(count):
        values[0, e] /= sizes[0, layout.rows[e]]
        if layout.blocks[e] != SHOCK:
            scales[0, layout.columns[e]] = maximum(scales[0, layout.columns[e]], absolute(values[0, e]))
    for e in range(count):
        if layout.blocks[e] != SHOCK:
            values[0, e] /= scales[0, layout.columns[e]]


@inner
def _solve(layout: Layout, values: Matrix, rule: Matrix, pool: Pool) -> Lane:
    """Fill ``rule`` with every variable's coefficients on b(t-1), z(t-1) and the shocks."""
    n, nb, nz, nf = layout.size, layout.endogenous, layout.exogenous, len(layout.forward)
    ns = nb + nz
    width = ns + nf + layout.shocks
    system, pool = take(pool, n, n + width)
    for e in range(len(layout.rows)):
        row, place = layout.rows[e], layout.places[e]
        system[row, place] += values[0, e] if layout.blocks[e] == CURRENT else 0.0 - values[0, e]
        if layout.blocks[e] == LEAD:
            for j in range(nb):
                system[row, j] += values[0, e] * layout.shift[place - n - ns, j]
    solve_in_place(system, n, n + width)
    reduced = block(system, 0, n)

    pair, pool = take(pool, nb + nf, nb + nf)
    copy(pair, reduced, nb, nb, 1 / STABLE_MODULUS)
    copy(block(pair, 0, nb), block(reduced, 0, ns), nb, nf, 1.0)
    for i in range(nf):
        for j in range(nb):
            pair[nb + i, j] = reduced[layout.forward[i], j] - layout.shift[i, j]
        copy(block(pair, nb + i, nb), block(reduced, layout.forward[i], ns), 1, nf, STABLE_MODULUS)
    outcome = _double(pair, nb, nf, pool)

    # Put E u(t+1) = H b(t) + v into every row, so that the columns for u become those for v.
    limit, on_future = block(pair, nb, 0), block(reduced, 0, ns)
    rows_of_b, pool = _feed_back(on_future, limit, reduced, nb, nf, width, pool)
    expected, pool = product(limit, rows_of_b, nf, nb, width, pool)
    loading, pool = take(pool, n, nf)
    copy(loading, on_future, n, nf, 1.0)
    add_product(reduced, loading, expected, n, nf, width, pool)

    # v = Y z(t), and z(t) is a known function of z(t-1) and the shocks.
    response, pool = take(pool, nf, nz)
    outcome = maximum(outcome, _sylvester(layout, reduced, response, pool))
    copy(rule, reduced, n, ns, 1.0)
    copy(block(rule, 0, ns), block(reduced, 0, ns + nf), n, layout.shocks, 1.0)
    driven, pool = product(response, block(rule, nb, nb), nf, nz, nz + layout.shocks, pool)
    add_product(block(rule, 0, nb), on_future, driven, n, nf, nz + layout.shocks, pool)
    return outcome


@inner
def _feed_back(
    g: Matrix, h: Matrix, right: Matrix, nb: int, nf: int, width: int, pool: Pool
) -> tuple[Matrix, Pool]:
    """`take` a matrix that holds inv(I - G H) times ``right``."""
    system, pool = take(pool, nb, nb + width)
    for i in range(nb):
        system[i, i] = -1.0
    add_product(system, g, h, nb, nf, nb, pool)
    copy(block(system, 0, nb), right, nb, width, -1.0)
    solve_in_place(system, nb, nb + width)
    return block(system, 0, nb), pool


@inner
def _double(pair: Matrix, nb: int, nf: int, memory: Pool) -> Lane:
    """Iterate on ``pair`` = [[E, G], [H, F]] until E and F vanish or one of them explodes."""
    e, g, h, f = pair, block(pair, 0, nb), block(pair, nb, 0), block(pair, nb, nb)
    size = nb + nf
    outcome = fill(_RUNNING)
    for _ in range(_MAX_DOUBLINGS):
        outcome = _judge(outcome, e, nb, f, nf)
        if not any_lane(outcome == _RUNNING):
            break
        right, pool = take(memory, nb, size)
        copy(right, e, nb, nb, 1.0)
        add_product(block(right, 0, nb), g, f, nb, nf, nf, pool)
        middle, pool = _feed_back(g, h, right, nb, nf, size, pool)
        left, pool = take(pool, size, size)  # [[E, .], [F H, F F]]
        copy(left, e, nb, nb, 1.0)
        add_product(block(left, nb, 0), f, h, nf, nf, size, pool)
        copy(e, e, nb, nb, 0.0)
        copy(f, block(left, nb, nb), nf, nf, 1.0)
        add_product(pair, left, middle, size, nb, size, pool)
    return where(outcome == _RUNNING, UNDECIDED, outcome)


@inner
def _sylvester(layout: Layout, reduced: Matrix, y: Matrix, memory: Pool) -> Lane:
    """Solve Y = C + F Y N as the sum of F^k C N^k, where N is z's own transition."""
    nb, nz, nf = layout.endogenous, layout.exogenous, len(layout.forward)
    f, memory = take(memory, nf, nf)
    own, memory = take(memory, nz, nz)
    copy(own, block(reduced, nb, nb), nz, nz, 1 / STABLE_MODULUS)
    for i in range(nf):
        copy(block(y, i, 0), block(reduced, layout.forward[i], nb), 1, nz, 1.0)
        copy(block(f, i, 0), block(reduced, layout.forward[i], nb + nz), 1, nf, STABLE_MODULUS)
    outcome = fill(_RUNNING)
    for _ in range(_MAX_DOUBLINGS):
        outcome = _judge(outcome, own, nz, f, nf)
        if not any_lane(outcome == _RUNNING):
            break
        term, pool = product(y, own, nf, nz, nz, memory)
        add_product(y, f, term, nf, nf, nz, pool)
        squared, pool = product(f, f, nf, nf, nf, memory)
        copy(f, squared, nf, nf, 1.0)
        squared, pool = product(own, own, nz, nz, nz, memory)
        copy(own, squared, nz, nz, 1.0)
    return where(outcome == _RUNNING, UNDECIDED, outcome)


@inner
def _judge(outcome: Lane, past: Matrix, n_past: int, future: Matrix, n_future: int) -> Lane:
    """Settle the lanes whose two matrices have vanished or exploded, and zero those matrices there."""
    a, b = largest(past, n_past, n_past), largest(future, n_future, n_future)
    now = where(a * n_past + b * n_future < 0.1, where(a * b < 1e-17, SOLVED, _RUNNING), _RUNNING)
    # An explosive root shows in the trace, whatever the units. Repeated roots, and long chains of variables,
    # can make the other entries huge without one.
    trace = absolute(_trace(past, n_past)) + absolute(_trace(future, n_future))
    exploded = where(trace > 1e-2 * (a + b), NO_SOLUTION, UNDECIDED)
    now = where(a + b > 1e25, exploded, where(a + b != a + b, UNDECIDED, now))
    outcome = where(outcome == _RUNNING, now, outcome)
    if any_lane(outcome != _RUNNING):
        for matrix, size in ((past, n_past), (future, n_future)):
            for i in range(size):
                for j in range(size):
                    matrix[i, j] = where(outcome == _RUNNING, matrix[i, j], 0.0)
    return outcome


@inner
def _trace(matrix: Matrix, size: int) -> Lane:
    total = fill(0.0)
    for i in range(size):
        total += matrix[i, i]
    return total


@inner
def _check(layout: Layout, values: Matrix, rule: Matrix, scales: Matrix, pool: Pool) -> Lane:
    """The `residual` of a model without regimes."""
    n, ns = layout.size, layout.endogenous + layout.exogenous
    width = ns + layout.shocks
    ahead, pool = product(rule, rule, n, ns, width, pool)
    errors, pool = take(pool, n, width)
    for e in range(len(layout.rows)):
        row, column, kind = layout.rows[e], layout.columns[e], layout.blocks[e]
        if kind in (LAG, SHOCK):
            errors[row, column if kind == LAG else ns + column] += values[0, e]
        else:
            source = rule if kind == CURRENT else ahead
            for j in range(width):
                errors[row, j] += values[0, e] * source[column, j]
    return residual(layout, values, errors, rule, width, scales, pool)


@inner
def residual(
    layout: Layout, values: Matrix, errors: Matrix, rule: Matrix, width: int, scales: Matrix, pool: Pool
) -> Lane:
    """The ``errors`` that ``rule`` leaves, against each equation's coefficients and each column's responses.

    They are measured both as they were solved and in the model's own units, ``layout.units / scales``.
    """
    n, ns = layout.size, layout.endogenous + layout.exogenous
    units, pool = take(pool, 2, n)  # each variable's, and its inverse
    sizes, pool = take(pool, 1, n)  # of each equation's coefficients, in the model's units
    for i in range(n):
        units[0, i], units[1, i] = layout.units[i] / scales[0, i], scales[0, i] / layout.units[i]
    for e in range(len(layout.rows)):
        if layout.blocks[e] != SHOCK:
            sizes[0, layout.rows[e]] += absolute(values[0, e]) * units[1, layout.columns[e]]
    for i in range(n):
        sizes[0, i] = 1.0 / sizes[0, i]
    worst = fill(0.0)
    for j in range(width):
        # A state's column also holds that state, at one.
        response, own_response = (fill(1.0), units[0, j]) if j < ns else (fill(1e-300), fill(1e-300))
        own_error = fill(0.0)
        for i in range(n):
            response = maximum(response, absolute(rule[i, j]))
            own_response = maximum(own_response, absolute(rule[i, j]) * units[0, i])
            own_error = maximum(own_error, absolute(errors[i, j]) * sizes[0, i])
        worst += largest(block(errors, 0, j), n, 1) / response + own_error / own_response
    return worst
