"""The figure of the residual checks."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from mscore._types import Floats
from mscore.errors import InputError
from mscore.report import style
from msvar.analysis.residuals import LEVELS

_PANELS = (("autocorrelation", "Lag"), ("same, of the square", "Lag"), ("quantile", "Normal quantile"))


def draw_residuals(
    curves: list[Floats], names: Sequence[str], periods: int, *, converged: bool, ax: Any, pyplot: bool
) -> Any:
    """Draw the output of `residuals.curves`, a row for each shock, and return the (shocks, 3) Axes."""
    if ax is None:
        figure, axes = style.panels(len(names), len(_PANELS), pyplot=pyplot)
    elif np.size(ax) == len(names) * len(_PANELS):
        figure, axes = None, np.reshape(ax, (len(names), len(_PANELS)))
    else:
        raise InputError(f"ax must hold {len(names) * len(_PANELS)} Axes, three for each shock.")
    limit, guide = (
        stats.norm.ppf(0.95) / math.sqrt(periods),
        {"color": "black", "linestyle": ":", "linewidth": 0.9},
    )
    with style.styled():
        for (j, column), panel in np.ndenumerate(axes):
            (low, median, high), (what, across) = curves[column][:, j], _PANELS[column]
            x = np.arange(1, len(median) + 1) if across == "Lag" else stats.norm.ppf(LEVELS)
            band = panel.fill_between(x, low, high, color=style.COLOURS[0], alpha=0.25, linewidth=0)
            (line,) = panel.plot(x, median, **style.line(0))
            expected = panel.plot(x, np.tile([-limit, limit], (len(x), 1)) if across == "Lag" else x, **guide)
            panel.locator_params(axis="x", integer=True, nbins=5)
            panel.set_xlabel(across)
            style.ylabel(panel, what)
            style.title(panel, names[j])
        if figure is not None:
            theory = "If the model is right: 90% limits, or the diagonal"
            style.legend(figure, [(line, "Median"), (band, "90% band"), (expected[0], theory)])
        if not converged:
            style.flag_unconverged(axes[0, 0] if figure is None else figure)
    return axes
