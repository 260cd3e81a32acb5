"""The parts of a report. Every string here is plain text; each output format escapes it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import matplotlib.figure

    from mscore.results.bands import Bands
    from mscore.text.tables import Table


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
