"""Why a model has no first-order system at some parameter values, in words that lead to the cure."""

import numpy as np

from mscore._types import Floats
from mscore.errors import InputError
from mscore.messages import listing, notice
from msdsge.equations.newton import TOLERANCE
from msdsge.equations.steady import SteadyStateSearch
from msdsge.language.compiler import Compiled
from msdsge.language.first_order import label
from msdsge.language.source import printable, suggestion

_SHOWN = 5


def check_values(compiled: Compiled, values: Floats) -> None:
    """Raise if an input that the model needs has no value."""
    inputs, form = compiled.inputs, compiled.form
    missing = [name for name, x in zip(form.inputs, values, strict=True) if x != x and name in form.needed]
    if not missing or form.linearise(values[None]).valid[0]:  # the code may not get to where they are used
        return
    name, others = missing[0], f" Also without a value: {listing(missing[1:])}." if missing[1:] else ""
    value = inputs.values[name]
    if name in compiled.syntax.declared and value.place == compiled.syntax.declared[name].place:
        near = suggestion(name, compiled.calibration.workspace - inputs.values.keys())
        cause = "is never given a value." + near.replace("Did you mean", "Is it misspelt as")
    elif value.sources:
        cause = f"has no value: assignments run in order, and this needs {listing(sorted(value.sources))}."
    else:
        cause = "has no value here."
    raise value.place.error(f"'{name}' {cause}{others}")


def check_search(compiled: Compiled, values: Floats) -> None:
    """Give a notice if the numerical search ran off towards infinity, or ended at one solution of many."""
    search, variables = compiled.form.search, compiled.system.declared
    if not isinstance(search, SteadyStateSearch) or compiled.syntax.steady_state_model is not None:
        return
    point = search.complete(values[None])[0][:, len(values) :]
    if found := search.newton.runaways(values[None], point):
        names = listing(f"'{variables[k]}' (the search stopped at {point[0, k]:.3g})" for k in found)
        notice(
            f"{compiled.syntax.declared[variables[found[0]]].place}: there is no finite steady state for "
            f"{names}. Is it the log of something that is zero? Its responses mean nothing, nor do those of "
            "any variable that depends on it."
        )
    elif idle := search.newton.idle_equations(values[None], point, search.guess):
        names = listing((label(k + 1, compiled.system.static[k]) for k in idle), _SHOWN)
        notice(
            f"The steady state is not unique, since these add too little to the other static equations: "
            f"{names}. The search left initval and stopped at one solution of many. Responses can depend on "
            "which, and Dynare may stop at another. Settle it with steady_state_model or a [static] equation."
        )


def explain(compiled: Compiled, values: Floats) -> InputError:
    """The error for values at which ``linearise`` is not valid."""
    syntax, system, form = compiled.syntax, compiled.system, compiled.form
    outputs, solved = form.evaluate(values[None])
    found = {name: outputs[0, part] for name, part in form.parts.items()}
    if syntax.interpreted and not solved[0]:
        try:
            form.search.evaluate(values)  # type: ignore[union-attr]
        except InputError as error:
            return error
    if syntax.roots and not solved[0] and not syntax.ramsey:
        place = syntax.steady_state_model[syntax.roots[0][0]].place  # type: ignore[index]
        return place.error("there is no steady state at these parameter values: a solver here finds no root.")
    for row, value in zip(syntax.steady_state_model or (), found["assigned"], strict=True):
        if np.isnan(value) and row.value.problem:
            return InputError(f"There is no steady state at these parameter values. {row.value.problem}")
        if np.isnan(value) or (np.isinf(value) and syntax.kind(row.name) == "variable"):
            kind = "is not real (a log or root of a negative number?)" if np.isnan(value) else "is infinite"
            return row.place.error(
                f"there is no steady state at these parameter values: '{row.name.rstrip(' :')}' {kind}."
            )
    residuals = found["residuals"]
    wrong = form.checks_residuals and (np.abs(residuals) > TOLERANCE).any()
    if wrong or not solved[0] or not np.isfinite(residuals).all():
        return InputError(_residual_report(compiled, residuals, bool(solved[0])))
    for name, level, steady in zip(system.declared, found["levels"], found["steady"], strict=False):
        if not np.isfinite(steady):
            need = "loglinear needs a positive" if compiled.options.loglinear else "the model needs a finite"
            return syntax.declared[name].place.error(
                f"{need} steady state, but that of '{name}' is {level:g}."
            )
    for entry, value in zip(system.entries, found["jacobian"], strict=True):
        if not np.isfinite(value):
            return system.equations[entry.row].place.error(
                f"at the steady state, the derivative of this equation for {entry.symbol} is {value}."
            )
    for name, value in zip(syntax.observables, found["trend"], strict=True):
        if not np.isfinite(value):
            return syntax.trends[name].place.error(f"the trend of '{name}' is {value}.")
    if syntax.discretion and form.policy:
        if not np.isfinite(found["objective"]).all():
            return syntax.discretion.error("the loss must have finite weights, and no linear term.")
        form.policy(found["jacobian"][None], found["objective"][None], solved)
        if not solved[0]:
            return syntax.discretion.error("the iteration finds no policy under discretion at these values.")
    names = compiled.inputs.names
    infinite = [target for target, value in zip(form.sds, found["sd"], strict=True) if not np.isfinite(value)]
    culprits = [names[target] for target in infinite or form.pairs]
    return compiled.inputs.values[culprits[0]].place.error(
        f"{listing(culprits)} cannot be part of a finite, positive semidefinite covariance matrix."
    )


def _residual_report(compiled: Compiled, residuals: Floats, solved: bool) -> str:
    syntax, system = compiled.syntax, compiled.system
    if syntax.steady_state_model is not None:
        assigned = {row.name for row in syntax.steady_state_model}
        unset = [name for name in system.declared if name not in assigned]
        source = "the steady-state file" if compiled.calibration.file else "steady_state_model"
        problem = f"the values of {source} do not solve the static equations."
        advice = f"It does not set {listing(unset)}, which keep their initval value or zero." if unset else ""
    elif syntax.discretion:
        problem, advice = "under discretion, zero or steady_state_model must solve the equations.", ""
    elif solved:
        problem, advice = "the steady state does not solve the equations tagged [dynamic].", ""
    else:
        problem = "no steady state was found."
        advice = "Give closer guesses in initval, or the solution in steady_state_model."
    sizes = np.nan_to_num(np.abs(residuals), nan=np.inf, posinf=np.inf)
    order = np.argsort(-sizes, kind="stable")[:_SHOWN]
    lines = [f"{syntax.model}: {problem} The largest residuals:"]
    for k in order[: max(int((sizes > TOLERANCE).sum()), 1)]:
        equation = system.checked[k]
        start = equation.place.offset
        text = " ".join(printable(compiled.source.text[start : start + 400]).partition(";")[0].split())
        lines.append(
            f"  {residuals[k]:>10.3g}  {label(k + 1, equation)}: {text[:70]}{'...' * (len(text) > 70)}"
        )
    return "\n".join([*lines, advice]).rstrip()
