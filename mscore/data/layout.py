"""Finding the table in a grid that may also hold a title, units, totals and notes.

The rows whose cells are of their columns' usual kinds are certainly data. The block from the first of them
to the last then grows over neighbours that look like data with a mistake in it, so that the mistake is
reported and the row is not dropped. The header is the best row above the block.
"""

import enum
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from mscore.data import numbers
from mscore.data.datecolumn import is_date_name, take_dates
from mscore.data.messages import listing, quoted
from mscore.data.stamps import stamp
from mscore.data.table import Grid, Table, default_names, key
from mscore.errors import InputError

HEADER_SEARCH_ROWS = 30


class Kind(enum.Enum):
    EMPTY = enum.auto()
    NUMBER = enum.auto()
    DATE = enum.auto()
    TEXT = enum.auto()


def kind(cell: Any) -> Kind:
    if numbers.is_missing(cell):
        return Kind.EMPTY
    if numbers.any_value(cell) is not None:
        return Kind.NUMBER
    return Kind.TEXT if stamp(cell) is None else Kind.DATE


def find_table(grid: Grid, wanted: Sequence[str]) -> Table:
    """Return the grid's table. ``wanted`` names the columns that will be asked for, if that is known."""
    layout = _Layout(grid)
    first, last = layout.block()
    header, notices = layout.header(first, wanted)
    body = layout.rows[first : last + 1]
    names = [""] * layout.width if header is None else [str(cell) for cell in layout.rows[header]]
    used = [j for j in range(layout.width) if names[j] or any(row[j] != "" for row in body)]
    table = Table(
        grid.source,
        [names[j] for j in used],
        [[row[j] for row in body] for j in used],
        layout.numbers[first : last + 1],
        layout.word,
        named=header is not None,
        separator=grid.separator,
        notices=notices + layout.skipped(header, first, last),
    )
    if header is not None and layout.word == "line":
        table.notices += layout.check_widths(header, first, last)
    take_dates(table, wanted, from_file=True)
    if table.dates is None and (empty := table.rows[-1] - table.rows[0] + 1 - len(table.rows)):
        table.notices.append(
            f"{grid.source} has no dates, and {empty} empty row(s) among its data are skipped. "
            "To keep a period whose values are missing, write NaN."
        )
    if header is None:
        table.names = default_names(len(table.columns))
        table.notices.append(
            f"{grid.source} has no header, so its columns are called {listing(table.names)}."
        )
    elif "" in table.names:
        table.notices.append(f"{grid.source}: {table.names.count('')} column(s) without a name are left out.")
        table.columns = [column for name, column in zip(table.names, table.columns, strict=True) if name]
        table.names = [name for name in table.names if name]
    return table


class _Layout:
    def __init__(self, grid: Grid) -> None:
        if not grid.rows:
            raise InputError(f"{grid.source} is empty.")
        self.grid, self.numbers = grid, grid.numbers
        self.word = "row" if grid.separator is None else "line"
        self.width = max(map(len, grid.rows))
        self.rows = [row + [""] * (self.width - len(row)) for row in grid.rows]
        self.kinds = [[kind(cell) for cell in row] for row in self.rows]
        if self._dates_run_across():
            self.rows = [list(column) for column in zip(*self.rows, strict=True)]
            self.kinds = [list(column) for column in zip(*self.kinds, strict=True)]
            self.width, self.numbers, self.word = len(grid.rows), list(range(1, self.width + 1)), "column"
        with_numbers = [row for row in self.kinds if Kind.NUMBER in row]
        if not with_numbers:
            typical = quoted(self._text(len(self.rows) // 2))
            raise InputError(f"{grid.source} has no rows of numbers. A typical row is {typical}.")
        counts = [Counter(column) for column in zip(*with_numbers, strict=True)]
        self.usual = [max((Kind.NUMBER, Kind.DATE, Kind.TEXT), key=count.__getitem__) for count in counts]
        self.value_columns = [
            j for j, c in enumerate(counts) if self.usual[j] is Kind.NUMBER and c[Kind.NUMBER]
        ]
        self.date_column = next((j for j, usual in enumerate(self.usual) if usual is Kind.DATE), None)

    def block(self) -> tuple[int, int]:
        """The first and the last row of data."""
        sure = [i for i in range(len(self.rows)) if self._is_sure(i)]
        sure = sure or [i for i, row in enumerate(self.kinds) if Kind.NUMBER in row]
        while len(sure) > 1 and self._is_title(sure[0], sure[1]):
            sure.pop(0)
        first, last = sure[0], sure[-1]
        if self.date_column is None and self.value_columns:  # years as numbers show only by their name
            above = self.rows[max(first - HEADER_SEARCH_ROWS, 0) : first]
            self.date_column = next(
                (j for j in self.value_columns if any(is_date_name(r[j]) for r in above)), None
            )
        while first > 0 and self._could_be_data(first - 1):
            first -= 1
        while last + 1 < len(self.rows) and self._could_be_data(last + 1):
            last += 1
        return first, last

    def header(self, first: int, wanted: Sequence[str]) -> tuple[int | None, list[str]]:
        """The row of names, and a notice if another row would have done as well."""
        columns = [j for j in self.value_columns if any(k[j] is Kind.NUMBER for k in self.kinds[first:])]
        keys = {key(name) for name in wanted}
        merits = {}
        for i in range(max(first - HEADER_SEARCH_ROWS, 0), first):
            cells = [str(self.rows[i][j]) for j in columns]
            labelled = self.date_column is not None and is_date_name(self.rows[i][self.date_column])
            if any(cells) and (labelled or any(self.kinds[i][j] is Kind.TEXT for j in columns)):
                asked = len(keys & {key(cell) for cell in self.rows[i]})
                plain = sum(re.fullmatch(r"\w+", cell) is not None for cell in cells)
                merits[i] = (asked, labelled, len(set(cells) - {""}), plain)
        if not merits:
            return None, []
        best = max(merits, key=lambda i: (merits[i], i))
        rivals = [i for i in merits if merits[i][:3] == merits[best][:3]]
        message = f"{self.grid.source}: the column names are taken from {self.word} {self.numbers[best]}."
        return best, [message] * (len(rivals) > 1)

    def skipped(self, header: int | None, first: int, last: int) -> list[str]:
        """Notices of rows that are left out although they hold numbers, such as totals."""
        around = [*range(0 if header is None else header + 1, first), *range(last + 1, len(self.rows))]
        rows = [i for i in around if any(self.kinds[i][j] is Kind.NUMBER for j in self.value_columns)]
        places = listing((f"{self.word} {self.numbers[i]} ({quoted(self._text(i))})" for i in rows), 3)
        return [f"{self.grid.source}: not read as data: {places}."] * bool(rows)

    def check_widths(self, header: int, first: int, last: int) -> list[str]:
        """A line with more or fewer cells than the header may have its values under the wrong names."""
        named = max(j for j, cell in enumerate(self.rows[header]) if cell != "") + 1
        short = []
        for i in range(first, last + 1):
            place = f"{self.grid.source}, line {self.numbers[i]}"
            if any(cell != "" for cell in self.rows[i][named:]):
                hint = " A number that holds a comma needs quotes." if self.grid.separator == "," else ""
                raise InputError(f"{place} has more cells than the header's {named}.{hint}")
            if len(self.grid.rows[i]) < named:
                if self.grid.separator == " ":
                    raise InputError(
                        f"{place} has fewer cells than the header's {named}. Write NaN if missing."
                    )
                short.append(self.numbers[i])
        message = f"{self.grid.source}: line {listing(short, 5)} is short. Its last values count as missing."
        return [message] * bool(short)

    def _text(self, i: int) -> str:
        return " ".join(str(cell) for cell in self.rows[i] if cell != "")

    def _dates_run_across(self) -> bool:
        across = max(row.count(Kind.DATE) for row in self.kinds)
        down = max(column.count(Kind.DATE) for column in zip(*self.kinds, strict=True))
        return across > max(down, 3)

    def _is_title(self, i: int, following: int) -> bool:
        """Whether a row is one number, such as a year, with the header still to come."""
        alone = sum(cell != "" for cell in self.rows[i]) == 1
        return alone and any(is_date_name(cell) for row in self.rows[i:following] for cell in row)

    def _is_sure(self, i: int) -> bool:
        kinds = self.kinds[i]
        if self.date_column is not None and kinds[self.date_column] is not Kind.DATE:
            return False
        found = {kinds[j] for j in self.value_columns}
        return Kind.NUMBER in found and found <= {Kind.NUMBER, Kind.EMPTY}

    def _could_be_data(self, i: int) -> bool:
        row, kinds = self.rows[i], self.kinds[i]
        if self.date_column is None:
            cells = [kinds[j] for j in self.value_columns if row[j] != ""]
            fitting = sum(found is not Kind.TEXT for found in cells)
            return 2 * fitting >= len(self.value_columns) > 0 and (
                Kind.NUMBER in cells or fitting == len(cells)
            )
        label = row[self.date_column]
        if kinds[self.date_column] in (Kind.DATE, Kind.NUMBER):  # alone, it may be a title or a footer
            return any(row[j] != "" for j in self.value_columns if j != self.date_column) or self._is_next(i)
        has_numbers = any(kinds[j] is Kind.NUMBER for j in self.value_columns)
        return has_numbers and len(str(label)) <= 20 and sum(c.isdigit() for c in str(label)) >= 3

    def _is_next(self, i: int) -> bool:
        """Whether a row that holds only a date touches another dated row."""
        assert self.date_column is not None
        column = self.date_column
        neighbours = [
            n
            for n in (i - 1, i + 1)
            if 0 <= n < len(self.rows) and abs(self.numbers[n] - self.numbers[i]) == 1
        ]
        return any(self.kinds[n][column] is self.kinds[i][column] for n in neighbours)
