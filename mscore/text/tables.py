"""One table as CSV, Markdown, HTML and console text."""

import html
import math
import numbers
import textwrap
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mscore.text import escape

MAX_SHOWN_ROWS = 120
_WRAP = 44  # characters, above which a column of text wraps

# Our own column names, as a page or a paper shows them. CSV files and the console keep the names.
_HEADINGS = {
    "volatility_regimes": "volatility regimes",
    "coefficient_regimes": "coefficient regimes",
    "log_mdd": "log MDD",
    "std_error": "standard error",
    "determinate_mass": "determinate mass",
    "renormalised_error": "error, renormalised",
    "correction_error": "error of correction",
    "max_rhat": "largest R-hat",
    "min_ess": "least ESS",
    "rhat": "R-hat",
    "ess": "ESS",
    "p_value": "p-value",
    "log_score": "log score",
    "prior_q05": "prior 5%",
    "prior_median": "prior median",
    "prior_q95": "prior 95%",
    **{f"q{level:02d}": f"{level}%" for level in (5, 16, 84, 95)},
}


@dataclass(frozen=True, eq=False)
class Table:
    """A table, written as ``name.csv`` and, if it is shown on the page, as ``name.md`` and ``name.tex``.

    Any index other than plain row numbers becomes the first columns. ``digits`` fixes the decimals shown,
    for all columns or by column; the CSV file always keeps full precision. A table with ``shown=False`` or
    more than ``MAX_SHOWN_ROWS`` rows is data for other programs, and the page only links to it.
    """

    name: str
    caption: str
    frame: pd.DataFrame
    _: KW_ONLY
    note: str = ""
    digits: int | Mapping[str, int] | None = None
    shown: bool = True

    @property
    def on_page(self) -> bool:
        return self.shown and len(self.frame) <= MAX_SHOWN_ROWS


class Column(NamedTuple):
    heading: str
    cells: list[str]
    numeric: bool

    @property
    def width(self) -> int:
        return max(len(cell) for cell in [self.heading, *self.cells])


def flatten(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with one row of text headings, and with any labelled index as its first columns."""
    flat = frame.copy(deep=False)
    flat.columns = [
        " ".join(str(level) for level in name if level != "") if isinstance(name, tuple) else str(name)
        for name in frame.columns
    ]
    index = frame.index
    if index.nlevels == 1 and index.name is None:
        if pd.api.types.is_integer_dtype(index):
            return flat.reset_index(drop=True)
        flat.index = index.rename("date" if isinstance(index, pd.PeriodIndex) else "")
    return flat.reset_index(allow_duplicates=True)


def to_csv(table: Table) -> str:
    flat = flatten(table.frame)
    headings = [escape.spreadsheet(str(name)) for name in flat.columns]
    for position in range(flat.shape[1]):
        column = flat.iloc[:, position]
        if not pd.api.types.is_numeric_dtype(column):
            texts = {value: escape.spreadsheet(value) for value in column.unique() if isinstance(value, str)}
            if any(old != new for old, new in texts.items()):
                flat.isetitem(position, [texts.get(value, value) for value in column])
    return flat.to_csv(index=False, header=headings, lineterminator="\n")


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _decimals(values: list[float]) -> int | None:
    """Decimals that suit a whole column, or None if its numbers differ too much in size to share them."""
    sizes = [abs(value) for value in values if math.isfinite(value) and value != 0]
    if not sizes:
        return 2
    if max(sizes) >= 1e7 or float(np.quantile(sizes, 0.25)) < 0.01:
        return None
    return 2 if float(np.median(sizes)) >= 10 else 3


def _cell(value: Any, decimals: int | None) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or value is pd.NaT or (_is_number(value) and math.isnan(value)):
        return ""
    if isinstance(value, numbers.Integral) or not _is_number(value):
        return escape.one_line(value)
    if decimals is None:
        return f"{value:z.0f}" if 100 <= abs(value) < 1e7 else f"{value:z#.3g}" if value else "0"
    return f"{value:z.{decimals}f}"


def columns(table: Table, headings: Mapping[str, str] = _HEADINGS) -> list[Column]:
    """The table as people read it: rounded, with yes and no for truth values and nothing for missing ones."""
    flat = flatten(table.frame)
    result = []
    for position, heading in enumerate(flat.columns):
        values = flat.iloc[:, position].tolist()
        if (
            heading == "converged"
            and "log_mdd" not in flat
            and "model" not in flat
            and all(v is True for v in values)
        ):
            continue  # a table of one fit's estimates needs the verdict only when it is bad
        found = [value for value in values if _is_number(value)]
        digits = table.digits.get(heading) if isinstance(table.digits, Mapping) else table.digits
        decimals = _decimals(found) if digits is None else digits
        # Unless told otherwise, show at least two significant digits.
        vanishing = 0 if digits is not None or decimals is None else 10.0 ** (1 - decimals)
        cells = [_cell(v, None if _is_number(v) and 0 < abs(v) < vanishing else decimals) for v in values]
        shown = escape.one_line(headings.get(heading, heading))
        result.append(Column(shown, cells, numeric=2 * len(found) > len(values)))
    return result


def _rows(cells: list[list[str]]) -> list[tuple[str, ...]]:
    return list(zip(*cells, strict=True))


def to_text(table: Table) -> str:
    cells = [
        [
            cell.rjust(width) if column.numeric else cell.ljust(width)
            for cell in [column.heading, *column.cells]
        ]
        for column, width in ((column, column.width) for column in columns(table, {}))
    ]
    lines = ["  ".join(row).rstrip() for row in _rows(cells)]
    return "\n".join(lines + textwrap.wrap(table.note, 100))


def to_markdown(table: Table) -> str:
    cells = [
        [escape.markdown(column.heading), "---:" if column.numeric else ":---"]
        + [escape.markdown(cell) for cell in column.cells]
        for column in columns(table)
    ]
    body = "\n".join(f"| {' | '.join(row)} |" for row in _rows(cells))
    note = f"\nNote: {escape.markdown(table.note)}\n" if table.note else ""
    return f"Table: {escape.markdown(table.caption)}\n\n{body}\n{note}"


def to_html(table: Table) -> str:
    def tag(name: str, column: Column, text: str) -> str:
        style = "right" if column.numeric else "left"
        kind = ' class="long"' if len(text) > _WRAP else ' class="words"' if " " in text else ""
        return f'<{name}{kind} style="text-align:{style}">{html.escape(text)}</{name}>'

    parts = columns(table)
    head = "".join(tag("th", column, column.heading) for column in parts)
    rows = _rows([[tag("td", column, cell) for cell in column.cells] for column in parts])
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead>\n<tbody>\n{body}\n</tbody></table>"


def notebook_html(heading: str, tables: list[Table], paragraphs: list[str]) -> str:
    """A heading, paragraphs and tables for Jupyter. The classes keep MathJax away from dollar signs."""
    parts = [f"<p><strong>{html.escape(heading)}</strong></p>"]
    parts += [f"<p>{html.escape(text)}</p>" for text in paragraphs]
    for table in tables:
        parts.append(to_html(table))
        if table.note:
            parts.append(f"<p><small>{html.escape(table.note)}</small></p>")
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"
