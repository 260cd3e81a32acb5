"""From expanded text and a sidecar to everything that a Model needs, done once for each text."""

import json
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mscore.data.messages import listing
from msdsge.language.calibration import Calibration, calibrate
from msdsge.language.form import FirstOrderForm
from msdsge.language.graph import TooLarge
from msdsge.language.inputs import Inputs, collect_inputs
from msdsge.language.options import EstimationOptions, checks_steady_state, read_options
from msdsge.language.parser import parse
from msdsge.language.program import Program
from msdsge.language.sidecar import Sidecar
from msdsge.language.source import Source
from msdsge.language.syntax import Equation, Syntax
from msdsge.language.system import System


@dataclass(frozen=True, eq=False)
class Compiled:
    """Shared by every Model made from the same text, and never changed.

    ``sidecar`` holds only what applies to this variant, and ``absent`` the names that only others have.
    """

    source: Source
    sidecar: Sidecar
    absent: frozenset[str]
    syntax: Syntax
    calibration: Calibration
    inputs: Inputs
    system: System
    form: FirstOrderForm
    options: EstimationOptions


def compile_model(source: Source, sidecar: Sidecar, words: frozenset[str] = frozenset()) -> Compiled:
    """``words`` are all those of the text before macro expansion, so other variants' names too."""
    return _compile(source, json.dumps(sidecar.to_dict()), sidecar.file, words)


def label(number: int, equation: Equation) -> str:
    """How messages refer to an equation."""
    name = f" '{equation.name}'" if equation.name else ""
    return f"equation {number}{name} ({equation.place})"


@lru_cache(maxsize=32)
def _compile(source: Source, settings: str, file: str, words: frozenset[str]) -> Compiled:
    sidecar, syntax = Sidecar.from_dict(json.loads(settings), file), parse(source)
    for name, trend in syntax.trends.items():
        if name not in syntax.observables:
            raise trend.place.error(f"'{name}' has a trend but is not in varobs.")
    try:
        calibration = calibrate(syntax)
        system = System(syntax, calibration.initval, sidecar.drop)
        inputs = collect_inputs(syntax, calibration, sidecar)
        options = read_options(calibration)
        program = Program(syntax, system, inputs, calibration.initval, options.loglinear)
    except TooLarge as error:
        raise (syntax.model or syntax.start).error(str(error)) from None
    absent = _absent(syntax, inputs, sidecar, words)
    sidecar = _applicable(sidecar, syntax, system, inputs, absent)
    _note_pitfalls(inputs, program.needed, calibration)
    form = _form(syntax, system, inputs, program, checks_steady_state(calibration))
    return Compiled(source, sidecar, absent, syntax, calibration, inputs, system, form, options)


def _form(syntax: Syntax, system: System, inputs: Inputs, program: Program, check: bool) -> FirstOrderForm:
    equations = [label(number, equation) for number, equation in enumerate(system.equations, 1)]
    equations += [f"the definition of {name}" for name in system.variables[len(equations) :]]
    return FirstOrderForm(
        variables=tuple(system.variables),
        equations=tuple(equations),
        shocks=tuple(system.shocks),
        observed=np.array([system.variables.index(name) for name in syntax.observables], dtype=np.int64),
        inputs=tuple(inputs.values),
        values=np.array([value.number for value in inputs.values.values()], dtype=float),
        all_parameters=tuple(syntax.names("parameter")),
        rows=np.array([entry.row for entry in system.entries], dtype=np.int64),
        columns=np.array([entry.column for entry in system.entries], dtype=np.int64),
        blocks=np.array([entry.block for entry in system.entries], dtype=np.int64),
        stderr_inputs={name: inputs.names["stderr", name] for name in system.shocks},
        program=program,
        checks_residuals=check,
    )


def _absent(syntax: Syntax, inputs: Inputs, sidecar: Sidecar, words: frozenset[str]) -> frozenset[str]:
    """Names that a sidecar may mention although this variant lacks them: dropped, or switched off."""
    names = {*sidecar.drop, *(words - {*syntax.declared, *syntax.model_locals})}
    present = {target[1] for target in inputs.names if target[0] == "stderr"}
    names |= {f"stderr_{name}" for name in names}
    return frozenset(names | {new for name, new in sidecar.stderr_names.items() if name not in present})


def _applicable(
    sidecar: Sidecar, syntax: Syntax, system: System, inputs: Inputs, absent: Collection[str]
) -> Sidecar:
    """The sidecar without the entries for absent names."""

    def kept(key: str, known: Collection[str]) -> list[str]:
        return [name for name in getattr(sidecar, key) if sidecar.keeps(key, name, known, absent)]

    noisy = [target[1] for target in inputs.names if target[0] == "stderr"]
    levels = {
        name: level
        for name, level in sidecar.levels.items()
        if all(
            sidecar.keeps(f"levels.{name}", part, system.declared, absent)
            for part in level.cumulate + level.add
        )
    }
    absent = {*absent, *sidecar.levels}
    return replace(
        sidecar,
        levels=levels,
        switching=tuple(kept("switching", system.shocks)),
        report=tuple(kept("report", [*system.declared, *levels])),
        stderr_names={name: sidecar.stderr_names[name] for name in kept("stderr_names", noisy)},
        priors={name: sidecar.priors[name] for name in kept("priors", inputs.values)},
    )


def _note_pitfalls(inputs: Inputs, needed: Collection[str], calibration: Calibration) -> None:
    stale = [name for name in inputs.left_behind(inputs.priors) if name in needed]
    if stale:
        calibration.notes.append(
            f"As in Dynare, these were computed once from parameters that are estimated, and do not follow "
            f"them: {listing(stale)}. To make one follow, use a # local or set it in steady_state_model."
        )
    if "mode_file" in calibration.options.get("estimation", {}):
        calibration.notes.append("The mode_file is not read: estimation finds its own modes.")
    moved = [name for name, start in inputs.initial.items() if start != inputs.values[name].number]
    if moved and "estimation" in calibration.options and "stoch_simul" not in calibration.options:
        calibration.notes.append(
            f"The calibrated values are used for {listing(moved, 4)}; Dynare's estimation starts from the "
            "initial values instead, which are the parameter set 'initial'."
        )
