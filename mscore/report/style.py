"""The look of our figures: a colour-blind-safe palette whose every colour has its own dash or hatch.

Nothing here changes matplotlib's global settings. Margins are set in inches, because automatic layout
would draw each figure twice.
"""

import io
import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from mscore.messages import notice
from mscore.text.escape import label

# Okabe and Ito's colours, ordered so that neighbours differ in lightness too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9", "#F0E442")
DASHES: tuple[Any, ...] = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)), (0, (2, 2)))
_FILLS = (
    ("#0072B2", None), ("#E69F00", None), ("#B3DDF5", "/////"), ("#F0E442", None), ("#7A7A7A", None),
    ("#F2B58C", "\\" * 5), ("#009E73", "...."), ("#EEEEEE", "xxxx"), ("#CC79A7", "||||"), ("#56B4E9", "----"),
    ("#FFFFFF", "...."), ("#999999", "xxxx"),
)  # fmt: skip
SHADE = "#D9D9D9"
WIDTH = 6.5  # inches: the text width of a journal page
_PAGE_HEIGHT = 8.6
NOT_CONVERGED = "Not converged: do not rely on these estimates"

_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlepad": 4,
    "axes.titley": 1.0,
    "axes.labelsize": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.3,
    "hatch.linewidth": 0.4,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.bbox": "standard",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "text.usetex": False,
    "text.parse_math": True,
}


class _WholeTicks(ScalarFormatter):
    """Puts the exponent on each tick, since a common factor above the axis would run into the title."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(f"{x:.4g}") if super().get_offset() else super().__call__(x, pos)

    def get_offset(self) -> str:
        return ""


@contextmanager
def styled() -> Iterator[None]:
    """A context in which new artists take our style.

    ``rc_context`` would also undo the settings that Jupyter makes for its first figure, and hide the next.
    """
    before = {key: mpl.rcParams[key] for key in _SETTINGS}
    mpl.rcParams.update(_SETTINGS)
    try:
        yield
    finally:
        mpl.rcParams.update(before)


def line(number: int) -> dict[str, Any]:
    """Keywords for ``plot`` that tell line ``number`` (from 0) from the others, in colour and in grey."""
    return {"color": COLOURS[number % 7], "linestyle": DASHES[number % len(DASHES)], "linewidth": 1.3}


def fill(number: int) -> dict[str, Any]:
    """Keywords that tell area ``number`` (from 0) from the others, in colour and in grey."""
    colour, hatch = _FILLS[number % len(_FILLS)]
    return {"facecolor": colour, "hatch": hatch, "edgecolor": "#222222", "linewidth": 0}


def panels(
    rows: int = 1,
    columns: int = 1,
    *,
    height: float | None = None,
    legend_rows: int = 1,
    heading: str = "",
    pyplot: bool = False,
) -> tuple[Figure, Any]:
    """A page-wide figure and its ``(rows, columns)`` array of Axes, with room below for a legend.

    ``height`` is that of one panel, in inches. Only with ``pyplot`` does pyplot know of the figure, so that
    it shows on screen and stays open until closed.
    """
    left, right, top, bottom, across, down = 0.7, 0.2, 0.48, 0.5 + 0.19 * legend_rows, 0.62, 0.6
    top += 0.22 * bool(heading)
    if height is None:
        usual = 2.4 if rows * columns == 1 else 1.6 if columns < 3 else 1.25
        height = max(0.8, min(usual, (_PAGE_HEIGHT - top - bottom + down) / rows - down))
    width = max(WIDTH, 1.65 * columns)
    total = top + bottom + rows * height + (rows - 1) * down
    panel_width = (width - left - right - (columns - 1) * across) / columns
    with styled():
        if pyplot:
            import matplotlib.pyplot as plt

            figure = plt.figure(figsize=(width, total))
        else:
            figure = Figure(figsize=(width, total))
        margins = {
            "left": left / width,
            "right": 1 - right / width,
            "top": 1 - top / total,
            "bottom": bottom / total,
            "wspace": across / panel_width,
            "hspace": down / height,
        }
        if heading:
            figure.suptitle(label(heading), y=1 - 0.17 / total, fontsize=9.5)
        axes = figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins)
        for ax in axes.flat:
            ax.tick_params(labelsize=7.5, length=2.5, width=0.6, pad=2)
            ax.yaxis.set_major_formatter(_WholeTicks())
            ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=3))
    return figure, axes


def wrapped_panels(count: int, *, columns: int | None = None, **options: Any) -> tuple[Figure, Any]:
    """Like ``panels``, for ``count`` Axes in reading order, returned as a flat array."""
    columns = min(count, columns or (2 if count in (2, 4) else 3))
    figure, axes = panels(math.ceil(count / columns), columns, **options)
    for ax in axes.flat[count:]:
        ax.remove()
    return figure, np.array(axes.flat[:count])


def wrapped(text: object, width: float) -> str:
    """A plain-text label on at most two lines of ``width`` characters, split at "to" if it can be."""
    whole, limit = str(text), max(12, int(width))
    lines = whole.replace(" to ", "\0to ", 1).split("\0")
    if len(whole) <= limit or max(map(len, lines)) > limit:
        lines = textwrap.wrap(whole, limit, max_lines=2, placeholder="...")
    return "\n".join(map(label, lines))


def title(ax: Axes, text: object) -> None:
    """Set a title that does not run into the next panel."""
    ax.set_title(wrapped(text, 14.5 * (ax.bbox.width / ax.figure.dpi + 0.4)))


def ylabel(ax: Axes, text: object) -> None:
    """Set a y label that is no longer than its axis."""
    ax.set_ylabel(wrapped(text, 16 * (ax.bbox.height / ax.figure.dpi + 0.2)), labelpad=2)


def legend_shape(names: Iterable[object]) -> tuple[int, int]:
    """The rows and columns of a page-wide legend."""
    lengths = np.array([len(str(name)) for name in names], dtype=int)
    for rows in range(1, len(lengths)):
        columns = math.ceil(len(lengths) / rows)
        if sum(column.max() + 8 for column in np.array_split(lengths, columns)) <= 102:  # characters
            return rows, columns
    return len(lengths), 1


def legend(owner: Figure | Axes, entries: Sequence[tuple[Artist, object]]) -> None:
    """A legend of plain text, below a figure or inside an Axes."""
    if not entries:
        return
    handles, names = zip(*entries, strict=True)
    place: dict[str, Any] = {"loc": "best"}
    if isinstance(owner, Figure):
        place = {"loc": "lower center", "ncols": legend_shape(names)[1], "borderaxespad": 0.2}
    with styled():
        # The names are set afterwards, since matplotlib drops an entry that starts with an underscore.
        box = owner.legend(handles, ["name"] * len(names), handlelength=2.2, columnspacing=1.4, **place)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(label(name))


def flag_unconverged(owner: Figure | Axes) -> None:
    """Say on the figure itself, which travels without its caption, that the estimate did not converge."""
    look: dict[str, Any] = {"color": "#A00000", "fontsize": 7.5, "fontweight": "bold", "va": "top"}
    if isinstance(owner, Figure):
        owner.text(0.5, 1 - 0.02 / owner.get_figheight(), NOT_CONVERGED, ha="center", **look)
    else:
        owner.text(0.02, 0.98, NOT_CONVERGED, transform=owner.transAxes, **look)


def render(figure: Figure, kind: str) -> bytes:
    """The figure as a ``"png"`` or ``"pdf"`` file. The same figure gives the same bytes."""
    buffer = io.BytesIO()
    with styled(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        metadata = {"CreationDate": None} if kind == "pdf" else None
        figure.savefig(buffer, format=kind, dpi=200, facecolor="white", metadata=metadata)
    for warning in caught:
        if str(warning.message).startswith("Glyph"):
            notice(
                "The figures' font lacks some of your letters. Choose another as font.family in matplotlibrc."
            )
        else:
            warnings.warn(warning.message, stacklevel=2)
    return buffer.getvalue()
