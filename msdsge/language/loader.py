"""Find a model's files, choose its variant, and say what was skipped."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mscore.errors import InputError
from mscore.messages import listing, notice
from mscore.options import one_of
from msdsge.language.calibration import Calibration
from msdsge.language.compiler import compile_model
from msdsge.language.definition import Definition
from msdsge.language.macro.directives import expand
from msdsge.language.sidecar import Sidecar, read_sidecar
from msdsge.language.source import is_file, read_text, suggestion

_GALLERY = Path(__file__).parents[1] / "gallery"
_DATA_SUFFIXES = ("", ".m", ".mat", ".csv", ".xlsx", ".xls")


def gallery_names() -> list[str]:
    """The names of the models that come with the package.

    Returns
    -------
    list of str
        Each can be given to `load`.

    Examples
    --------
    >>> import msdsge
    >>> "nk" in msdsge.gallery_names()
    True
    """
    return sorted(path.stem.replace("_", "-") for path in _GALLERY.glob("*.mod"))


def read_model(
    source: str | os.PathLike[str],
    variant: str | None,
    parameters: str | None,
    defines: Mapping[str, Any],
    bounds: str,
) -> Definition:
    """The work of `msdsge.load`."""
    path, name = _find(source)
    as_dynare = one_of(bounds, "bounds", ("truncate", "dynare")) == "dynare"
    entries = read_sidecar(path.with_suffix(".toml"))
    chosen = _choose(
        name, "variant", entries.get("variant") if variant is None else variant, entries.get("variants", {})
    )
    text, words = expand(read_text(path), path, {**chosen.get("defines", {}), **defines})
    drop = [*entries.get("drop", ()), *chosen.get("drop", ())]
    sidecar = Sidecar.from_dict({**entries, "drop": drop}, str(path.with_suffix(".toml")))
    others = words if "variants" in entries or defines else frozenset()
    compiled = compile_model(text, sidecar, others, path.stem, path.parent)
    data = _locate_data(path.parent, sidecar.data, compiled.options.datafile)
    title = name if variant is None else f"{name} ({variant})"
    priors = compiled.inputs.priors | (compiled.inputs.unbounded if as_dynare else {})
    model = Definition(title, compiled, compiled.form.values, priors, data)
    parameters = chosen.get("parameters") if parameters is None else parameters
    initial = {key: value for key, value in compiled.inputs.initial.items() if value == value}
    values = _choose(name, "parameter set", parameters, {"initial": initial, **entries.get("parameters", {})})
    key, known = f"parameters.{parameters}", compiled.form.inputs
    values = {k: x for k, x in values.items() if sidecar.keeps(key, k, known, compiled.absent)}
    used = {*words, *compiled.syntax.declared, *sidecar.stderr_names.values()}
    for unknown in (entry for entry in drop if entry not in used):
        hint = suggestion(unknown, compiled.syntax.declared)
        notice(f"{sidecar.file}, drop: '{unknown}' is not in the model, so nothing is dropped for it.{hint}")
    skipped = _skipped(path, compiled.calibration)
    if skipped and path.parent != _GALLERY:
        notice(skipped)
    return model.with_values(values)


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
        origins = dict.fromkeys(place.origin for place in places.values())
        lines = [str(line) if file == str(path) else f"{line} of {file}" for file, line in origins]
        skipped.append(f"{name} (line{'s' * (len(lines) > 1)} {listing(lines, 4)})")
    first = [f"{path}: skipped, as they do not define the model: {listing(skipped, 30)}."] if skipped else []
    return "\n".join([*first, *calibration.notes[:20]])
