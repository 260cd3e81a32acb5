"""One tape from the inputs to the steady state, the Jacobian and the shocks' distribution."""

from collections.abc import Mapping
from functools import cached_property
from itertools import accumulate

import numpy as np

from mscore._types import Bools, Floats
from msdsge.language.graph import Symbol
from msdsge.language.inputs import Inputs
from msdsge.language.newton import Newton
from msdsge.language.syntax import Syntax
from msdsge.language.system import SHOCK, System
from msdsge.language.tape import Tape


class Program:
    """``run`` returns a matrix with a row for each draw, whose columns ``parts`` names.

    In order: the steady state in levels (``levels``) and in the model's units (``steady``), ``jacobian``,
    ``trend``, ``sd`` and ``correlation`` (shocks, then measurement errors) and the static ``residuals``, all
    of which must be finite; each line of steady_state_model (``assigned``); and all the ``parameters``.
    """

    def __init__(
        self, syntax: Syntax, system: System, inputs: Inputs, initval: Mapping[str, float], loglinear: bool
    ) -> None:
        graph = syntax.graph
        symbols = [Symbol("parameter", name) for name in inputs.names.values()]
        unknowns = [Symbol("variable", name) for name in system.declared]
        self._defaults = np.array([[value.number for value in inputs.values.values()]])
        self._guess = np.array([initval.get(name, 0.0) for name in system.declared])
        known, lines = _closed_form(syntax, initval)
        self._newton = None
        if syntax.steady_state_model is None:
            self._newton = Newton(graph, symbols, unknowns, [equation.residual for equation in system.static])
        units = [
            node if loglinear and log else None
            for node, log in zip(system.steady, system.in_logs, strict=True)
        ]
        scales = [graph.one if node is None else node for node in units]
        count = len(system.equations)
        self.sds, self.pairs = [
            [t for t in inputs.names if t[0] != "parameter" and len(t) == n] for n in (2, 3)
        ]
        given = {target: graph.symbol(symbol) for target, symbol in zip(inputs.names, symbols, strict=True)}
        given |= {target: graph.apply("abs", given[target]) for target in self.sds}
        for target in self.pairs:
            if target[0] == "covariance":
                product = graph.apply("*", given["stderr", target[1]], given["stderr", target[2]])
                given[target] = graph.apply("/", given[target], product)
        groups = {
            "levels": system.steady if loglinear else [],
            "steady": [
                y if unit is None else graph.apply("log", y)
                for y, unit in zip(system.steady, units, strict=True)
            ],
            "jacobian": [
                graph.apply("*", e.node, scales[e.column]) if e.block != SHOCK and e.row < count else e.node
                for e in system.entries
            ],
            "trend": [
                syntax.trends[name].node if name in syntax.trends else graph.zero
                for name in syntax.observables
            ],
            "sd": [given[target] for target in self.sds],
            "correlation": [given[target] for target in self.pairs],
            "residuals": [equation.residual for equation in system.checked],
        }
        nodes = [node for group in groups.values() for node in group]
        nodes = graph.substitute(nodes, lambda symbol: known.get(symbol.name, graph.symbol(symbol)))
        self.needed = {symbol.name for symbol in graph.symbols_in([*nodes, *lines])}
        groups["assigned"] = lines
        groups["parameters"] = [
            known.get(name, graph.symbol(Symbol("parameter", name))) for name in syntax.names("parameter")
        ]
        ends = accumulate(map(len, groups.values()))
        self.parts = {
            name: slice(end - len(groups[name]), end) for name, end in zip(groups, ends, strict=True)
        }
        if not loglinear:
            self.parts["levels"] = self.parts["steady"]
        outputs = [*nodes, *groups["assigned"], *groups["parameters"]]
        self._tape = Tape(graph, [*symbols, *unknowns] if self._newton else symbols, outputs)

    def run(self, inputs: Floats) -> tuple[Floats, Bools]:
        """The outputs, and whether the search for the steady state (if there is one) succeeded."""
        if self._newton is None:
            return self._tape(inputs), np.ones(len(inputs), dtype=bool)
        steady, solved = self._newton.solve(inputs, self._starts)
        return self._tape(np.hstack([inputs, steady])), solved

    @cached_property
    def _starts(self) -> list[Floats]:
        """The steady state at the file's own values if it has one, then initval, then that with ones for zeros."""
        assert self._newton is not None
        starts = [self._guess, np.where(np.isfinite(self._guess) & (self._guess != 0), self._guess, 1.0)]
        steady, solved = self._newton.solve(self._defaults, starts)
        starts = [steady[0], starts[0]] if solved[0] else starts
        return starts[:1] if np.array_equal(*starts) else starts


def _closed_form(syntax: Syntax, initval: Mapping[str, float]) -> tuple[dict[str, int], list[int]]:
    """What steady_state_model gives each declared name, and each of its lines, in terms of the inputs."""
    if syntax.steady_state_model is None:
        return {}, []
    graph, lines = syntax.graph, []
    found = {name: graph.constant(initval.get(name, 0.0)) for name in syntax.names("shock")}
    assigned = {row.name for row in syntax.steady_state_model}
    for row in syntax.steady_state_model:
        for symbol in graph.symbols_in([row.value.node]):
            if symbol.name not in found and (symbol.kind == "variable" or symbol.name in assigned):
                raise row.place.error(f"this uses '{symbol.name}' before steady_state_model sets it.")
        lines += graph.substitute([row.value.node], lambda s: found.get(s.name, graph.symbol(s)))
        found[row.name] = lines[-1]
    unset = {name: graph.constant(initval.get(name, 0.0)) for name in syntax.names("variable")}
    return unset | {name: node for name, node in found.items() if name in syntax.declared}, lines
