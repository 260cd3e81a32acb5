"""The parts of a report. Every string here is plain text; each output format escapes it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import matplotlib.figure
    import pandas as pd

    from mscore.bands import Bands

MAX_SHOWN_ROWS = 120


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


@dataclass(frozen=True, eq=False)
class Figure:
    """A figure, written as ``name.png`` and ``name.pdf``. Bands are drawn as their ``plot`` draws them."""

    name: str
    caption: str
    figure: matplotlib.figure.Figure | Bands


@dataclass(frozen=True, eq=False)
class Section:
    """A heading, its text (paragraphs apart by a blank line), then its tables and its figures."""

    title: str
    text: str = ""
    tables: Sequence[Table] = ()
    figures: Sequence[Figure] = ()
