"""The inner loop of every matrix product: a small tile of sums that stay in registers.

An r x c tile does r c multiply-adds for r + c loads. The loop is emitted once for each tile shape, so that
edges cost no wasted arithmetic.
"""

from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from msdsge.lanes.matrix import address, matrix
from msdsge.lanes.vector import HAS_AVX512, VECTOR, call_llvm

#: The largest tile whose sums and operands fit the vector registers (32 with AVX-512, otherwise 16).
TILE = 4 if HAS_AVX512 else 3

_INT = ir.IntType(64)


@intrinsic
def tile(typing: Any, out: Any, start: Any, a: Any, b: Any, rows: Any, columns: Any, terms: Any) -> Any:
    """``out[i, j] = start[i, j] + sum over k of a[i, k] b[j, k]``, for at most `TILE` rows and columns.

    ``start`` may be None. ``terms`` is an array of the k to sum over, or a count for 0, 1, ...
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        out_, start_, a_, b_, rows_, columns_, terms_ = values
        count, indices = terms_, None
        if isinstance(terms, types.Array):
            array = context.make_array(terms)(context, builder, terms_)
            count, indices = array.nitems, array.data

        done = builder.append_basic_block("tile.done")
        switch = builder.switch(builder.add(builder.mul(rows_, _INT(TILE)), columns_), done)
        for height, width in product(range(1, TILE + 1), repeat=2):
            case = builder.append_basic_block(f"tile.{height}x{width}")
            switch.add_case(_INT(height * TILE + width), case)
            builder.position_at_end(case)
            _emit_tile(
                builder, out_, start_ if start == matrix else None, a_, b_, height, width, count, indices
            )
            builder.branch(done)
        builder.position_at_end(done)
        return context.get_dummy_value()

    listed = terms if isinstance(terms, types.Array) else types.int64
    return types.none(matrix, start, matrix, matrix, types.int64, types.int64, listed), emit


def _emit_tile(
    builder: Any, out: Any, start: Any, a: Any, b: Any, height: int, width: int, count: Any, indices: Any
) -> None:
    cells = list(product(range(height), range(width)))
    sums = {cell: cgutils.alloca_once(builder, VECTOR) for cell in cells}
    for i, j in cells:
        first = VECTOR(None) if start is None else builder.load(address(builder, start, _INT(i), _INT(j)))
        builder.store(first, sums[i, j])
    with cgutils.for_range(builder, count) as loop:
        k = loop.index if indices is None else builder.load(builder.gep(indices, [loop.index]))
        right = [builder.load(address(builder, b, _INT(j), k)) for j in range(width)]
        for i in range(height):
            left = builder.load(address(builder, a, _INT(i), k))
            for j in range(width):
                builder.store(
                    call_llvm(builder, "fmuladd", left, right[j], builder.load(sums[i, j])), sums[i, j]
                )
    for i, j in cells:
        builder.store(builder.load(sums[i, j]), address(builder, out, _INT(i), _INT(j)))
