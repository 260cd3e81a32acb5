"""Recognising the tables in a grid that may also hold titles, metadata, units, totals and notes.

`find_tables` is the one way in. Tables with their dates across the top are left to ``dates_across``. In the
others, the rows whose cells are of their columns' usual kinds are certainly data. The body from the first of
them to the last then grows over neighbours that look like data with a mistake in it, so that the mistake is
reported and the row is not dropped. The header is the best row above the body.
"""

import re
from collections import Counter
from collections.abc import Sequence

from mscore.data import blocks, dates_across, reshape
from mscore.data.date_columns import holds_dates, is_date_name, take_dates
from mscore.data.table import Grid, Kind, Table, default_names, key
from mscore.errors import InputError
from mscore.messages import listing, quoted

HEADER_SEARCH_ROWS = 30
_CODE_ROW = re.compile(r"(?:cdid|mnemonic|(?:series[ _])?(?:id|code|key)):?")


def find_tables(grid: Grid, wanted: Sequence[str]) -> list[Table]:
    """Return the grid's tables, with a column for each series. ``wanted`` names the series, if known."""
    if not grid.rows:
        raise InputError(f"{grid.source} is empty.")
    tables = dates_across.find_tables(grid) or _tables_down(grid, wanted)
    for table in tables:
        table.separator, table.date_origin = grid.separator, grid.date_origin
    return [part for table in tables for part in reshape.to_series(table, wanted)]


def _tables_down(grid: Grid, wanted: Sequence[str]) -> list[Table]:
    parts, tables, notices = blocks.split(grid), [], []
    for part in parts:
        try:
            tables.append(_table(part, wanted))
        except InputError:
            if 2 * len(part.rows) > max(len(other.rows) for other in parts):
                raise
            notices.append(
                f"{grid.source}: not read: {grid.row_word} {part.numbers[0]} to {part.numbers[-1]}."
            )
    for table in tables:
        table.notices += notices
    return tables


def _table(grid: Grid, wanted: Sequence[str]) -> Table:
    layout = _Layout(grid)
    first, last = layout.body()
    header, names, notices = layout.header(first, wanted)
    body = layout.rows[first : last + 1]
    used = [j for j in range(layout.width) if names[j] or any(row[j] != "" for row in body)]
    table = Table(
        grid.source,
        [names[j] for j in used],
        [[row[j] for row in body] for j in used],
        grid.numbers[first : last + 1],
        grid.row_word,
        named=header is not None,
        notices=notices + layout.skipped(header, first, last),
        title=grid.text(header - 1) if header and not grid.text(header - 1).endswith(".") else "",
    )
    if header is not None and grid.separator is not None:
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
        table.keep_columns(j for j, name in enumerate(table.names) if name)
    return table


class _Layout:
    def __init__(self, grid: Grid) -> None:
        self.grid, self.numbers, self.word = grid, grid.numbers, grid.row_word
        self.width = max(map(len, grid.rows))
        self.rows = [row + [""] * (self.width - len(row)) for row in grid.rows]
        self.kinds = [row + [Kind.EMPTY] * (self.width - len(row)) for row in grid.kinds]
        with_numbers = [row for row in self.kinds if Kind.NUMBER in row]
        if not with_numbers:
            typical = quoted(grid.text(len(self.rows) // 2))
            raise InputError(f"{grid.source} has no rows of numbers. A typical row is {typical}.")
        counts = [Counter(column) for column in zip(*with_numbers, strict=True)]
        self.usual = [max((Kind.NUMBER, Kind.DATE, Kind.TEXT), key=count.__getitem__) for count in counts]
        self.value_columns = [
            j for j, c in enumerate(counts) if self.usual[j] is Kind.NUMBER and c[Kind.NUMBER]
        ]
        self.date_column = next((j for j, usual in enumerate(self.usual) if usual is Kind.DATE), None)

    def body(self) -> tuple[int, int]:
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

    def header(self, first: int, wanted: Sequence[str]) -> tuple[int | None, list[str], list[str]]:
        """The row of names, the names, and a notice if another row would have done as well."""
        columns = [j for j in self.value_columns if any(k[j] is Kind.NUMBER for k in self.kinds[first:])]
        body = self.rows[first : first + HEADER_SEARCH_ROWS]
        dated = 0 if self.date_column is None and holds_dates([row[0] for row in body]) else self.date_column
        columns = [j for j in columns if j != dated] or columns
        width = Counter(map(len, self.grid.rows[first:])).most_common(1)[0][0]
        keys = {key(name) for name in wanted}
        merits = {}
        for i in range(max(first - HEADER_SEARCH_ROWS, 0), first):
            cells, kinds = [str(self.rows[i][j]) for j in columns], {self.kinds[i][j] for j in columns}
            label = self.rows[i][self.date_column or 0]
            is_metadata = Kind.DATE in kinds and key(label).endswith(" date")  # such as "Release date"
            labelled = self.date_column is not None and is_date_name(label) and not is_metadata
            if any(cells) and (labelled or Kind.TEXT in kinds):
                asked = len(keys & {key(cell) for cell in self.rows[i]})
                coded = _CODE_ROW.fullmatch(key(label)) is not None
                plain = sum(re.fullmatch(r"\w[\w-]*", cell) is not None for cell in cells)
                is_prose = self.grid.separator == " " and len(self.grid.rows[i]) > width and i < first - 1
                merits[i] = (asked, labelled, not is_prose, len(set(cells) - {""}), coded, plain)
        if not merits:
            return None, [""] * self.width, []
        best = max(merits, key=lambda i: (merits[i], i))
        names = [str(cell) for cell in self.rows[best]]
        if not merits[best][0] and (joined := self._two_rows(best, list(merits), columns)):
            return best, [joined.get(j, name) for j, name in enumerate(names)], []
        rivals = [i for i in merits if merits[i][:5] == merits[best][:5]]
        message = f"{self.grid.source}: the column names are taken from {self.word} {self.numbers[best]}."
        return best, names, [message] * (len(rivals) > 1)

    def _two_rows(self, best: int, candidates: list[int], columns: list[int]) -> dict[int, str]:
        """Where one header row leaves columns alike, the names that it makes with a neighbour."""
        if len({self.rows[best][j] for j in columns} - {""}) < len(columns):
            for top in (i for i in (best - 1, best) if i in candidates and i + 1 in candidates):
                upper = reshape.filled([self.rows[top][j] for j in columns])
                lower = [self.rows[top + 1][j] for j in columns]
                names = [f"{a}_{b}" for a, b in zip(upper, lower, strict=True) if a != "" != b]
                if len(set(names)) == len(columns) and len(set(lower)) < len(columns):
                    return dict(zip(columns, names, strict=True))
        return {}

    def skipped(self, header: int | None, first: int, last: int) -> list[str]:
        """Notices of rows that are left out although they hold numbers, such as totals."""
        around = [*range(0 if header is None else header + 1, first), *range(last + 1, len(self.rows))]
        rows = [i for i in around if any(self.kinds[i][j] is Kind.NUMBER for j in self.value_columns)]
        places = listing((f"{self.word} {self.numbers[i]} ({quoted(self.grid.text(i))})" for i in rows), 3)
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
