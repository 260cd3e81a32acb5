"""How a model's steady state is found: from its closed form, numerically, or partly each way."""

from collections.abc import Mapping, Sequence

import numpy as np

from mscore.errors import InputError
from msdsge.equations.derivatives import sizes
from msdsge.equations.graph import Symbol
from msdsge.equations.logs import real_logs
from msdsge.equations.newton import SMALLEST_LEVEL, Newton
from msdsge.equations.roots import Root, solve_in_turn
from msdsge.equations.steady import Search, SteadyStateSearch
from msdsge.language.syntax import Syntax
from msdsge.language.system import System
from msdsge.language.workspace.steady_file import SteadyStateFile


class ClosedForm:
    """The rows of steady_state_model in terms of the parameters, the ``free`` variables and solvers' roots.

    ``lines`` holds each row's value. A parameter that is read before it is set is one of ``reread``.
    """

    def __init__(self, syntax: Syntax, initval: Mapping[str, float], free: Sequence[str]) -> None:
        self._graph = graph = syntax.graph
        rows = syntax.steady_state_model or []
        self._known = {name: graph.constant(initval.get(name, 0.0)) for name in syntax.names("shock")}
        self._known |= {name: graph.symbol(Symbol("variable", name)) for name in free}
        self.lines: list[int] = []
        self.roots: list[Root] = []
        for number, row in enumerate(rows):
            for root in (root for before, root in syntax.roots if before == number):
                self.roots.append(
                    root._replace(residuals=self.insert(root.residuals), guess=self.insert(root.guess))
                )
            if row.value.node in graph.symbols or not row.name.endswith(" "):
                for symbol in graph.symbols_in([row.value.node]):
                    if symbol.name not in self._known and syntax.kind(symbol.name) == "variable":
                        raise row.place.error(f"this uses '{symbol.name}' before steady_state_model sets it.")
                self.lines += self.insert(real_logs(graph, [row.value.node]))
            else:  # from a file, whose rows are in terms of the inputs already
                self.lines.append(row.value.node)
            self._known[row.name] = self.lines[-1]
        self._known = {name: node for name, node in self._known.items() if name in syntax.declared}
        for name in syntax.names("variable"):
            self._known.setdefault(name, graph.constant(initval.get(name, 0.0)))

    def insert(self, nodes: Sequence[int]) -> list[int]:
        """The expressions in terms of the inputs and the unknowns alone."""
        return self._graph.substitute(nodes, lambda s: self._known.get(s.name, self._graph.symbol(s)))

    def values(self, given: Mapping[Symbol, float]) -> list[float]:
        """The value of each line, at these values of the parameters and the free variables."""
        known = {**given, **solve_in_turn(self._graph, self.roots, given)}
        return self._graph.evaluate_all(self.lines, lambda symbol: known.get(symbol, np.nan))


def free_variables(syntax: Syntax) -> list[str]:
    """Those left to a numerical search.

    That is all of them without a closed form. With one there are none, except under optimal policy: the
    multipliers, and the instruments that it takes as given. Under discretion there is no search.
    """
    if syntax.steady_state_model is None:
        return [] if syntax.discretion else syntax.names("variable")
    assigned = {row.name for row in syntax.steady_state_model}
    instruments = [name for name in dict.fromkeys(syntax.instruments) if name not in assigned]
    return instruments * bool(syntax.ramsey) + syntax.multipliers


def steady_values(
    syntax: Syntax,
    parameters: Mapping[str, float],
    initval: Mapping[str, float],
    file: SteadyStateFile | None,
) -> dict[str, float]:
    """What the closed form or the file gives each name that it sets. A failure is reported later."""
    if file and file.trace() is not None:
        try:
            found = file.evaluate(np.array([*parameters.values()]))
        except InputError:
            return {}
        return dict(zip([*syntax.own_variables, *parameters], found.tolist(), strict=True))
    if not syntax.steady_state_model:
        return {}
    free = free_variables(syntax)
    given = {Symbol("parameter", name): value for name, value in parameters.items()}
    given |= {Symbol("variable", name): initval.get(name, 0.0) for name in free}
    lines = ClosedForm(syntax, initval, free).values(given)
    return dict(zip((row.name for row in syntax.steady_state_model), lines, strict=True))


class SteadyState(ClosedForm):
    """``search`` finds the ``unknowns``, if there are any: the solvers' roots, then the free variables."""

    def __init__(
        self, syntax: Syntax, system: System, initval: Mapping[str, float], inputs: Mapping[Symbol, float]
    ) -> None:
        graph, free = syntax.graph, free_variables(syntax)
        super().__init__(syntax, initval, free)
        guess = {Symbol("variable", name): initval.get(name, 0.0) for name in free}
        guess = solve_in_turn(graph, self.roots, {**inputs, **guess}) | guess
        self.unknowns = list(guess)
        self.search: Search | None = None
        if syntax.interpreted:
            self.search = syntax.interpreted._replace(inputs=tuple(symbol.name for symbol in inputs))
            self.unknowns = syntax.interpreted.unknowns
        elif self.unknowns:
            residuals = [node for root in self.roots for node in root.residuals]
            slopes, terms = sizes(graph, residuals, SMALLEST_LEVEL)
            if free:
                residuals += self.insert([equation.residual for equation in system.static])
                more = [self.insert(nodes) for nodes in system.sizes(SMALLEST_LEVEL)]
                slopes, terms = slopes + more[0], terms + more[1]
            newton = Newton(
                graph, list(inputs), self.unknowns, residuals, (slopes, terms), len(syntax.multipliers)
            )
            self.search = SteadyStateSearch(
                newton, np.array([[*inputs.values()]]), np.array([*guess.values()])
            )
