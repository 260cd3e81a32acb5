"""One table as LaTeX that needs no package but booktabs."""

import textwrap

from mscore.report import escape
from mscore.report.parts import Table
from mscore.report.tables import Column, columns

_LINES_TO_A_PAGE = 42
# Tried in order: a font size, the characters that then fit the text width, and the widest cell of text.
_LAYOUTS = (("small", 76, 44), ("footnotesize", 82, 44), ("footnotesize", 82, 28), ("scriptsize", 92, 24))


def to_latex(table: Table) -> str:
    """A ``table`` float, continued in more if it is long. One that is too wide overhangs both margins."""
    parts = columns(table)
    size, _, wrap = next(
        (
            layout
            for layout in _LAYOUTS
            if sum(_width(column, layout[2]) + 2 for column in parts) <= layout[1]
        ),
        _LAYOUTS[-1],
    )
    head = " & ".join(_stacked(_heading(column, wrap), column, "b") for column in parts)
    pages: list[list[str]] = [[]]
    used = 0
    for cells in zip(*(column.cells for column in parts), strict=True):
        lines = [_lines(cell, wrap) for cell in cells]
        height = max(map(len, lines))
        if pages[-1] and used + height > _LINES_TO_A_PAGE:
            pages.append([])
            used = 0
        used += height
        pages[-1].append(" & ".join(_stacked(*pair, "t") for pair in zip(lines, parts, strict=True)) + r" \\")

    floats = []
    for number, rows in enumerate(pages):
        text = [
            r"\begin{table}[htbp]",
            rf"\caption{{{escape.latex(table.caption)}{' (continued)' * (number > 0)}}}",
            rf"\smallskip\{size}\setlength{{\tabcolsep}}{{4pt}}",
            rf"\centerline{{\begin{{tabular}}{{{''.join(map(_alignment, parts))}}}",
            r"\toprule",
            head + r" \\",
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}}",
            *[rf"\smallskip\raggedright {escape.latex(table.note)}"] * bool(table.note),
            r"\end{table}",
        ]
        floats.append("\n".join(text) + "\n")
    return "\n".join(floats)


def _alignment(column: Column) -> str:
    return "r" if column.numeric else "l"


def _lines(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False) or [""]


def _cell_width(column: Column, wrap: int) -> int:
    return max((len(line) for cell in column.cells for line in _lines(cell, wrap)), default=0)


def _heading(column: Column, wrap: int) -> list[str]:
    """A long heading over short cells takes several lines, so that it does not set the column's width."""
    return _lines(column.heading, max(8, _cell_width(column, wrap)))


def _width(column: Column, wrap: int) -> int:
    return max(_cell_width(column, wrap), *map(len, _heading(column, wrap)))


def _stacked(lines: list[str], column: Column, baseline: str) -> str:
    text = r" \\ ".join(
        "$-$" + escape.latex(line[1:]) if column.numeric and line.startswith("-") else escape.latex(line)
        for line in lines
    )
    if len(lines) == 1:
        return text
    return rf"\begin{{tabular}}[{baseline}]{{@{{}}{_alignment(column)}@{{}}}}{text}\end{{tabular}}"
