"""MATLAB variables as a table, the way Dynare reads them: one vector for each series."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mscore.data import dates, limits
from mscore.data.date_columns import take_dates
from mscore.data.date_formats import stamp
from mscore.data.table import Table, default_names, key
from mscore.errors import InputError
from mscore.matlab import matfile, tree, values
from mscore.matlab.files import Files
from mscore.matlab.machine import Machine
from mscore.matlab.parser import parse_file
from mscore.matlab.values import Unknown
from mscore.messages import listing

_ADVICE = "A data file is parsed, not run: run it in MATLAB or Octave and save the series as .mat or CSV."


def read_mat(content: bytes, source: str) -> dict[str, Any]:
    """Return a ``.mat`` file's matrices, texts and lists of texts. A structure is a dict of them."""
    return _plain_fields(matfile.read_mat(content, source), top=True)


def read_script(text: str, path: Path) -> dict[str, Any]:
    """The same for a ``.m`` file. A variable that cannot be worked out is ``Unknown``."""
    program, reader = parse_file(text, str(path)), _DataReader(Files(path.parent, confined=True))
    if program.functions and not program.statements:
        program = program._replace(statements=next(iter(program.functions.values())).body)
    reader.read(program)
    found = {name: reader.get(name) for name in (*reader.frame.variables, *sorted(reader.frame.shared))}
    for name, value in found.items():
        if isinstance(value, np.ndarray) and value.dtype.kind == "c":
            found[name] = Unknown(reader.assigned.get(name, reader.spot), "it is not real", name)
    return flattened(_plain_fields(found, top=True))


class _DataReader(Machine):
    """A statement that cannot be followed could change any series, so it refuses the file."""

    def __init__(self, files: Files) -> None:
        super().__init__(files)
        self.assigned: dict[str, tree.Spot] = {}

    def set(self, name: str, value: Any) -> None:
        self.assigned[name] = self.spot
        super().set(name, value)

    def unread(self, problem: str) -> None:
        raise self.spot.error(f"{problem}.")

    def unfamiliar(self, name: str, count: int, bare: bool) -> None:
        if not count:
            raise self.spot.error(f"the statement that starts {name!r} cannot be read. {_ADVICE}")


def flattened(variables: Mapping[str, Any]) -> dict[str, Any]:
    """The variables, with the fields of structures among them. Of two with one name, the first is kept."""
    structures = [value for value in variables.values() if isinstance(value, dict)]
    fields = {name: value for fields in reversed(structures) for name, value in fields.items()}
    return fields | {name: value for name, value in variables.items() if not isinstance(value, dict)}


def alternatives(variables: Mapping[str, Any], *, apart: bool) -> dict[str, dict[str, Any]]:
    """One set of variables, or a set for each structure if they clash or are wanted ``apart``."""
    structures = {name: value for name, value in variables.items() if isinstance(value, dict)}
    loose = {name: value for name, value in variables.items() if name not in structures}
    names = [name for group in (loose, *structures.values()) for name in group if _is_vector(group[name])]
    if len(set(names)) == len(names) and not apart:
        return {"": flattened(variables)}
    shared = {name: value for name, value in loose.items() if names.count(name) < 2}
    top = {"top level": loose} if len(shared) < len(loose) else {}
    return top | {name: shared | fields for name, fields in structures.items()}


def to_table(variables: Mapping[str, Any], source: str, wanted: Sequence[str]) -> Table:
    """Make a table of the vectors. Dynare's ``INIT__`` is the first date; ``NAMES__`` names ``DATA__``."""
    unread = {name: value for name, value in variables.items() if isinstance(value, Unknown)}
    series = _series(variables, source)
    # MATLAB tells Y from y, so a name as it is written wins over one that only looks like it.
    exact = {name for name in wanted if name in series or name in unread}
    keys = {key(name) for name in wanted}
    for name in [name for name in (*series, *unread) if name not in wanted and key(name) in map(key, exact)]:
        del (series if name in series else unread)[name]
    for name, reason in unread.items():
        if key(name) in keys or name == "INIT__" or not (series or _matrices(variables)):
            raise InputError(f"{reason} {_ADVICE}")
    notices = [
        f"{reason} {_ADVICE} So {name!r} is left out." for name, reason in unread.items() if not wanted
    ]
    named = bool(series)
    if not series and len(matrices := _matrices(variables)) == 1:
        series = dict(zip(default_names(matrices[0].shape[1]), matrices[0].T, strict=True))
        notices.append(f"{source} holds one matrix, whose columns are called {listing(series)}.")
    if not series:
        raise InputError(
            f"{source} has no vectors of numbers. Each series must be a vector with its own name."
        )

    lengths = {name: len(vector) for name, vector in series.items()}
    asked = {name: length for name, length in lengths.items() if key(name) in keys}
    if len(set(asked.values())) > 1:
        raise InputError(
            f"{source}: the series differ in length: {listing(f'{n} has {k}' for n, k in asked.items())}."
        )
    length = max(Counter((asked or lengths).values()).items(), key=lambda item: item[::-1])[0]
    if not wanted and (others := [name for name in series if lengths[name] != length]):
        notices.append(f"{source}: left out, not having {length} values like the rest: {listing(others)}.")
    names = [name for name in series if lengths[name] == length]
    limits.check_shape(source, length, len(names))
    table = Table(
        source, names, [series[n] for n in names], range(1, length + 1), named=named, notices=notices
    )
    take_dates(table, wanted, from_file=False)
    first = variables.get("INIT__")
    if table.dates is None and isinstance(first, str) and first != "1Y":  # Dynare's mark of undated data
        period = dates.one_period(first, f"{source}, INIT__")
        table.dates = [period + step for step in range(length)]
    return table


def _matrices(variables: Mapping[str, Any]) -> list[np.ndarray]:
    return [value for value in variables.values() if isinstance(value, np.ndarray) and min(value.shape) > 1]


def _series(variables: Mapping[str, Any], source: str) -> dict[str, Any]:
    names, data = variables.get("NAMES__"), variables.get("DATA__")
    if isinstance(data, np.ndarray) and isinstance(names, list):
        if len(names) != data.shape[1]:
            raise InputError(
                f"{source}: NAMES__ has {len(names)} names for the {data.shape[1]} columns of DATA__."
            )
        return dict(zip(names, data.T, strict=True))
    return {
        name: value if isinstance(value, list) else value.ravel()
        for name, value in variables.items()
        if not name.endswith("__") and _is_vector(value)
    }


def _is_vector(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and stamp(value[0]) is not None
    return isinstance(value, np.ndarray) and value.size > 1 and min(value.shape) == 1


def _plain_fields(variables: Mapping[str, Any], top: bool) -> dict[str, Any]:
    found = {name: _plain(value, top) for name, value in variables.items()}
    return {name: value for name, value in found.items() if value is not None}


def _plain(value: Any, top: bool) -> Any:
    """A real matrix as floats, text as ``str``, several texts as a list, and a top structure as a dict."""
    if isinstance(value, values.Struct):
        return _plain_fields(value.fields, top=False) if top else None
    if isinstance(value, str | Unknown):
        return value.strip() if isinstance(value, str) else value
    if isinstance(value, values.Cell):
        items = list(value.items.flat)
        return [item.strip() for item in items] if all(isinstance(item, str) for item in items) else None
    if values.is_text(value):
        return [row.strip() for row in values.texts(value)]
    return (
        value.astype(float, copy=False)
        if isinstance(value, np.ndarray) and value.dtype.kind in "bf"
        else None
    )
