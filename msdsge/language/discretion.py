"""What ``discretionary_policy`` needs of a model: a quadratic loss around zero, and a discount factor."""

import math

import numpy as np

from msdsge.equations.derivatives import gradient
from msdsge.equations.discretion import Discretion
from msdsge.equations.graph import Symbol
from msdsge.language.parser.ramsey import DISCOUNT
from msdsge.language.syntax import Syntax
from msdsge.language.system import System


def planners_problem(syntax: Syntax, system: System, notes: list[str]) -> tuple[Discretion, list[int]]:
    """The solver, and its inputs: the discount factor and the loss's second derivatives.

    The discount factor has no value if the loss has a linear term.
    """
    graph, place = syntax.graph, syntax.discretion
    assert place is not None
    if syntax.objective is None or not syntax.instruments:
        raise place.error("discretionary_policy needs a planner_objective and instruments.")
    nodes, cells = [graph.symbol(Symbol("parameter", DISCOUNT))], []

    def at_zero(symbol: Symbol) -> int:
        return graph.symbol(Symbol("parameter", symbol.name)) if symbol.kind == "parameter" else graph.zero

    for first, slope in gradient(graph, syntax.objective, ("variable", "shock")).items():
        nodes[0] = graph.apply(
            "+", nodes[0], graph.apply("if", *graph.substitute([slope], at_zero), graph.constant(math.nan))
        )
        for second, weight in gradient(graph, slope, ("variable", "shock")).items():
            dated = first.lag or first.kind == "shock" or first.name in syntax.predetermined
            if dated or any(symbol.kind != "parameter" for symbol in graph.symbols_in([weight])):
                raise place.error(
                    "under discretion, planner_objective must be quadratic in today's variables."
                )
            nodes += graph.substitute([weight], at_zero)
            cells.append([system.variables.index(symbol.name) for symbol in (first, second)])
            if first.name in syntax.instruments and second.name not in syntax.instruments:
                notes.append(
                    f"{place}: the loss has a product of {first} and {second}. It counts here, but Dynare "
                    "leaves out products of an instrument and another variable, so the results differ."
                )
    if not cells:
        raise place.error("under discretion, planner_objective must be quadratic in today's variables.")
    entries = np.array([entry[:3] for entry in system.entries]).T
    return Discretion.of(entries, np.array(cells).T, len(system.variables), len(system.shocks)), nodes
