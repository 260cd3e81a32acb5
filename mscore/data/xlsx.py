"""The values in an ``.xlsx`` workbook.

Only cells and number formats are read. A full reader also checks fonts, views and the like, and refuses a
sound table for a fault in those.
"""

import datetime
import functools
import posixpath
import zipfile
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from mscore.data.table import Grid


def sheets(archive: zipfile.ZipFile, source: str) -> dict[str, Callable[[], Grid]]:
    from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
    from openpyxl.utils.cell import coordinate_to_tuple
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    def elements(part: str | None, tag: str) -> Iterator[Element]:
        if part in archive.namelist():
            with archive.open(str(part)) as file:
                for _, element in ElementTree.iterparse(file):
                    if element.tag.rpartition("}")[2] == tag:
                        yield element
                        element.clear()

    links = [dict(link.attrib) for link in elements("xl/_rels/workbook.xml.rels", "Relationship")]
    paths = {link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"]))[1:] for link in links}
    parts = {link["Type"].rpartition("/")[2]: paths[link["Id"]] for link in links}
    texts = [_text(item) for item in elements(parts.get("sharedStrings"), "si")]
    # The built-in formats that the list lacks are East Asian dates.
    formats = {**dict.fromkeys([*range(27, 37), *range(50, 59)], "y"), **BUILTIN_FORMATS}
    for group in elements(parts.get("styles"), "numFmts"):
        formats |= {int(item.attrib["numFmtId"]): item.get("formatCode", "") for item in group}
    styles = [int(s.get("numFmtId", 0)) for group in elements(parts.get("styles"), "cellXfs") for s in group]
    dated = {str(n) for n, style in enumerate(styles) if is_date_format(formats.get(style))}
    is_1904 = any(item.get("date1904") in ("1", "true") for item in elements("xl/workbook.xml", "workbookPr"))

    def value(cell: Element) -> Any:
        kind, content = cell.get("t", "n"), cell.findtext("{*}v")
        if kind == "inlineStr":
            return "".join(map(_text, cell.findall("{*}is")))
        if not content or kind in ("str", "e"):
            return content
        if kind in ("s", "d"):
            return texts[int(content)] if kind == "s" else datetime.datetime.fromisoformat(content)
        number = int(content) if content.isdecimal() else float(content)
        is_date = cell.get("s", "0") in dated and -600_000 < number < 2_900_000
        return from_excel(number, MAC_EPOCH if is_1904 else WINDOWS_EPOCH) if is_date else number

    def rows(part: str) -> Iterator[tuple[int, list[Any]]]:
        number = 0
        for row in elements(part, "row"):
            number, column, cells = int(row.get("r", number + 1)), 0, {}
            for cell in row.findall("{*}c"):
                column = coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                if (found := value(cell)) is not None:
                    cells[column] = found
            yield number, [cells.get(j + 1) for j in range(max(cells, default=0))]

    def read(name: str, part: str) -> Grid:
        grid = Grid.collect(f"{source} (sheet {name!r})", rows(part))
        grid.date_origin = "excel1904" if is_1904 else "excel"
        return grid

    found: dict[str, Callable[[], Grid]] = {}
    for sheet in elements("xl/workbook.xml", "sheet"):
        link = next((text for name, text in sheet.attrib.items() if name.endswith("}id")), "")
        if link in paths and "chartsheets/" not in paths[link]:
            found[sheet.attrib["name"]] = functools.partial(read, sheet.attrib["name"], paths[link])
    return found


def _text(item: Element) -> str:
    """Plain or formatted text, without its phonetic guides."""
    return "".join(piece.text or "" for piece in (*item.findall("{*}t"), *item.findall("{*}r/{*}t")))
