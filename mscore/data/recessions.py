"""A user's own dates for the shading in figures."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from mscore.data import dates, files
from mscore.data.date_formats import stamp
from mscore.data.table import Grid, Kind, key, kind
from mscore.errors import InputError


def read_recessions(source: Any) -> pd.DataFrame:
    """Return ``peak`` and ``trough`` months, from a file, a DataFrame or a list of (first, last) pairs.

    A quarter or a year counts in full: from its first month as a peak, to its last as a trough.
    """
    grid = _grid(source)
    rows = list(zip(grid.numbers, grid.rows, strict=True))
    columns = [0, 1]
    while rows and all(kind(cell) in (Kind.TEXT, Kind.EMPTY) for cell in rows[0][1]):
        names = [key(cell) for cell in rows.pop(0)[1]]
        if "peak" in names and "trough" in names:
            columns = [names.index("peak"), names.index("trough")]
    for number, row in rows:
        if len(row) <= max(columns):
            raise InputError(f"{grid.source}, row {number}: a recession needs a first and a last date.")
    cells = [row[column] for _, row in rows for column in columns]
    if not cells and isinstance(source, str | os.PathLike):
        raise InputError(
            f"{grid.source} has no dates. Each row needs a first and a last, like 2007-12,2009-06."
        )
    dayfirst = _day_comes_first(cells, grid.source)
    periods = [
        dates.one_period(c, f"{grid.source}, row {rows[i // 2][0]}", dayfirst) for i, c in enumerate(cells)
    ]
    peaks = pd.PeriodIndex([period.asfreq("M", "start") for period in periods[::2]], freq="M")
    troughs = pd.PeriodIndex([period.asfreq("M", "end") for period in periods[1::2]], freq="M")
    for (number, _), peak, trough in zip(rows, peaks, troughs, strict=True):
        if trough < peak:
            raise InputError(
                f"{grid.source}, row {number}: the recession ends in {trough}, before its start, {peak}."
            )
    return pd.DataFrame({"peak": peaks, "trough": troughs})


def _grid(source: Any) -> Grid:
    if isinstance(source, str | os.PathLike):
        return files.read_grid(Path(source).expanduser())
    try:
        if isinstance(source, pd.DataFrame):
            return Grid.collect("recessions", enumerate([map(str, source), *source.astype(str).to_numpy()]))
        pairs = [(str(first), str(last)) for first, last in source]
    except (TypeError, ValueError):
        raise InputError(
            "recessions must be a file, a DataFrame, or a list of (first, last) dates."
        ) from None
    return Grid.collect("recessions", enumerate(pairs, 1))


def _day_comes_first(cells: list[Any], source: str) -> bool:
    doubtful = [found for found in map(stamp, cells) if found is not None and found.kind == "either"]
    if doubtful and all(max(found.part, found.day) <= 12 for found in doubtful):
        raise InputError(
            f"{source}: the dates could have the day or the month first. Write them like 2007-12."
        )
    return any(found.part > 12 for found in doubtful)
