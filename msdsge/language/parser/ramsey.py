"""Optimal policy under commitment (``ramsey_model``): the planner's first-order conditions.

The planner maximises the expected sum of beta^t (U(t) + sum_i m_i(t) f_i(t)), where U is the
planner_objective, the f_i are the model's equations and the m_i their multipliers. For each variable y,

    sum_k beta^(-k) [derivative of U + sum_i m_i f_i for y(+k), moved k periods back] = 0.

These conditions join the model as ordinary equations, and the multipliers as variables MULT_1, MULT_2, ...
"""

from msdsge.equations.derivatives import gradient
from msdsge.equations.graph import Symbol
from msdsge.language.syntax import Declaration, Equation, Syntax

DISCOUNT = "optimal_policy_discount_factor"


def add_planner_conditions(syntax: Syntax) -> None:
    """Extend the model in place."""
    graph, place, variables = syntax.graph, syntax.ramsey, syntax.names("variable")
    assert place is not None
    if syntax.objective is None:
        raise place.error("optimal policy needs a planner_objective.")
    if syntax.expectations or any(equation.only for equation in syntax.equations):
        raise place.error("optimal policy is not supported with EXPECTATION or [static] equations.")
    if not 0 < len(syntax.equations) < len(variables):
        raise place.error(
            f"with {len(syntax.equations)} equation(s) for {len(variables)} variable(s), "
            "the planner has no choice to make, or no constraint."
        )
    terms = [syntax.objective]
    for number, equation in enumerate(syntax.equations, 1):
        name = f"MULT_{number}"
        if name in syntax.declared:
            raise syntax.declared[name].place.error(
                f"'{name}' is the name of one of the planner's multipliers."
            )
        syntax.declared[name] = Declaration("variable", equation.place, f"Multiplier of equation {number}")
        syntax.multipliers.append(name)
        terms.append(graph.apply("*", graph.symbol(Symbol("variable", name)), equation.residual))
    discount = graph.symbol(Symbol("parameter", DISCOUNT))
    conditions = dict.fromkeys(variables, graph.zero)
    for term in terms:
        for symbol, slope in gradient(graph, term, ("variable",)).items():
            if symbol.name in conditions:
                back = (symbol.name in syntax.predetermined) - symbol.lag
                weight = graph.apply("^", discount, graph.constant(back)) if back else graph.one
                moved = graph.apply("*", weight, graph.shift(slope, back))
                conditions[symbol.name] = graph.apply("+", conditions[symbol.name], moved)
    syntax.equations += [
        Equation(node, place, f"planner's condition for {y}") for y, node in conditions.items()
    ]
    syntax.linear = False
