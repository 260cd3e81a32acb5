"""Dated axes and recession shading."""

from typing import Any

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mscore._types import Floats, Recessions
from mscore.report.recessions import is_nber, recession_spans
from mscore.report.style import SHADE


def positions(index: Any) -> Floats:
    """Where to draw each period: its middle as a matplotlib date, or its number if it has no date."""
    index = pd.Index(index)
    if isinstance(index, pd.DatetimeIndex):
        index = index.to_period("D")
    if not isinstance(index, pd.PeriodIndex):
        return np.asarray(index, dtype=float)
    # Day ordinals, unlike timestamps, reach beyond the year 2262.
    first, last = (index.asfreq("D", how=end).asi8 for end in ("start", "end"))
    return (first + last + 1) / 2 + mdates.date2num(np.datetime64("1970-01-01"))


def time_axis(
    ax: Axes, index: Any, recessions: Recessions = "nber", *, ticks: int = 8
) -> list[tuple[Artist, str]]:
    """Span the x axis over ``index``, label it by date and shade recessions from peak to trough.

    Draw on it at ``positions(index)``. Returns the shading's legend entry, if any is in view.
    """
    x = positions(index)
    margin = (x[-1] - x[0]) / (2 * len(x) - 2) if len(x) > 1 else 0.5
    low, high = x[0] - margin, x[-1] + margin
    ax.set_xlim(low, high)
    index = pd.Index(index)
    spans = [
        (positions([peak])[0], positions([trough])[0]) for peak, trough in recession_spans(recessions, index)
    ]
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        ax.xaxis.set_major_locator(MaxNLocator(ticks, integer=True))
        return []
    _date_ticks(ax, (high - low) / 365.25, ticks)
    boxes = [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in spans if b > low and a < high]
    if not boxes:
        return []
    shading = PolyCollection(
        boxes, transform=ax.get_xaxis_transform(), facecolor=SHADE, linewidth=0, zorder=0
    )
    ax.add_collection(shading, autolim=False)
    return [(Patch(facecolor=SHADE), "NBER recessions" if is_nber(recessions) else "Recessions")]


def _date_ticks(ax: Axes, years: float, ticks: int) -> None:
    ax.xaxis_date()
    if years < 0.3:  # a full date takes the room of two years
        low, high = ax.get_xlim()
        days = np.arange(np.ceil(low - 0.5), high - 0.5) + 0.5
        every = int(np.ceil(len(days) / max(ticks // 2, 2)))
        ax.set_xticks(days[every // 2 :: every])
        ax.xaxis.set_major_formatter(mdates.DateFormatter("%Y-%m-%d"))
        return
    if years < 2:
        months = next(
            (step for step in (1, 2, 3) if 12 * years / step <= ticks * (1 if step == 3 else 0.75)), 6
        )
        ax.xaxis.set_major_locator(mdates.MonthLocator(range(1, 13, months)))
        ax.xaxis.set_major_formatter(mdates.DateFormatter("%Y-%m"))
        return
    step = next((step for step in (1, 2, 5, 10, 20, 50, 100, 200) if years / step <= ticks + 1), 500)
    ax.xaxis.set_major_locator(mdates.YearLocator(step))
    ax.xaxis.set_major_formatter(mdates.DateFormatter("%Y"))
