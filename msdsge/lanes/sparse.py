"""Products with a matrix whose zeros are known in advance, as in A P A'."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mscore._types import Bools, Ints
from msdsge.lanes.matrix import Matrix, block
from msdsge.lanes.tile import TILE, tile
from msdsge.lanes.vector import inner

WHOLE, LOWER, READS = range(3)


class Pattern(NamedTuple):
    """A zero pattern, as bands of adjacent rows that share a list of nonzero columns.

    Band k covers rows ``rows[k]:rows[k + 1]`` and columns ``columns[starts[k]:starts[k + 1]]``.
    ``leftmost[k]`` is the first column that it or any later band uses.
    """

    rows: Ints
    starts: Ints
    columns: Ints
    leftmost: Ints


def find_pattern(pattern: Bools) -> Pattern:
    """Group the rows of ``pattern`` into the bands that make a product cheapest."""
    count, width = pattern.shape
    # A band of h rows and c columns costs about (h + 1) c loads and multiply-adds, plus its stores.
    best: list[tuple[float, list[int]]] = [(0.0, [0])]
    for end in range(1, count + 1):
        options = []
        for height in range(1, min(TILE, end) + 1):
            cost, edges = best[end - height]
            used = int(pattern[end - height : end].any(axis=0).sum())
            options.append((cost + (height + 0.5) * used + 2 * height + 1, [*edges, end]))
        best.append(min(options))
    rows = best[-1][1]
    lists = [np.flatnonzero(pattern[a:b].any(axis=0)) for a, b in pairwise(rows)]
    leftmost = [int(np.flatnonzero(pattern[a:].any(axis=0)).min(initial=width)) for a in rows[:-1]]
    return Pattern(
        rows=np.array(rows, dtype=np.int64),
        starts=np.cumsum([0, *map(len, lists)], dtype=np.int64),
        columns=np.concatenate([np.empty(0, dtype=np.int64), *lists]).astype(np.int64),
        leftmost=np.array(leftmost, dtype=np.int64),
    )


@inner
def sparse_outer(out: Matrix, a: Matrix, zeros: Pattern, b: Matrix, columns: int, part: int) -> None:
    """``out = a b'``, where ``a`` has the given ``zeros`` and ``b`` has ``columns`` rows.

    ``part`` says how much of ``out`` is wanted: `WHOLE`, its `LOWER` triangle, or, when it is the A P of
    A P A', only the entries that the lower triangle of that product `READS`.
    """
    for k in range(len(zeros.leftmost)):
        i, height = zeros.rows[k], zeros.rows[k + 1] - zeros.rows[k]
        terms = zeros.columns[zeros.starts[k] : zeros.starts[k + 1]]
        end = i + height if part == LOWER else columns
        for j in range(zeros.leftmost[k] if part == READS else 0, end, TILE):
            tile(block(out, i, j), None, block(a, i, 0), block(b, j, 0), height, min(TILE, end - j), terms)


@inner
def mirror(a: Matrix, size: int) -> None:
    """Copy the lower triangle into the upper."""
    for i in range(size):
        for j in range(i):
            a[j, i] = a[i, j]
