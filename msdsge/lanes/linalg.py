"""Dense products and linear solves on lane matrices. Shapes are passed, since a `Matrix` has none."""

from msdsge.lanes.matrix import Matrix, Pool, block, take
from msdsge.lanes.tile import TILE, tile
from msdsge.lanes.vector import Lane, absolute, any_lane, fill, inner, maximum, where


@inner
def copy(out: Matrix, a: Matrix, rows: int, columns: int, scale: float) -> None:
    """``out = scale * a``."""
    for i in range(rows):
        for j in range(columns):
            out[i, j] = scale * a[i, j]


@inner
def transpose(out: Matrix, a: Matrix, rows: int, columns: int) -> None:
    """``out = a'``, where ``a`` has the given shape."""
    for i in range(rows):
        for j in range(columns):
            out[j, i] = a[i, j]


@inner
def largest(a: Matrix, rows: int, columns: int) -> Lane:
    """The largest absolute entry, or NaN if any entry is not finite."""
    top, spoilt = fill(0.0), fill(0.0)
    for i in range(rows):
        row = fill(0.0)
        for j in range(columns):
            top = maximum(top, absolute(a[i, j]))
            row += a[i, j]
        spoilt += 0.0 * row
    return top + spoilt


@inner
def add_outer(
    out: Matrix, start: Matrix, a: Matrix, b: Matrix, rows: int, columns: int, depth: int, lower: bool
) -> None:
    """``out = start + a b'``. With ``lower``, tiles above the diagonal are left alone."""
    for i in range(0, rows, TILE):
        height = min(TILE, rows - i)
        end = i + height if lower else columns
        for j in range(0, end, TILE):
            tile(
                block(out, i, j),
                block(start, i, j),
                block(a, i, 0),
                block(b, j, 0),
                height,
                min(TILE, end - j),
                depth,
            )


@inner
def add_product(out: Matrix, a: Matrix, b: Matrix, rows: int, depth: int, columns: int, pool: Pool) -> None:
    """``out += a b``. ``out`` may be ``b``, but not ``a``."""
    flipped, pool = take(pool, columns, depth)
    transpose(flipped, b, depth, columns)
    add_outer(out, out, a, flipped, rows, columns, depth, False)


@inner
def product(a: Matrix, b: Matrix, rows: int, depth: int, columns: int, pool: Pool) -> tuple[Matrix, Pool]:
    """`take` a matrix that holds ``a b``."""
    out, pool = take(pool, rows, columns)
    add_product(out, a, b, rows, depth, columns, pool)
    return out, pool


@inner
def solve_in_place(system: Matrix, size: int, columns: int) -> None:
    """Turn ``[A | B]``, with ``columns`` columns in all, into ``[. | inv(A) B]``."""
    factorise(system, size, columns, False)
    for k in range(size - 1, 0, -1):
        _eliminate(system, k, 0, k, size, columns)


@inner
def substitute(factors: Matrix, vector: Matrix, size: int) -> None:
    """Turn the row ``vector`` b into inv(A) b, with the ``factors`` of A that `factorise` has kept."""
    for k in range(size):
        chosen, value = factors[size, k], vector[0, k]
        if any_lane(chosen != k):
            for i in range(k + 1, size):
                value = where(chosen == i, vector[0, i], value)
                vector[0, i] = where(chosen == i, vector[0, k], vector[0, i])
        value /= factors[k, k]
        vector[0, k] = value
        for i in range(k + 1, size):
            vector[0, i] -= factors[i, k] * value
    for k in range(size - 2, -1, -1):
        value = vector[0, k]
        for j in range(k + 1, size):
            value -= factors[k, j] * vector[0, j]
        vector[0, k] = value


@inner
def factorise(system: Matrix, size: int, columns: int, keep: bool) -> None:
    """Make the first ``size`` columns triangular. To ``keep`` the pivots takes one more row.

    Gaussian elimination in which each lane picks its own pivots. Lanes mostly agree, so few row swaps are
    needed, and rows whose multiplier is zero in every lane are skipped.
    """
    for k in range(size):
        best, chosen = absolute(system[k, k]), fill(k)
        for i in range(k + 1, size):
            chosen = where(absolute(system[i, k]) > best, i, chosen)
            best = maximum(best, absolute(system[i, k]))
        if keep:
            system[size, k] = chosen
        for i in range(k + 1, size):
            if any_lane(chosen == i):
                for j in range(k, columns):
                    upper, under = system[k, j], system[i, j]
                    system[k, j] = where(chosen == i, under, upper)
                    system[i, j] = where(chosen == i, upper, under)
        inverse = 1.0 / system[k, k]
        for j in range(k + 1, columns):
            system[k, j] *= inverse
        _eliminate(system, k, k + 1, size, k + 1, columns)


@inner
def _eliminate(system: Matrix, pivot: int, top: int, bottom: int, left: int, right: int) -> None:
    for i in range(top, bottom):
        factor = system[i, pivot]
        if any_lane(factor != 0.0):
            for j in range(left, right):
                system[i, j] -= factor * system[pivot, j]
