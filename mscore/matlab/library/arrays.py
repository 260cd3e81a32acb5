"""Making, measuring, rearranging and summing matrices, cell arrays and structures."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mscore.matlab import indexing, operators
from mscore.matlab.evaluator import Evaluator
from mscore.matlab.limits import Unreadable, room
from mscore.matlab.operators import each, negation
from mscore.matlab.values import (
    EMPTY,
    Cell,
    Handle,
    Struct,
    Unknown,
    concrete,
    grid,
    is_text,
    like,
    number,
    numeric,
    real,
    scalar,
    shape,
    text,
    texts,
    tidy,
    whole,
)


def _sizes(*sizes: Any) -> tuple[int, ...]:
    found = [whole(scalar(size)) for part in sizes for size in real(part).flat[:3]] or [1]
    if len(found) > 2:
        raise Unreadable("arrays of more than two dimensions are not supported")
    return room(*(found * 2)[:2])


def _filled(value: Any) -> Callable[..., np.ndarray]:
    return lambda *sizes: np.full(_sizes(*sizes), value)


def _axis(x: np.ndarray, dimension: Any) -> int:
    """Down the columns, or along a row vector."""
    axis = int(len(x) == 1) if dimension is None else whole(dimension) - 1
    if axis not in (0, 1):
        raise Unreadable("a dimension is 1 or 2")
    return axis


def _along(function: Callable[..., np.ndarray], **options: Any) -> Callable[..., np.ndarray]:
    def apply(value: Any, dimension: Any = None) -> np.ndarray:
        x = numeric(value)
        x = x.reshape(0, 1) if x.shape == (0, 0) else x
        return tidy(function(x, axis=_axis(x, dimension), **options))

    return apply


_sum = _along(np.sum, keepdims=True)


def _statistic(function: Callable[..., np.ndarray], **options: Any) -> Callable[..., np.ndarray]:
    def apply(x: np.ndarray, axis: int) -> np.ndarray:
        if x.shape[axis] <= options.get("ddof", 0):
            raise Unreadable("there are too few values")
        return function(x, axis=axis, keepdims=True, **options)

    return _along(apply)


def _nanmean(value: Any) -> np.ndarray:
    x = real(value)
    return _sum(np.where(np.isnan(x), 0, x)) / _sum(~np.isnan(x))


def _variance(x: Any, population: Any = EMPTY, dimension: Any = None) -> np.ndarray:
    lost = 1 - whole(population) if numeric(population).size else 1
    if lost not in (0, 1):
        raise Unreadable("weights are not supported")
    return _statistic(np.var, ddof=lost * (numeric(x).size > 1))(real(x), dimension)


def _diff(x: Any, order: Any = EMPTY, dimension: Any = None) -> np.ndarray:
    times = whole(order) if numeric(order).size else 1
    room(times, numeric(x).size)
    return _along(np.diff, n=times)(x, dimension)


def _extreme(name: str, x: Any, other: Any = None, dimension: Any = None) -> Any:
    if other is not None and dimension is None:
        return each(name, x, other)
    x = numeric(x)
    if not x.size:
        return EMPTY, EMPTY
    axis = _axis(x, dimension)
    if x.dtype == object:
        return functools.reduce(functools.partial(each, name), np.split(x, x.shape[axis], axis))
    keys = np.nan_to_num(real(x) * (1 if name == "max" else -1), nan=-math.inf, posinf=math.inf)
    places = keys.argmax(axis=axis, keepdims=True)
    return np.take_along_axis(x, places, axis), places + 1.0


def _sort(x: Any, *options: Any) -> tuple[np.ndarray, np.ndarray]:
    x, words = concrete(x), [option for option in options if isinstance(option, str)]
    axis = _axis(x, next((option for option in options if not isinstance(option, str)), None))
    keys = np.abs(x) if x.dtype.kind == "c" else x
    order = np.argsort(-keys if words == ["descend"] else keys, axis=axis, kind="stable")
    return np.take_along_axis(x, order, axis), order + 1.0


def _reshape(x: Any, *sizes: Any) -> Any:
    given = [whole(size) if numeric(size).size else -1 for size in sizes] if sizes[1:] else _sizes(*sizes)
    rows, columns = given
    return like(x, grid(x).reshape((rows, columns), order="F"))


def _repmat(x: Any, *sizes: Any) -> Any:
    counts = _sizes(*sizes)
    room(*(count * size for count, size in zip(counts, shape(x), strict=True)))
    return like(x, np.tile(grid(x), counts))


def _diag(x: Any, offset: Any = None) -> np.ndarray:
    x, k = numeric(x), 0 if offset is None else whole(offset)
    if min(x.shape) != 1:
        return tidy(np.diag(x, k)[:, None].copy())
    room(x.size + abs(k), x.size + abs(k))
    return tidy(np.diag(x.ravel(), k))


def _kron(a: Any, b: Any) -> np.ndarray:
    room(*(i * j for i, j in zip(shape(a), shape(b), strict=True)))
    return tidy(np.kron(numeric(a), numeric(b)))


def _linspace(first: Any, last: Any, count: Any = None) -> np.ndarray:
    return np.linspace(number(first), number(last), room(100 if count is None else whole(count))[0])[None]


def _detrend(x: Any, degree: Any = "linear") -> np.ndarray:
    x, order = (
        real(x),
        {"constant": 0, "linear": 1}.get(degree, -1) if isinstance(degree, str) else whole(degree),
    )
    if order not in (0, 1):
        raise Unreadable("only a constant or a linear trend can be removed")
    columns = x.T if len(x) == 1 else x
    time = np.arange(len(columns))[:, None] - (len(columns) - 1) / 2
    slope = (time * columns).sum(axis=0) / ((time**2).sum() or 1.0)
    left = columns - columns.sum(axis=0) / len(columns) - order * time * slope
    return left.T if len(x) == 1 else left


def _num2cell(x: Any) -> Cell:
    room(100 * numeric(x).size)  # a cell takes far more memory than a number
    return Cell(Cell.column(map(scalar, numeric(x).flat)).items.reshape(shape(x)))


def _struct(*pairs: Any) -> Struct:
    if any(isinstance(value, Cell) and value.items.size != 1 for value in pairs[1::2]):
        raise Unreadable("arrays of structures are not supported")
    values = [value.listed()[0] if isinstance(value, Cell) else value for value in pairs[1::2]]
    return Struct(dict(zip(map(text, pairs[::2]), values, strict=True)))


def _fields(value: Any) -> Any:
    if not isinstance(value, Struct) or value.rest:
        raise Unreadable("the fields of this value are not known")
    return value.fields


def _isfield(value: Any, name: Any) -> np.ndarray:
    known = isinstance(value, Struct) and (text(name) in value.fields or text(name) in _fields(value))
    return scalar(known)


def _isequal(first: Any, second: Any) -> np.ndarray:
    if shape(first) != shape(second):
        return scalar(False)
    if isinstance(first, Cell):
        return scalar(texts(first) == texts(second))
    return negation(_sum(negation(each("==", first, second)).reshape(-1, 1)))


def _isreal(x: Any) -> np.ndarray:
    """A formula has no value where it would be complex."""
    x = numeric(x)
    return (
        negation(_sum(each("isnan", x).reshape(-1, 1))) if x.dtype == object else scalar(x.dtype.kind != "c")
    )


def _size(reader: Evaluator, count: int, x: Any, axis: Any = None) -> Any:
    def size(x: Any, axis: Any) -> Any:
        if axis is not None:
            return scalar((*shape(x), 1)[min(whole(axis), 3) - 1])
        return [*map(scalar, (*shape(x), 1))] if count > 1 else np.array([shape(x)], dtype=float)

    return reader.attempt(size, x, axis)


def _find(reader: Evaluator, count: int, *arguments: Any) -> Any:
    def find(value: Any, most: Any = None, end: Any = "first") -> Any:
        x = concrete(value)
        places = np.flatnonzero(x.ravel(order="F"))
        if most is not None:
            places = places[-whole(most) :] if text(end) == "last" else places[: whole(most)]
        found = np.unravel_index(places, x.shape, order="F") if count > 1 else [places]
        return [(part[None] if len(x) == 1 else part[:, None]) + 1.0 for part in found]

    return reader.attempt(find, *arguments)


def _map(reader: Evaluator, count: int, function: Any, over: Any, *options: Any) -> Any:
    """``cellfun`` and ``arrayfun``, over one array."""
    if isinstance(over, Unknown):
        return over
    handle = function if isinstance(function, Handle) else reader.handle(text(function))
    if options and (len(options) != 2 or not "uniformoutput".startswith(text(options[0]).lower())):
        raise Unreadable("only one array and the option UniformOutput are supported")
    reader.budget.step(grid(over).size)
    items = over.listed() if isinstance(over, Cell) else map(scalar, real(over).ravel(order="F"))
    found = [value for item in items for value in handle.call([item], min(count, 1))[:1]]
    if not count:
        return None
    if options and not number(options[1]):
        return _reshape(Cell.column(found), np.array([shape(over)], dtype=float))
    joined = reader.attempt(lambda *parts: operators.join([*parts], 0), *found)
    return reader.attempt(_reshape, joined, np.array([shape(over)], dtype=float))


COMMANDS: dict[str, Callable[..., Any]] = {
    "size": _size,
    "find": _find,
    "cellfun": _map,
    "arrayfun": _map,
    "deal": lambda reader, count, *values: [*values] * (max(count, 1) if len(values) == 1 else 1),
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "zeros": _filled(0.0),
    "ones": _filled(1.0),
    "true": _filled(True),
    "false": _filled(False),
    **dict.fromkeys(("NaN", "nan", "NA"), _filled(math.nan)),
    **dict.fromkeys(("Inf", "inf"), _filled(math.inf)),
    "pi": lambda: scalar(math.pi),
    "eps": lambda: scalar(2.0**-52),
    "realmax": lambda: scalar(np.finfo(float).max),
    "realmin": lambda: scalar(np.finfo(float).tiny),
    "eye": lambda *sizes: np.eye(_sizes(*sizes)[0], _sizes(*sizes)[1]),
    "cell": lambda *sizes: _repmat(Cell.column([EMPTY]), *sizes),
    "linspace": _linspace,
    "repmat": _repmat,
    "reshape": _reshape,
    "diag": _diag,
    "kron": _kron,
    "transpose": lambda x: like(x, grid(x).T),
    "flipud": lambda x: like(x, grid(x)[::-1]),
    "fliplr": lambda x: like(x, grid(x)[:, ::-1]),
    "tril": lambda x: tidy(np.tril(numeric(x))),
    "triu": lambda x: tidy(np.triu(numeric(x))),
    "vertcat": lambda *parts: operators.join([*parts], 0),
    "horzcat": lambda *parts: operators.join([*parts], 1),
    "length": lambda x: scalar(max(shape(x)) * (min(shape(x)) > 0)),
    "numel": lambda x: scalar(math.prod(shape(x))),
    "rows": lambda x: scalar(shape(x)[0]),
    "columns": lambda x: scalar(shape(x)[1]),
    "isempty": lambda x: scalar(0 in shape(x)),
    "isscalar": lambda x: scalar(shape(x) == (1, 1)),
    "ischar": lambda x: scalar(is_text(x)),
    "iscell": lambda x: scalar(isinstance(x, Cell)),
    "isstruct": lambda x: scalar(isinstance(x, Struct)),
    "isnumeric": lambda x: scalar(isinstance(x, np.ndarray) and x.dtype.kind in "fcO"),
    "isreal": _isreal,
    "isequal": _isequal,
    "sum": _sum,
    "prod": _along(np.prod, keepdims=True),
    "cumsum": _along(np.cumsum),
    "cumprod": _along(np.cumprod),
    "mean": _statistic(np.mean),
    "nanmean": _nanmean,
    "median": _statistic(np.median),
    "var": _variance,
    "std": lambda *arguments: np.sqrt(_variance(*arguments)),
    "diff": _diff,
    "demean": lambda x: each("-", x, _nanmean(x)),  # Dynare's
    "detrend": _detrend,
    "trace": lambda x: _sum(_diag(x)),
    "dot": lambda a, b: _sum(each("*", numeric(a).reshape(shape(b)), b)),
    "max": functools.partial(_extreme, "max"),
    "min": functools.partial(_extreme, "min"),
    "sort": _sort,
    "any": lambda x, *dimension: negation(negation(_sum(negation(negation(x)), *dimension))),
    "all": lambda x, *dimension: negation(_sum(negation(x), *dimension)),
    "struct": _struct,
    "isfield": _isfield,
    "fieldnames": lambda value: Cell.column(_fields(value)),
    "struct2cell": lambda value: Cell.column(_fields(value).values()),
    "getfield": lambda value, name: indexing.part(value, ".", [name]),
    "num2cell": _num2cell,
    "cell2mat": lambda x: operators.join([operators.join([*row], 1) for row in grid(x)], 0),
}
