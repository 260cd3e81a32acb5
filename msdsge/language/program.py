"""One tape from the inputs to the steady state, the Jacobian and the shocks' distribution."""

from collections.abc import Mapping
from itertools import accumulate

from mscore._types import Bools, Floats
from msdsge.language.graph import Graph, Symbol
from msdsge.language.inputs import Inputs
from msdsge.language.steady import SteadyState
from msdsge.language.syntax import Syntax
from msdsge.language.system import System
from msdsge.language.tape import Tape
from msdsge.solve.structure import SHOCK


class Program:
    """``run`` returns a matrix with a row for each draw, whose columns ``parts`` names.

    First come those that must be finite: the steady state in ``levels`` and in the model's units
    (``steady``), ``jacobian``, ``trend``, ``sd`` and ``correlation`` (of the targets ``sds`` and ``pairs``)
    and the static ``residuals``. Then each line of steady_state_model (``assigned``) and all ``parameters``.
    ``needed`` names the inputs that any but the last depend on.
    """

    def __init__(
        self, syntax: Syntax, system: System, inputs: Inputs, initval: Mapping[str, float], loglinear: bool
    ) -> None:
        graph = syntax.graph
        defaults = {Symbol("parameter", name): value.number for name, value in inputs.values.items()}
        self._steady = steady = SteadyState(syntax, system, initval, defaults)
        self.sds = [target for target in inputs.names if target[0] == "stderr"]
        self.pairs = [target for target in inputs.names if target[0] in ("corr", "covariance")]
        given = {target: graph.symbol(Symbol("parameter", name)) for target, name in inputs.names.items()}
        given |= {target: graph.apply("abs", given[target]) for target in self.sds}
        for kind, first, second in self.pairs:
            if kind == "covariance":
                product = graph.apply("*", given["stderr", first], given["stderr", second])
                given[kind, first, second] = graph.apply("/", given[kind, first, second], product)
        trends = {name: formula.node for name, formula in syntax.trends.items()}
        units, jacobian = system.steady, [entry.node for entry in system.entries]
        if loglinear:
            units, jacobian = _in_logs(graph, system)
        groups = {
            "levels": steady.insert(system.steady) if loglinear else [],
            "steady": steady.insert(units),
            "jacobian": steady.insert(jacobian),
            "trend": steady.insert([trends.get(name, graph.zero) for name in syntax.observables]),
            "sd": [given[target] for target in self.sds],
            "correlation": [given[target] for target in self.pairs],
            "residuals": steady.insert([equation.residual for equation in system.checked]),
            "assigned": steady.lines,
        }
        outputs = [node for group in groups.values() for node in group]
        self.needed = {symbol.name for symbol in graph.symbols_in(outputs)}
        parameters = [graph.symbol(Symbol("parameter", name)) for name in syntax.names("parameter")]
        groups["parameters"] = steady.insert(parameters)
        ends = dict(zip(groups, accumulate(map(len, groups.values())), strict=True))
        self.parts = {name: slice(ends[name] - len(group), ends[name]) for name, group in groups.items()}
        if not loglinear:
            self.parts["levels"] = self.parts["steady"]
        self._tape = Tape(graph, [*defaults, *steady.unknowns], [*outputs, *groups["parameters"]])

    def run(self, inputs: Floats) -> tuple[Floats, Bools]:
        """The outputs, and whether the search for the steady state (if there is one) succeeded."""
        completed, solved = self._steady.complete(inputs)
        return self._tape(completed), solved


def _in_logs(graph: Graph, system: System) -> tuple[list[int], list[int]]:
    """The steady state and the Jacobian for log deviations: each column is multiplied by its level.

    The auxiliary variables' equations keep their ones, since both sides are in the same units.
    """
    logs = {k: level for k, level in enumerate(system.steady) if system.in_logs[k]}
    steady = [graph.apply("log", level) if k in logs else level for k, level in enumerate(system.steady)]
    jacobian = [
        graph.apply("*", node, logs[column])
        if block != SHOCK and row < len(system.equations) and column in logs
        else node
        for row, column, block, node, _ in system.entries
    ]
    return steady, jacobian
