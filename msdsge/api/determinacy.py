"""The plot of the region in which a model has one stable solution."""

import math
import numbers
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from mscore._types import Floats
from mscore.bayes.priors import Prior
from mscore.errors import InputError
from mscore.report import style
from mscore.text.escape import label
from msdsge.analysis.series import choose
from msdsge.estimation.specification import Specification

_POINTS = 100  # along each axis
_REGION = "#BFDCEC"
Limits = tuple[float, float] | None


def plot(
    spec: Specification,
    theta: Floats,
    names: tuple[str, str],
    limits: tuple[Limits, Limits],
    *,
    draws: Floats | None = None,
    converged: bool = True,
    ax: Any = None,
    pyplot: bool = True,
) -> Any:
    """Shade the region through the point ``theta``, under any posterior ``draws`` of the parameter vector."""
    vector = spec.vector
    known = [
        *vector.names,
        *(name for name in vector.form.inputs if name not in (*vector.names, *vector.copies)),
    ]
    if len(choose("parameter", names, known)) != 2:
        raise InputError(f"The plot needs two different parameters, and was given {names[0]!r} twice.")
    if names[0].partition(",")[0] == names[1].partition(",")[0] and names[0].endswith("]"):
        raise InputError(
            f"{names[0]} and {names[1]} are in one row of probabilities, so they cannot vary apart."
        )
    values = vector.defaults | dict(zip(vector.names, theta.tolist(), strict=True))
    shown = [
        draws[:, vector.names.index(x)] if draws is not None and x in vector.names else None for x in names
    ]
    axes = [
        _axis(spec, x, values[x], given, seen) for x, given, seen in zip(names, limits, shown, strict=True)
    ]
    solved = region(spec, values, names, axes)
    with style.styled():
        target = style.panels(height=3.4, pyplot=pyplot)[1][0, 0] if ax is None else ax
        owner = target.figure if ax is None else target
        target.pcolormesh(
            *axes, solved, cmap=ListedColormap(["white", _REGION]), vmin=0, vmax=1, rasterized=True
        )
        entries: list[Any] = [(Patch(color=_REGION), "One stable solution")]
        if draws is not None:
            cloud = [
                np.full(len(draws), values[x]) if s is None else s for x, s in zip(names, shown, strict=True)
            ]
            dots = target.scatter(
                *(x[:: len(x) // 1000 + 1] for x in cloud), 3, style.COLOURS[0], linewidths=0
            )
            entries.append((dots, "Posterior draws"))
        (marker,) = target.plot(
            values[names[0]], values[names[1]], "+", color=style.COLOURS[1], ms=10, mew=1.5
        )
        entries.append((marker, "The model's values" if draws is None else "Posterior mode"))
        target.set(xlim=axes[0][[0, -1]], ylim=axes[1][[0, -1]], xlabel=label(names[0]))
        style.ylabel(target, names[1])
        style.title(target, "Determinacy, with the other parameters held at the cross")
        style.legend(owner, entries)
        if not converged:
            style.flag_unconverged(owner)
    return target


def region(
    spec: Specification, values: dict[str, float], names: tuple[str, str], axes: list[Floats]
) -> Floats:
    """One where the grid (y, x) is determinate. The rest of a row of probabilities keeps its ratios."""
    calibrated = {name: Prior("normal", 0, 1) for name in names if name not in spec.vector.names}
    spec = replace(spec, priors={**spec.priors, **calibrated}) if calibrated else spec
    vector, grid = spec.vector, np.meshgrid(*axes)
    theta = np.tile([values[name] for name in vector.names], (grid[0].size, 1))
    for name, along in zip(names, grid, strict=True):
        column = vector.names.index(name)
        for chain in (chain for chain in vector.chains if column in chain.entries):
            rows, moves = np.nonzero(chain.free)
            cells, own = chain.law.cell[rows, moves], column - chain.entries[0]
            tied = chain.entries[(rows == rows[own]) & (cells == cells[own])]
            rest = np.setdiff1d(chain.entries[rows == rows[own]], tied)
            theta[:, rest] += 1e-12
            theta[:, rest] *= ((1 - len(tied) * along.ravel()) / theta[:, rest].sum(axis=1))[:, None]
            theta[:, tied] = along.reshape(-1, 1)
        theta[:, column] = along.ravel()
    solved = np.zeros(grid[0].shape)
    for row, points in zip(solved, np.split(theta, len(solved)), strict=True):
        row[spec.likelihood.systems(points)[0]] = 1
    return solved


def _axis(spec: Specification, name: str, value: float, given: Any, draws: Floats | None) -> Floats:
    """By default the prior's range and half as much again, which stays positive or within an interval."""
    prior, is_probability = spec.vector.priors.get(name), any(name in c.priors for c in spec.vector.chains)
    least, most = prior.support if prior else (-math.inf, math.inf)
    if given is None:
        spread = prior.ppf([0.01, 0.99]) if prior else [value - abs(value) / 2, value + (abs(value) / 2 or 1)]
        seen = np.concatenate([spread, [value], [] if draws is None else draws])
        low, high = seen.min() - np.ptp(seen) / 4, seen.max() + np.ptp(seen) / 4
        if math.isfinite(most - least):
            low, high = max(low, min(least, seen.min())), min(high, max(most, seen.max()))
        given = max(low, 0) if min(least, seen.min()) >= 0 else low, high
    pair = (
        isinstance(given, tuple | list)
        and len(given) == 2
        and all(isinstance(x, numbers.Real) for x in given)
    )
    if not (pair and 0 < given[1] - given[0] < math.inf):
        raise InputError(f"The limits of {name} must be two numbers, the lower first, not {given!r:.60}.")
    if is_probability and not least <= given[0] < given[1] <= most:
        raise InputError(f"{name} is a probability, so its limits must lie within 0 and {most:g}.")
    edges = np.linspace(given[0], given[1], _POINTS + 1)
    return (edges[1:] + edges[:-1]) / 2
