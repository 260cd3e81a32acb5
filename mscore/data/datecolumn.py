"""Finding which of a table's columns hold its dates."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mscore.data import dates, numbers
from mscore.data.stamps import stamp
from mscore.data.table import Table, key
from mscore.errors import InputError

_YEAR = "years?|yr|jahr|ann[ée]e|a[ñn]o|anno"
_QUARTER = "quarters?|qtr|quartal|trimestre"
_MONTH = "months?|monat|mois|mes"
_DATE_NAME = re.compile(
    rf"(?:\w+[_ ])?dates?|sasdate|datum|fecha|time(?:line|[_ ]period)?|p[eé]r[ií]od[eo]?|obs|"
    f"{_YEAR}|{_QUARTER}|{_MONTH}"
)
_NO_NAME = re.compile(r"|unnamed: \d+")


def is_date_name(name: object) -> bool:
    return _DATE_NAME.fullmatch(key(name)) is not None


def take_dates(table: Table, wanted: Sequence[str], *, from_file: bool) -> None:
    """Move the dates, if there are any, from ``table.columns`` to ``table.dates``.

    A column that counts the rows is dropped. No column that was asked for by name is touched. The first
    column of a file needs no telling name to be taken for years or a counter.
    """
    keep = {key(name) for name in wanted}
    free = [j for j, name in enumerate(table.names) if key(name) not in keep]
    labels = [j for j in free if is_date_name(table.names[j])]
    if table.named and 0 in free and _NO_NAME.fullmatch(key(table.names[0])):
        labels.insert(0, 0)  # how pandas, R and Dynare head their index
    plain = [j for j in free if _mostly_dates(table.columns[j])]
    first = [0] if from_file and 0 in free and len(table.columns) > 1 else []
    counters = [j for j in labels + first if _is_counter(table.columns[j])]
    numeric = [j for j in labels if j not in counters and _could_be_dates(table.columns[j])]
    numeric += [j for j in first if j not in labels and _is_time_line(table.columns[j])]
    year, quarter, month = (_named(table, labels, pattern) for pattern in (_YEAR, _QUARTER, _MONTH))
    part = month if month is not None else quarter

    if plain:
        chosen = next((j for j in plain if j in labels), plain[0])
        _refuse_second_dates(table, chosen, [j for j in plain if j > chosen and j in labels])
        table.dates, table.date_name = table.columns[chosen], table.names[chosen]
    elif year is not None and part is not None and part not in numeric:
        table.dates = _join(table.columns[year], table.columns[part], "Q" if month is None else "M")
        table.date_name = f"{table.names[year]} and {table.names[part]}"
    elif candidates := numeric or [j for j in labels if j not in counters]:  # if not dates, to say so later
        chosen = max(candidates, key=lambda j: len(set(table.columns[j])))
        table.dates, table.date_name = table.columns[chosen], table.names[chosen]
    gone = {*plain, *counters, *numeric, *labels}
    table.names = [name for j, name in enumerate(table.names) if j not in gone]
    table.columns = [column for j, column in enumerate(table.columns) if j not in gone]


def _named(table: Table, labels: list[int], pattern: str) -> int | None:
    return next((j for j in labels if re.fullmatch(pattern, key(table.names[j]))), None)


def _mostly_dates(cells: Any) -> bool:
    if isinstance(cells, np.ndarray):
        return False
    sample = [cell for cell in cells[:: len(cells) // 50 + 1] if not numbers.is_missing(cell)]
    return 2 * sum(stamp(cell) is not None for cell in sample) > len(sample)


def _values(cells: Any) -> np.ndarray:
    return np.array([numbers.any_value(cell) for cell in cells], dtype=float)


def _is_counter(cells: Any) -> bool:
    values = _values(cells)
    return len(values) > 2 and values[0] < 1000 and values[0] % 1 == 0 and bool((np.diff(values) == 1).all())


def _could_be_dates(cells: Any) -> bool:
    return 2 * dates.from_numbers(_values(cells).tolist()).count(None) < len(cells)


def _is_time_line(cells: Any) -> bool:
    """Years, quarters or months as numbers that step evenly, which no economic series does."""
    values = _values(cells)
    steps = np.abs(np.diff(values))
    even = any(2 * np.sum(np.abs(steps - step) < 0.011) > len(steps) for step in (1, 0.25, 0.1, 1 / 12))
    days = any(np.all((low <= steps) & (steps <= high)) for low, high in ((28, 31), (90, 92), (365, 366)))
    whole_days = days and bool(np.all(values % 1 == 0)) and len(set(steps)) > 1
    return len(values) > 3 and (even or whole_days) and _could_be_dates(cells)


def _join(years: Any, parts: Any, letter: str) -> list[str]:
    """Make ``1975Q1`` of two cells. An empty year, as under a merged cell, is the one above."""
    joined, year = [], ""
    for cell, part in zip(years, parts, strict=True):
        if not numbers.is_missing(cell):
            year = str(cell) if (number := numbers.any_value(cell)) is None else f"{number:g}"
        number = numbers.any_value(part)
        joined.append(f"{year} {part}" if number is None else f"{year}{letter}{number:g}")
    return joined


def _refuse_second_dates(table: Table, chosen: int, others: list[int]) -> None:
    """Series pasted side by side, each with its own dates, must not be lined up by row."""
    for other in (j for j in others if key(table.names[j]) == key(table.names[chosen])):
        for position, (one, two) in enumerate(zip(table.columns[chosen], table.columns[other], strict=True)):
            if one != two and not numbers.is_missing(two):
                raise InputError(
                    f"{table.source}, {table.place(position)}: two columns called {table.names[other]!r} "
                    f"hold different dates, {one} and {two}. Put the series against one column of dates."
                )
