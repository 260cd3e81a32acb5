"""The study's figures. Responses come in as log deviations and are drawn in percent."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mscore.report import style
from mscore.report.timeaxis import positions, time_axis
from mscore.results.bands import Bands

_BLUE = style.COLOURS[0]
_INNER, _OUTER = "#9CC8E1", "#D6E8F3"  # the 68% and 90% bands
_STEPS = [1, 2, 5, 10]


def _finish(figure: Figure, entries: Sequence[tuple[Any, str]], converged: bool) -> Figure:
    style.legend(figure, entries)
    if not converged:
        style.flag_unconverged(figure)
    return figure


def _horizon_axes(axes: Any, last: int) -> None:
    for ax in axes.flat:
        ax.axhline(0, color="#555555", linewidth=0.5, zorder=1.5)
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=_STEPS))
        ax.set(xlim=(1, last), xticks=[1, *range(4, last + 1, 4)])
    for ax in axes[-1]:
        ax.set_xlabel("Quarters (1 is impact)")


def _band(ax: Axes, x: Any, quantiles: Any) -> list[tuple[Any, str]]:
    """Draw the five rows of ``quantiles`` as a median in two bands."""
    low, lower, median, upper, high = np.asarray(quantiles)
    ax.fill_between(x, low, high, color=_OUTER, linewidth=0)
    ax.fill_between(x, lower, upper, color=_INNER, linewidth=0)
    (line,) = ax.plot(x, median, color=_BLUE, zorder=3)
    shades = [(Patch(facecolor=_INNER), "68% band"), (Patch(facecolor=_OUTER), "90% band")]
    return [(line, "Posterior median"), *shades]


def regime_and_price(
    probability: pd.Series, price: pd.Series, name: str, *, title: str, converged: bool
) -> Figure:
    """The log price on the left scale, and the probability of the volatile regime on the right."""
    with style.styled():
        figure, axes = style.panels(height=2.5)
        left = axes[0, 0]
        box = left.get_position()
        left.set_position((box.x0, box.y0, 0.91 - box.x0, box.height))
        left.yaxis.set_major_locator(MaxNLocator(6, steps=_STEPS))
        right = left.twinx()
        (level,) = left.plot(positions(price.index), price, color="black", linestyle=style.DASHES[1], lw=1.1)
        (chance,) = right.plot(positions(probability.index), probability, color=_BLUE, lw=1.5)
        style.title(left, title)
        left.set_ylabel(f"Log real {name}")
        right.set(ylim=(-0.02, 1.02), yticks=[0, 0.25, 0.5, 0.75, 1], ylabel="Probability")
        right.tick_params(labelsize=7.5, length=2.5, width=0.6, pad=2)
        right.spines["right"].set_visible(True)
        entries = [(chance, "High-volatility regime (right)"), (level, f"{name.capitalize()} (left)")]
        return _finish(figure, entries + time_axis(left, price.index, ticks=10), converged)


def response_bands(columns: Mapping[str, Bands], rows: Mapping[str, str]) -> Figure:
    """A column for each titled set of responses (variable, horizon), and a row for each named variable.

    The panels of a row share their scale.
    """
    with style.styled():
        figure, axes = style.panels(len(rows), len(columns), height=1.5 if len(rows) < 3 else 1.2)
        for row, (variable, name) in zip(axes, rows.items(), strict=True):
            for ax, (heading, bands) in zip(row, columns.items(), strict=True):
                quantiles = bands.quantiles.sel(variable=variable).transpose("quantile", "horizon")
                entries = _band(ax, quantiles["horizon"], 100 * quantiles)
                style.title(ax, f"{name}: {heading}")
            limits = [0.0, *(limit for ax in row for limit in ax.get_ylim())]
            for ax in row:
                ax.set_ylim(min(limits), max(limits))
            row[0].set_ylabel("Percent")
        _horizon_axes(axes, quantiles.sizes["horizon"])
        return _finish(figure, entries, all(bands.converged for bands in columns.values()))


def response_lines(panels: Mapping[str, Mapping[str, Any]], *, converged: bool = True) -> Figure:
    """Titled panels, two to a row, each with the same named responses by horizon."""
    names = list(next(iter(panels.values())))
    with style.styled():
        figure, axes = style.panels(len(panels) // 2, 2, height=1.5, legend_rows=style.legend_shape(names)[0])
        for ax, (heading, lines) in zip(axes.flat, panels.items(), strict=True):
            entries = []
            for number, (name, values) in enumerate(lines.items()):
                x = np.arange(1, len(values) + 1)
                entries.append((ax.plot(x, 100 * np.asarray(values), **style.line(number))[0], name))
            style.title(ax, heading)
        for ax in axes[:, 0]:
            ax.set_ylabel("Percent")
        _horizon_axes(axes, len(x))
        return _finish(figure, entries, converged)


def histories(paths: Bands, data: pd.DataFrame, rows: Mapping[str, str]) -> Figure:
    """Quarterly growth rates that one shock alone would have produced, against the ``data``."""
    x = positions(data.index)
    with style.styled():
        figure, axes = style.panels(len(rows), height=1.3)
        for ax, (variable, name) in zip(axes.flat, rows.items(), strict=True):
            quantiles = paths.quantiles.sel(variable=variable).transpose("quantile", "date")
            (median, _), *shades = _band(ax, x, 100 * quantiles)
            (actual,) = ax.plot(x, 100 * data[variable], color="black", lw=0.7, linestyle=style.DASHES[5])
            shading = time_axis(ax, data.index, ticks=10)
            ax.set_ylabel("Percent a quarter")
            style.title(ax, name)
        entries = [(actual, "Data"), (median, "Housing demand alone"), *shades, *shading]
        return _finish(figure, entries, paths.converged)
