"""MATLAB code as expressions: it is read once, with symbols in place of numbers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mscore.matlab import operators
from mscore.matlab.files import Files
from mscore.matlab.limits import Budget, Unreadable
from mscore.matlab.values import Symbolic, Unknown, number, numeric, scalar, tidy
from msdsge.equations.graph import Graph, Symbol
from msdsge.equations.roots import Root
from msdsge.language.source import Place
from msdsge.language.workspace.session import Session

_MOST_UNKNOWNS = 200  # in all the calls of solvers


class _Node(Symbolic):
    def __init__(self, tracer: "Tracer", node: int) -> None:
        self.tracer, self.node = tracer, node

    def combine(self, operation: str, *operands: Any) -> Any:
        self.tracer.budget.step()
        return self.tracer.number(self.tracer.graph.apply(operation, *map(self.tracer.node, operands)))


class Tracer(Session):
    """``roots`` gets each call of a solver, whose unknowns are named after those that it holds already."""

    def __init__(self, files: Files, graph: Graph, roots: list[Root], budget: Budget) -> None:
        super().__init__(files)
        self.graph, self.roots, self.budget = graph, roots, budget
        self._unknowns = sum(len(root.unknowns) for root in roots)

    def number(self, node: int) -> Any:
        return self.graph.constants[node] if node in self.graph.constants else _Node(self, node)

    def column(self, nodes: list[int]) -> np.ndarray:
        return tidy(np.fromiter(map(self.number, nodes), dtype=object)[:, None])

    def node(self, value: Any) -> int:
        return value.node if isinstance(value, _Node) else self.graph.constant(value)

    def nodes(self, value: Any) -> list[int]:
        array = numeric(value)
        if array.dtype.kind == "c":
            raise Unreadable("it is not real")
        self.budget.step(array.size)
        return [self.node(x) for x in array.ravel(order="F")]

    def guards(self) -> list[tuple[int, str]]:
        """For each error that the code may stop with: a node that has no value if it does, and the message.

        An error whose condition is not known is left out: Dynare would give no answer to differ from.
        """
        return [
            (self.nodes(operators.each("if", scalar(1) if when is True else when, math.nan))[0], str(failure))
            for when, failure in self.failures
            if not isinstance(when, Unknown) and when is not False
        ]

    def root_formula(
        self, residuals: Callable[[np.ndarray], np.ndarray], guess: np.ndarray, bracketed: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        reached, first, before = self.reached(), self._unknowns, len(self.roots)
        self._unknowns += 1 if bracketed else guess.size
        if isinstance(reached, Unknown):
            raise Unreadable(reached.reason)
        if self._unknowns > _MOST_UNKNOWNS:
            raise Unreadable(f"the solvers have more than {_MOST_UNKNOWNS} unknowns in all")
        unknowns = [Symbol("variable", f"root {k + 1}") for k in range(first, self._unknowns)]
        x = self.column([self.graph.symbol(symbol) for symbol in unknowns])
        try:
            found = residuals(x)
            if found.size < x.size:
                raise Unreadable("the solver has fewer equations than unknowns")
            equations = found.reshape(-1, 1, order="F")
            if not isinstance(reached, bool):  # where the code does not get here, the root is its guess
                idle = np.resize(operators.each("-", x, guess[: len(x), None]), equations.shape)
                equations = operators.choose(reached, equations, idle)
            inner = len(self.roots) - before
            self.roots.append(
                Root(unknowns, self.nodes(equations), self.nodes(guess[None]), bracketed, inner)
            )
        except Exception:
            del self.roots[before:]
            raise
        return x, found


class _Isolated(Tracer):
    """For a function that is read before any statement has been followed."""

    def get_global(self, name: str) -> Any:
        return self.unknown(f"it reads the global variable {name!r}")


def trace_call(
    files: Files, graph: Graph, roots: list[Root], budget: Budget, place: Place,
    name: str, arguments: list[int], count: int,
) -> list[int]:  # fmt: skip
    """The first ``count`` results of a function, as expressions in its ``arguments``."""
    tracer = _Isolated(files, graph, roots, budget)
    tracer.spot, found = place, list[Any]()

    def call() -> None:
        found.extend(tracer.call(name, [scalar(tracer.number(node)) for node in arguments], count))

    def single(value: Any) -> list[int]:
        return tracer.nodes(value) if numeric(value).size == 1 else [tracer.node(number(value))]

    with tracer.limited():
        tracer.gather("return", call)
        found += [tracer.unknown("it gives too few results")] * (count - len(found))
        results = [tracer.attempt(single, value) for value in found[:count]]
        guards = tracer.guards()
    for result in results:
        if isinstance(result, Unknown):
            known = (
                tracer.program(name) or result.spot is not place or "supported function" not in result.reason
            )
            if not known:
                raise place.error(
                    f"'{name}' is neither declared, a built-in function nor a file beside the model."
                )
            raise place.error(f"{name} cannot be turned into a formula. {result}")
    nodes = [result[0] for result in results]
    for guard, _ in guards:
        nodes = [graph.apply("+", node, guard) for node in nodes]
    return nodes
