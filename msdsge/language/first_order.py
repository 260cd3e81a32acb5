"""Writes a parsed model's first-order form: one tape from the inputs to the steady state and the Jacobian."""

from itertools import accumulate

import numpy as np

from mscore.messages import listing
from msdsge.equations.form import SHOCK, FirstOrderForm
from msdsge.equations.graph import Graph, Symbol
from msdsge.equations.tape import Tape
from msdsge.language.calibration import Calibration
from msdsge.language.discretion import planners_problem
from msdsge.language.inputs import Inputs
from msdsge.language.options import checks_steady_state
from msdsge.language.steady import SteadyState, free_variables
from msdsge.language.syntax import Equation, Syntax
from msdsge.language.system import System


def first_order_form(
    syntax: Syntax, system: System, inputs: Inputs, calibration: Calibration, loglinear: bool
) -> FirstOrderForm:
    """All that the layers above need of the equations, with no syntax left in it."""
    graph = syntax.graph
    defaults = {Symbol("parameter", name): value.number for name, value in inputs.values.items()}
    steady = SteadyState(syntax, system, calibration.initval, defaults)
    sds = [target for target in inputs.names if target[0] == "stderr"]
    pairs = [target for target in inputs.names if target[0] in ("corr", "covariance")]
    given = {target: graph.symbol(Symbol("parameter", name)) for target, name in inputs.names.items()}
    given |= {target: graph.apply("abs", given[target]) for target in sds}
    for kind, first, second in pairs:
        if kind == "covariance":
            product = graph.apply("*", given["stderr", first], given["stderr", second])
            given[kind, first, second] = graph.apply("/", given[kind, first, second], product)
    trends = {name: formula.node for name, formula in syntax.trends.items()}
    units, jacobian = system.steady, [entry.node for entry in system.entries]
    if loglinear:
        units, jacobian = _in_logs(graph, system)
    policy, objective = (
        planners_problem(syntax, system, calibration.notes) if syntax.discretion else (None, [])
    )
    layout = policy.layout() if policy else np.array([e[:3] for e in system.entries], dtype=np.int64).T.copy()
    groups = {
        "levels": steady.insert(system.steady) if loglinear else [],
        "steady": steady.insert(units),
        "jacobian": steady.insert(jacobian),
        "objective": steady.insert(objective),
        "trend": steady.insert([trends.get(name, graph.zero) for name in syntax.observables]),
        "sd": [given[target] for target in sds],
        "correlation": [given[target] for target in pairs],
        "residuals": steady.insert([equation.residual for equation in system.checked]),
        "assigned": steady.lines,
    }
    outputs = [node for group in groups.values() for node in group]
    parameters = [graph.symbol(Symbol("parameter", name)) for name in syntax.names("parameter")]
    groups["parameters"] = steady.insert(parameters)
    ends = dict(zip(groups, accumulate(map(len, groups.values())), strict=True))
    parts = {name: slice(ends[name] - len(group), ends[name]) for name, group in groups.items()}
    if not loglinear:
        parts["levels"] = parts["steady"]
    equations = [label(number, equation) for number, equation in enumerate(system.equations, 1)]
    equations += [f"the definition of {name}" for name in system.variables[len(equations) :]]
    if policy:
        equations = ["an equation of the solution under discretion"] * len(equations)
    if syntax.steady_state_model and not syntax.interpreted:
        _check_repeatable(syntax, steady, defaults, calibration)
    return FirstOrderForm(
        variables=tuple(system.variables),
        equations=tuple(equations),
        shocks=tuple(system.shocks),
        observed=np.array([system.variables.index(name) for name in syntax.observables], dtype=np.int64),
        inputs=tuple(inputs.values),
        values=np.array([value.number for value in inputs.values.values()], dtype=float),
        all_parameters=tuple(syntax.names("parameter")),
        rows=layout[0],
        columns=layout[1],
        blocks=layout[2],
        stderr_inputs={name: inputs.names["stderr", name] for name in system.shocks},
        checks_residuals=checks_steady_state(calibration),
        search=steady.search,
        tape=Tape(graph, [*defaults, *steady.unknowns], [*outputs, *groups["parameters"]]),
        parts=parts,
        sds=sds,
        pairs=pairs,
        needed={symbol.name for symbol in graph.symbols_in(outputs)},
        policy=policy,
    )


def _check_repeatable(
    syntax: Syntax, steady: SteadyState, defaults: dict[Symbol, float], calibration: Calibration
) -> None:
    """Dynare finds a steady state many times, so a parameter that is read and then set must settle."""
    rows = syntax.steady_state_model or []
    reread = {
        Symbol("parameter", row.name): k
        for k, row in enumerate(rows)
        if Symbol("parameter", row.name) in defaults
    }
    if not reread:
        return
    given = defaults | {
        Symbol("variable", n): calibration.initval.get(n, 0.0) for n in free_variables(syntax)
    }
    once = steady.values(given)
    twice = steady.values(given | {symbol: once[k] for symbol, k in reread.items()})
    for k, row in enumerate(rows):
        if row.name in syntax.declared and abs(twice[k] - once[k]) > 1e-8 * (abs(once[k]) + 1e-3):
            raise row.place.error(
                f"this uses {listing(repr(symbol.name) for symbol in reread)} before setting it, so that "
                f"'{row.name}' changes each time the steady state is found. Use two names."
            )


def label(number: int, equation: Equation) -> str:
    """How messages refer to an equation."""
    name = f" '{equation.name}'" if equation.name else ""
    return f"equation {number}{name} ({equation.place})"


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
