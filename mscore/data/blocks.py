"""Cutting a grid into blocks, where it holds several tables one below another or side by side."""

import itertools

from mscore.data.date_columns import holds_dates
from mscore.data.table import Grid, Kind


def split(grid: Grid) -> list[Grid]:
    return [part for block in _stacked(grid) for part in _side_by_side(block)]


def _stacked(grid: Grid) -> list[Grid]:
    """Cut wherever rows of numbers give way to a new header, and more numbers follow."""
    cuts, seen = [0], 0
    is_words = [set(row) <= {Kind.TEXT, Kind.EMPTY} for row in grid.kinds]
    for words, run in itertools.groupby(range(len(grid.rows)), is_words.__getitem__):
        rows = list(run)
        if not words:
            seen += sum(Kind.NUMBER in grid.kinds[i] for i in rows)
        elif seen >= 3 and any(Kind.NUMBER in row for row in grid.kinds[rows[-1] + 1 : rows[-1] + 4]):
            apart = grid.numbers[rows[-1]] - grid.numbers[rows[0] - 1] > 1
            repeated = grid.rows[rows[-1]] in grid.rows[cuts[-1] : rows[0]]
            if any(Kind.TEXT in grid.kinds[i][1:] for i in rows) and (apart or repeated):
                cuts.append(rows[0])
                seen = 0
    return [grid.part(first, stop) for first, stop in itertools.pairwise([*cuts, len(grid.rows)])]


def _side_by_side(grid: Grid) -> list[Grid]:
    """Cut at each empty column that is followed by other dates than the first, and by their values."""
    body = [row for row, kinds in zip(grid.rows, grid.kinds, strict=True) if Kind.NUMBER in kinds]
    columns = [[cell for cell in cells if cell != ""] for cells in itertools.zip_longest(*body, fillvalue="")]
    starts = [
        j
        for j in range(len(columns) - 1)
        if columns[j] and columns[j + 1] and not (j and columns[j - 1]) and holds_dates(columns[j])
    ]
    if all(columns[j] == columns[starts[0]] for j in starts):
        return [grid]
    parts = []
    for first, stop in itertools.pairwise([0, *starts[1:], None]):
        rows = (row[first:stop] for row in grid.rows)
        parts.append(Grid.collect(grid.source, zip(grid.numbers, rows, strict=True), grid.separator))
    return parts
