"""Reading and replacing parts of a value."""

from typing import Any

import numpy as np

from mscore.matlab.limits import MATRIX, Unreadable, room
from mscore.matlab.values import EMPTY, Cell, Struct, Unknown, grid, is_text, like, numeric, real, text


def part(value: Any, kind: str, indices: list[Any]) -> list[Any]:
    """``value(indices)``, ``value{indices}`` or a field. Braces may give any number of values."""
    if kind == ".":
        name = text(indices[0])
        if not isinstance(value, Struct) or (name not in value.fields and value.rest is None):
            raise Unreadable(f"there is no field {name[:60]!r}")
        return [value.fields.get(name, value.rest)]
    if isinstance(value, Struct) and kind == "(":
        _select(np.zeros((1, 1)), indices).item()
        return [value]
    picked = like(value, _select(grid(value), indices))
    if kind == "{" and not isinstance(picked, Cell):
        raise Unreadable("braces need a cell array")
    return picked.listed() if kind == "{" else [picked]


def replaced(target: Any, kind: str, indices: list[Any], value: Any) -> Any:
    """The target after an assignment to a part of it, which may enlarge it. None is a new target."""
    blank = target is None or (isinstance(target, np.ndarray) and not target.size)
    if kind == ".":
        target = Struct() if blank else target
        if not isinstance(target, Struct):
            raise Unreadable("only a structure has fields")
        return Struct({**target.fields, text(indices[0]): value}, target.rest)
    if kind == "{":
        value = Cell.column([value])
    elif isinstance(value, Unknown):
        return value
    elif isinstance(value, np.ndarray) and value.shape == (0, 0) and not blank:
        return like(target, _without(grid(target), indices))
    if blank:
        target = like(value, np.zeros(EMPTY.shape if target is None else target.shape, grid(value).dtype))
    if isinstance(target, Cell):
        cells = value if isinstance(value, Cell) else Cell.column([value])
        return Cell(_assign(target.items, indices, cells.items, Cell.column([EMPTY]).items))
    if is_text(target) != is_text(value) or isinstance(value, Cell):
        target, value = numeric(target), numeric(value)
    return like(None, _assign(grid(target), indices, grid(value), None))


def _is_colon(index: Any) -> bool:
    return isinstance(index, str) and index == ":"


def _positions(index: Any, size: int, most: int) -> np.ndarray:
    if _is_colon(index):
        return np.arange(size)
    logical = grid(index).dtype == bool
    positions = np.flatnonzero(index.ravel(order="F")) if logical else real(index).ravel(order="F") - 1
    if not np.all((positions == np.floor(positions)) & (positions >= 0) & (positions < most)):
        raise Unreadable(f"an index is not a whole number from 1 to {most:,}")
    return positions.astype(int)


def _select(array: np.ndarray, indices: list[Any]) -> np.ndarray:
    if not indices:
        return array
    if len(indices) > 2:
        raise Unreadable("arrays of more than two dimensions are not supported")
    if len(indices) == 2:
        rows, columns = (_positions(i, size, size) for i, size in zip(indices, array.shape, strict=True))
        room(len(rows), len(columns))
        return array[np.ix_(rows, columns)]
    (index,) = indices
    picked = array.T.flat[_positions(index, array.size, array.size)]
    if _is_colon(index):
        return picked[:, None]
    index = grid(index)
    if index.dtype != bool and (array.size == 1 or min(array.shape) > 1 or min(index.shape) > 1):
        return picked.reshape(index.shape, order="F")
    row = array.shape[0] == 1 if min(array.shape) == 1 and array.size > 1 else index.shape[0] == 1
    return picked[None] if row else picked[:, None]


def _assign(
    target: np.ndarray, indices: list[Any], value: np.ndarray, filler: np.ndarray | None
) -> np.ndarray:
    if len(indices) == 1:
        places = _positions(indices[0], target.size, MATRIX)
        needed, size = int(places.max(initial=-1)) + 1, target.shape
        if needed > target.size:
            if min(size) > 1:
                raise Unreadable("one index cannot enlarge a matrix")
            size = (needed, 1) if size[1] == 1 and size[0] != 1 else (1, needed)
        where, fits = np.unravel_index(places, size, order="F"), value.size == len(places)
        values = value.ravel(order="F")
    elif len(indices) == 2:
        # A colon on an empty target takes its length from the value.
        vector = min(value.shape) == 1 and any(not _is_colon(i) and grid(i).size == 1 for i in indices)
        spans = target.shape if any(target.shape) else (value.size,) * 2 if vector else value.shape
        rows, columns = (_positions(i, span, MATRIX) for i, span in zip(indices, spans, strict=True))
        block = room(len(rows), len(columns))
        size = room(
            *np.maximum(target.shape, [rows.max(initial=-1) + 1, columns.max(initial=-1) + 1]).tolist()
        )
        where, fits = (
            np.ix_(rows, columns),
            [n for n in block if n != 1] == [n for n in value.shape if n != 1],
        )
        values = value.reshape(block) if fits else value
    else:
        raise Unreadable("arrays of more than two dimensions are not supported")
    if not fits and value.size != 1:
        raise Unreadable("the two sides differ in size")
    result = np.zeros(size, np.result_type(target, value))
    if filler is not None:
        result[:] = filler
    if target.size:
        result[: target.shape[0], : target.shape[1]] = target
    result[where] = values
    return result


def _without(array: np.ndarray, indices: list[Any]) -> np.ndarray:
    """``array(indices) = []``."""
    if len(indices) == 1:
        kept = np.delete(array.ravel(order="F"), _positions(indices[0], array.size, array.size))
        return kept[:, None] if array.shape[1] == 1 and len(array) > 1 else kept[None]
    rows, columns = indices
    axis = int(_is_colon(rows))
    if not axis and not _is_colon(columns):
        raise Unreadable("only whole rows or columns can be deleted")
    return np.delete(array, _positions(indices[axis], array.shape[axis], array.shape[axis]), axis)
