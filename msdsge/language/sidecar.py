"""NAME.toml beside NAME.mod: what Dynare's language cannot say."""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from mscore.bayes.priors import Prior
from mscore.errors import InputError
from msdsge.language.source import is_file, read_text, suggestion

# The shape of a sidecar: a type, [type] for a list, {key: shape} for a table, {str: shape} for any keys.
_LAYOUT: dict[Any, Any] = {
    "title": str,
    "data": str,
    "variant": str,
    "switching": [str],
    "report": [str],
    "drop": [str],
    "stderr_names": {str: str},
    "priors": {str: dict},
    "levels": {str: {"cumulate": [str], "add": [str]}},
    "variants": {str: {"defines": dict, "parameters": str, "drop": [str], "description": str}},
    "parameters": {str: {str: float}},
}
_TYPE_NAMES = {str: "text in quotes", float: "a number", dict: "a table", list: "a list"}


class Level(NamedTuple):
    """A reported series: the running sum of the variables ``cumulate``, plus the variables ``add``."""

    cumulate: tuple[str, ...] = ()
    add: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sidecar:
    """The settings for one variant. ``file`` names their source in messages."""

    file: str = field(default="", compare=False)
    title: str = ""
    data: str = ""
    switching: tuple[str, ...] = ()
    report: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    stderr_names: Mapping[str, str] = field(default_factory=dict)
    priors: Mapping[str, Prior] = field(default_factory=dict)
    levels: Mapping[str, Level] = field(default_factory=dict)

    @classmethod
    def from_dict(cls, entries: Mapping[str, Any], file: str) -> "Sidecar":
        """Take the keys that are not about choosing a variant or a parameter set."""
        check_layout(entries, _LAYOUT, file)
        priors = {}
        for name, prior in entries.get("priors", {}).items():
            try:
                priors[name] = Prior.from_dict(prior)
            except InputError as error:
                raise InputError(f"{file}, priors.{name}: {error}") from None
        levels = {
            name: Level(tuple(level.get("cumulate", ())), tuple(level.get("add", ())))
            for name, level in entries.get("levels", {}).items()
        }
        switching, report, drop = (tuple(entries.get(key, ())) for key in ("switching", "report", "drop"))
        title, data = entries.get("title", ""), entries.get("data", "")
        stderr_names = entries.get("stderr_names", {})
        return cls(file, title, data, switching, report, drop, dict(stderr_names), priors, levels)

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "data": self.data,
            **{key: list(getattr(self, key)) for key in ("switching", "report", "drop")},
            "stderr_names": dict(self.stderr_names),
            "priors": {name: prior.to_dict() for name, prior in self.priors.items()},
            "levels": {
                name: {"cumulate": list(level.cumulate), "add": list(level.add)}
                for name, level in self.levels.items()
            },
        }

    def error(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.file}, {key}: {problem}")

    def keeps(self, key: str, name: str, known: Collection[str], absent: Collection[str]) -> bool:
        """Whether an entry applies. A name that is neither ``known`` nor ``absent`` here is a mistake."""
        if name not in known and name not in absent:
            raise self.error(
                key, f"'{name}' does not fit here or is not in the model.{suggestion(name, known)}"
            )
        return name in known


def without_regime(name: str) -> str:
    """The parameter behind a prior's name, which may be that of one regime's copy, such as ``psi[2]``."""
    return re.sub(r"\[[1-9][0-9]{0,2}\]\Z", "", name)


def read_sidecar(path: Path) -> dict[str, Any]:
    """The checked contents of a sidecar; nothing if there is none."""
    if not is_file(path):
        return {}
    try:
        entries = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    check_layout(entries, _LAYOUT, str(path))
    return entries


def check_layout(value: Any, layout: Any, file: str, key: str = "") -> None:
    expected: Any = layout if isinstance(layout, type) else type(layout)
    if type(value) is not expected and (type(value), expected) != (int, float):
        raise InputError(f"{file}, {key}: expected {_TYPE_NAMES[expected]}, found {value!r:.60}.")
    if isinstance(layout, list):
        for item in value:
            check_layout(item, layout[0], file, key)
    elif isinstance(layout, dict):
        for name, item in value.items():
            path = f"{key}.{name}" if key else name
            if name not in layout and str not in layout:
                raise InputError(f"{file}, {path}: unknown key. The keys here are {', '.join(layout)}.")
            check_layout(item, layout.get(name, layout.get(str)), file, path)
