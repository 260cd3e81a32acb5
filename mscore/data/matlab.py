"""MATLAB variables as a table, the way Dynare reads them: one vector for each series."""

import io
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mscore.data import dates, limits
from mscore.data.datecolumn import take_dates
from mscore.data.messages import listing
from mscore.data.mvalues import Unreadable
from mscore.data.table import Table, default_names, key
from mscore.errors import InputError


def read_mat(content: bytes, source: str) -> dict[str, Any]:
    """Return a ``.mat`` file's matrices, texts and lists of texts, those in structures too."""
    import scipy.io

    if content.startswith(b"# Created by Octave"):
        raise InputError(f"{source} is in Octave's own text format. Save it with: save -v7")
    if content[512:516] == b"\x89HDF":
        return _read_hdf5(content, source)
    _check_size(source, [shape for _, shape, _ in scipy.io.whosmat(io.BytesIO(content))])
    variables: dict[str, Any] = {}
    for name, value in scipy.io.loadmat(io.BytesIO(content)).items():
        if not isinstance(value, np.ndarray) or name.startswith("__"):
            continue
        if value.dtype.names and value.size == 1:
            variables = {field: _plain(value[field].item()) for field in value.dtype.names} | variables
        else:
            variables[name] = _plain(value)
    return {name: value for name, value in variables.items() if value is not None}


def to_table(variables: Mapping[str, Any], source: str, wanted: Sequence[str]) -> Table:
    """Make a table of the vectors. Dynare's ``INIT__`` is the first date; ``NAMES__`` names ``DATA__``."""
    keys = {key(name) for name in wanted}
    unread = {name: value for name, value in variables.items() if isinstance(value, Unreadable)}
    series = _series(variables, source)
    for name, reason in unread.items():
        if key(name) in keys or name == "INIT__" or not (series or _matrices(variables)):
            raise InputError(str(reason))
    notices = [f"{reason} So {name!r} is left out." for name, reason in unread.items() if not wanted]
    named = bool(series)
    if not series and len(matrices := _matrices(variables)) == 1:
        series = dict(zip(default_names(matrices[0].shape[1]), matrices[0].T, strict=True))
        notices.append(f"{source} holds one matrix, whose columns are called {listing(series)}.")
    if not series:
        raise InputError(
            f"{source} has no vectors of numbers. Each series must be a vector with its own name."
        )

    lengths = {name: len(values) for name, values in series.items()}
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
        return bool(value) and dates.stamp(value[0]) is not None
    return isinstance(value, np.ndarray) and value.size > 1 and min(value.shape) == 1


def _check_size(source: str, shapes: list[tuple[int, ...]]) -> None:
    if sum(np.prod(shape, dtype=float) for shape in shapes) > limits.MAX_CELLS:
        raise InputError(f"{source} has more than {limits.MAX_CELLS:,} values, which is the limit.")


def _plain(value: Any) -> Any:
    """A real matrix as floats, text as ``str``, and a cell array of text as a list; otherwise None."""
    if not isinstance(value, np.ndarray):
        return None
    if value.dtype.kind in "biuf" and value.ndim == 2:
        return value.astype(float)
    if value.dtype.kind == "U":
        texts = [text.strip() for text in value.ravel().tolist()]
        return texts[0] if len(texts) == 1 else texts
    items = [_plain(item) for item in value.ravel()] if value.dtype.kind == "O" else [None]
    return items if all(isinstance(item, str) for item in items) else None


def _read_hdf5(content: bytes, source: str) -> dict[str, Any]:
    """Version 7.3, which is HDF5 with the axes reversed and text as 16-bit codes."""
    import h5py

    with h5py.File(io.BytesIO(content), "r") as file:

        def value(item: Any) -> Any:
            kind = item.attrs.get("MATLAB_class")
            if kind == b"char":
                return "".join(map(chr, item[()].ravel()))
            if kind == b"cell" and h5py.check_ref_dtype(item.dtype):
                cells = [file[reference] for reference in item[()].ravel()]
                return [value(cell) for cell in cells if cell.attrs.get("MATLAB_class") == b"char"]
            return None if "MATLAB_object_decode" in item.attrs else _plain(item[()].T)

        groups = [group for name, group in file.items() if isinstance(group, h5py.Group) and name[0] != "#"]
        items = {
            n: item
            for group in (*groups, file)
            for n, item in group.items()
            if isinstance(item, h5py.Dataset)
        }
        _check_size(source, [item.shape for item in items.values()])
        return {name: found for name, item in items.items() if (found := value(item)) is not None}
