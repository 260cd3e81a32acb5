"""Regime probabilities over time, and log MDDs side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mscore._types import Recessions
from mscore.report import style
from mscore.report.timeaxis import positions, time_axis


def _regime_name(column: object) -> str:
    return str(column) if str(column)[:1].isalpha() else f"Regime {column}"


def _worth_drawing(probabilities: pd.DataFrame) -> pd.DataFrame:
    """With two regimes the first is the mirror image of the second."""
    return probabilities.iloc[:, 1:] if probabilities.shape[1] == 2 else probabilities


def _draw(ax: Axes, probabilities: pd.DataFrame, recessions: Recessions) -> list:
    x = positions(probabilities.index)
    entries = []
    for number, (name, values) in enumerate(probabilities.items()):
        (drawn,) = ax.plot(x, values.to_numpy(), **style.line(number))
        entries.append((drawn, _regime_name(name)))
    ax.set(ylim=(-0.03, 1.03), yticks=[0, 0.5, 1])
    style.ylabel(ax, "Probability")
    return entries + time_axis(ax, probabilities.index, recessions)


def plot_probabilities(
    ax: Axes | None, probabilities: pd.DataFrame, title: str, *, recessions: Recessions, converged: bool
) -> Axes:
    """Draw a line for each regime of one chain, on ``ax`` or on a new pyplot figure."""
    with style.styled():
        target = style.panels(pyplot=True)[1][0, 0] if ax is None else ax
        owner: Any = target.figure if ax is None else target
        style.legend(owner, _draw(target, _worth_drawing(probabilities), recessions))
        style.title(target, title)
        if not converged:
            style.flag_unconverged(owner)
    return target


def regimes_figure(chains: Mapping[str, pd.DataFrame], *, recessions: Recessions, converged: bool) -> Figure:
    """A panel for each regime of each chain. ``chains`` maps a title to (date x regime) probabilities."""
    shown = [
        (f"{title}: {_regime_name(name).lower()} of {frame.shape[1]}", frame[[name]])
        for title, frame in chains.items()
        for name in _worth_drawing(frame)
    ]
    with style.styled():
        figure, axes = style.panels(len(shown), height=1.7 if len(shown) == 1 else 0.9)
        for ax, (title, frame) in zip(axes.flat, shown, strict=True):
            (drawn, _), *shading = _draw(ax, frame, recessions)
            style.title(ax, title)
        style.legend(figure, [(drawn, "Smoothed probability"), *shading])
        if not converged:
            style.flag_unconverged(figure)
    return figure


def evidence_figure(table: pd.DataFrame) -> Figure:
    """Each model's log MDD relative to the highest, with two standard errors either side."""
    gaps = (table["log_mdd"] - table["log_mdd"].max()).to_numpy()
    rows = np.arange(len(table))
    names = [
        style.wrapped(f"{name}{'' if converged else ' (not converged)'}", 44)
        for name, converged in zip(table["model"], table["converged"], strict=True)
    ]
    with style.styled():
        figure, axes = style.panels(height=0.3 * len(table) + 0.2, legend_rows=0)
        ax = axes[0, 0]
        box = ax.get_position()
        ax.set_position((0.42, box.y0, box.x1 - 0.42, box.height))
        ax.errorbar(gaps, rows, xerr=2 * table["std_error"], fmt="none", color="black", lw=0.8, capsize=2)
        faces = np.where(table["converged"], style.COLOURS[0], "white")
        ax.scatter(gaps, rows, c=faces, edgecolors=style.COLOURS[0], s=22, zorder=3)
        ax.set_yticks(rows, names)
        ax.set_ylim(len(table) - 0.5, -0.5)
        ax.grid(axis="y", color=style.SHADE, linewidth=0.5)
        ax.set_xlabel("Log MDD less the highest, with two standard errors")
    return figure
