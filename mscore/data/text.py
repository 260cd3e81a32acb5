"""Text files: their encoding, and the separator between their cells."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from mscore.data import limits
from mscore.data.table import Grid, Kind, kind, tidy
from mscore.errors import InputError
from mscore.messages import notice

_SEPARATORS = "\t;|, "  # the first of equally good ones is taken
_WIDE = r"\S+(?: \S+)*"  # words that single spaces join
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def decode(content: bytes, source: str, encoding: str | None) -> str:
    """Return the text, with plain line ends. Unmarked text is UTF-8, or failing that Windows-1252."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(content[:400])
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding called {encoding!r}. Try one like 'cp1251'.") from None
    except UnicodeError as error:
        if chosen is not None:
            raise InputError(f"{source} is not {chosen} text: {error}.") from None
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            advice = "If names look wrong, give encoding= (--encoding)."
            notice(f"{source} is not UTF-8 and is read as Windows-1252. {advice}")
    if "\0" in text:
        raise InputError(f"{source} is not text, a workbook, a Stata file or a MATLAB file.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_grid(text: str, source: str) -> Grid:
    """Split text into cells."""
    limits.check_shape(source, text.count("\n") // 2, 1)  # some exports leave a blank line after each row
    if re.match(r"\s*<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise InputError(f"{source} is a web page or XML, not a table. If it was downloaded, try again.")
    text = text.removeprefix("# ")  # how numpy.savetxt marks a header
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text, separator = text[declared.end() - 1 :], declared[1]
    else:
        lines = [line[:5000] for line in text.split("\n") if any(c.isdigit() for c in line[:200])]
        separator = _separator(lines[:: len(lines) // 40 + 1])
    if separator == " ":
        return Grid.collect(source, enumerate(_aligned(text.split("\n")), 1), separator)
    try:
        return Grid.collect(source, _rows(text, separator), separator)
    except csv.Error:  # a stray quote, which must not swallow the lines after it
        lines = text.split("\n")
        return Grid.collect(
            source, ((n, _split(line, separator)) for n, line in enumerate(lines, 1)), separator
        )


def _unmarked_utf16(start: bytes) -> str | None:
    for name, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * zeros.count(0) > len(zeros) and start.count(0) < 1.1 * zeros.count(0):
            return name
    return None


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ", strict=True
    )
    for row in reader:
        yield reader.line_num, row


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(_rows(line, separator), (0, []))[1]
    except csv.Error:
        return [cell.strip().strip('"') for cell in line.split(separator.strip(" ") or None)]


def _aligned(lines: list[str]) -> Iterator[list[str]]:
    """Split lines at spaces. Where wider spaces set the columns apart, a single one is part of a cell."""
    narrow = [_split(line, " ") for line in lines]
    wide = [re.findall(_WIDE, line) for line in lines]
    numeric = [any(kind(tidy(cell)) is Kind.NUMBER for cell in row[-2:]) for row in narrow]
    body = [i for i in range(len(lines)) if numeric[i]]
    typical = max(narrow, wide, key=lambda rows: _soundness([rows[i] for i in body[:: len(body) // 40 + 1]]))
    width = max(counts := Counter(len(typical[i]) for i in body), key=counts.__getitem__, default=0)
    for i, line in enumerate(lines):
        cells = wide[i] if len(wide[i]) == width and '"' not in line else narrow[i]
        if not numeric[i] and i + 1 < len(lines) and numeric[i + 1] and len(typical[i + 1]) == width:
            below = [
                cell.span() for cell in re.finditer(r"\S+" if typical is narrow else _WIDE, lines[i + 1])
            ]
            no_corner = line[: below[0][1]].isspace()
            if cells and '"' not in line and (len(cells) > width or (no_corner and len(cells) < width)):
                cells = _over(line, below) or cells
        yield cells


def _over(header: str, spans: list[tuple[int, int]]) -> list[str] | None:
    """A header's names, if it lacks only the first, or if its words line up with the columns below."""
    for names in (re.findall(_WIDE, header), header.split()):
        if len(names) == len(spans) - 1 and header[: spans[0][1]].isspace():
            return ["", *names]
    starts, ends = zip(*(word.span() for word in re.finditer(r"\S+", header)), strict=True)
    right = [spans[0][1], *(end for _, end in spans[1:-1])]
    left = [start for start, _ in spans[1:]]
    if all(end in ends for _, end in spans[1:]):
        cuts = [max(right[0], ends[0]), *right[1:]]
    elif all(start in starts for start in left):
        cuts = left
    else:
        return None
    return [header[a:b] for a, b in itertools.pairwise([0, *cuts, len(header)])]


def _soundness(rows: list[list[str]]) -> float:
    """The share of cells that are numbers or dates."""
    kinds = [kind(tidy(cell)) for row in rows for cell in row]
    sound = sum(found in (Kind.NUMBER, Kind.DATE) for found in kinds)
    return sound / max(sound + kinds.count(Kind.TEXT), 1)


def _separator(lines: list[str]) -> str:
    """The separator under which the largest share of cells are numbers or dates."""

    def merit(separator: str) -> tuple[float, bool]:
        rows = [_split(line, separator) for line in lines]
        return _soundness(rows), 2 * sum(len(row) > 1 for row in rows) > len(rows)

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    counts = {s: {len(_split(line, s)) for line in lines[-len(lines) // 2 : -2]} for s in _SEPARATORS[:-1]}
    if any(len(found) == 1 and min(found) > 3 and merits[s][0] for s, found in counts.items()):
        del merits[" "]  # a table that is mostly labels, whose words must not pass for cells
    best = max(share for share, _ in merits.values())
    return next((s for s, (share, splits) in merits.items() if splits and share > 0.6 * best), ",")
