"""MATLAB's values. None is ever changed in place.

A matrix is a 2-D array, even a scalar: of floats, booleans, complex numbers, single characters, or objects,
which are floats and ``Symbolic`` numbers. One row of characters is a ``str``.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mscore.matlab import limits
from mscore.matlab.limits import Unreadable
from mscore.matlab.tree import Spot

EMPTY = np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class Unknown:
    """A value that could not be worked out, and the variable that first received it."""

    spot: Spot
    reason: str
    name: str = ""

    def __str__(self) -> str:
        subject = f"{self.name!r} cannot be read: " if self.name else ""
        return f"{self.spot}: {subject}{self.reason}."


@dataclass(frozen=True, eq=False)
class Cell:
    items: np.ndarray

    @classmethod
    def column(cls, values: Iterable[Any]) -> "Cell":
        return cls(np.fromiter(values, dtype=object)[:, None])

    def listed(self) -> list[Any]:
        return list(self.items.ravel(order="F"))


@dataclass(frozen=True, eq=False)
class Struct:
    """``rest`` is the value of every other field, if the structure is known only in part."""

    fields: Mapping[str, Any] = field(default_factory=dict)
    rest: Unknown | None = None


@dataclass(frozen=True, eq=False)
class Handle:
    """A function: from its arguments and the number of results wanted, to its results."""

    call: Callable[[list[Any], int], list[Any]]


def _operator(operation: str, *, reflected: bool = False) -> Callable[["Symbolic", Any], Any]:
    return lambda a, b: a.combine(operation, b, a) if reflected else a.combine(operation, a, b)


class Symbolic(ABC):
    """A real number that stands for a formula, so that code can be turned into one."""

    @abstractmethod
    def combine(self, operation: str, *operands: Any) -> Any:
        """The result of one operation on floats and symbolic numbers, of which this is one."""

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", reflected=True)

    def __bool__(self) -> bool:
        raise Unreadable("this needs a number that does not depend on the parameters")

    def __float__(self) -> float:
        return float(bool(self))


def scalar(value: Any) -> np.ndarray:
    kind = object if isinstance(value, Symbolic) else bool if isinstance(value, bool | np.bool_) else float
    return np.array([[value]], dtype=complex if isinstance(value, complex) else kind)


def grid(value: Any) -> np.ndarray:
    """The elements of a matrix, a text or a cell array."""
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, str):
        return np.array(list(value), dtype="U1").reshape(int(bool(value)), len(value))
    if isinstance(value, Cell):
        return value.items
    raise Unreadable("a matrix is needed here")


def like(model: Any, elements: np.ndarray) -> Any:
    """Elements taken from ``model``, as a value of its kind."""
    return Cell(elements) if isinstance(model, Cell) else tidy(elements)


def tidy(array: np.ndarray) -> Any:
    """An array in its plainest form."""
    kind = array.dtype.kind
    if kind in "fb":
        return array
    if kind == "U":
        return "".join(array.ravel().tolist()) if len(array) == 1 or array.shape == (0, 0) else array
    if kind == "c":
        return array if array.imag.any() else array.real.copy()
    return array if kind == "O" and any(isinstance(x, Symbolic) for x in array.flat) else array.astype(float)


def numeric(value: Any) -> np.ndarray:
    """A matrix to compute with: characters and booleans become numbers."""
    if isinstance(value, Cell):
        raise Unreadable("a number or a matrix is needed here")
    array = grid(value)
    if array.dtype.kind == "U":
        return np.ascontiguousarray(array).view(np.uint32).astype(float)
    return array.astype(float) if array.dtype.kind == "b" else array


def concrete(value: Any) -> np.ndarray:
    """A matrix with no symbolic number in it."""
    array = numeric(value)
    return array.astype(float) if array.dtype == object else array


def real(value: Any) -> np.ndarray:
    array = concrete(value)
    if array.dtype.kind == "c":
        raise Unreadable("it is not real")
    return array


def number(value: Any) -> float:
    array = real(value)
    if array.size != 1:
        raise Unreadable("one number is needed here")
    return float(array.item())


def whole(value: Any) -> int:
    found = number(value)
    if not found.is_integer():
        raise Unreadable(f"{found:g} is not a whole number")
    return int(found)


def is_text(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, np.ndarray) and value.dtype.kind == "U")


def text(value: Any) -> str:
    """One text. A row of cells is joined, as Dynare's lists of names were once matrices of characters."""
    if isinstance(value, Cell) and len(value.items) == 1 and all(isinstance(x, str) for x in value.listed()):
        limits.room(sum(map(len, value.listed())))
        return "".join(value.listed())
    if not isinstance(value, str):
        raise Unreadable("a text is needed here")
    return value


def texts(value: Any) -> list[str]:
    """The texts in a cell array, or the rows of a matrix of characters."""
    if isinstance(value, Cell):
        return [text(item) for item in value.listed()]
    if isinstance(value, np.ndarray) and (is_text(value) or not value.size):
        return ["".join(row).rstrip() for row in value.tolist()]
    return [text(value)]


def shape(value: Any) -> tuple[int, ...]:
    if isinstance(value, str):
        return (int(bool(value)), len(value))
    return (1, 1) if isinstance(value, Struct | Handle) else grid(value).shape
