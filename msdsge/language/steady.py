"""How a model's steady state is found: from steady_state_model, numerically, or partly each way."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from mscore._types import Bools, Floats
from msdsge.language.graph import Symbol
from msdsge.language.newton import SMALLEST_LEVEL, Newton
from msdsge.language.syntax import Syntax
from msdsge.language.system import System


class SteadyState:
    """``unknowns`` are the variables left to a numerical search.

    That is all of them without steady_state_model. With it there are none, except under optimal policy: the
    multipliers, and the instruments that the block takes as given. ``lines`` holds each of its assignments.
    """

    def __init__(
        self, syntax: Syntax, system: System, initval: Mapping[str, float], inputs: Mapping[Symbol, float]
    ) -> None:
        self._graph = graph = syntax.graph
        rows = syntax.steady_state_model
        assigned = {row.name for row in rows or ()}
        free = [
            name for name in dict.fromkeys(syntax.instruments) if name not in assigned
        ] + syntax.multipliers
        self.unknowns = [Symbol("variable", name) for name in (system.declared if rows is None else free)]
        self._known = {name: graph.constant(initval.get(name, 0.0)) for name in syntax.names("shock")}
        self._known |= {symbol.name: graph.symbol(symbol) for symbol in self.unknowns}
        self.lines: list[int] = []
        for row in rows or ():
            for symbol in graph.symbols_in([row.value.node]):
                if symbol.name not in self._known and (symbol.kind == "variable" or symbol.name in assigned):
                    raise row.place.error(f"this uses '{symbol.name}' before steady_state_model sets it.")
            self.lines += self.insert([row.value.node])
            self._known[row.name] = self.lines[-1]
        self._known = {name: node for name, node in self._known.items() if name in syntax.declared}
        for name in system.declared:
            self._known.setdefault(name, graph.constant(initval.get(name, 0.0)))
        self._defaults = np.array([list(inputs.values())])
        self._guess = np.array([initval.get(symbol.name, 0.0) for symbol in self.unknowns])
        if self.unknowns:
            residuals = self.insert([equation.residual for equation in system.static])
            slopes, terms = map(self.insert, system.sizes(SMALLEST_LEVEL))
            self._newton = Newton(
                graph, list(inputs), self.unknowns, residuals, (slopes, terms), len(syntax.multipliers)
            )

    def insert(self, nodes: Sequence[int]) -> list[int]:
        """The expressions in terms of the inputs and the unknowns alone."""
        return self._graph.substitute(nodes, lambda s: self._known.get(s.name, self._graph.symbol(s)))

    def complete(self, inputs: Floats) -> tuple[Floats, Bools]:
        """The inputs followed by the unknowns, and whether the search succeeded, for each draw."""
        if not self.unknowns:
            return inputs, np.ones(len(inputs), dtype=bool)
        points, solved = self._newton.solve(inputs, *self._starts)
        return np.hstack([inputs, points]), solved

    @cached_property
    def _starts(self) -> tuple[list[Floats], Floats | None]:
        """The solution at the file's values, then initval. Failing that: initval, then ones for its zeros."""
        starts = [self._guess, np.where(np.isfinite(self._guess) & (self._guess != 0), self._guess, 1.0)]
        points, solved = self._newton.solve(self._defaults, starts)
        starts = [points[0], self._guess] if solved[0] else starts
        distinct = starts[:1] if np.array_equal(starts[0], starts[1]) else starts
        return distinct, self._defaults if solved[0] else None
