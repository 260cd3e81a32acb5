"""One reader for both packages: from a file, a data set or a DataFrame to dated columns of floats."""

import functools
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mscore._types import Floats, Ints
from mscore.data import datasets, files, frames, numbers, sample, transform
from mscore.data.messages import listing, notice, period_name, suggestion
from mscore.data.table import Table
from mscore.errors import InputError


def read_data(
    source: Any,
    *,
    variables: str | Iterable[str] | None = None,
    start: Any = None,
    end: Any = None,
    log: transform.Names = (),
    diff: transform.Names = (),
    scale: float | Mapping[str, float] | None = None,
    frequency: str | None = None,
    aggregate: str = "mean",
    first_date: Any = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read time series into a DataFrame of floats, with a ``PeriodIndex`` (a ``RangeIndex`` if undated).

    The order of steps is ``frequency``, ``log``, ``diff``, ``scale``, and the cut to ``start`` and ``end``.

    Parameters
    ----------
    source
        A file (CSV or other delimited text, Excel, Stata, ``.mat``, a Dynare-style ``.m``, a zip archive of
        CSV files), the name of a data set, a DataFrame, a Series or an array.
    variables
        The columns to keep, in this order. Letter case and stray spaces need not match. By default, every
        column of numbers.
    start, end
        The sample's first and last date, such as ``"1975Q1"``. For undated data, observation numbers.
    log, diff
        The columns to take natural logs and first differences of, or True for all.
    scale
        A factor for every column, or a mapping from columns to factors.
    frequency, aggregate
        ``"monthly"``, ``"quarterly"`` or ``"annual"``, reached by the ``"mean"``, ``"sum"`` or ``"last"``.
    first_date
        The date of the first row of undated data, such as ``"1975Q1"``.
    sheet
        A workbook's sheet or an archive's file, by name or by number from 1. By default, the first with data.
    decimal, dayfirst, encoding
        The decimal mark, the order in ``01/04/1975``, and the text encoding. They are needed only where the
        file is ambiguous, and then the message says so.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    wanted = (
        [] if variables is None else [variables] if isinstance(variables, str) else list(map(str, variables))
    )
    if variables is not None and not wanted:
        raise InputError("variables is empty. Name at least one series.")
    if isinstance(source, str) and source in datasets.names() and not os.path.isfile(source):
        table = frames.from_object(datasets._whole(source), wanted)
        table.source = f"The data set {source!r}"
        end = datasets._default_end(source) if end is None else end
    else:
        table = open_table(source, wanted, sheet, encoding)
    selected = _select(table, wanted)
    for message in table.notices:
        notice(message)
    log, diff = (
        transform.chosen(names, list(selected), what) for names, what in ((log, "log"), (diff, "diff"))
    )

    index = sample.make_index(table, first_date, dayfirst)
    unit = transform.target_frequency(index, frequency, table.source)
    labels = index if unit is None else index.asfreq(unit)
    start, end = sample.bound(start, labels, "start", dayfirst), sample.bound(end, labels, "end", dayfirst)
    rows = sample.in_order(table, index, sample.window(labels, start, end, int(bool(diff)), table.source))
    if not len(rows):
        raise InputError(f"{table.source} has no rows from {start} to {end}.")
    kept = (
        index[rows]
        if isinstance(index, pd.PeriodIndex)
        else pd.RangeIndex(index[rows[0]], index[rows[-1]] + 1)
    )
    frame = pd.DataFrame(_convert(table, selected, index, rows, decimal), index=kept.rename("date"))
    if unit is not None:
        frame = transform.to_frequency(frame, unit, aggregate)
    return transform.transform(frame, log, diff, scale)


def open_table(source: Any, wanted: list[str], sheet: str | int | None, encoding: str | None) -> Table:
    if not isinstance(source, str | os.PathLike):
        return frames.from_object(source, wanted)
    path = Path(source).expanduser()
    if not os.path.exists(path):
        if path.suffix or len(path.parts) > 1:
            raise InputError(f"There is no file {source}.")
        raise InputError(
            f"There is no file or data set {str(source)!r}. {suggestion(source, datasets.names())}"
        )
    return files.read_table(path, wanted, sheet, encoding)


def _select(table: Table, wanted: list[str]) -> dict[str, int]:
    """Map the result's column names to the table's columns."""
    if not table.named and len(wanted) == len(table.names) and not table.has(wanted):
        table.names = wanted  # columns without names take these, in order
    if not table.named and not table.has(wanted):
        raise InputError(f"{table.source} has {len(table.names)} unnamed columns, for {listing(wanted)}.")
    if wanted:
        positions = [table.find(name) for name in wanted]
        for position, count in Counter(positions).items():
            if count > 1:
                raise InputError(f"The variable {table.names[position]!r} is named {count} times.")
        return dict(zip(wanted, positions, strict=True))
    words = [name for name, cells in zip(table.names, table.columns, strict=True) if _has_no_number(cells)]
    if len(words) == len(table.names):
        raise InputError(
            f"{table.source} has no column of numbers{' beside its dates' * (table.dates is not None)}."
        )
    if words:
        table.notices.append(f"{table.source}: left out, having no numbers: {listing(map(repr, words))}.")
    return {name: table.find(name) for name in table.names if name not in words}


def _has_no_number(cells: Any) -> bool:
    """Whether a column holds words alone. One of ``5%`` or ``$3`` is meant as numbers, and gets an error."""
    if not isinstance(cells, list):
        return False
    present = [cell for cell in cells if not numbers.is_missing(cell)]
    numeric = (numbers.any_value(cell.strip("%$€£ ") if isinstance(cell, str) else cell) for cell in present)
    return all(number is None for number in numeric)


def _convert(
    table: Table, selected: dict[str, int], index: pd.Index, rows: Ints, decimal: str | None
) -> dict[str, Floats]:
    """Convert the cells. A column's decimal mark is its own usual one, or else that of all the others."""
    votes = functools.cache(lambda position: numbers.votes(table.columns[position]))

    def mark(position: int) -> str | None:
        if votes(position):
            return votes(position).most_common(1)[0][0]
        others = {votes(j).most_common(1)[0][0] for j in range(len(table.columns)) if votes(j)}
        return others.pop() if len(others) == 1 else None

    def place(name: str, k: int) -> str:
        date = f" ({period_name(index[rows[k]])})" if isinstance(index, pd.PeriodIndex) else ""
        return f"{table.source}, {table.place(rows[k])}{date}, column {name!r}"

    result = {}
    for name, position in selected.items():
        cells = table.columns[position]
        is_text = isinstance(cells, list)
        result[name] = numbers.convert(
            [cells[row] for row in rows] if is_text else cells[rows],
            decimal or (mark(position) if is_text else None),
            functools.partial(place, name),
            semicolons=table.separator == ";",
        )
    return result
