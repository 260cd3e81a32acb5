"""The two forms that input passes through: a grid of cells as found, and a table of named columns."""

import enum
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mscore.data import limits, numbers
from mscore.data.date_formats import stamp
from mscore.errors import InputError
from mscore.messages import suggestion

# Full-width characters, the minus sign, unusual spaces and invisible marks. Not NFKC, which would turn a
# footnote's superscript into a digit.
_PLAIN: dict[int, int | None] = {
    **{0xFF01 + offset: 0x21 + offset for offset in range(94)},
    **dict.fromkeys((0xA0, 0x2007, 0x2009, 0x202F, 0x3000), ord(" ")),
    **dict.fromkeys((0x2212, 0x2013), ord("-")),
    **dict.fromkeys((0xFEFF, 0x200B, 0x200E, 0x200F, 0x1A), None),
}


def tidy(cell: Any) -> Any:
    """Strip a text cell and make its characters plain. An absent cell becomes empty text."""
    if isinstance(cell, str):
        return " ".join((cell if cell.isascii() and cell.isprintable() else cell.translate(_PLAIN)).split())
    return "" if cell is None else cell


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


@dataclass(frozen=True)
class Request:
    """What the user has said that bears on which table of a file is meant."""

    variables: Sequence[str] = ()
    sheet: str | int | None = None
    block: str | int | None = None
    unit: str | None = None  # the frequency wanted: "M", "Q" or "Y"
    encoding: str | None = None


@dataclass
class Grid:
    """The rows of a text file or a sheet that are not empty, with their numbers in the file."""

    source: str
    rows: list[list[Any]]
    numbers: list[int]
    separator: str | None = None  # None for a sheet
    date_origin: str = "excel"

    @classmethod
    def collect(
        cls, source: str, numbered: Iterable[tuple[int, Iterable[Any]]], separator: str | None = None
    ) -> "Grid":
        grid, width = cls(source, [], [], separator), 0
        for number, cells in numbered:
            row = [tidy(cell) for cell in cells]
            if any(cell != "" for cell in row):
                while separator is None and row[-1] == "":  # formatting can reach far beyond the data
                    row.pop()
                grid.rows.append(row)
                grid.numbers.append(number)
                width = max(width, len(row))
                limits.check_shape(source, len(grid.rows), width)
        return grid

    @functools.cached_property
    def kinds(self) -> list[list[Kind]]:
        known = functools.cache(kind)
        return [[known(cell) for cell in row] for row in self.rows]

    @property
    def row_word(self) -> str:
        return "row" if self.separator is None else "line"

    def text(self, i: int) -> str:
        return " ".join(str(cell) for cell in self.rows[i] if cell != "")

    def part(self, first: int, stop: int) -> "Grid":
        part = replace(self, rows=self.rows[first:stop], numbers=self.numbers[first:stop])
        part.kinds = self.kinds[first:stop]
        return part


@dataclass
class Table:
    """Columns of cells that are not yet converted, and what a message needs to say where a cell is."""

    source: str
    names: list[str]
    columns: list[Any]  # lists of cells, or arrays of numbers
    rows: Sequence[int]
    row_word: str = "row"
    dates: Any = None  # cells, or a finished pandas Index
    date_name: str = "date"
    named: bool = True  # False if the names are our own y1, y2, ...
    separator: str | None = None
    notices: list[str] = field(default_factory=list)  # given only if this table is the one that is used

    date_origin: str = "excel"  # what day numbers would count from, by the kind of file
    title: str = ""  # tells this table from others in the same sheet
    aliases: dict[str, str] = field(default_factory=dict)  # a series' other labels, by their `key`
    cell_rows: dict[str, list[int]] = field(default_factory=dict)  # where a series had rows of its own

    def place(self, position: int, name: str = "") -> str:
        return f"{self.row_word} {self.cell_rows.get(name, self.rows)[position]}"

    def has(self, names: Iterable[str]) -> bool:
        return {key(name) for name in names} <= {*map(key, self.names), *self.aliases}

    def find(self, name: str) -> int:
        if key(name) in self.aliases and key(name) not in map(key, self.names):
            name = self.aliases[key(name)]
        return find(name, self.names, self.source)

    def keep_columns(self, positions: Iterable[int]) -> None:
        kept = list(positions)
        self.names, self.columns = [self.names[j] for j in kept], [self.columns[j] for j in kept]

    def with_rows(self, positions: Sequence[int]) -> "Table":
        rows, dates, *columns = (take(cells, positions) for cells in (self.rows, self.dates, *self.columns))
        return replace(self, rows=rows, dates=dates, columns=columns, notices=list(self.notices))


def take(cells: Any, positions: Any) -> Any:
    return cells[positions] if hasattr(cells, "dtype") else [cells[i] for i in positions]


def default_names(count: int) -> list[str]:
    return [f"y{position + 1}" for position in range(count)]


def key(name: object) -> str:
    """What two spellings of a name have in common, letter case and stray spaces aside."""
    return tidy(str(name)).casefold()


def find(name: str, names: Sequence[str], source: str) -> int:
    """Return the position of a column. An exact spelling comes before one in another case."""
    matches = [i for i, other in enumerate(names) if other == name]
    matches = matches or [i for i, other in enumerate(names) if key(other) == key(name)]
    if not matches:
        raise InputError(f"{source} has no column {name!r}. {suggestion(name, names)}")
    if len(matches) > 1:
        raise InputError(f"{source} has {len(matches)} columns called {name!r}. Rename all but one.")
    return matches[0]
