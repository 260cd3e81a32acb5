"""Values of the macro language (booleans, reals, strings, tuples, arrays) and the operations on them."""

import itertools
import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

from msdsge.language import limits


class MacroError(Exception):
    """A mistake in a macro expression; the processor adds the place."""


class Collection(tuple):
    """A tuple or an array that knows its full size and depth, so that both can be limited."""

    size: int
    depth: int

    def __new__(cls, items: Iterable[Any]) -> Any:
        self = super().__new__(cls, itertools.islice(items, limits.MACRO_STEPS + 1))
        self.size = 1 + sum(map(size, self))
        self.depth = 1 + max((item.depth for item in self if isinstance(item, Collection)), default=0)
        if self.size > limits.MACRO_STEPS or self.depth > limits.MACRO_NESTING:
            raise MacroError(
                f"this array passes the limit of {limits.MACRO_STEPS:,} elements "
                f"or {limits.MACRO_NESTING} levels"
            )
        return self


class Array(Collection):
    """``[a, b]``"""


class Tuple(Collection):
    """``(a, b)``"""


Value = bool | float | str | Collection
_KINDS = {bool: "a boolean", float: "a real", str: "a string", Array: "an array", Tuple: "a tuple"}


def size(value: Value) -> int:
    """The steps charged for handling a value."""
    if isinstance(value, Collection):
        return value.size
    return 1 + len(value) // 16 if isinstance(value, str) else 1


def from_python(value: object) -> Value:
    """The macro value of a definition given in Python or TOML."""
    if isinstance(value, bool | str):
        return value
    if isinstance(value, list | tuple):
        return (Array if isinstance(value, list) else Tuple)(map(from_python, value))
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, OverflowError):
        raise MacroError(f"{value!r} is not a boolean, number, string or list") from None


def show(value: Value) -> str:
    """The text that ``@{value}`` stands for."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, Collection):
        return ("[{}]" if isinstance(value, Array) else "({})").format(", ".join(map(show, value)))
    return value if isinstance(value, str) else f"{value:.15g}"


def truth(value: Value) -> bool:
    if not isinstance(value, bool | float):
        raise MacroError(f"a condition must be a boolean or a real, not {_KINDS[type(value)]}")
    return bool(value)


def real(value: Value) -> float:
    if not isinstance(value, float):
        raise MacroError(f"expected a real, not {_KINDS[type(value)]}")
    return value


def span(start: float, step: float, stop: float) -> Array:
    """``start:step:stop``"""
    count = (stop - start) / step + 1e-10 if step else -1.0
    if not count < limits.MACRO_STEPS:
        raise MacroError(f"this range passes the limit of {limits.MACRO_STEPS:,} elements")
    return Array(start + step * k for k in range(math.floor(max(count, -1.0)) + 1))


def element(value: Value, positions: Iterable[Value]) -> Value:
    """``value[positions]``, counted from one."""
    if not isinstance(value, Array | str):
        raise MacroError(f"{_KINDS[type(value)]} cannot be indexed")
    flat = [
        real(k) for position in positions for k in (position if isinstance(position, Array) else [position])
    ]
    for k in flat:
        if not (k.is_integer() and 1 <= k <= len(value)):
            raise MacroError(f"index {show(k)} is outside 1 to {len(value)}")
    chosen = [value[int(k) - 1] for k in flat]
    if isinstance(value, str):
        return "".join(chosen)
    return chosen[0] if len(chosen) == 1 else Array(chosen)


def _product(left: Array, right: Array) -> Array:
    def parts(item: Value) -> tuple[Value, ...]:
        return item if isinstance(item, Tuple) else (item,)

    if left.size * right.size > limits.MACRO_STEPS:
        raise MacroError(f"this product passes the limit of {limits.MACRO_STEPS:,} elements")
    return Array(Tuple((*parts(a), *parts(b))) for a in left for b in right)


def _array_power(array: Array, power: float) -> Array:
    if power not in range(1, limits.MACRO_NESTING):
        raise MacroError(f"an array's power must be a whole number from 1 to {limits.MACRO_NESTING - 1}")
    result = array
    for _ in range(int(power) - 1):
        result = _product(result, array)
    return result


_ORDERINGS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow}
_BINARY: dict[tuple[type, type], dict[str, Any]] = {
    (float, float): _ORDERINGS | _ARITHMETIC,
    (str, str): _ORDERINGS | {"+": operator.add},
    (Array, float): {"^": _array_power},
    (Array, Array): {
        "+": lambda a, b: Array((*a, *b)),
        "-": lambda a, b: Array(itertools.filterfalse(set(b).__contains__, a)),
        "|": lambda a, b: Array((*a, *itertools.filterfalse(set(a).__contains__, dict.fromkeys(b)))),
        "&": lambda a, b: Array(filter(set(a).__contains__, b)),
        "*": _product,
    },
}


def binary(symbol: str, left: Value, right: Value) -> Value:
    """Apply an operator. Values of different types are never equal, so ``true == 1`` is false."""
    if symbol in ("==", "!="):
        return (type(left) is type(right) and left == right) == (symbol == "==")
    if symbol == "in" and isinstance(right, Collection):
        return any(type(left) is type(item) and left == item for item in right)
    function = _BINARY.get((type(left), type(right)), {}).get(symbol)
    if function is None:
        raise MacroError(f"'{symbol}' does not apply to {_KINDS[type(left)]} and {_KINDS[type(right)]}")
    return function(left, right)


def cast(kind: str, value: Value) -> Value:
    """``(kind) value``"""
    if kind == "string":
        return show(value)
    if kind in ("array", "tuple"):
        return (Array if kind == "array" else Tuple)(value if isinstance(value, Collection) else [value])
    while isinstance(value, Collection):
        if len(value) != 1:
            raise MacroError(f"only an array or tuple of one element can be cast to {kind}")
        value = value[0]
    if kind == "bool" and isinstance(value, str) and value.lower() in ("true", "false"):
        return value.lower() == "true"
    return bool(float(value)) if kind == "bool" else float(value)


def _numeric(function: Callable[..., float]) -> Callable[..., float]:
    return lambda *arguments: float(function(*map(real, arguments)))


_SAME_NAME = "exp log10 sin cos tan asin acos atan sqrt cbrt floor ceil trunc erf erfc gamma lgamma"
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: _numeric(getattr(math, name)) for name in _SAME_NAME.split()},
    "log": _numeric(lambda x: math.log(x)),
    "ln": _numeric(lambda x: math.log(x)),
    "abs": _numeric(abs),
    "min": _numeric(min),
    "max": _numeric(max),
    "mod": _numeric(math.fmod),
    "sign": _numeric(lambda x: (x > 0) - (x < 0)),
    "round": _numeric(lambda x: math.copysign(math.floor(abs(x) + 0.5), x)),
    "normpdf": _numeric(lambda x, m=0, s=1: math.exp(-0.5 * ((x - m) / s) ** 2) / s / math.sqrt(math.tau)),
    "normcdf": _numeric(lambda x, m=0, s=1: 0.5 * math.erfc((m - x) / s / math.sqrt(2))),
    "sum": lambda array: float(sum(map(real, array))),
    "length": lambda value: float(len(value)),
    "isempty": lambda value: len(value) == 0,
    "isboolean": lambda value: isinstance(value, bool),
    "isreal": lambda value: isinstance(value, float),
    "isstring": lambda value: isinstance(value, str),
    "istuple": lambda value: isinstance(value, Tuple),
    "isarray": lambda value: isinstance(value, Array),
}
