"""Finding which of a table's columns hold its dates."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mscore.data import dates, day_numbers, numbers
from mscore.data.date_formats import exists, part_of_year, stamp
from mscore.data.table import Table, key
from mscore.errors import InputError

_YEAR = "years?|yr|jahr|ann[ée]e|a[ñn]o|anno"
_QUARTER = "quarters?|qtr|quartal|trimestre"
_MONTH = "months?|monat|mois|mes"
_PERIOD = "p[eé]r[ií]od[eo]?"
_DAY = "day|tag|jour|d[ií]a"
_DATE_NAME = re.compile(
    rf"(?:\w+[_ ]|[dwmqy])?date[sn]?|sasdate|datum|fecha|time(?:line|[_ ]period)?|{_PERIOD}|obs|"
    f"{_YEAR}|{_QUARTER}|{_MONTH}"
)
_NO_NAME = re.compile(r"|unnamed: \d+")


def is_date_name(name: object) -> bool:
    return _DATE_NAME.fullmatch(key(name)) is not None


def take_dates(table: Table, wanted: Sequence[str], *, from_file: bool) -> None:
    """Move the dates, if there are any, from ``table.columns`` to ``table.dates``.

    A column that counts the rows is dropped. No column that was asked for by name is touched. Compact dates
    need no telling name, and in a file nor do years, or a counter or day numbers in the first column.
    """
    keep = {key(name) for name in wanted}
    free = [j for j, name in enumerate(table.names) if key(name) not in keep]
    labels = [j for j in free if is_date_name(table.names[j])]
    if table.named and 0 in free and _NO_NAME.fullmatch(key(table.names[0])):
        labels.insert(0, 0)  # how pandas, R and Dynare head their index
    plain = [j for j in free if _mostly(stamp, table.columns[j])]
    first = [0] if from_file and 0 in free and len(table.columns) > 1 else []
    counters = [j for j in labels + first if _is_counter(table.columns[j])]
    numeric = [j for j in labels if j not in counters and _could_be_dates(table.columns[j])]
    others = [j for j in free if j not in labels + plain and len(table.columns) > 1]
    numeric += [
        j for j in others if is_compact(table.columns[j]) or (j in first and _is_even(table.columns[j]))
    ]
    if from_file and not (plain or numeric):
        numeric = [
            j for j in others if _mostly(dates.year_in, table.columns[j]) and _is_even(table.columns[j])
        ]
    if not (plain or numeric):
        numeric = [j for j in others if _counts_days(table.columns[j])]
    pieces, joined = _in_pieces(table, free, numeric)

    def whole(positions: list[int]) -> list[tuple[str, Any]]:
        return [(table.names[j], table.columns[j]) for j in positions]

    named = [j for j in plain if j in labels]
    _refuse_second_dates(table, named)
    options = whole(named) + [(" and ".join(table.names[j] for j in pieces), joined)] * bool(pieces)
    options += whole(plain) + sorted(whole(numeric), key=lambda option: -len(set(option[1])))
    # What is left may be no dates at all, which is said when they are read.
    if options := options or whole([j for j in labels if j not in counters]):
        most = max(len(set(cells)) for _, cells in options)  # a date of release hardly varies
        table.date_name, table.dates = next(option for option in options if 2 * len(set(option[1])) > most)
    for j in (j for j in counters if table.dates is None and "date" in key(table.names[j])):
        if (count := int(numbers.values(table.columns[j][:1])[0])) not in (0, 1):
            table.notices.append(
                f"{table.source}: {table.names[j]!r} counts from {count}, and the rows are left undated. For "
                f"Stata's quarters give first_date='{1960 + count // 4}Q{count % 4 + 1}', and for its months "
                f"'{1960 + count // 12}M{count % 12 + 1:02}' (--first-date)."
            )
    gone = {*plain, *counters, *numeric, *labels, *pieces}
    table.keep_columns(j for j in range(len(table.names)) if j not in gone)


def holds_dates(cells: Any) -> bool:
    """Whether a column is dates by its cells alone."""
    return _mostly(stamp, cells) or is_compact(cells) or _is_even(cells)


def join(years: Any, parts: Any, letter: str = ":") -> list[str]:
    """Make ``1975Q1`` of two cells. An empty year, as under a merged cell, is the one before."""
    joined, year = [], ""
    for cell, part in zip(years, parts, strict=True):
        if not numbers.is_missing(cell):
            year = str(cell) if (number := numbers.any_value(cell)) is None else f"{number:g}"
        number = numbers.any_value(part)
        joined.append(f"{year} {part}".strip() if number is None else f"{year}{letter}{number:g}")
    return joined


def _in_pieces(table: Table, free: list[int], numeric: list[int]) -> tuple[list[int], list[str]]:
    """The columns that hold a year, a part of it and perhaps a day, and the dates that they make."""
    year, day = _named(table, free, _YEAR), _named(table, free, _DAY)
    parts = [(_named(table, free, name), letter) for name, letter in ((_MONTH, "M"), (_QUARTER, "Q"))]
    parts += [(_named(table, free, _PERIOD), ":")]
    parts += [
        (j, ":") for j in free if _mostly(part_of_year, table.columns[j]) and len(set(table.columns[j])) > 3
    ]
    for part, letter in parts:
        if part is None or part in numeric or _mostly(stamp, table.columns[part]):
            continue
        cells = table.columns[part]
        if letter == ":" and not (
            _mostly(part_of_year, cells) or set(numbers.values(cells)) <= {*range(1, 13)}
        ):
            continue
        if year is None and part - 1 in free and _mostly(dates.year_in, table.columns[part - 1]):
            year = part - 1
        if year is not None:
            joined = join(table.columns[year], cells, letter)
            if day is None or letter != "M":
                return [year, part], joined
            days = zip(map(stamp, joined), joined, numbers.values(table.columns[day]), strict=True)
            return [year, part, day], [f"{s.year}-{s.part}-{d:g}" if s else text for s, text, d in days]
    return [], []


def _named(table: Table, labels: list[int], pattern: str) -> int | None:
    return next((j for j in labels if re.fullmatch(pattern, key(table.names[j]))), None)


def _mostly(read: Callable[[Any], Any], cells: Any) -> bool:
    if isinstance(cells, np.ndarray):
        return False
    sample = [cell for cell in cells[:: len(cells) // 50 + 1] if not numbers.is_missing(cell)]
    return 2 * sum(read(cell) is not None for cell in sample) > len(sample)


def _is_counter(cells: Any) -> bool:
    values = numbers.values(cells)
    return len(values) > 2 and values[0] < 1000 and values[0] % 1 == 0 and bool((np.diff(values) == 1).all())


def _could_be_dates(cells: Any) -> bool:
    values = numbers.values(cells)
    return 2 * dates.from_numbers(values.tolist())[0].count(None) < np.isfinite(values).sum()


def is_compact(cells: Any) -> bool:
    """Whether nearly all are dates like 19751, 197501 or 19750131, which no series is by chance."""
    if not (numbers.values(cells[:3]) > 15_000).any():
        return False
    values = numbers.values(cells)
    values = np.unique(values[np.isfinite(values)])
    if len(values) < 4 or (values % 1).any():
        return False
    read = dates.from_numbers(values.tolist())[0]
    years = [
        s.year for s, v in zip(read, values, strict=True) if s and exists(s) and f"{v:.0f}"[:4] == str(s.year)
    ]
    return len(years) > 0.9 * len(values) and bool(np.diff(years).max() <= 1)


def _is_even(cells: Any) -> bool:
    """Years, quarters, months or days as numbers that step evenly, which no economic series does."""
    values = numbers.values(cells)
    steps = np.abs(np.diff(values))
    even = any(2 * np.sum(np.abs(steps - step) < 0.011) > len(steps) for step in (1, 0.25, 0.1, 1 / 12))
    weeks = bool((steps == 7).all()) and len(values) > 3 and values[0] > 3000 and values[0] % 1 == 0
    return len(values) > 3 and (even or weeks or _counts_days(cells)) and _could_be_dates(cells)


def _counts_days(cells: Any) -> bool:
    """Whole numbers that step by the uneven lengths of months, quarters or years."""
    if not np.isin(np.abs(np.diff(numbers.values(cells[:4]))), day_numbers.STEPS).all():
        return False
    values = numbers.values(cells)
    steps = np.abs(np.diff(values))
    is_calendar = len(values) > 3 and np.isin(steps, day_numbers.STEPS).all() and 0 < np.ptp(steps) <= 3
    return bool(is_calendar and values[0] % 1 == 0)


def _refuse_second_dates(table: Table, named: list[int]) -> None:
    """Series pasted side by side, each with its own dates, must not be lined up by row."""
    for other in (j for j in named[1:] if key(table.names[j]) == key(table.names[named[0]])):
        for position, (one, two) in enumerate(
            zip(table.columns[named[0]], table.columns[other], strict=True)
        ):
            if one != two and not numbers.is_missing(two):
                raise InputError(
                    f"{table.source}, {table.place(position)}: two columns called {table.names[other]!r} "
                    f"hold different dates, {one} and {two}. Put the series against one column of dates."
                )
