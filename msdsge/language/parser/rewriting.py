"""Changes that Dynare makes to the equations before it solves them."""

from collections.abc import Callable, Collection

from msdsge.equations.graph import Symbol
from msdsge.language.source import Place
from msdsge.language.syntax import Assignment, Declaration, Equation, Formula, Syntax


def _substitute(syntax: Syntax, replace: Callable[[Symbol], int]) -> None:
    """Replace symbols throughout the model block."""
    graph = syntax.graph
    nodes = graph.substitute([equation.residual for equation in syntax.equations], replace)
    syntax.equations = [e._replace(residual=node) for e, node in zip(syntax.equations, nodes, strict=True)]
    nodes = graph.substitute(list(syntax.model_locals.values()), replace)
    syntax.model_locals.update(zip(syntax.model_locals, nodes, strict=True))
    for name, formula in syntax.expectations.items():
        syntax.expectations[name] = formula._replace(node=graph.substitute([formula.node], replace)[0])


def used(syntax: Syntax) -> set[str]:
    """The names in the equations."""
    nodes = [*(e.residual for e in syntax.equations), *(f.node for f in syntax.expectations.values())]
    return {symbol.name for symbol in syntax.graph.symbols_in(nodes)}


def retype(syntax: Syntax, names: Collection[str], kind: str) -> None:
    """Make declared names variables, shocks or parameters."""
    for name in names:
        syntax.declared[name] = syntax.declared[name]._replace(kind=kind)

    def retyped(symbol: Symbol) -> int:
        changes = symbol.name in names and (symbol.kind != "steady" or kind == "parameter")
        return syntax.graph.symbol(symbol._replace(kind=kind) if changes else symbol)

    _substitute(syntax, retyped)


def remove_names(syntax: Syntax, names: Collection[str]) -> None:
    """Values that the file gives to these names are then ignored."""
    for name in names:
        del syntax.declared[name]
    syntax.removed.update(names)


def remove_equations(syntax: Syntax, wanted: list[tuple[dict[str, str], Place]]) -> list[Equation]:
    """Take out, and return, the equations that have all the tags of one entry."""
    removed = []
    for tags, place in wanted:
        found = [equation for equation in syntax.equations if tags.items() <= dict(equation.tags).items()]
        if not found:
            raise place.error("no equation has this name or these tags.")
        removed += found
    syntax.equations = [equation for equation in syntax.equations if equation not in removed]
    return removed


def release_variables(syntax: Syntax, removed: list[Equation]) -> None:
    """The variable of each removed equation becomes a shock, or goes if no equation uses it."""
    names = []
    for equation in removed:
        names.append(dict(equation.tags).get("endogenous", equation.defines))
        if syntax.kind(names[-1]) != "variable":
            raise equation.place.error(
                "to be removed, this equation needs an endogenous tag or one variable on its left."
            )
    remaining = used(syntax)
    retype(syntax, {*names} & remaining, "shock")
    remove_names(syntax, {*names} - remaining)


def detrend(syntax: Syntax) -> None:
    """Multiply each variable by its deflator, and then replace each trend by its growth since today."""
    graph = syntax.graph

    def deflated(name: str, symbol: Symbol) -> int:
        if symbol.name != name:
            return graph.symbol(symbol)
        deflator, in_logs = syntax.deflators[name]
        if symbol.kind == "steady":
            moved = graph.substitute([deflator], at_rest)[0]
        else:
            moved = graph.shift(deflator, symbol.lag - (name in syntax.predetermined))
        return graph.apply("+" if in_logs else "*", graph.symbol(symbol), moved)

    def at_rest(symbol: Symbol) -> int:
        return graph.symbol(Symbol("parameter" if symbol.kind == "parameter" else "steady", symbol.name))

    def grown(symbol: Symbol) -> int:
        if symbol.name not in syntax.growth:
            return graph.symbol(symbol)
        factor, in_logs = syntax.growth[symbol.name]
        node, (up, down) = (graph.zero, "+-") if in_logs else (graph.one, "*/")
        for period in range(1, symbol.lag + 1) if symbol.lag > 0 else range(0, symbol.lag, -1):
            node = graph.apply(up if symbol.lag > 0 else down, node, graph.shift(factor, period))
        return node

    for name in reversed(syntax.deflators):
        _substitute(syntax, lambda symbol, name=name: deflated(name, symbol))  # type: ignore[misc]
    _substitute(syntax, grown)
    if syntax.objective is not None and {s.name for s in graph.symbols_in([syntax.objective])} & {
        *syntax.growth
    }:
        raise syntax.start.error("planner_objective cannot hold a trend_var.")
    remove_names(syntax, list(syntax.growth))


def add_logs(syntax: Syntax) -> None:
    """For var(log): the variable LOG_x, which stands for x in its leads and lags."""
    graph = syntax.graph

    def in_logs(symbol: Symbol) -> int:
        if (
            symbol.name not in syntax.logged
            or symbol.kind != "variable"
            or symbol.name in syntax.predetermined
        ):
            return graph.symbol(symbol)
        return graph.apply("exp", graph.symbol(symbol._replace(name=f"LOG_{symbol.name}")))

    _substitute(syntax, in_logs)
    for name in syntax.logged:
        place, level = syntax.declared[name].place, graph.symbol(Symbol("variable", name))
        if f"LOG_{name}" in syntax.declared:
            raise place.error(f"var(log) needs the name 'LOG_{name}', which is taken.")
        syntax.declared[f"LOG_{name}"] = Declaration("variable", place, f"log({name})")
        log = graph.symbol(Symbol("variable", f"LOG_{name}"))
        syntax.equations.append(Equation(graph.apply("-", level, graph.apply("exp", log)), place))


def log_rows(syntax: Syntax) -> list[Assignment]:
    """What the steady state's closed form needs for the variables of var(log)."""
    graph, assigned, rows = syntax.graph, {row.name for row in syntax.steady_state_model or ()}, []
    for name in (name for name in syntax.logged if name in assigned):
        node, place = graph.apply("log", graph.symbol(Symbol("variable", name))), syntax.declared[name].place
        rows.append(Assignment(f"LOG_{name}", Formula(node, place), place))
    return rows
