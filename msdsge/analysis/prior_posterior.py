"""What the data added to the prior: a table and plots, for estimated and for implied parameters.

A parameter is implied if ``steady_state_model`` sets it from the estimated ones. Its prior is simulated, over
the prior draws that have a steady state. Regimes that share a prior are sorted after sampling, and each is
shown against that shared prior.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from mscore._types import Floats
from mscore.bayes.priors import Prior
from mscore.errors import InputError
from mscore.report import style
from msdsge.equations.form import FirstOrderForm, Linearisation

_LEVELS = np.array([0.05, 0.5, 0.95])
_PRIOR_DRAWS = 20_000
_BINS = 48


class Marginal(NamedTuple):
    """A parameter's prior (or draws from it, and their ``kind``), its posterior draws and its mode."""

    prior: Prior | Floats
    draws: Floats
    mode: float
    kind: str = ""


def implied_marginals(
    form: FirstOrderForm, values: Floats, from_prior: Callable[[int], Linearisation]
) -> dict[str, Marginal]:
    """The implied parameters that vary. ``values`` holds all parameters: at the mode, then at each draw.

    ``from_prior`` linearises the model at some number of new draws from the prior.
    """
    varies = np.ptp(values, axis=0) > 1e-10 * np.abs(values).max(axis=0)
    implied = [i for i, name in enumerate(form.all_parameters) if varies[i] and name not in form.inputs]
    if not implied:
        return {}
    batches = (from_prior(_PRIOR_DRAWS // 20) for _ in range(20))
    drawn = np.vstack([batch.parameters[batch.valid] for batch in batches])
    return {
        form.all_parameters[i]: Marginal(drawn[:, i], values[1:, i], values[0, i], "implied") for i in implied
    }


def table(found: dict[str, Marginal], converged: bool) -> pd.DataFrame:
    """A row for each parameter."""
    rows = {}
    for name, (prior, draws, mode, kind) in found.items():
        if isinstance(prior, Prior):
            before = [prior.describe(), *prior.ppf(_LEVELS)]
        else:
            before = [kind, *(np.quantile(prior, _LEVELS) if len(prior) else np.nan * _LEVELS)]
        rows[name] = [*before, mode, draws.mean(), *np.quantile(draws, _LEVELS)]
    columns = ["prior", "prior_q05", "prior_median", "prior_q95", "mode", "mean", "q05", "median", "q95"]
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    return frame.rename_axis("parameter").assign(converged=converged)


def plot(found: dict[str, Marginal], converged: bool, ax: Any = None, *, pyplot: bool) -> Any:
    """A panel for each parameter, on ``ax`` or on a new figure. Returns the Axes as a flat array."""
    if ax is None:
        owner, axes = style.wrapped_panels(len(found), columns=4, height=0.8, pyplot=pyplot)
    else:
        axes = np.ravel(ax)
        if len(axes) != len(found):
            raise InputError(
                f"ax must hold one Axes for each of the {len(found)} parameters, not {len(axes)}."
            )
        owner = axes[0]
    with style.styled():
        for panel, (name, marginal) in zip(axes, found.items(), strict=True):
            entries = _panel(panel, marginal)
            style.title(panel, name + " (implied)" * (marginal.kind == "implied"))
        style.legend(owner, entries)
        if not converged:
            style.flag_unconverged(owner)
    return axes


def _panel(ax: Any, marginal: Marginal) -> list[tuple[Any, str]]:
    """Both densities on one scale. If the draws span orders of magnitude, they are densities of the log."""
    prior, draws, mode, _ = marginal
    low, median, high = np.quantile(draws, [0.005, 0.5, 0.995])
    if low > 0 and high > 10 * median:
        grid, step = np.linspace(np.log(low / 3), np.log(3 * high), _BINS + 1, retstep=True)
        edges = np.exp(grid)
        ax.set_xscale("log")
        ax.minorticks_off()
        ticks = 10.0 ** np.arange(np.ceil(np.log10(edges[0])), np.log10(edges[-1]))
    else:
        margin = (high - low) / 2 or 0.01 * abs(high) or 1.0
        least, most = prior.support if isinstance(prior, Prior) else (-np.inf, np.inf)
        edges, step = np.linspace(max(low - margin, least), min(high + margin, most), _BINS + 1, retstep=True)
        ticks = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(edges[0], edges[-1]))
        ticks = ticks[(ticks >= edges[0]) & (ticks <= edges[-1])]

    posterior = np.histogram(draws, edges)[0] / (len(draws) * step)
    if isinstance(prior, Prior):
        points, mass = edges, np.diff(prior.cdf(edges))
    else:  # A simulated prior needs wider bins.
        points, mass = edges[::2], np.histogram(prior, edges[::2])[0] / max(len(prior), 1)
    density = mass * len(mass) / (_BINS * step)
    area = ax.stairs(posterior, edges, fill=True, color=style.COLOURS[0], alpha=0.45, linewidth=0)
    (line,) = ax.plot((points[1:] + points[:-1]) / 2, density, clip_on=False, **style.line(1))
    marker = ax.axvline(mode, color="black", linewidth=0.7)
    ax.set_xticks([*ticks[:1], *ticks[1:][-1:]])  # The panels have room for two labels.
    ax.set(xlim=edges[[0, -1]], ylim=(0, 1.08 * max(posterior.max(), density.max())), yticks=[])
    ax.spines["left"].set_visible(False)
    return [(area, "Posterior density"), (line, "Prior density"), (marker, "Joint posterior mode")]
