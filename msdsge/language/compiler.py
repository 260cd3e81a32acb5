"""From expanded text and a sidecar to everything that a Model needs, done once for each text."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from mscore.matlab.files import Files
from mscore.messages import listing
from msdsge.equations.form import FirstOrderForm
from msdsge.equations.graph import TooLarge
from msdsge.language.calibration import Calibration
from msdsge.language.estimated import initial_value
from msdsge.language.first_order import first_order_form
from msdsge.language.inputs import Inputs, collect_inputs
from msdsge.language.options import EstimationOptions, read_options
from msdsge.language.parser import rewriting
from msdsge.language.parser.statements import parse
from msdsge.language.script import calibrate
from msdsge.language.sidecar import Sidecar, without_regime
from msdsge.language.source import Source
from msdsge.language.syntax import Syntax
from msdsge.language.system import System


@dataclass(frozen=True, eq=False)
class Compiled:
    """Shared by every Model made from the same text, and never changed.

    ``sidecar`` holds only what applies to this variant, and ``absent`` the names that only others have.
    ``files`` holds what was read beside the model, whose name without its ending is ``stem``.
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
    stem: str
    files: Files


def compile_model(
    source: Source,
    sidecar: Sidecar,
    words: frozenset[str] = frozenset(),
    stem: str = "",
    beside: Path | Mapping[str, bytes] | None = None,
) -> Compiled:
    """``words`` are all those of the text before macro expansion, so other variants' names too.

    ``beside`` is the model's folder, or the files that an earlier reading found there.
    """
    where = beside if isinstance(beside, Path) else tuple(sorted((beside or {}).items()))
    key = source, json.dumps(sidecar.to_dict()), sidecar.file, words, stem
    kept = _kept(*key, where, where.absolute() if isinstance(where, Path) else None)
    if not kept or kept[0].files.changed():
        kept[:] = [_compile(*key, Files(where) if isinstance(where, Path) else Files(None, dict(where)))]
    return kept[0]


@lru_cache(maxsize=32)
def _kept(*key: object) -> list[Compiled]:
    """The place in which a text's compiled model is kept."""
    return []


def _compile(
    source: Source, settings: str, file: str, words: frozenset[str], stem: str, files: Files
) -> Compiled:
    sidecar, syntax = Sidecar.from_dict(json.loads(settings), file), parse(source, files)
    for name, trend in syntax.trends.items():
        if name not in syntax.observables:
            raise trend.place.error(f"'{name}' has a trend but is not in varobs.")
    try:
        calibration = calibrate(syntax, files, stem)
        _read_steady_state_file(syntax, calibration)
        if syntax.steady_state_model is not None:
            syntax.steady_state_model += rewriting.log_rows(syntax)
        system = System(syntax, calibration.initval, sidecar.drop)
        inputs = collect_inputs(syntax, calibration, sidecar)
        options = read_options(syntax, calibration, files, stem)
        form = first_order_form(syntax, system, inputs, calibration, options.loglinear)
    except TooLarge as error:
        raise (syntax.model or syntax.start).error(str(error)) from None
    absent = _absent(syntax, inputs, sidecar, words)
    sidecar = _applicable(sidecar, syntax, system, inputs, absent)
    _note_pitfalls(inputs, form.needed, calibration)
    return Compiled(source, sidecar, absent, syntax, calibration, inputs, system, form, options, stem, files)


def _read_steady_state_file(syntax: Syntax, calibration: Calibration) -> None:
    """As in Dynare, the file is preferred to whatever the .mod file says."""
    if calibration.file is None or (reason := calibration.file.trace()) is None:
        return
    given = calibration.parameters(syntax)
    for (kind, name, *_), row in calibration.rows.items():
        if kind == "parameter" and np.isnan(given.get(name, 0)):
            given[name] = initial_value(row, np.nan)
    syntax.interpreted = calibration.file.interpret(np.array([*given.values()]))
    calibration.notes.append(
        "The steady-state file cannot be turned into formulas, so it is interpreted for each draw, which "
        f"makes estimation slow. {str(reason).splitlines()[0]}"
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
    priors = [
        name
        for name in sidecar.priors
        if sidecar.keeps("priors", without_regime(name), inputs.values, absent)
    ]
    return replace(
        sidecar,
        levels=levels,
        switching=tuple(kept("switching", system.shocks)),
        report=tuple(kept("report", [*system.declared, *levels])),
        stderr_names={name: sidecar.stderr_names[name] for name in kept("stderr_names", noisy)},
        priors={name: sidecar.priors[name] for name in priors},
    )


def _note_pitfalls(inputs: Inputs, needed: Collection[str], calibration: Calibration) -> None:
    stale = [name for name in inputs.left_behind(inputs.priors) if name in needed]
    if stale:
        calibration.notes.append(
            f"As in Dynare, these were computed once from parameters that are estimated, and do not follow "
            f"them: {listing(stale)}. To make one follow, use a # local or set it in steady_state_model."
        )
    for row in calibration.rows.values():
        if row.shape.startswith("inv_gamma") and row.fields.get("p3"):
            calibration.notes.append(
                f"{row.place}: this shifted prior has the mean that the row states. Dynare 5 and version 0.2 "
                "of msmacro added the shift to that mean, so their log priors differ."
            )
    if "mode_file" in calibration.options.get("estimation", {}):
        calibration.notes.append("The mode_file is not read: estimation finds its own modes.")
    moved = [name for name, start in inputs.initial.items() if start != inputs.values[name].number]
    if moved and "estimation" in calibration.options and "stoch_simul" not in calibration.options:
        calibration.notes.append(
            f"The calibrated values are used for {listing(moved, 4)}; Dynare's estimation starts from the "
            "initial values instead, which are the parameter set 'initial'."
        )
