"""Files that hold several tables: Excel workbooks, and zip archives of text files such as FRED's."""

import functools
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from mscore.data import limits, text
from mscore.data.layout import find_table
from mscore.data.messages import listing
from mscore.data.table import Grid, Table, key
from mscore.errors import InputError

Sheets = dict[str, Callable[[], Grid]]


def zip_sheets(content: bytes, source: str, encoding: str | None) -> Sheets:
    """The sheets of an ``.xlsx`` workbook, which is a zip archive, or else the archive's text files."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_bytes(source, sum(member.file_size for member in archive.infolist()), unpacked=True)
    if "xl/workbook.xml" in archive.namelist():
        return _xlsx_sheets(content, source)

    def read(name: str) -> Grid:
        label = f"{source} ({name})"
        return text.read_grid(text.decode(archive.read(name), label, encoding), label)

    names = [name for name in archive.namelist() if name.lower().endswith((".csv", ".tsv", ".txt"))]
    if not names:
        raise InputError(f"{source} is not an .xlsx workbook or an archive of CSV files. Save it as .xlsx.")
    return {name: functools.partial(read, name) for name in names if not name.startswith("__MACOSX")}


def xls_sheets(content: bytes, source: str) -> Sheets:
    """The sheets of a workbook in the format of Excel 97-2003."""
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def read(sheet: Any) -> Grid:
        rows = (map(value, row) for row in sheet.get_rows())
        return Grid.collect(f"{source} (sheet {sheet.name!r})", enumerate(rows, 1))

    return {sheet.name: functools.partial(read, sheet) for sheet in book.sheets()}


def choose(sheets: Sheets, source: str, sheet: str | int | None, wanted: Sequence[str]) -> Table:
    """Return the table on ``sheet`` (a name, or a number from 1), or else on the first that holds data."""
    if sheet is not None:
        numbered = {str(number): name for number, name in enumerate(sheets, 1)}
        name = {**numbered, **{key(name): name for name in sheets}}.get(key(sheet))
        if name is None:
            raise InputError(f"{source} has no sheet {sheet!r}. Its sheets are {listing(sheets)}.")
        return find_table(sheets[name](), wanted)
    tables, failures = {}, []
    for name, read in sheets.items():
        grid = read()
        try:
            tables[name] = find_table(grid, wanted)
        except InputError as error:
            failures.append((len(grid.rows), error))
    size, failure = max(failures, key=lambda pair: pair[0], default=(0, InputError(f"{source} is empty.")))
    if not tables or size > max(len(table.rows) for table in tables.values()) + 50:
        raise failure  # the sheet with the data is at fault, and a few numbers in the notes are no substitute
    merits = {
        name: (t.has(wanted), t.dates is not None, len(t.rows) > 5, t.named) for name, t in tables.items()
    }
    first, *rivals = (name for name in tables if merits[name] == max(merits.values()))
    if rivals:
        tables[first].notices.append(
            f"{source}: sheet {first!r} is read. For {listing(map(repr, rivals), 5)}, give sheet= (--sheet)."
        )
    return tables[first]


def _xlsx_sheets(content: bytes, source: str) -> Sheets:
    import openpyxl

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles, which we do not use
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)

    def rows(sheet: Any) -> Iterator[tuple[int, Any]]:
        sheet.reset_dimensions()  # some programs write a wrong size
        yield from enumerate(sheet.iter_rows(values_only=True), 1)

    def read(sheet: Any) -> Grid:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return Grid.collect(f"{source} (sheet {sheet.title!r})", rows(sheet))

    return {sheet.title: functools.partial(read, sheet) for sheet in book.worksheets}
