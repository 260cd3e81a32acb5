"""Matrix equations that are coupled through K regimes,

    X[i] = B[i] + sum_j weights[i, j] left[i, j] X[j] right[i, j]',

solved as one dense linear system. ``left`` and ``right`` hold K x K square blocks, and X and B are K blocks
stacked. The cost is cubic in the size of X, so callers take the states one of their `Groups` at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from mscore._types import Ints
from msdsge.lanes.linalg import factorise, largest, substitute
from msdsge.lanes.matrix import Matrix, Pool, block, take
from msdsge.lanes.vector import Lane, fill, inner, where


class Groups(NamedTuple):
    """Group g has the indices ``members[starts[g]:starts[g + 1]]``."""

    members: Ints
    starts: Ints

    @classmethod
    def of(cls, groups: list[Ints]) -> "Groups":
        members = np.concatenate([np.empty(0), *groups]).astype(np.int64)
        return cls(members, np.cumsum([0, *map(len, groups)], dtype=np.int64))

    @property
    def largest(self) -> int:
        return int(np.diff(self.starts).max(initial=0))


@inner
def transposed_blocks(
    source: Matrix, height: int, members: Ints, count: int, scale: float, pool: Pool
) -> tuple[Matrix, Pool]:
    """`take` the blocks [i, j] = scale source[j][members, members]', from K matrices of this ``height``."""
    size = len(members)
    blocks, pool = take(pool, count * size, count * size)
    for row in range(count * size):
        for j in range(count):
            for c in range(size):
                blocks[row, j * size + c] = scale * source[j * height + members[c], members[row % size]]
    return blocks, pool


@inner
def factorise_coupled(
    weights: Matrix, left: Matrix, right: Matrix, count: int, rows: int, columns: int, symmetric: bool,
    pool: Pool,
) -> tuple[Matrix, Pool]:  # fmt: skip
    """`take` the factors for X[i] of the given shape. A ``symmetric`` X has half the unknowns."""
    size = _position(rows - 1, columns - 1, columns, symmetric) + 1 if rows * columns else 0
    factors, pool = take(pool, count * size + 1, count * size)
    for i in range(count):
        for a in range(rows):
            for b in range(a + 1 if symmetric else columns):
                row = i * size + _position(a, b, columns, symmetric)
                factors[row, row] = 1.0
                for j in range(count):
                    for c in range(rows):
                        term = weights[i, j] * left[i * rows + a, j * rows + c]
                        for d in range(columns):
                            place = j * size + _position(c, d, columns, symmetric)
                            factors[row, place] -= term * right[i * columns + b, j * columns + d]
    factorise(factors, count * size, count * size, True)
    return factors, pool


@inner
def solve_coupled(
    factors: Matrix, x: Matrix, count: int, rows: int, columns: int, symmetric: bool, pool: Pool
) -> None:
    """Turn B, which ``x`` holds, into X."""
    size = _position(rows - 1, columns - 1, columns, symmetric) + 1 if rows * columns else 0
    vector, pool = take(pool, 1, count * size)
    for row in range(count * rows):
        for b in range(columns):
            vector[0, row // rows * size + _position(row % rows, b, columns, symmetric)] = x[row, b]
    substitute(factors, vector, count * size)
    for row in range(count * rows):
        for b in range(columns):
            x[row, b] = vector[0, row // rows * size + _position(row % rows, b, columns, symmetric)]


@inner
def is_stable(weights: Matrix, maps: Matrix, count: int, size: int, pool: Pool) -> Lane:
    """One where the operator with ``maps`` on both sides has a radius below one, and otherwise zero.

    That is when B = I gives positive definite X, which elimination without pivoting shows. If X is so large
    that rounding may be why it is not, as under a repeated unit root, the answer is NaN.
    """
    x, pool = take(pool, count * size, size)
    for row in range(count * size):
        x[row, row % size] = 1.0
    factors, pool = factorise_coupled(weights, maps, maps, count, size, size, True, pool)
    solve_coupled(factors, x, count, size, size, True, pool)
    stable, unstable = fill(1.0), where(largest(x, count * size, size) < 1e11, 0.0, math.nan)
    for i in range(count):
        own = block(x, i * size, 0)
        for k in range(size):
            stable = where(own[k, k] > 0.0, stable, unstable)
            for a in range(k + 1, size):
                ratio = own[a, k] / own[k, k]
                for b in range(k + 1, a + 1):
                    own[a, b] -= ratio * own[b, k]
    return stable


@inner
def _position(row: int, column: int, columns: int, symmetric: bool) -> int:
    """Where an entry of one X[i] is among its unknowns."""
    if symmetric:
        return max(row, column) * (max(row, column) + 1) // 2 + min(row, column)
    return row * columns + column
