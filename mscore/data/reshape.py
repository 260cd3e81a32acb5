"""Giving a dated table one column a series and one row a period, however it was stacked."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mscore.data import dates, limits, numbers
from mscore.data.date_columns import join
from mscore.data.date_formats import exists, part_of_year, stamp
from mscore.data.table import Kind, Table, key, kind
from mscore.messages import listing

_FREQUENCIES = {
    "day": "daily",
    "week": "weekly",
    "month": "monthly",
    "quarter": "quarterly",
    "half": "half-yearly",
    "year": "annual",
}
_VALUE = re.compile(r"(?:obs[_ ]|data_?)?value(?::.*)?|valeur|valor|wert")
_SERIES = re.compile(r"series(?:[_ ]?(?:id|name|code))?|variable|indicator|ticker|key")
_REMARK = re.compile(r"obs_.*|.*(?:flags?|status|footnote.*|notes?|comments?|update)(?::.*)?|flag codes")


def to_series(table: Table, wanted: Sequence[str]) -> list[Table]:
    """Return a table for each frequency in this one, the finest first."""
    if table.dates is None or isinstance(table.dates, pd.Index):
        return [table]
    table = _from_year_rows(table, wanted)
    groups = by_frequency(table.dates)
    parts = [replace(table.with_rows(rows), title=name) for name, rows in groups.items() if name]
    return [_from_long(part, wanted) for part in parts or [table]]


def by_frequency(cells: Sequence[Any]) -> dict[str, list[int]]:
    """The positions of each frequency, where the same years come at several. Otherwise all, under ""."""
    rows, years = defaultdict(list), defaultdict(set)
    for i, cell in enumerate(cells):
        found = stamp(cell) or dates.year_in(cell)
        name = {"part": "month", "either": "day"}.get(found.kind, found.kind) if found else ""
        rows[name].append(i)
        years[name].add(found and found.year)
    finest, *others = [name for name in _FREQUENCIES if name in rows] or [""]
    overlap = all(len(years[finest] & years[name]) > (name not in ("year", "half")) for name in others)
    if not others or len(rows[finest]) < 3 or not overlap or dates.are_fiscal(cells):
        return {"": list(range(len(cells)))}
    rows[finest] = sorted(rows[finest] + rows[""])  # what is no date stays, to be reported
    return {_FREQUENCIES[name]: rows[name] for name in (finest, *others)}


def filled(cells: Sequence[Any]) -> list[Any]:
    """Carry each label on over the empty cells after it, as merged cells leave them."""
    return list(itertools.accumulate(cells, lambda before, cell: before if cell == "" else cell))


def name_series(labels: list[list[Any]]) -> tuple[list[str], dict[str, str]]:
    """Name series by the first of their labels that tell them apart. Returns their other names too."""

    def names(columns: list[list[Any]]) -> list[str]:
        return ["_".join(filter(None, map(_text, row))) for row in zip(*columns, strict=True)]

    first = names([labels[j] for j in _fewest(labels)] or labels[:1])
    others = [
        names([labels[::-1][j] for j in _fewest(labels[::-1])]),
        *(names([column]) for column in labels),
    ]
    pairs = {(key(alias), name) for column in others for alias, name in zip(column, first, strict=False)}
    counts = Counter(alias for alias, _ in pairs)
    return first, {alias: name for alias, name in pairs if counts[alias] == 1}


def _text(label: Any) -> str:
    return f"{label:.12g}" if isinstance(label, float) else str(label)


def _distinct(*columns: Any) -> int:
    return len(set(zip(*columns, strict=True))) or 1


def _fewest(columns: list[Any], *given: Any) -> list[int]:
    """Those columns that, with the ``given``, tell as many rows apart as all do. Earlier ones are kept."""
    kept, most = list(range(len(columns))), _distinct(*given, *columns)
    for j in reversed(range(len(columns))):
        if _distinct(*given, *(columns[k] for k in kept if k != j)) == most:
            kept.remove(j)
    return kept


def _is_words(cells: Any) -> bool:
    if not isinstance(cells, list):
        return False
    kinds = Counter(map(kind, set(cells)))
    return kinds[Kind.NUMBER] <= kinds[Kind.TEXT]


def _from_year_rows(table: Table, wanted: Sequence[str]) -> Table:
    """Unroll a table with a row for each year and a column for each month or quarter."""
    heads = [_text(numbers.any_value(name) or name) for name in table.names]
    if heads[:12] == [str(month) for month in range(1, 13)] and "13" not in heads:
        heads[:12] = [f"M{head}" for head in heads[:12]]
    found = {
        j: part
        for j, head in enumerate(heads)
        if (part := part_of_year(head)) and part.kind in ("month", "quarter")
    }
    is_grid = len(found) >= 4 and all(map(exists, found.values()))
    if not is_grid or (wanted and table.has(wanted)) or not all(map(dates.year_in, table.dates[:3])):
        return table
    parts = [j for j in found if found[j].kind == "month"] or list(found)
    if len(parts) < 12 and re.fullmatch(r"[mMwW]\d+", heads[parts[0]]):  # the money stocks M1 to M4
        return table
    labels = [j for j in range(len(heads)) if j not in found and _is_words(table.columns[j])]
    cells = [(i, j) for i in range(len(table.rows)) for j in parts]
    when = join([table.dates[i] for i, _ in cells], [heads[j] for _, j in cells])
    order = [stamp(date) or (0, 0, 0) for date in when]
    present = [order[k][1:] for k, (i, j) in enumerate(cells) if not numbers.is_missing(table.columns[j][i])]
    first, last = min(present, default=()), max(present, default=(9999,))
    kept = [k for k in range(len(cells)) if first <= order[k][1:] <= last]  # less the months yet to come
    kept.sort(key=lambda k: order[k][1:])
    long = table.with_rows([cells[k][0] for k in kept])
    long.keep_columns(labels)
    long.names.append("value")
    long.columns.append([table.columns[cells[k][1]][cells[k][0]] for k in kept])
    long.dates, long.named = [when[k] for k in kept], bool(labels)
    rest = [repr(name) for j, name in enumerate(table.names) if j not in parts + labels]
    long.notices.append(
        f"{table.source}: {table.names[parts[0]]!r} to {table.names[parts[-1]]!r} are read as the periods of "
        f"each year{f', leaving out {listing(rest)}' if rest else ''}."
    )
    return long


def _from_long(table: Table, wanted: Sequence[str]) -> Table:
    """Spread a table whose dates repeat, with labels that say which series each row belongs to."""
    every, size = range(len(table.names)), len(table.rows)
    value = [j for j in every if _VALUE.fullmatch(key(table.names[j]))][:1]
    repeats = size - len(set(table.dates))
    if not value and repeats < 2:
        return table
    columns = [
        c if isinstance(c, list) else ["" if np.isnan(v) else v for v in c.tolist()] for c in table.columns
    ]
    counts = [len(set(cells)) for cells in columns]
    series = [j for j in every if _SERIES.fullmatch(key(table.names[j])) and 1 < counts[j] <= size / 2]
    if repeats < 2 and not series:  # one series, whose other columns only describe it
        is_sdmx = key(table.names[value[0]]).startswith("obs")
        asked = {key(name) for name in wanted}
        about = [j for j in every if j not in value and (is_sdmx or counts[j] == 1 < size)]
        is_labelled = is_sdmx or any(_is_words(columns[j]) for j in about)
        about = [j for j in about if is_labelled and key(table.names[j]) not in asked]
        table.aliases |= {key(columns[j][0]): table.names[value[0]] for j in about if counts[j] == 1}
        table.keep_columns(j for j in every if j not in about)
        return table

    words = [j for j in every if j not in value and _is_words(columns[j])]
    free = [
        j
        for j in every
        if j not in value and 2 * counts[j] <= size and not _REMARK.fullmatch(key(table.names[j]))
    ]
    labels = [j for j in free if j in words]
    for j in (j for j in free if j not in words and 3 * repeats >= size):  # series that are numbered
        if (
            _distinct(table.dates, *(columns[k] for k in labels)) < size
            and not (numbers.values(columns[j]) % 1).any()
        ):
            labels.append(j)
    keys = [labels[k] for k in _fewest([columns[j] for j in labels], table.dates)] or series[:1]
    members = defaultdict(list)
    for i, member in enumerate(zip(*(columns[j] for j in keys), strict=True)):
        members[member].append(i)
    if not 1 < len(members) <= size / 2:
        return table
    steady = [j for j in every if j in keys or _distinct(*(columns[k] for k in [*keys, j])) == len(members)]
    values = value or [j for j in every if j not in words + steady]
    if not values:
        return table
    naming = keys + [j for j in steady if j in labels and j not in keys]
    names, aliases = name_series([[columns[j][rows[0]] for rows in members.values()] for j in naming])

    firsts: dict[Any, int] = {}
    for i, date in enumerate(table.dates):
        firsts.setdefault(date, i)
    limits.check_shape(table.source, len(firsts), len(names) * len(values))
    wide = table.with_rows(list(firsts.values()))
    wide.names, wide.columns, wide.cell_rows, wide.named = [], [], {}, True
    wide.aliases = aliases if len(values) == 1 else {}
    lone = [repr(name) for name, rows in zip(names, members.values(), strict=True) if len(rows) == 1]
    if lone and not wanted:
        wide.notices.append(f"{table.source}: only one row is labelled {listing(lone, 5)}. Is it misspelt?")
    if rest := [repr(table.names[j]) for j in every if j not in values + words + steady]:
        wide.notices.append(f"{table.source}: {table.names[values[0]]!r} is read, and not {listing(rest)}.")
    for name, rows in zip(names, members.values(), strict=True):
        at: dict[Any, int] = {}
        for i in rows:
            if at.setdefault(table.dates[i], i) != i:  # for the message that a date is repeated
                return table.with_rows(rows)
        for j in values:
            wide.names.append(name if len(values) == 1 else f"{name}_{table.names[j]}")
            wide.columns.append([columns[j][at[date]] if date in at else "" for date in firsts])
            wide.cell_rows[wide.names[-1]] = [table.rows[at.get(date, i)] for date, i in firsts.items()]
    return wide
