"""Expressions as one shared graph, in which equal subexpressions are the same node.

A node is an integer, larger than those of its operands, so every traversal is a plain loop. What the user
wrote is never simplified beyond arithmetic on constants: ``exp(log(x))`` and ``0*sqrt(x)`` have no value
for negative x, and models rely on that to rule parameters out.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

MAX_OPERATIONS = 500_000  # distinct subexpressions, derivatives included
MAX_VISITS = 5_000_000  # subexpressions visited while a model is compiled


class TooLarge(Exception):
    """The graph has passed a limit; the caller adds the place."""


class Symbol(NamedTuple):
    """A leaf. ``kind`` is variable, shock, steady (a variable at rest), parameter, trend or temporary."""

    kind: str
    name: str
    lag: int = 0

    def __str__(self) -> str:
        return f"{self.name}({self.lag:+d})" if self.lag else self.name


def _comparison(test: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


# The reference meaning of each operation. NaN passes through, so that nothing hides it, in all but the last
# two, which only MATLAB code gives. "if" is its second operand where the first holds, and otherwise zero.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, np.power(a, b)),
    "negate": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    "==": _comparison(np.equal),
    "max": np.maximum,
    "min": np.minimum,
    "abs": np.abs,
    "sign": np.sign,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "erf": special.erf,
    "erfc": special.erfc,
    "norminv": special.ndtri,
    "isnan": np.isnan,
    "if": lambda condition, value: np.where(np.isnan(condition), np.nan, np.where(condition != 0, value, 0)),
}


class Graph:
    """``operation[node]`` is a key of OPERATIONS, or "" for a leaf: one of ``constants`` or ``symbols``."""

    def __init__(self) -> None:
        self.operation: list[str] = []
        self.operands: list[tuple[int, ...]] = []
        self.constants: dict[int, float] = {}
        self.symbols: dict[int, Symbol] = {}
        self._nodes: dict[object, int] = {}
        self._visits = 0
        self.zero = self.constant(0.0)
        self.one = self.constant(1.0)

    def constant(self, value: float) -> int:
        value = float(value) + 0.0  # minus zero is zero
        node = self._intern(value.hex(), "", ())
        self.constants[node] = value
        return node

    def symbol(self, symbol: Symbol) -> int:
        node = self._intern(symbol, "", ())
        self.symbols[node] = symbol
        return node

    def apply(self, operation: str, *operands: int) -> int:
        if all(operand in self.constants for operand in operands):
            with np.errstate(all="ignore"):
                return self.constant(OPERATIONS[operation](*(self.constants[k] for k in operands)))
        if operation == "if" and (self.constants.get(operands[0]) in (0, 1) or operands[1] == self.zero):
            return operands[1] if operands[0] == self.one else self.zero
        if operation == "^" and self.constants.get(operands[1]) == 2:
            operation, operands = "*", (operands[0], operands[0])
        if operation in ("*", "/", "^") and operands[1] == self.one:
            return operands[0]
        if operation in ("+", "-") and operands[1] == self.zero:
            return operands[0]
        if (operation, operands[0]) in (("*", self.one), ("+", self.zero)):
            return operands[1]
        return self._intern((operation, operands), operation, operands)

    def below(self, roots: Iterable[int]) -> list[int]:
        """The nodes that ``roots`` depend on, themselves included, with operands first."""
        seen = set(roots)
        pending = list(seen)
        while pending:
            for operand in self.operands[pending.pop()]:
                if operand not in seen:
                    seen.add(operand)
                    pending.append(operand)
        self._visits += len(seen)
        if self._visits > MAX_VISITS:
            raise TooLarge(f"compiling the model passes the limit of {MAX_VISITS:,} steps.")
        return sorted(seen)

    def symbols_in(self, roots: Iterable[int]) -> list[Symbol]:
        return [self.symbols[node] for node in self.below(roots) if node in self.symbols]

    def substitute(self, roots: Sequence[int], replace: Callable[[Symbol], int]) -> list[int]:
        """The roots with the node ``replace(symbol)`` in place of each symbol."""
        new: dict[int, int] = {}
        for node in self.below(roots):
            if self.operation[node]:
                new[node] = self.apply(self.operation[node], *(new[k] for k in self.operands[node]))
            else:
                new[node] = replace(self.symbols[node]) if node in self.symbols else node
        return [new[root] for root in roots]

    def copy(self, other: "Graph", roots: Sequence[int]) -> list[int]:
        """Expressions of another graph as nodes of this one."""
        new: dict[int, int] = {}
        for node in other.below(roots):
            if other.operation[node]:
                new[node] = self.apply(other.operation[node], *(new[k] for k in other.operands[node]))
            elif node in other.symbols:
                new[node] = self.symbol(other.symbols[node])
            else:
                new[node] = self.constant(other.constants[node])
        return [new[root] for root in roots]

    def shift(self, root: int, periods: int) -> int:
        """The expression ``periods`` later. Parameters move too, which matters only if they switch."""

        def moved(symbol: Symbol) -> int:
            dated = symbol.kind in ("variable", "shock", "parameter", "trend")
            return self.symbol(symbol._replace(lag=symbol.lag + periods) if dated else symbol)

        return self.substitute([root], moved)[0]

    def evaluate(self, root: int, value_of: Callable[[Symbol], float]) -> float:
        """The value of one expression."""
        return self.evaluate_all([root], value_of)[0]

    def evaluate_all(self, roots: Sequence[int], value_of: Callable[[Symbol], float]) -> list[float]:
        found: dict[int, Any] = {}
        for node in self.below(roots):
            if self.operation[node]:
                with np.errstate(all="ignore"):
                    found[node] = OPERATIONS[self.operation[node]](*(found[k] for k in self.operands[node]))
            else:
                found[node] = value_of(self.symbols[node]) if node in self.symbols else self.constants[node]
        return [float(found[root]) for root in roots]

    def _intern(self, key: object, operation: str, operands: tuple[int, ...]) -> int:
        node = self._nodes.get(key)
        if node is None:
            node = len(self.operation)
            if node >= MAX_OPERATIONS:
                raise TooLarge(f"the model passes the limit of {MAX_OPERATIONS:,} operations.")
            self._nodes[key] = node
            self.operation.append(operation)
            self.operands.append(operands)
        return node
