"""MATLAB's arithmetic on matrices, as far as data files use it. A matrix is a 2-D array, even a scalar."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mscore.data.limits import MAX_CELLS

ALL = slice(None)  # a colon alone, as an index


class Unreadable(Exception):
    """Why a statement cannot be read. It also stands as the value of the variable that the statement sets."""


def scalar(value: float) -> np.ndarray:
    return np.array([[value]], dtype=float)


def numeric(value: Any) -> np.ndarray:
    if not isinstance(value, np.ndarray):
        raise Unreadable("a number or a matrix is needed here")
    return value


def _room(*shape: float) -> tuple[int, ...]:
    """Check a matrix's size before it is made."""
    if not (math.prod(shape) <= MAX_CELLS and max(shape) <= MAX_CELLS):
        raise Unreadable(f"a matrix may have at most {MAX_CELLS:,} values")
    return tuple(max(int(size), 0) for size in shape)


def _whole(value: Any) -> int:
    number = float(numeric(value).item())
    if not number.is_integer():
        raise Unreadable(f"{number:g} is not a whole number")
    return int(number)


_ELEMENTWISE: dict[str, Callable[..., np.ndarray]] = {
    "+": np.add, "-": np.subtract, ".*": np.multiply, "./": np.divide, ".^": np.power,
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal, "==": np.equal,
    "~=": np.not_equal, "&": np.logical_and, "|": np.logical_or,
}  # fmt: skip


def operate(operator: str, left: Any, right: Any) -> np.ndarray:
    left, right = numeric(left).astype(float), numeric(right).astype(float)
    if operator in "*/^":
        scalars = {
            "*": left.size == 1 or right.size == 1,
            "/": right.size == 1,
            "^": left.size == right.size == 1,
        }
        if not scalars[operator]:
            raise Unreadable(f"'{operator}' between matrices is not supported")
        operator = f".{operator}"
    _room(*np.broadcast_shapes(left.shape, right.shape))
    return _ELEMENTWISE[operator](left, right)


def span(*parts: Any) -> np.ndarray:
    """``first:last`` or ``first:step:last``."""
    first, *middle, last = (float(numeric(part).item()) for part in parts)
    (step,) = middle or (1.0,)
    (count,) = _room((last - first) / step + 1 + 1e-10 if step else 0)
    return first + step * np.arange(count, dtype=float)[None]


def join(rows: list[list[Any]]) -> Any:
    """The matrix ``[a b; c d]``. Plain numbers come as floats, so that long tables are quick."""
    if rows and all(isinstance(item, str) for row in rows for item in row):
        return "".join(rows[0]) if len(rows) == 1 else ["".join(row).strip() for row in rows]
    _room(sum(1 if isinstance(item, float) else numeric(item).size for row in rows for item in row))
    blocks = []
    for row in rows:
        parts = [item for item in row if isinstance(item, float) or item.size]
        if parts:
            plain = all(isinstance(item, float) for item in parts)
            blocks.append(np.array([parts]) if plain else np.hstack([np.atleast_2d(item) for item in parts]))
    for number, block in enumerate(blocks, 1):
        if block.shape[1] != blocks[0].shape[1]:
            raise Unreadable(
                f"row {number} of the matrix has {block.shape[1]} values, and row 1 has {blocks[0].shape[1]}"
            )
    return np.vstack(blocks) if blocks else np.zeros((0, 0))


def _positions(index: Any, size: int) -> np.ndarray:
    if index is ALL:
        return np.arange(size)
    flat = numeric(index).ravel(order="F")
    positions = np.flatnonzero(flat) if flat.dtype == bool else flat - 1
    if not np.all((positions % 1 == 0) & (positions >= 0) & (positions < size)):
        raise Unreadable(f"an index is not a whole number from 1 to {size}")
    return positions.astype(int)


def select(value: Any, indices: list[Any]) -> np.ndarray:
    """``value(rows, columns)``, or ``value(positions)`` counted down the columns."""
    value = numeric(value)
    if len(indices) == 2:
        rows, columns = (_positions(index, size) for index, size in zip(indices, value.shape, strict=True))
        _room(len(rows), len(columns))
        return value[np.ix_(rows, columns)]
    (index,) = indices
    picked = value.ravel(order="F")[_positions(index, value.size)]
    if index is ALL:
        return picked[:, None]
    if index.dtype != bool and (value.size == 1 or min(value.shape) > 1 or min(index.shape) > 1):
        return picked.reshape(index.shape, order="F")
    return picked[None] if 1 in (value.shape[0], index.shape[0]) and value.shape[1] > 1 else picked[:, None]


def assign(target: Any, indices: list[Any], value: Any) -> np.ndarray:
    """``target(indices) = value``, within the target's present size."""
    flat = numeric(target).astype(float).ravel(order="F")
    places = select(np.arange(flat.size).reshape(target.shape, order="F"), indices)
    if numeric(value).size != 1 and value.squeeze().shape != places.squeeze().shape:
        raise Unreadable("the two sides differ in size")
    flat[places.ravel(order="F")] = value.ravel(order="F")
    return flat.reshape(target.shape, order="F")


def _down(function: Callable[..., np.ndarray], **options: Any) -> Callable[[Any], np.ndarray]:
    """Apply a function down the columns, or along a row vector."""
    return lambda x: function(numeric(x).astype(float), axis=int(x.shape[0] == 1), **options)


def _filled(value: float) -> Callable[..., np.ndarray]:
    def make(*sizes: Any) -> np.ndarray:
        shape = [_whole(size) for part in sizes for size in numeric(part).reshape(-1, 1)] or [1]
        rows, columns = shape * 2 if len(shape) == 1 else shape
        return np.full(_room(rows, columns), value)

    return make


def _reshape(x: Any, *sizes: Any) -> np.ndarray:
    rows, columns = (_whole(size) if numeric(size).size else -1 for size in sizes)
    return numeric(x).reshape((rows, columns), order="F")


def _size(x: Any, axis: Any = None) -> np.ndarray:
    shape = np.array([numeric(x).shape], dtype=float)
    return shape if axis is None else select(shape, [axis])


def _real(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[Any], np.ndarray]:
    def apply(x: Any) -> np.ndarray:
        if np.any(numeric(x) < 0):
            raise Unreadable(f"{function.__name__} of a negative number is not real")
        return function(x.astype(float))

    return apply


_mean = _down(np.mean, keepdims=True)
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "log": _real(np.log),
    "sqrt": _real(np.sqrt),
    "exp": lambda x: np.exp(numeric(x).astype(float)),
    "diff": _down(np.diff),
    "cumsum": _down(np.cumsum),
    "mean": _mean,
    "std": _down(np.std, keepdims=True, ddof=1),
    "demean": lambda x: x - _mean(x),
    "transpose": lambda x: numeric(x).T,
    "reshape": _reshape,
    "size": _size,
    "length": lambda x: scalar(max(numeric(x).shape)),
    "ones": _filled(1.0),
    "zeros": _filled(0.0),
    **dict.fromkeys(("NaN", "nan", "NA"), _filled(math.nan)),
    **dict.fromkeys(("Inf", "inf"), _filled(math.inf)),
}
