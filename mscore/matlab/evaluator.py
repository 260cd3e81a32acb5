"""The values of expressions. An operation that has no value gives an unknown one, and reading goes on."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from mscore.errors import InputError
from mscore.matlab import indexing, limits, operators, tree
from mscore.matlab.files import Files
from mscore.matlab.limits import Exhausted, Unreadable
from mscore.matlab.state import ANY_OTHER, Condition, Frame, State
from mscore.matlab.values import Cell, Handle, Struct, Unknown, scalar, shape

_MISFITS = (ValueError, TypeError, IndexError, ArithmeticError)  # as NumPy reports wrong sizes or arguments


class Evaluator(State, ABC):
    """``folder`` is the current one, and ``path`` holds those added to it; None is one that is not known.

    ``saved`` holds what the code would have written to each file. ``passed`` counts the commands skipped.
    """

    def __init__(self, files: Files) -> None:
        super().__init__(files)
        self.folder: str | None = "."
        self.path: list[str | None] = []
        self.saved: dict[str, dict[str, Any] | Unknown] = {}
        self.passed = 0
        self._ends: list[Callable[[], Any]] = []
        self._depth = 0

    @abstractmethod
    def call(self, name: str, arguments: list[Any], count: int, bare: bool = False) -> list[Any]:
        """The results of a function or script, of which ``count`` are wanted."""

    @abstractmethod
    def run(self, statements: list[Any]) -> None:
        """Follow statements in the present workspace."""

    def unread(self, problem: str) -> None:
        """Code that cannot be read may have set any variable here."""
        self.forget(self.unknown(problem))

    def root_formula(
        self, residuals: Callable[[np.ndarray], np.ndarray], guess: np.ndarray, bracketed: bool
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Where code is turned into formulas: symbols for a solver's root, and the residuals in them."""
        return None

    @contextlib.contextmanager
    def entered(self, frame: Frame) -> Iterator[None]:
        """Work in a workspace: a new one, or one of ``frames``."""
        if self._depth >= limits.NESTING:
            raise Exhausted(f"calls pass the limit of {limits.NESTING} levels of nesting")
        before, new = (self.frame, self.spot, self._ends), not any(frame is other for other in self.frames)
        self.frames += [frame] * new
        self.frame, self._ends, self._depth = frame, [], self._depth + 1
        try:
            yield
        finally:
            del self.frames[len(self.frames) - new :]
            self.frame, self._ends, self._depth = before[0], before[2], self._depth - 1
        self.spot = before[1]

    def set_in_base(self, name: str, value: Any) -> None:
        with self.entered(self.frames[0]):
            self.set(name, value)

    def attempt(self, operation: Callable[..., Any], *operands: Any) -> Any:
        """The result of an operation, counted against the limits, or an unknown value."""
        self.budget.step()
        for operand in operands:
            if isinstance(operand, Unknown):
                self.gaps += 1
                return operand
            self._count(operand, new=False)
        try:
            result = operation(*operands)
        except InputError:
            raise
        except Unreadable as error:
            return self.unknown(str(error))
        except _MISFITS:
            return self.unknown("the sizes or the arguments do not fit")
        for value in result if isinstance(result, list | tuple) else [result]:
            self._count(value, new=True)
        return result

    def _count(self, value: Any, new: bool) -> None:
        if isinstance(value, np.ndarray):
            if new:
                self.budget.hold(value)
            else:
                self.budget.spend(value.size * (50 if value.dtype.kind in "OU" else 0.5))
        elif isinstance(value, Cell):
            self.budget.hold(value.items)
            self.budget.spend(50 * value.items.size)
        elif isinstance(value, str | Struct):
            self.budget.spend(20 * len(value if isinstance(value, str) else value.fields))

    def holds(self, value: Any) -> Condition:
        return self.attempt(operators.truth, value)

    def value(self, node: Any) -> Any:
        found = self.values(node, 1)
        return found[0] if found else self.unknown("this gives no value")

    def values(self, node: Any, count: int, bare: bool = False) -> list[Any]:
        """All that an expression gives: several results of a function, or the contents of several cells."""
        self.budget.step()
        match node:
            case tree.Constant():
                return [node.value]
            case tree.Access():
                return self._access(node, count, bare)
            case tree.Fold():
                return [self._fold(node)]
            case tree.Indexed():
                return self._follow(self.value(node.base), node.steps, count)
            case tree.Unary(operator="~"):
                return [self.attempt(operators.negation, self.value(node.operand))]
            case tree.Unary():
                operand = self.value(node.operand)
                return [self.attempt(operators.each, "negate", operand) if node.operator == "-" else operand]
            case tree.Span():
                return [self.attempt(operators.span, *map(self.value, node.parts))]
            case tree.Matrix():
                return [self._matrix(node)]
            case tree.Lambda():
                return [self._closure(node)]
            case tree.Reference():
                return [self.handle(node.name)]
        return [self.unknown(node.reason)]

    def handle(self, name: str) -> Handle:
        """A function by its name, as the present file sees it."""
        functions = self.frame.functions

        def call(arguments: list[Any], count: int) -> list[Any]:
            if functions is self.frame.functions:
                return self.call(name, arguments, count)
            with self.entered(Frame({}, functions)):
                return self.call(name, arguments, count)

        return Handle(call)

    def assign(self, target: tree.Access, value: Any) -> None:
        if isinstance(value, Unknown) and not value.name:
            value = Unknown(value.spot, value.reason, target.name)
        if target.steps:
            old = self.get(target.name)
            value = self._replaced(self.get(ANY_OTHER) if old is None else old, target.steps, value)
            if isinstance(value, Unknown) and not value.name:
                value = Unknown(value.spot, value.reason, target.name)
        self.set(target.name, value)

    def _replaced(self, target: Any, steps: list[tree.Step], value: Any) -> Any:
        kind, indices = steps[0].kind, self._arguments(steps[0], target)
        if steps[1:]:
            inner = None if target is None else self.attempt(_existing, target, kind, *indices)
            if kind == "(" and isinstance(target, Struct) and inner is target:
                return self._replaced(target, steps[1:], value)
            value = self._replaced(inner, steps[1:], value)
        return self.attempt(lambda old, *at: indexing.replaced(old, kind, [*at], value), target, *indices)

    def _fold(self, node: tree.Fold) -> Any:
        left = self.value(node.first)
        for operator, operand in node.rest:
            if operator in ("&&", "||"):
                left = self._short_circuit(operator == "&&", self.holds(left), operand)
            else:
                left = self.attempt(operators.operate, self.budget, operator, left, self.value(operand))
        return left

    def _short_circuit(self, conjunction: bool, left: Condition, operand: Any) -> Any:
        if left is (not conjunction):
            return scalar(left)
        found: list[Any] = []
        self.fork(left is False or left, lambda: found.append(self.holds(self.value(operand))), lambda: None)
        if found and found[0] is (not conjunction):
            return scalar(found[0])
        sides = [scalar(side) if isinstance(side, bool) else side for side in (left, *(found or [False]))]
        return self.attempt(operators.both if conjunction else operators.either, *sides)

    def _listed(self, nodes: list[Any]) -> list[Any]:
        return [value for node in nodes for value in self.values(node, 1)]

    def _matrix(self, node: tree.Matrix) -> Any:
        rows = [self._listed(row) for row in node.rows]
        if node.cell:
            rows = [[Cell.column([item]) for item in row] for row in rows] or [
                [Cell(np.empty((0, 0), object))]
            ]
        joined = [self.attempt(lambda *parts: operators.join([*parts], 1), *row) for row in rows]
        return self.attempt(lambda *parts: operators.join([*parts], 0), *joined)

    def _closure(self, node: tree.Lambda) -> Handle:
        self.budget.step(len(node.names) // 10)
        captured = {name: value for name in (*node.names, ANY_OTHER) if (value := self.get(name)) is not None}
        functions = self.frame.functions

        def call(arguments: list[Any], count: int) -> list[Any]:
            with self.entered(Frame(captured | bound(node.inputs, arguments), functions)):
                return self.values(node.body, count)

        return Handle(call)

    def _access(self, node: tree.Access, count: int, bare: bool) -> list[Any]:
        if node.name == "end" and self._ends:
            return [self._ends[-1]()]
        value, steps = self.get(node.name), node.steps
        if value is not None:
            return self._follow(value, steps, count)
        called = bool(steps) and steps[0].kind == "("
        arguments, rest = self._listed(steps[0].arguments) if called else [], steps[called:]
        found = self.call(node.name, arguments, 1 if rest else count, bare)
        return self._follow(found[0], rest, count) if rest and found else found

    def _follow(self, value: Any, steps: list[tree.Step], count: int) -> list[Any]:
        found = [value]
        for step in steps:
            value = found[0] if len(found) == 1 else self.unknown("this is not one value")
            arguments = self._arguments(step, value)
            if isinstance(value, Handle) and step.kind == "(":
                found = value.call(arguments, count if step is steps[-1] else 1)
            else:
                parts = self.attempt(partial(_part, step.kind), value, *arguments)
                found = [parts] if isinstance(parts, Unknown) else parts
                if isinstance(value, Struct) and value.rest and found[0] is value.rest:
                    found = [self.unknown(value.rest.reason)]
        self.gaps += bool(found) and isinstance(found[0], Unknown)
        return found

    def _arguments(self, step: tree.Step, indexed: Any) -> list[Any]:
        if step.kind == "." or isinstance(indexed, Handle):
            return self._listed(step.arguments) or [self.unknown("this gives no value")] * (step.kind == ".")
        arguments = []
        for axis, node in enumerate(step.arguments):
            last = partial(_last, axis if step.arguments[1:] else None)
            self._ends.append(partial(self.attempt, last, indexed))
            try:
                arguments += self.values(node, 1)
            finally:
                self._ends.pop()
        return arguments


def bound(names: list[str], arguments: list[Any]) -> dict[str, Any]:
    """A function's inputs with their values."""
    variables = dict(zip(names, arguments, strict=False))
    if names[-1:] == ["varargin"]:
        variables["varargin"] = Cell(Cell.column(arguments[len(names) - 1 :]).items.T)
    return variables


def _part(kind: str, value: Any, *indices: Any) -> list[Any]:
    return indexing.part(value, kind, [*indices])


def _existing(value: Any, kind: str, *indices: Any) -> Any:
    """The part that an assignment reaches into, or None if it is new."""
    try:
        return _part(kind, value, *indices)[0]
    except Unreadable:
        return None


def _last(axis: int | None, value: Any) -> np.ndarray:
    sizes = (0, 0) if value is None else shape(value)
    return scalar(sizes[0] * sizes[1] if axis is None else (*sizes, 1)[min(axis, 2)])
