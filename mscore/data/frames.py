"""Tables from what is already in columns: DataFrames, Series, arrays and Stata files."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mscore.data import limits, missing_codes, reshape
from mscore.data.date_columns import is_compact, take_dates
from mscore.data.date_formats import stamp
from mscore.data.table import Table, default_names, key, tidy
from mscore.errors import InputError

_YEARS = range(1500, 2200)


def from_object(data: Any, wanted: Sequence[str]) -> list[Table]:
    try:
        if not isinstance(data, pd.DataFrame | pd.Series | Mapping):
            data = np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else np.asarray(data)
        frame = pd.DataFrame(data)
    except (TypeError, ValueError):
        shape = f" of shape {data.shape}" if isinstance(data, np.ndarray) and data.ndim else ""
        raise InputError(
            f"The data{shape} must be a file, the name of a data set, a DataFrame, "
            "or an array with a row for each period and a column for each series."
        ) from None
    known = [*wanted, *missing_codes.vouched(data)]
    return reshape.to_series(_from_frame(frame, "The data", known, first_row=0), known)


def from_stata(content: bytes, source: str, wanted: Sequence[str]) -> list[Table]:
    frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    for name in frame.select_dtypes("float32"):  # Stata's default type: 4.1 is meant, not 4.0999999
        frame[name] = frame[name].to_numpy().astype(str).astype(float)
    table = _from_frame(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), source, wanted, first_row=1)
    table.date_origin = "stata"
    return reshape.to_series(table, wanted)


def _from_frame(frame: pd.DataFrame, source: str, wanted: Sequence[str], first_row: int) -> Table:
    limits.check_shape(source, *frame.shape)
    if frame.empty:
        raise InputError(f"{source} has no {'columns' if len(frame) else 'rows'}.")
    if isinstance(frame.index, pd.MultiIndex):
        frame = frame.reset_index(allow_duplicates=True)
    named = list(frame.columns) != list(range(frame.shape[1]))
    names = [tidy(str(name)) for name in frame.columns] if named else default_names(frame.shape[1])
    columns = [_cells(series) for _, series in frame.items()]
    table = Table(source, names, columns, range(first_row, first_row + len(frame)), named=named)
    index = frame.index
    if _holds_dates(index):
        finished = isinstance(index, pd.PeriodIndex) and index.freqstr[0] in "QY" and not index.hasnans
        finished = finished and index.is_unique
        table.dates = index if finished else [tidy(label) for label in index]
    else:
        take_dates(table, wanted, from_file=False)
        if table.dates is None and index.dtype.kind in "iu":
            table.dates = index
        elif table.dates is None:
            table.dates = [tidy(label) for label in index]  # for the message that these are not dates
    return table


def _cells(series: pd.Series) -> Any:
    if series.dtype.kind in "biuf":
        return series.to_numpy(dtype=float, na_value=np.nan)
    return [tidy(cell) for cell in series]


def _holds_dates(index: pd.Index) -> bool:
    if index.dtype.kind in "iu":  # a RangeIndex may be a slice of a long simulation, so it needs the name
        years = index.min() in _YEARS and index.max() in _YEARS
        if isinstance(index, pd.RangeIndex):
            return years and key(index.name) == "year"
        return years or is_compact(index.to_numpy(dtype=float))
    return index.dtype.kind in "fM" or any(stamp(tidy(label)) is not None for label in index[:3])
