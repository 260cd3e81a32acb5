"""Find a model's files, choose its variant, and say what was skipped."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mscore.data.messages import listing, notice
from mscore.errors import InputError
from msdsge.language import matlab
from msdsge.language.calibration import Calibration
from msdsge.language.compiler import compile_model
from msdsge.language.macro import expand
from msdsge.language.model import Model
from msdsge.language.parser import KEYWORDS
from msdsge.language.sidecar import Sidecar, read_sidecar
from msdsge.language.source import is_file, read_text, suggestion

_GALLERY = Path(__file__).parents[1] / "gallery"
_DATA_SUFFIXES = ("", ".m", ".mat", ".csv", ".xlsx", ".xls")


def gallery_names() -> list[str]:
    """The names of the models that come with the package."""
    return sorted(path.stem.replace("_", "-") for path in _GALLERY.glob("*.mod"))


def load(
    source: str | os.PathLike[str],
    *,
    variant: str | None = None,
    parameters: str | None = None,
    defines: Mapping[str, Any] | None = None,
) -> Model:
    """Read a Dynare .mod file, or the gallery model of this name.

    ``variant`` and ``parameters`` name a variant and a set of values from the file's sidecar, NAME.toml. The
    set ``"initial"`` holds the starting values of ``estimated_params``. ``defines`` gives macro variables,
    like Dynare's ``-D``. Whatever is skipped is named in one ``InputNotice``.
    """
    path, name = _find(source)
    entries = read_sidecar(path.with_suffix(".toml"))
    chosen = _choose(
        name, "variant", entries.get("variant") if variant is None else variant, entries.get("variants", {})
    )
    text, words = expand(read_text(path), path, {**chosen.get("defines", {}), **(defines or {})})
    _refuse_steady_state_file(path)
    drop = [*entries.get("drop", ()), *chosen.get("drop", ())]
    sidecar = Sidecar.from_dict({**entries, "drop": drop}, str(path.with_suffix(".toml")))
    compiled = compile_model(text, sidecar, words if "variants" in entries or defines else frozenset())
    _refuse_helpers(path.parent, compiled.calibration)
    model = Model(
        name if variant is None else f"{name} ({variant})",
        compiled,
        compiled.form.values,
        compiled.inputs.priors,
        _locate_data(path.parent, sidecar.data, compiled.options.datafile),
    )
    parameters = chosen.get("parameters") if parameters is None else parameters
    initial = {key: value for key, value in compiled.inputs.initial.items() if value == value}
    values = _choose(name, "parameter set", parameters, {"initial": initial, **entries.get("parameters", {})})
    key, known = f"parameters.{parameters}", compiled.form.inputs
    model = model._with({k: x for k, x in values.items() if sidecar.keeps(key, k, known, compiled.absent)})
    used = {*words, *compiled.syntax.declared, *sidecar.stderr_names.values()}
    for unknown in (entry for entry in drop if entry not in used):
        hint = suggestion(unknown, compiled.syntax.declared)
        notice(f"{sidecar.file}, drop: '{unknown}' is not in the model, so nothing is dropped for it.{hint}")
    skipped = _skipped(path, compiled.calibration)
    if skipped and path.parent != _GALLERY:
        notice(skipped)
    return model


def _find(source: str | os.PathLike[str]) -> tuple[Path, str]:
    """A gallery name wins over a file of that name; write ./NAME or NAME.mod for the file."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A model is a gallery name or the path of a .mod file, not a {type(source).__name__}."
        )
    names = gallery_names()
    if isinstance(source, str) and (name := source.lower().replace("_", "-")) in names:
        return _GALLERY / f"{name.replace('-', '_')}.mod", name
    text = os.path.expanduser(source)
    for path in (Path(text), Path(text + ".mod")):
        if is_file(path):
            return path, path.stem
    raise InputError(
        f"There is no model file {text[:200]!r}, and no gallery model of that name ({', '.join(names)})."
        + suggestion(text, names)
    )


def _choose(model: str, what: str, name: str | None, choices: Mapping[str, Any]) -> Mapping[str, Any]:
    if name is None:
        return {}
    if not isinstance(name, str):
        raise InputError(
            f"A {what} is given by its name, not by a {type(name).__name__}. To set values, use .set()."
        )
    if name not in choices:
        raise InputError(f"{model} has no {what} {name!r}. It has: {listing(choices, 30) or 'none'}.")
    return choices[name]


def _refuse_steady_state_file(path: Path) -> None:
    """Dynare prefers NAME_steadystate.m to whatever the .mod file says."""
    helper = path.with_name(f"{path.stem}_steadystate.m")
    if is_file(helper):
        raise InputError(
            f"{helper}, line 1: Dynare would take the steady state of {path.name} from this MATLAB file, "
            "which is never run. Write it as a steady_state_model block, or give guesses in initval, "
            "and move the file away."
        )


def _refuse_helpers(folder: Path, calibration: Calibration) -> None:
    """Refuse the MATLAB scripts and functions, called before solving, that may change the model."""
    for name, script, place in {
        (helper.name, helper.script): helper for helper in calibration.helpers
    }.values():
        file = folder / f"{name}.m"
        if is_file(file):
            if matlab.writes_model(read_text(file)):
                raise place.error(f"{file.name} sets parameters or variances, and MATLAB code is never run.")
        elif script:
            raise place.error(
                f"'{name}' is neither a command nor a declared name. If it is a MATLAB script, it may change "
                f"the model, and it is never run.{suggestion(name, KEYWORDS)}"
            )


def _locate_data(folder: Path, data: str, datafile: str | None) -> str | None:
    """Files are looked for beside the model. Dynare lets a datafile's extension be left out."""
    if data:
        return str(folder / data) if is_file(folder / data) else data
    if datafile is None:
        return None
    candidates = [folder / (datafile + suffix) for suffix in _DATA_SUFFIXES]
    return str(next(filter(is_file, candidates), candidates[0]))


def _skipped(path: Path, calibration: Calibration) -> str:
    skipped = []
    for name, places in calibration.skipped.items():
        origins = dict.fromkeys(place.origin for place in places)
        lines = [str(line) if file == str(path) else f"{line} of {file}" for file, line in origins]
        skipped.append(f"{name} (line{'s' * (len(lines) > 1)} {listing(lines, 4)})")
    first = [f"{path}: skipped, as they do not define the model: {listing(skipped, 30)}."] if skipped else []
    return "\n".join([*first, *calibration.notes[:20]])
