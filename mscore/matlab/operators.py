"""Arithmetic on matrices, whether of numbers or of formulas."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from mscore.matlab.limits import TEXT, Budget, Unreadable, room
from mscore.matlab.values import (
    EMPTY,
    Cell,
    Symbolic,
    grid,
    is_text,
    like,
    number,
    numeric,
    real,
    scalar,
    tidy,
    whole,
)


def _power(base: Any, exponent: Any) -> Any:
    negative = np.isrealobj(exponent) and np.any((np.real(base) < 0) & (np.mod(exponent, 1) > 0))
    return np.power(base + 0j if negative else base, exponent)


def _on_real_parts(test: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda a, b: test(np.real(a), np.real(b))


# The operations that a symbolic number has. "if" gives its second operand where the first holds, else zero.
PRIMITIVES: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": _power, "negate": np.negative,
    "<": _on_real_parts(np.less), "<=": _on_real_parts(np.less_equal), "==": np.equal,
    "if": lambda condition, value: np.where(condition != 0, value, 0.0), "isnan": np.isnan,
    "max": np.fmax, "min": np.fmin, "abs": np.abs, "sign": np.sign,
    "exp": np.exp, "log": np.emath.log, "log10": np.emath.log10, "sqrt": np.emath.sqrt,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.emath.arcsin, "acos": np.emath.arccos,
    "atan": np.arctan, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "asinh": np.arcsinh,
    "acosh": np.arccosh, "atanh": np.emath.arctanh,
    "erf": special.erf, "erfc": special.erfc, "norminv": special.ndtri,
}  # fmt: skip


def each(operation: str, *operands: Any) -> np.ndarray:
    """A primitive, element by element. An operand may be a plain float."""
    arrays = [np.array([[x]]) if isinstance(x, float) else numeric(x) for x in operands]
    if len(arrays) == 2 and arrays[0].shape != arrays[1].shape:
        room(*np.broadcast_shapes(arrays[0].shape, arrays[1].shape))
    if arrays[0].dtype != object and arrays[-1].dtype != object:
        return tidy(PRIMITIVES[operation](*arrays))
    if any(array.dtype.kind == "c" for array in arrays):
        raise Unreadable("it is not real")

    def one(*numbers: Any) -> Any:
        formula = next((x for x in numbers if isinstance(x, Symbolic)), None)
        if formula is None:
            return number(each(operation, *map(float, numbers)))
        return formula.combine(operation, *numbers)

    if max(array.size for array in arrays) > TEXT or np.broadcast(*arrays).size > TEXT:
        raise Unreadable(f"a matrix of formulas may have at most {TEXT:,} entries")
    return tidy(np.frompyfunc(one, len(arrays), 1)(*arrays))


def negation(value: Any) -> np.ndarray:
    return each("==", value, 0.0)


def both(left: Any, right: Any) -> np.ndarray:
    """``left & right``."""
    return negation(negation(each("if", left, right)))


def either(left: Any, right: Any) -> np.ndarray:
    return negation(both(negation(left), negation(right)))


def choose(condition: Any, yes: Any, no: Any) -> np.ndarray:
    """Where the condition is a formula, a formula in which the value not chosen may be anything."""
    return each("+", each("if", condition, yes), each("if", negation(condition), no))


def truth(value: Any) -> bool | np.ndarray:
    """Whether an ``if`` on this value holds; a 1 x 1 formula if that depends on symbolic numbers."""
    array = numeric(value)
    if array.dtype != object:
        if np.isnan(array).any():
            raise Unreadable("NaN is neither true nor false")
        return bool(array.size and array.all())
    found = functools.reduce(both, map(scalar, array.flat))
    return found if found.dtype == object else bool(found.item())


_ELEMENTWISE: dict[str, Callable[[Any, Any], np.ndarray]] = {
    **{
        name: functools.partial(each, name.lstrip("."))
        for name in ("+", "-", ".*", "./", ".^", "<", "<=", "==")
    },
    ".\\": lambda a, b: each("/", b, a),
    ">": lambda a, b: each("<", b, a),
    ">=": lambda a, b: each("<=", b, a),
    "~=": lambda a, b: negation(each("==", a, b)),
    "&": both,
    "|": either,
}


def operate(budget: Budget, operator: str, left: Any, right: Any) -> Any:
    """``left operator right``. A transpose ignores ``right``."""
    if operator in _ELEMENTWISE:
        return _ELEMENTWISE[operator](left, right)
    if "'" in operator:
        turned = grid(left).T
        return like(left, turned.conj() if operator == "'" and turned.dtype.kind == "c" else turned)
    a, b = numeric(left), numeric(right)
    single = {"*": 1 in (a.size, b.size), "/": b.size == 1, "\\": a.size == 1, "^": a.size == b.size == 1}
    if single[operator]:
        return _ELEMENTWISE[f".{operator}"](a, b)
    if operator == "*":
        room(len(a), b.shape[1])
        budget.spend(a.size * b.shape[1] * (1000 if object in (a.dtype, b.dtype) else 0.2))
        return tidy(a @ b)
    if operator == "^":
        power = whole(b)
        budget.spend(a.size * len(a) * power.bit_length() * (1000 if a.dtype == object else 1))
        a = divide(budget, a, np.eye(*a.shape)) if power < 0 else a
        return tidy(np.linalg.matrix_power(a, abs(power)))
    return divide(budget, a, b) if operator == "\\" else divide(budget, b.T, a.T).T


def divide(budget: Budget, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """``a \\ b``. A singular or underdetermined system has no value, as MATLAB and Octave disagree there."""
    room(a.shape[1], b.shape[1])
    budget.spend(a.size * (a.shape[1] + b.shape[1]))
    if len(a) != len(b):
        raise Unreadable("the sizes do not fit")
    if object in (a.dtype, b.dtype) and len(a) == a.shape[1]:
        budget.step(len(a) ** 2)
        return _eliminate(a, b)
    if len(a) == a.shape[1]:
        return tidy(np.linalg.solve(a, b))
    if not np.isfinite(a).all() or not np.isfinite(b).all():
        raise Unreadable("the matrix is not finite")
    solution, _, rank, _ = np.linalg.lstsq(a, b)
    if rank < a.shape[1]:
        raise Unreadable("this system has many solutions")
    return tidy(solution)


def _eliminate(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Gaussian elimination on formulas, in which the choice of each pivot is a formula too."""
    size = len(a)
    rows = [row[None] for row in np.hstack([a, b])]
    for k in range(size):
        others = [i for i in range(size) if i != k and (isinstance(rows[i][0, 0], Symbolic) or rows[i][0, 0])]
        for i in (i for i in others if i > k):
            larger = each("<", each("abs", rows[k][:, :1]), each("abs", rows[i][:, :1]))
            rows[k], rows[i] = choose(larger, rows[i], rows[k]), choose(larger, rows[k], rows[i])
        pivot = each("/", rows[k], rows[k][:, :1])
        for i in others:
            rows[i] = each("-", rows[i], each("*", rows[i][:, :1], pivot))
        rows[k] = pivot
        rows = [row[:, 1:] for row in rows]
    return tidy(np.vstack(rows))


def span(*parts: Any) -> np.ndarray:
    """``first:last`` or ``first:step:last``."""
    first, *middle, last = map(number, parts)
    (step,) = middle or (1.0,)
    (count,) = room((last - first) / step + 1 + 1e-10 if step else 0)
    return first + step * np.arange(count, dtype=float)[None]


def join(parts: list[Any], axis: int) -> Any:
    """``[a; b]`` along axis 0, and ``[a, b]`` along axis 1."""
    if len(parts) == 1:
        return parts[0]
    if parts and axis == 1 and all(isinstance(part, str) for part in parts):
        room(sum(map(len, parts)))
        return "".join(parts)
    if any(isinstance(part, Cell) for part in parts):
        kept = [part for part in parts if not (isinstance(part, np.ndarray) and not part.size)]
        cells = [(part if isinstance(part, Cell) else Cell.column([part])).items for part in kept]
        return Cell(_stack(cells, axis).astype(object))
    room(sum(len(part) if isinstance(part, str) else grid(part).size for part in parts))
    arrays = [grid(part) for part in parts]
    if any(map(is_text, parts)):
        arrays = [a if is_text(a) else _characters(a) for a in arrays]
    return tidy(_stack(arrays, axis))


def _characters(codes: np.ndarray) -> np.ndarray:
    if not ((real(codes) >= 0) & (real(codes) < 0xD800)).all():
        raise Unreadable("a number here is not the code of a character")
    return real(codes).astype(np.uint32, order="C").view("U1")


def _stack(arrays: list[np.ndarray], axis: int) -> np.ndarray:
    room(sum(array.size for array in arrays))
    filled = [array for array in arrays if array.size]
    for row, array in enumerate(filled, 1):
        if axis == 0 and array.shape[1] != filled[0].shape[1]:
            raise Unreadable(
                f"row {row} of the matrix has {array.shape[1]} values, and row 1 has {filled[0].shape[1]}"
            )
    return np.concatenate(filled, axis) if filled else EMPTY
