"""Files that hold several tables: Excel workbooks, and zip archives of text files such as FRED's."""

import functools
import io
import zipfile
from collections.abc import Callable
from typing import Any

from mscore.data import limits, text, xlsx
from mscore.data.table import Grid
from mscore.errors import InputError

Sheets = dict[str, Callable[[], Grid]]

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _XLS))


def sheets(content: bytes, source: str, encoding: str | None, *, nested: bool = False) -> Sheets:
    """The sheets of a workbook, or the text files and sheets in an archive."""
    if content.startswith(_XLS):
        return _xls_sheets(content, source)
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_bytes(source, sum(member.file_size for member in archive.infolist()), unpacked=True)
    if "xl/workbook.xml" in archive.namelist():
        return xlsx.sheets(archive, source)

    def read(name: str) -> Grid:
        label = f"{source} ({name})"
        return text.read_grid(text.decode(archive.read(name), label, encoding), label)

    found: Sheets = {}
    for name in (name for name in archive.namelist() if not name.startswith("__MACOSX")):
        if name.lower().endswith((".csv", ".tsv", ".txt")):
            found[name] = functools.partial(read, name)
        elif name.lower().endswith((".xls", ".xlsx")) and not nested:
            inner = sheets(archive.read(name), f"{source} ({name})", encoding, nested=True)
            found |= {f"{name}/{title}" if title in found else title: sheet for title, sheet in inner.items()}
    if not found:
        raise InputError(f"{source} is not an .xlsx workbook or an archive of CSV files. Save it as .xlsx.")
    return found


def _xls_sheets(content: bytes, source: str) -> Sheets:
    """The sheets of a workbook in the format of Excel 97-2003."""
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def read(sheet: Any) -> Grid:
        rows = (map(value, row) for row in sheet.get_rows())
        grid = Grid.collect(f"{source} (sheet {sheet.name!r})", enumerate(rows, 1))
        grid.date_origin = "excel1904" if book.datemode else "excel"
        return grid

    return {sheet.name: functools.partial(read, sheet) for sheet in book.sheets()}
