"""Choosing among the tables of one file: its sheets or structures, and the blocks within a sheet."""

import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from mscore.data import dates, matlab
from mscore.data.layout import find_tables
from mscore.data.table import Grid, Request, Table, key
from mscore.errors import InputError
from mscore.messages import listing

_DIGIT = re.compile(r"[-+$€£(]?\.?\d")


def in_grid(grid: Grid, request: Request) -> Table:
    return among_blocks(find_tables(grid, request.variables), request)


def among_blocks(tables: list[Table], request: Request) -> Table:
    """The block asked for; else the first with the series, at the frequency asked for if there is one."""
    tables, source = _join_pages(tables), tables[0].source
    names = [f"{n} ({t.title or 'from ' + t.place(0)})" for n, t in enumerate(tables, 1)]
    if request.block is not None:
        asked = key(request.block)
        for n, table in enumerate(tables, 1):
            if asked == str(n) or (not asked.isdecimal() and asked in key(table.title)):
                return table
        raise InputError(f"{source} has no block {request.block!r}. Its blocks are {listing(names)}.")
    if len(tables) == 1:
        return tables[0]
    merits = [
        (
            t.has(request.variables),
            t.dates is not None,
            len(t.rows) > 3,
            bool(request.unit) and _unit(t) == request.unit,
            t.named,
        )
        for t in tables
    ]
    best = merits.index(max(merits))
    chosen = names.pop(best)
    tables[best].notices.append(
        f"{source} holds {len(tables)} blocks, and block {chosen} is read. "
        f"For {listing(names, 8)}, give block= (--block)."
    )
    return tables[best]


def among_sheets(sheets: Mapping[str, Callable[[], Grid]], source: str, request: Request) -> Table:
    """The table on the sheet asked for, or else on the first that holds data."""
    if request.sheet is not None:
        return in_grid(sheets[_named(sheets, source, request.sheet, "sheet")](), request)
    tables, failures, largest = {}, [], 0
    for name, read in sheets.items():
        grid = read()
        size = sum(any(_DIGIT.match(str(cell)) for cell in row) for row in grid.rows)
        try:
            tables[name] = in_grid(grid, request)
            largest = max(largest, size)
        except InputError as error:
            failures.append((size, error))
    size, failure = max(failures, key=lambda pair: pair[0], default=(0, InputError(f"{source} is empty.")))
    if not tables or size > largest + 50:
        raise failure  # the sheet with the data is at fault, and a few numbers in the notes are no substitute
    return _first_with_data(tables, source, request, "sheet")


def among_structures(structures: Mapping[str, dict[str, Any]], source: str, request: Request) -> Table:
    names = structures if request.sheet is None else [_named(structures, source, request.sheet, "structure")]
    tables, failures = {}, []
    for name in names:
        try:
            tables[name] = matlab.to_table(structures[name], source, request.variables)
        except InputError as error:  # such as a structure of settings
            failures.append(error)
    if not tables:
        raise failures[0]
    return among_blocks([_first_with_data(tables, source, request, "structure")], request)


def _named(choices: Mapping[str, Any], source: str, asked: str | int, word: str) -> str:
    numbered = {str(number): name for number, name in enumerate(choices, 1)}
    name = {**numbered, **{key(name): name for name in choices}}.get(key(asked))
    if name is None:
        raise InputError(f"{source} has no {word} {asked!r}. Its {word}s are {listing(choices) or 'none'}.")
    return name


def _first_with_data(tables: dict[str, Table], source: str, request: Request, word: str) -> Table:
    merits = {
        name: (t.has(request.variables), t.dates is not None, len(t.rows) > 5, t.named)
        for name, t in tables.items()
    }
    first, *rivals = (name for name in tables if merits[name] == max(merits.values()))
    if rivals:
        tables[first].notices.append(
            f"{source}: {word} {first!r} is read. For {listing(map(repr, rivals), 5)}, give sheet= (--sheet)."
        )
    return tables[first]


def _unit(table: Table) -> str | None:
    """A table's frequency, if its first dates can be read."""
    with warnings.catch_warnings(action="ignore"):
        try:
            return None if table.dates is None else dates.to_periods(table.dates[:60], str).freqstr[0]
        except InputError:
            return None


def _join_pages(tables: list[Table]) -> list[Table]:
    """A block that repeats the header of the one before, for other dates, carries it on."""
    joined = tables[:1]
    for table in tables[1:]:
        last = joined[-1]
        alike = table.names == last.names and not table.cell_rows and _unit(table) == _unit(last) is not None
        if alike and set(last.dates).isdisjoint(table.dates):
            last.columns = [[*a, *b] for a, b in zip(last.columns, table.columns, strict=True)]
            last.rows, last.dates = [*last.rows, *table.rows], [*last.dates, *table.dates]
            last.notices += table.notices
        else:
            joined.append(table)
    return joined
