"""The `Matrix` type for numba: a view of `Lane` entries in a caller's workspace, indexed ``a[i, j]``.

A matrix is a pointer and a row stride. It does not know its shape and nothing checks its bounds, except
that `take` refuses to hand out more than the workspace holds.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mscore._types import Floats
from msdsge.lanes.vector import VECTOR, WIDTH, LaneType, as_vector, fill, inner, lane

Matrix = Any
Pool = Any

_INT = ir.IntType(64)
_LAYOUT = ir.LiteralStructType([VECTOR.as_pointer(), _INT])


class MatrixType(types.Type):
    """Rows of lanes."""


matrix = MatrixType(f"matrix{WIDTH}")
register_model(MatrixType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _LAYOUT))


def workspace(entries: int) -> Floats:
    """Memory for ``entries`` lanes, aligned for vector loads."""
    raw = np.empty((entries + 1) * WIDTH)
    skip = -(raw.ctypes.data // 8) % WIDTH
    return raw[skip : skip + entries * WIDTH]


def address(builder: Any, view: Any, row: Any, column: Any) -> Any:
    """The LLVM pointer to an entry."""
    offset = builder.add(builder.mul(row, builder.extract_value(view, 1)), column)
    return builder.gep(builder.extract_value(view, 0), [offset], inbounds=True)


def _pack(builder: Any, pointer: Any, stride: Any) -> Any:
    return builder.insert_value(builder.insert_value(_LAYOUT(None), pointer, 0), stride, 1)


def _entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pairs = zip(cgutils.unpack_tuple(builder, values[1]), signature.args[1], strict=True)
    return address(builder, values[0], *(context.cast(builder, v, kind, types.int64) for v, kind in pairs))


@type_callable(operator.getitem)
def _type_get(context: Any) -> Any:
    return lambda a, index: lane if a == matrix else None


@type_callable(operator.setitem)
def _type_set(context: Any) -> Any:
    return lambda a, index, value: types.none if a == matrix else None


@lower_builtin(operator.getitem, MatrixType, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_entry(context, builder, signature, values))


@lower_builtin(operator.setitem, MatrixType, types.BaseTuple, LaneType)
@lower_builtin(operator.setitem, MatrixType, types.BaseTuple, types.Number)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = as_vector(context, builder, values[2], signature.args[2])
    builder.store(value, _entry(context, builder, signature, values))
    return context.get_dummy_value()


@intrinsic
def block(typing: Any, a: Any, row: Any, column: Any) -> Any:
    """The view ``a[row:, column:]``."""
    return matrix(matrix, types.int64, types.int64), lambda context, builder, signature, v: _pack(
        builder, address(builder, *v), builder.extract_value(v[0], 1)
    )


@intrinsic
def _view(typing: Any, memory: Any, stride: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, v: Any) -> Any:
        data = context.make_array(memory)(context, builder, v[0]).data
        return _pack(builder, builder.bitcast(data, VECTOR.as_pointer()), v[1])

    return matrix(memory, types.int64), emit


@intrinsic
def _floats(typing: Any, a: Any, row: Any, column: Any) -> Any:
    """The lanes of one entry, as a pointer to floats."""

    def emit(context: Any, builder: Any, signature: Any, v: Any) -> Any:
        return builder.bitcast(address(builder, *v), ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(matrix, types.int64, types.int64), emit


@inner
def take(pool: Pool, rows: int, columns: int) -> tuple[Matrix, Pool]:
    """A matrix of zeros from the front of ``pool`` (a `workspace`), and the rest of the pool.

    What a function takes is free again when it returns, because its caller still holds the larger pool.
    """
    if rows * columns * WIDTH > len(pool):
        raise MemoryError("the lane workspace is too small")
    taken = _view(pool, columns)
    for entry in range(rows * columns):
        taken[0, entry] = fill(0.0)
    return taken, pool[rows * columns * WIDTH :]


@inner
def gather(pool: Pool, source: Floats, first: int) -> tuple[Matrix, Pool]:
    """`take` a matrix that holds ``source[first + l]`` in lane l. The last draw fills spare lanes.

    The last axis of ``source`` gives the columns, and those before it are stacked as rows.
    """
    rows, columns = 1, source.shape[-1]
    for axis in range(1, source.ndim - 1):
        rows *= source.shape[axis]
    taken, rest = take(pool, rows, columns)
    for which in range(WIDTH):
        offset = min(first + which, len(source) - 1) * rows * columns
        for entry in range(rows * columns):
            _floats(taken, 0, entry)[which] = source.flat[offset + entry]
    return taken, rest


@inner
def scatter(target: Floats, first: int, a: Matrix) -> None:
    """Write lane l of ``a`` to ``target[first + l]``, as far as ``target`` goes."""
    count, rows, columns = target.shape
    for which in range(min(WIDTH, count - first)):
        for i in range(rows):
            for j in range(columns):
                target[first + which, i, j] = _floats(a, i, j)[which]
