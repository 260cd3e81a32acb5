"""From a table of cells to the series that were asked for: dated, as numbers, transformed and cut."""

import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mscore._types import Floats, Ints
from mscore.data import calendars, date_range, missing_codes, numbers, transform
from mscore.data.table import Table, take
from mscore.errors import InputError
from mscore.messages import listing, notice, period_name


@dataclass(frozen=True)
class Options:
    """As in ``read_data``. ``vouched`` holds, by column, the values that are known to be no missing codes."""

    start: Any = None
    end: Any = None
    log: transform.Names = ()
    diff: transform.Names = ()
    scale: float | Mapping[str, float] | None = None
    frequency: str | None = None
    aggregate: str = "mean"
    first_date: Any = None
    decimal: str | None = None
    dayfirst: bool | None = None
    date_origin: str | None = None
    missing: Sequence[float | str] | None = None
    vouched: Mapping[str, Sequence[float]] = field(default_factory=dict)


def from_table(table: Table, wanted: Sequence[str], options: Options | None = None) -> pd.DataFrame:
    options = options or Options()
    if marks := {mark for mark in options.missing or () if isinstance(mark, str)}:
        table.columns = [
            ["" if cell in marks else cell for cell in cells] if isinstance(cells, list) else cells
            for cells in table.columns
        ]
    selected = _select(table, list(wanted))
    for message in dict.fromkeys(table.notices):
        notice(message)
    log = transform.chosen(options.log, list(selected), "log")
    diff = transform.chosen(options.diff, list(selected), "diff")

    index = date_range.make_index(table, options.first_date, options.dayfirst, options.date_origin)
    unit = transform.target_frequency(index, options.frequency, table.source)
    rows: Ints = np.arange(len(index))
    if unit is None and calendars.by_day(index):
        cells = zip(*(table.columns[j] for j in selected.values()), strict=True)
        rows = calendars.working_rows(index, np.array([not all(map(numbers.is_missing, c)) for c in cells]))
    labels = (index if unit is None else index.asfreq(unit))[rows]
    start = date_range.bound(options.start, labels, "start", options.dayfirst)
    end = date_range.bound(options.end, labels, "end", options.dayfirst)
    rows = rows[date_range.window(labels, start, end, int(bool(diff)), table.source)]
    if not len(rows):
        raise InputError(f"{table.source} has no rows from {start} to {end}.")
    rows = date_range.in_order(table, index, rows, converted=unit is not None)
    dated = isinstance(index, pd.PeriodIndex)
    kept = index[rows] if dated else pd.RangeIndex(index[rows[0]], index[rows[-1]] + 1)
    values = _convert(table, selected, index, rows, options.decimal)
    _blank_codes(values, table, selected, options)
    frame = pd.DataFrame(values, index=kept.rename("date"))
    if unit is not None:
        frame = transform.to_frequency(frame, unit, options.aggregate)
    return transform.transform(frame, log, diff, options.scale)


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
    counts = Counter(table.names)  # to find a name that two columns have is an error
    return {n: j if counts[n] == 1 else table.find(n) for j, n in enumerate(table.names) if n not in words}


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
        return f"{table.source}, {table.place(rows[k], table.names[selected[name]])}{date}, column {name!r}"

    result, flagged = {}, []
    for name, position in selected.items():
        cells = table.columns[position]
        is_text = isinstance(cells, list)
        result[name] = numbers.convert(
            take(cells, rows),
            decimal or (mark(position) if is_text else None),
            functools.partial(place, name),
            semicolons=table.separator == ";",
        )
        if is_text:
            flagged += [c for c in take(cells, rows) if isinstance(c, str) and numbers.unflagged(c) != c]
    if flagged:
        notice(f"{table.source}: {len(flagged)} value(s) are read without their flags, as in {flagged[0]!r}.")
    return result


def _blank_codes(values: dict[str, Floats], table: Table, selected: dict[str, int], options: Options) -> None:
    """Make codes missing, in place. They are judged against the whole column, whatever the sample."""
    found = []
    for name, series in values.items():
        codes = [code for code in options.missing or () if not isinstance(code, str)]
        vouched = options.vouched.get(table.names[selected[name]], ())
        if options.missing is None and (suspects := {*missing_codes.suspects(series)} - {*vouched}):
            whole = numbers.values(table.columns[selected[name]])
            codes = [code for code in missing_codes.detect(whole) if code in suspects]
            found += [f"{code:.12g} in {name!r} ({np.sum(series == code)})" for code in codes]
        series[np.isin(series, codes)] = np.nan
    if found:
        notice(
            f"{table.source}: taken as codes for missing values, being far outside their series: "
            f"{listing(found, 6)}. If they are data, give missing='none' (--missing none)."
        )
