"""Draw Bands: lines with 68% and 90% bands, fan charts and stacked decompositions."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mscore._types import Floats, Recessions
from mscore.data import calendars
from mscore.errors import InputError
from mscore.report import style
from mscore.report.timeaxis import positions, time_axis
from mscore.text.escape import label

if TYPE_CHECKING:
    from mscore.results.bands import Bands

Entries = list[tuple[Artist, Any]]

MAX_PANELS = 100
_SHOWN_HISTORY = 40  # periods before a forecast


def draw_bands(
    bands: Bands, ax: Any = None, *, separate: bool = False, recessions: Recessions = "nber", pyplot: bool
) -> Any:
    """Draw on ``ax``, or on a new figure, and return the Axes."""
    bands = without_rounding_noise(bands)
    x, stacked, facets, overlay = _roles(bands, separate)
    cells, series = _combinations(bands, facets), _combinations(bands, overlay)

    with style.styled():
        names = [str(name) for name in bands.mean["shock"].values] if stacked else []
        names = [bands.labels.get(name, name) for name in names] or [_name(bands, s) for s in series]
        names += ["68% band", "90% band"] * (not stacked) + ["Total", "NBER recessions"] * (x == "date")
        legend_rows = style.legend_shape(names)[0]
        # What all the panels of a figure share is said once, above them.
        shared = _selected(bands) if ax is None and len(cells) > 1 else {}
        heading = _name(bands, shared)
        if bands.kind == "irf" and "shock" in shared and "variable" not in shared:
            heading = f"Responses to {heading}"
        axes = _axes(bands, facets, x, ax, legend_rows=legend_rows, heading=heading, pyplot=pyplot)
        legend: dict[str, Artist] = {}
        for panel, cell in zip(axes.flat, cells, strict=True):
            part = bands.sel(**cell)
            if stacked:
                entries = _draw_stack(panel, part, x)
            elif x in ("date", "horizon"):
                entries = _draw_lines(panel, part, x, series)
            else:
                entries = _draw_intervals(panel, part, x, series)
            if x == "date":
                entries += _draw_dates(panel, part, recessions)
            legend |= {name: handle for handle, name in entries}
            style.title(panel, _name(bands, cell if shared else _selected(part)))
            _annotate(panel, part, x, own=ax is None)
        if ax is None and facets[-1:] == ["regime"]:  # regimes are compared on one scale
            for row in axes.reshape(-1, bands.mean.sizes["regime"]):
                limits = np.array([panel.get_ylim() for panel in row])
                for panel in row:
                    panel.set_ylim(limits.min(), limits.max())
        owner = axes.flat[0].figure if ax is None else axes.flat[0]
        style.legend(owner, [(handle, name) for name, handle in legend.items()])
        if not bands.converged:
            style.flag_unconverged(owner)
    return axes.flat[0] if axes.size == 1 else axes


def band_figure(bands: Bands, *, separate: bool = False, recessions: Recessions = "nber") -> Figure:
    """The figure of ``bands.plot``, made without pyplot."""
    return np.ravel(draw_bands(bands, separate=separate, recessions=recessions, pyplot=False))[0].figure


def without_rounding_noise(bands: Bands) -> Bands:
    """Zero the responses that are a billionth of a variable's early ones, lest an axis magnify them."""
    if bands.kind != "irf" or not {"shock", "horizon"} <= set(bands.mean.dims):
        return bands
    size = abs(bands.quantiles.sel(quantile=[0.16, 0.84])).max(["quantile", "horizon"])
    early = abs(bands.median.isel(horizon=slice(4))).max(["horizon", "shock"])
    return replace(bands, quantiles=bands.quantiles.where(~(size < 1e-9 * early), 0.0))


def _roles(bands: Bands, separate: bool) -> tuple[str, bool, list[str], list[str]]:
    """The x dimension, whether shocks are stacked, and the dimensions of the panels and of the lines."""
    dims = [str(dim) for dim in bands.mean.dims]
    if not dims:
        raise InputError("A single value cannot be plotted; use to_frame().")
    x = next(dim for dim in ["date", "horizon", "shock", "parameter", dims[-1]] if dim in dims)
    stacked = bands.kind in ("fevd", "history") and x != "shock" and bands.mean.sizes.get("shock", 0) > 1
    rest = [dim for dim in dims if dim != x and not (stacked and dim == "shock")]
    facets = [dim for dim in ["variable", "shock"] if dim in rest]
    others = [dim for dim in rest if dim not in facets]
    return (x, stacked, facets + others, []) if separate or stacked else (x, stacked, facets, others)


def _combinations(bands: Bands, dims: list[str]) -> list[dict[str, Any]]:
    indexes = [bands.mean.get_index(dim) for dim in dims]
    return [dict(zip(dims, labels, strict=True)) for labels in itertools.product(*indexes)]


def _axes(bands: Bands, facets: list[str], x: str, given: Any, **layout: Any) -> Any:
    sizes = [size for dim in facets if (size := bands.mean.sizes[dim]) > 1]
    count = int(np.prod(sizes))
    if given is not None:
        axes = np.atleast_1d(np.asarray(given, dtype=object))
        if axes.size != count:
            raise InputError(
                f"This plot has {count} panels ({' by '.join(facets) or 'one series'}), and {axes.size} Axes "
                "were given. Pass one Axes for each, or select fewer with sel()."
            )
        return axes
    if count > MAX_PANELS:
        raise InputError(
            f"This plot would have {count} panels, and the limit is {MAX_PANELS}. "
            f"Select fewer first, as in sel({facets[0]}=[...])."
        )
    if len(sizes) > 1:
        return style.panels(count // sizes[-1], sizes[-1], **layout)[1]
    long_sample = x == "date" and bands.kind != "forecast"
    columns = (1 if count <= 4 else 2) if long_sample else None
    return style.wrapped_panels(count, columns=columns, **layout)[1]


def _name(bands: Bands, labels: dict[str, Any]) -> str:
    """Words for one panel or line, such as "output to demand, regime 2"."""
    words = {dim: bands.labels.get(str(value), str(value)) for dim, value in labels.items()}
    if "shock" in words and (bands.kind == "irf" or "variable" in words):
        words["shock"] = words["shock"].removesuffix(" shock") + " shock"
        if "variable" in words:
            words["variable"] += (" to " if bands.kind == "irf" else ", due to ") + words.pop("shock")
    for dim, value in labels.items():
        if dim in ("regime", "horizon") and not str(value)[:1].isalpha():
            words[dim] = f"{dim} {value}"
    return ", ".join(words.values())


def _selected(bands: Bands) -> dict[str, Any]:
    chosen = {str(name): value.item() for name, value in bands.mean.coords.items() if value.ndim == 0}
    return {**{dim: chosen[dim] for dim in ("variable", "shock") if dim in chosen}, **chosen}


def _abscissa(bands: Bands, x: str) -> tuple[Floats, list[str] | None]:
    """The positions along the x axis, and tick labels if they are not evenly spaced numbers."""
    index = bands.mean.get_index(x)
    if x == "date":
        return positions(index), None
    if pd.api.types.is_integer_dtype(index) and np.all(np.diff(index) == 1):
        return np.asarray(index, dtype=float), None
    names = [
        f"{value:g}".replace("inf", "\N{INFINITY}") if isinstance(value, float) else value for value in index
    ]
    return np.arange(len(index), dtype=float), [label(bands.labels.get(name, name)) for name in names]


def _edges(bands: Bands, x: str) -> Floats:
    """Where each step along the x axis begins, and where the last ends."""
    where, _ = _abscissa(bands, x)
    index = bands.mean.get_index(x)
    after = (
        positions(calendars.following(index, 1))[0] if isinstance(index, pd.PeriodIndex) else where[-1] + 1
    )
    steps = np.diff(np.append(where, after))  # uneven, where weekends have no rows
    return np.append(where[0] - steps[0] / 2, where + steps / 2)


def _series(bands: Bands, labels: dict[str, Any], x: str) -> Floats:
    """The (quantile, x) values of one line."""
    return np.asarray(bands.quantiles.sel(labels).transpose("quantile", x))


def _has_spread(bands: Bands) -> bool:
    values = bands.quantiles.values
    return bool(np.any(values[0] < values[-1]))


def _draw_lines(ax: Axes, bands: Bands, x: str, series: list[dict[str, Any]]) -> Entries:
    where, _ = _abscissa(bands, x)
    spread, entries = _has_spread(bands), []
    if len(where) == 1:  # a band needs some width
        where = _edges(bands, x)
    alpha = 0.2 if len(series) == 1 else 0.13
    for number, labels in enumerate(series):
        values, look = np.broadcast_to(_series(bands, labels, x), (5, len(where))), style.line(number)
        if spread:
            for low, high in ((0, 4), (1, 3)):
                ax.fill_between(
                    where, values[low], values[high], color=look["color"], alpha=alpha, linewidth=0
                )
        if len(where) > 100:
            look["linewidth"] = 0.9
        (drawn,) = ax.plot(where, values[2], zorder=3, **look)
        if labels or spread:
            entries.append((drawn, re.sub("^regime ", "Regime ", _name(bands, labels)) or "Median"))
    if bands.kind == "irf":
        _cut_explosive(ax, np.stack([_series(bands, labels, x) for labels in series], axis=1))
    bottom, top = ax.get_ylim()
    if bands.kind == "irf" or bottom < 0 < top:
        ax.axhline(0, color="#555555", linewidth=0.5, zorder=1)
    colour = style.COLOURS[0] if len(series) == 1 else "#444444"
    shades = [(Patch(facecolor=colour, alpha=a), name) for a, name in ((0.36, "68% band"), (0.2, "90% band"))]
    return [*entries, *shades] if spread else list(entries)


def _cut_explosive(ax: Axes, values: Floats) -> None:
    """Keep the medians legible when explosive draws blow up the bands. ``values`` is (quantile, line, x)."""
    core = np.concatenate([values[2].ravel(), values[[1, 3], :, :4].ravel(), [0]])
    low, high = np.nanmin(core), np.nanmax(core)
    bottom, top = ax.get_ylim()
    if top - bottom > 20 * (high - low) > 0:
        ax.set_ylim(max(bottom, 2 * low - high), min(top, 2 * high - low))
        ax.text(0.03, 0.03, "bands cut off", transform=ax.transAxes, fontsize=6.5, fontstyle="italic")


def _draw_intervals(ax: Axes, bands: Bands, x: str, series: list[dict[str, Any]]) -> Entries:
    """Points with thick 68% and thin 90% intervals, for values that have no order in time."""
    where, _ = _abscissa(bands, x)
    entries: Entries = []
    for number, labels in enumerate(series):
        values, colour = _series(bands, labels, x), style.line(number)["color"]
        at = where + 0.6 * ((number + 0.5) / len(series) - 0.5)
        ax.vlines(at, values[0], values[4], color=colour, linewidth=0.8)
        ax.vlines(at, values[1], values[3], color=colour, linewidth=2.2)
        (drawn,) = ax.plot(at, values[2], "osD^v"[number % 5], color=colour, markersize=4)
        entries.append((drawn, _name(bands, labels) or "Median, 68% and 90% intervals"))
    return entries


def _draw_stack(ax: Axes, bands: Bands, x: str) -> Entries:
    """Posterior means as touching bars, positive parts above zero and negative parts below."""
    where, _ = _abscissa(bands, x)
    edges = np.repeat(_edges(bands, x), 2)[1:-1]
    values = np.nan_to_num(np.asarray(bands.mean.transpose("shock", x)))
    entries: Entries = []
    above, below = np.zeros(len(where)), np.zeros(len(where))
    for number, (name, part) in enumerate(zip(bands.mean.get_index("shock"), values, strict=True)):
        for base, piece in ((above, part.clip(min=0)), (below, part.clip(max=0))):
            if piece.any():
                ax.fill_between(edges, np.repeat(base, 2), np.repeat(base + piece, 2), **style.fill(number))
            base += piece
        entries.append((Patch(**style.fill(number)), bands.labels.get(name, name)))
    if bands.kind == "fevd":
        ax.set(ylim=(0, 100), xlim=(edges[0], edges[-1]), yticks=[0, 50, 100])
    else:
        entries.append((ax.plot(where, values.sum(axis=0), color="black", linewidth=0.9)[0], "Total"))
    return entries


def _draw_dates(ax: Axes, bands: Bands, recessions: Recessions) -> Entries:
    """Add the data, where the bands carry them, and date the axis."""
    index = bands.mean.get_index("date")
    variable, history = _selected(bands).get("variable"), bands.history
    entries: Entries = []
    if history is not None and variable in history.columns and bands.kind != "history":
        data = history[variable]
        if bands.kind == "forecast":
            data = data.iloc[-max(_SHOWN_HISTORY, len(index)) :]
            index = data.index.append(index)
        else:
            data = data[data.index.isin(index)]
        dashes = "-" if bands.kind == "forecast" else style.DASHES[1]
        (drawn,) = ax.plot(positions(data.index), data.to_numpy(), color="black", lw=0.9, linestyle=dashes)
        entries.append((drawn, "Data"))
    return entries + time_axis(ax, index, recessions, ticks=max(3, int(11 * ax.get_position().width)))


def _annotate(ax: Axes, bands: Bands, x: str, *, own: bool) -> None:
    chosen = _selected(bands)
    place = ax.get_subplotspec()
    outer = not own or place is None
    units = bands.units if isinstance(bands.units, str) else bands.units.get(chosen.get("variable", ""), "")
    if outer or not isinstance(bands.units, str) or (place is not None and place.is_first_col()):
        style.ylabel(ax, units or ("percent" if bands.kind == "fevd" else ""))
    if x == "date":
        return
    where, names = _abscissa(bands, x)
    if names is not None:
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if x != "horizon" else {}
        ax.set_xticks(where, names, **slant)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 5, 10], min_n_ticks=1))
        ax.margins(x=0)
    if x == "horizon" and (outer or (place is not None and place.is_last_row())):
        ax.set_xlabel("Horizon (1 is impact)")
