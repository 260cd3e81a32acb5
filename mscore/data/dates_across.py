"""Tables with their dates across the top, in one row or two, and a row for each series."""

import itertools
from collections import Counter
from typing import Any

import numpy as np

from mscore.data import dates, numbers, reshape
from mscore.data.date_columns import is_compact, join
from mscore.data.date_formats import part_of_year, stamp
from mscore.data.table import Grid, Kind, Table, default_names, kind
from mscore.messages import listing, quoted


def find_tables(grid: Grid) -> list[Table]:
    """A table for each row of dates and each frequency in it. There are none if the dates run down."""
    top = next((i for i in range(min(len(grid.rows), 60)) if _is_top(grid, i)), None)
    if top is None:
        return []
    below = itertools.zip_longest(*grid.rows[top + 1 :], fillvalue="")
    down = max((sum(stamp(cell) is not None for cell in set(column)) for column in below), default=0)
    if len(set(_header(grid, top)[0].values())) <= down:
        return []
    headers = {}
    for i in range(top, len(grid.rows)):
        set_off = (
            i == top or grid.numbers[i] > grid.numbers[i - 1] + 1 or Kind.NUMBER not in grid.kinds[i - 1]
        )
        if set_off or Kind.DATE in grid.kinds[i] or grid.rows[i] == grid.rows[top]:
            headers[i] = _header(grid, i)
    tables = []
    for i, stop in itertools.pairwise([*(i for i in headers if headers[i][0]), len(grid.rows)]):
        header, depth = headers[i]
        title = grid.text(i - 1) if i and Kind.NUMBER not in grid.kinds[i - 1] else ""
        for frequency, positions in reshape.by_frequency(list(header.values())).items():
            columns = [list(header)[k] for k in positions]
            if table := _table(grid.part(i, stop), depth, header, columns):
                table.title = f"{title} {frequency}".strip()
                tables.append(table)
    return tables


def _is_top(grid: Grid, i: int) -> bool:
    """Numbers that look like years are data all the same if each has a name or a value of its own above."""
    header, depth = _header(grid, i)
    if header and depth == 1 and i and Kind.DATE not in grid.kinds[i] and grid.separator != " ":
        above = {cell for j, cell in enumerate(grid.rows[i - 1]) if j in header and cell != ""}
        return len(above) < len(header)
    return bool(header)


def _header(grid: Grid, i: int) -> tuple[dict[int, Any], int]:
    """The dates by column, if a header of dates starts in this row, and how many rows it takes."""
    row, kinds = grid.rows[i], grid.kinds[i]
    at = [j for j, found in enumerate(kinds) if found in (Kind.DATE, Kind.NUMBER)]
    if not at:
        return {}, 0
    if i + 1 < len(grid.rows) and all(dates.year_in(row[j]) or stamp(row[j]) for j in at):
        parts = grid.rows[i + 1][at[0] :]
        years = (row + [""] * len(parts))[at[0] : at[0] + len(parts)]
        counted = len(parts) > len(set(years)) + 2 and set(numbers.values(parts)) in (
            {1, 2, 3, 4},
            {*range(1, 13)},
        )
        if counted or 2 * sum(part_of_year(part) is not None for part in parts) > max(len(parts) // 2, 6):
            cells = zip(itertools.count(at[0]), join(years, parts), years, parts)
            return {j: date for j, date, year, part in cells if year != "" or part != ""}, 2
    written = {row[j] for j in at if kinds[j] is Kind.DATE}
    if len(written) < 4 and not (len(at) > 2 and _are_dates(numbers.values([row[j] for j in at]))):
        return {}, 0
    if 2 * len(written) > len(at):  # a number at either end is a label or a total, unless it is a year
        at = [j for j in at if kinds[j] is Kind.DATE or dates.year_in(row[j])]
    return {j: row[j] for j in range(at[0], at[-1] + 1) if row[j] != ""}, 1


def _are_dates(values: np.ndarray) -> bool:
    """Whether the numbers in a row are a run of years, with or without fractions, or compact dates."""
    values = values[np.isfinite(values)]
    if len(values) < 3 or not ((values >= 1500) & (values < 2200)).all():
        return is_compact(values)
    steps = np.diff(values) * np.sign(values[-1] - values[0])
    even = max(np.mean(np.abs(steps - step) < 0.002) for step in (1, 5, 0.25, 1 / 12))
    return bool((steps > 0).all() and even > 0.5)


def _table(grid: Grid, depth: int, header: dict[int, Any], columns: list[int]) -> Table | None:
    width, left = max(map(len, grid.rows)), min(header)
    cells = [row + [""] * (width - len(row)) for row in grid.rows]
    kinds = [row + [Kind.EMPTY] * (width - len(row)) for row in grid.kinds]
    body = [i for i in range(depth, len(cells)) if any(kinds[i][j] is Kind.NUMBER for j in columns)]
    if not body:
        return None
    labels = [[cells[i][j] for i in body] for j in range(left)]
    if left == 1 and "\\" in str(cells[0][0]):  # Eurostat packs them into one cell, with the country last
        split = itertools.zip_longest(*(str(cell).split(",") for cell in labels[0]), fillvalue="")
        labels = [list(column) for column in split][:: 1 if len(body) > 1 else -1] + labels
    elif depth == 1 and (first := stamp(header[left])) and first.kind != "year":  # codes before descriptions
        labels = sorted(labels, key=lambda column: sum(str(cell).isidentifier() for cell in column))[::-1]
    words = [column for column in labels if Kind.TEXT in map(kind, column)]
    words = [column for column in words if "" not in column] or [reshape.filled(column) for column in words]
    words = words or [column for column in labels if "" not in column]
    names, aliases = reshape.name_series(words) if words else (default_names(len(body)), {})
    lines = next((column for column in labels if column not in words), [grid.numbers[i] for i in body])
    counts = Counter(names)
    names = [
        name if counts[name] == 1 and name else f"{name}_{numbers.any_value(line) or grid.numbers[i]:g}"
        for name, line, i in zip(names, lines, body, strict=True)
    ]
    table = Table(
        grid.source,
        names,
        [[cells[i][j] for j in columns] for i in body],
        [j + 1 for j in columns],
        "column",
        dates=[header[j] for j in columns],
        date_name="",
        named=bool(words),
        aliases={alias: name for alias, name in aliases.items() if counts[name] == 1},
    )
    beside = [
        j for j in range(left, width) if j not in header and any(kinds[i][j] is Kind.NUMBER for i in body)
    ]
    if beside:
        places = listing((f"column {j + 1} ({quoted(cells[0][j])})" for j in beside), 3)
        table.notices.append(f"{grid.source}: not read as data: {places}.")
    marked = (i for i in range(depth, len(cells)) if any(kinds[i][j] is Kind.TEXT for j in columns))
    if wordy := [f"{grid.row_word} {grid.numbers[i]}" for i in marked if i not in body]:
        table.notices.append(f"{grid.source}: left out, having no numbers: {listing(wordy, 3)}.")
    return table
