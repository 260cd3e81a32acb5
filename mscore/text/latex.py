"""One table as LaTeX that fits the page and needs no package but booktabs."""

import textwrap
from collections.abc import Iterator

from mscore.text import escape
from mscore.text.tables import Column, Table, columns

# What the article class holds at 10 to 12 points: lines of \small, and digits of \scriptsize to a line.
_LINES_TO_A_PAGE = 34
_DIGITS_TO_A_LINE = 84
_WRAPS = (44, 28, 20)  # the characters to a line of a cell, tried in order
_LONGEST_WORD = 32
# Upper bounds on the widths of Computer Modern's characters, in digits. Any other is at most 1.6.
_WIDTHS = {
    **dict.fromkeys(".,:;'[]il", 0.56),
    **dict.fromkeys(" -fj", 0.67),
    **dict.fromkeys("()_rst", 0.8),
    **dict.fromkeys("cez", 0.9),
    **dict.fromkeys("0123456789ago", 1.0),
    **dict.fromkeys("bdhknpquvxy", 1.12),
    **dict.fromkeys("m%", 1.67),
    **dict.fromkeys("MW", 2.1),
}
# TeX measures the table and takes the largest type that fits. For a narrower column, graphicx can scale it.
_FIT = r"""\sbox0{\small\rows}
\ifdim\wd0>\linewidth \sbox0{\footnotesize\rows}\fi
\ifdim\wd0>\linewidth \sbox0{\scriptsize\rows}\fi
\ifdim\wd0>\linewidth \ifdefined\resizebox \sbox0{\resizebox{\linewidth}{!}{\rows}}\fi\fi
\centerline{\usebox0}"""


def to_latex(table: Table) -> str:
    """A ``table`` float. Rows or columns for which it has no room continue in further floats."""
    parts = columns(table)
    wrap = next((wrap for wrap in _WRAPS if _fits(parts, wrap)), _WRAPS[-1])
    floats: list[str] = []
    for panel in _panels(parts, table.frame.index.nlevels, wrap):
        head = " & ".join(_stacked(_heading(column, wrap), column, "b") for column in panel)
        for rows in _pages(panel, wrap):
            text = [
                r"\begin{table}[htbp]",
                rf"\caption{{{escape.latex(table.caption)}{' (continued)' * bool(floats)}}}",
                r"\smallskip\small\setlength{\tabcolsep}{4pt}",
                rf"\def\rows{{\begin{{tabular}}{{{''.join(map(_alignment, panel))}}}",
                r"\toprule",
                head + r" \\",
                r"\midrule",
                *rows,
                r"\bottomrule",
                r"\end{tabular}}",
                _FIT,
                *[rf"\smallskip\raggedright {escape.latex(table.note)}"] * bool(table.note),
                r"\end{table}",
            ]
            floats.append("\n".join(text) + "\n")
    return "\n".join(floats)


def _panels(parts: list[Column], labels: int, wrap: int) -> Iterator[list[Column]]:
    """Groups of columns that fit the line, each after the first ``labels`` columns, which name the rows."""
    panel = parts[:labels]
    for column in parts[labels:]:
        if len(panel) > labels and not _fits([*panel, column], wrap):
            yield panel
            panel = parts[:labels]
        panel.append(column)
    yield panel


def _pages(panel: list[Column], wrap: int) -> Iterator[list[str]]:
    rows: list[str] = []
    used = 0
    for cells in zip(*(column.cells for column in panel), strict=True):
        lines = [_lines(cell, wrap) for cell in cells]
        height = max(map(len, lines))
        if rows and used + height > _LINES_TO_A_PAGE:
            yield rows
            rows, used = [], 0
        used += height
        rows.append(" & ".join(_stacked(*pair, "t") for pair in zip(lines, panel, strict=True)) + r" \\")
    yield rows


def _fits(panel: list[Column], wrap: int) -> bool:
    padding = 1.9
    widths = (
        max(_width(line, column.numeric) for line in [*_heading(column, wrap), *_cell_lines(column, wrap)])
        for column in panel
    )
    return sum(width + padding for width in widths) <= _DIGITS_TO_A_LINE


def _width(text: str, numeric: bool) -> float:
    # A number's hyphen is set as a minus sign, and a letter that pdflatex lacks as its code point.
    letters = text.replace("-", "\N{MINUS SIGN}") if numeric else text
    return sum(_WIDTHS.get(letter, 10 if "U+" in escape.latex(letter) else 1.6) for letter in letters)


def _alignment(column: Column) -> str:
    return "r" if column.numeric else "l"


def _lines(text: str, width: int) -> list[str]:
    """Break a text between words, and within a word only if it is longer than a cell may be."""
    most = max(width, _LONGEST_WORD)
    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    return [line[at : at + most] for line in lines for at in range(0, len(line), most)] or [""]


def _cell_lines(column: Column, wrap: int) -> list[str]:
    return [line for cell in column.cells for line in _lines(cell, wrap)]


def _heading(column: Column, wrap: int) -> list[str]:
    """A long heading over short cells takes several lines, so that it does not set the column's width."""
    return _lines(column.heading, max([8, *map(len, _cell_lines(column, wrap))]))


def _stacked(lines: list[str], column: Column, baseline: str) -> str:
    text = r" \\ ".join(
        "$-$" + escape.latex(line[1:]) if column.numeric and line.startswith("-") else escape.latex(line)
        for line in lines
    )
    if len(lines) == 1:
        return text
    return rf"\begin{{tabular}}[{baseline}]{{@{{}}{_alignment(column)}@{{}}}}{text}\end{{tabular}}"
