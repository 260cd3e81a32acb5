"""The model's equations as a static system and as a first-order system with one lead and one lag.

Longer leads and lags, and lagged shocks, need auxiliary variables. They are added after differentiation,
where their equations are linear: ``y(-2)`` is the lag of a variable named ``y(-1)``, ``y(+2)`` the lead of
``y(+1)``, and ``e(-1)`` the lag of ``e(0)``. A future shock has expectation zero and drops out.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from mscore.messages import listing
from msdsge.equations.derivatives import gradient, sizes
from msdsge.equations.form import CURRENT, SHOCK
from msdsge.equations.graph import Symbol
from msdsge.equations.logs import real_logs
from msdsge.language import limits
from msdsge.language.syntax import Equation, Syntax


class Entry(NamedTuple):
    """A nonzero of the Jacobian: the derivative ``node`` of an equation for ``symbol``."""

    row: int
    column: int
    block: int
    node: int
    symbol: Symbol


class System:
    """All nodes are expressions in parameters and in the steady state, ``Symbol("variable", name)``.

    ``steady`` holds the steady state of every entry of ``variables``. ``static`` has one equation for each
    declared variable, and ``checked`` adds those tagged [dynamic], which the steady state must solve too.
    ``in_logs`` marks the variables that the loglinear option applies to.
    """

    def __init__(self, syntax: Syntax, initval: Mapping[str, float], dropped: Collection[str]) -> None:
        self._syntax, self._graph, self._initval = syntax, syntax.graph, initval
        self.declared = syntax.names("variable")
        self.shocks = [name for name in syntax.names("shock") if name not in dropped]
        _check_counts(syntax)
        self._columns = {name: k for k, name in enumerate([*self.declared, *syntax.expectations])}
        self._expected: dict[str, int] = {}
        for name, formula in syntax.expectations.items():
            self._expected[name] = self._at_steady_state([formula.node])[0]
        self.steady = [self._at_rest(Symbol("variable", name)) for name in self._columns]
        self.in_logs = [name in self.declared and name not in syntax.multipliers for name in self._columns]
        self.static = self._resting([equation for equation in syntax.equations if equation.only != "dynamic"])
        self.checked = self.static + self._resting([e for e in syntax.equations if e.only == "dynamic"])
        self.equations = [equation for equation in syntax.equations if equation.only != "static"]
        for name, formula in syntax.expectations.items():
            residual = self._graph.apply("-", self._graph.symbol(Symbol("variable", name)), formula.node)
            self.equations.append(Equation(residual, formula.place, name))
        self.entries: list[Entry] = []
        self._differentiate()
        self.variables = list(self._columns)

    def sizes(self, floor: float) -> tuple[list[int], list[int]]:
        """For each static equation, the sums of |derivative| and of |derivative| (|level| + floor)."""
        residuals = [equation.residual for equation in self._syntax.equations if equation.only != "dynamic"]
        slopes, terms = sizes(self._graph, residuals, floor)
        return self._at_steady_state(slopes), self._at_steady_state(terms)

    def _at_steady_state(self, nodes: list[int]) -> list[int]:
        return real_logs(self._graph, self._graph.substitute(nodes, self._at_rest))

    def _at_rest(self, symbol: Symbol) -> int:
        if symbol.name in self._expected:
            return self._expected[symbol.name]
        if self._syntax.kind(symbol.name) == "shock":
            return self._graph.constant(self._initval.get(symbol.name, 0.0))
        return self._graph.symbol(Symbol(self._syntax.kind(symbol.name), symbol.name))

    def _resting(self, equations: list[Equation]) -> list[Equation]:
        nodes = self._at_steady_state([equation.residual for equation in equations])
        return [equation._replace(residual=node) for equation, node in zip(equations, nodes, strict=True)]

    def _differentiate(self) -> None:
        graph, syntax = self._graph, self._syntax
        found = []
        for row, equation in enumerate(self.equations):
            slopes = gradient(graph, equation.residual, ("variable", "shock"))
            if syntax.linear:
                _check_linear(syntax, equation, slopes)
            found += [(row, symbol, node) for symbol, node in slopes.items()]
        nodes = self._at_steady_state([node for _, _, node in found])
        shocks = {name: k for k, name in enumerate(self.shocks)}
        for (row, symbol, _), node in zip(found, nodes, strict=True):
            lag = symbol.lag - (symbol.name in syntax.predetermined)
            if symbol.kind == "shock" and (lag > 0 or symbol.name not in shocks):
                continue
            if symbol.kind == "shock" and lag == 0:
                self.entries.append(Entry(row, shocks[symbol.name], SHOCK, node, symbol))
            else:
                step = (lag > 0) - (lag < 0)
                column = self._holder(symbol, lag - step, self.equations[row])
                self.entries.append(Entry(row, column, CURRENT + step, node, symbol))
        present = {entry.column for entry in self.entries if entry.block != SHOCK}
        missing = [name for k, name in enumerate(self.declared) if k not in present]
        if missing:
            problem = (
                f"every variable must enter the model's equations, and these do not: {listing(missing)}."
            )
            raise syntax.declared[missing[0]].place.error(problem)

    def _holder(self, symbol: Symbol, offset: int, equation: Equation) -> int:
        """The column of the variable that equals the symbol's name ``offset`` periods from now."""
        step = 1 if offset > 0 else -1
        if symbol.kind == "shock":
            column = self._auxiliary(f"{symbol.name}(0)", self.shocks.index(symbol.name), SHOCK, symbol)
        else:
            column = self._columns[symbol.name]
        for periods in range(step, offset + step, step):
            column = self._auxiliary(f"{symbol.name}({periods:+d})", column, CURRENT + step, symbol)
        if len(self._columns) > limits.VARIABLES:
            raise equation.place.error(
                f"with the auxiliary variables for {symbol}, the model passes the limit of "
                f"{limits.VARIABLES:,} variables."
            )
        return column

    def _auxiliary(self, name: str, column: int, block: int, symbol: Symbol) -> int:
        """The column of ``name``, which is added with the equation name = (column, block) if it is new."""
        if name not in self._columns:
            new = self._columns[name] = len(self._columns)
            self.steady.append(self._at_rest(symbol))
            self.in_logs.append(symbol.kind == "variable" and self.in_logs[column])
            self.entries.append(Entry(new, new, CURRENT, self._graph.one, symbol))
            self.entries.append(Entry(new, column, block, self._graph.constant(-1), symbol))
        return self._columns[name]


def _check_counts(syntax: Syntax) -> None:
    if syntax.model is None:
        raise syntax.start.error("the file has no model block ('model; ... end;').")
    tagged = [sum(equation.only == tag for equation in syntax.equations) for tag in ("static", "dynamic")]
    if tagged[0] != tagged[1]:
        raise syntax.model.error(
            "there are {} [static] and {} [dynamic] equations; they come in pairs.".format(*tagged)
        )
    count, names = len(syntax.equations) - tagged[0], syntax.names("variable")
    if count + len({*syntax.instruments}) * bool(syntax.discretion) != len(names) or not names:
        used = {symbol.name for symbol in syntax.graph.symbols_in(e.residual for e in syntax.equations)}
        unused = [name for name in names if name not in used]
        hint = f" In no equation: {listing(unused)}." if unused else ""
        hint += " Each instrument takes the place of one equation." * bool(syntax.discretion)
        raise syntax.model.error(f"the model has {count} equation(s) for {len(names)} variable(s).{hint}")


def _check_linear(syntax: Syntax, equation: Equation, slopes: dict[Symbol, int]) -> None:
    for symbol in syntax.graph.symbols_in(slopes.values()):
        if symbol.kind in ("variable", "shock"):
            raise equation.place.error(
                f"the model is declared linear, but this equation is not linear in {symbol}."
            )
