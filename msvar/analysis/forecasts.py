"""Draws from the predictive distribution, with or without conditions on the paths of some variables.

Given the future regimes, the future is ``mean + M e`` with e standard normal. Conditions are linear
restrictions R e = r, under which e is normal with mean R' (R R')^-1 r (Waggoner and Zha, 1999). They are also
news about the regimes: a large move is more likely in a volatile one. So each draw picks its path among
many, in proportion to the density of the conditions. The parameters' posterior is not revised.

Student-t shocks are normal given their sizes, which are drawn and picked together with the path.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mscore import options
from mscore._types import Bools, Floats, Ints
from mscore.data import calendars
from mscore.errors import EstimationWarning, InputError
from mscore.markov import chains
from msvar.analysis import student
from msvar.analysis.draws import Draws

_ENOUGH = 32.0
_MAX_CANDIDATES = 256


def targets(conditions: Any, variables: Sequence[str], dates: pd.Index) -> Floats:
    """The values that variables must take, shape (horizon, n), NaN where they are free."""
    table = np.full((len(dates), len(variables)), np.nan)
    if conditions is None:
        return table
    if not isinstance(conditions, Mapping | pd.DataFrame):
        raise InputError("conditions must map variables to their paths, as in {'interest_rate': [2, 2.5]}.")
    for name, path in conditions.items():
        column, what = options.position(name, variables, "conditions"), f"A date in the path of {name!r}"
        dated = isinstance(path, Mapping) or (isinstance(path, pd.Series) and path.index.dtype != np.int64)
        try:
            values = np.atleast_1d(np.asarray([v for _, v in path.items()] if dated else path, dtype=float))
        except (TypeError, ValueError):
            values = np.array([np.inf])
        if values.ndim > 1 or np.isinf(values).any():
            raise InputError(f"The path of {name!r} must be numbers, with NaN where it is free.")
        if dated:
            for (date, _), value in zip(path.items(), values, strict=True):
                first, last = calendars.span(dates, date, date, what)
                table[first : last + 1, column] = value
        elif len(values) > len(dates):
            raise InputError(
                f"The path of {name!r} has {len(values)} values, but the horizon is {len(dates)}."
            )
        else:
            table[: len(values), column] = values
    return table


def simulate(
    draws: Draws, exogenous: Floats, signals: Floats, target: Floats, driving: Bools, rng: np.random.Generator
) -> Floats:
    """One future (B, horizon, n) for each draw.

    ``exogenous`` and the covariates ``signals`` have a row for each period, and ``target`` comes from
    `targets`. Only the shocks marked in ``driving`` (n,) are moved to meet it.
    """
    (horizon, n), pieces, worth = target.shape, [], []
    deterministic = np.c_[np.ones(horizon), exogenous]
    reach = int(np.flatnonzero(np.isfinite(target).any(axis=1)).max(initial=-1)) + 1
    moving = horizon * draws.regimes**2 * bool(draws.tilts)
    for batch in draws.batches((horizon + draws.spec.lags) * n * n * max(reach, 1) + moving):
        start, steps = batch.last_probabilities()[0], batch.steps(signals)
        shocks = rng.standard_normal((len(batch), horizon, n))
        shocks[:, reach:] *= student.draw_sizes(shocks[:, reach:].shape, batch.degrees, rng)
        path: Ints = np.empty((len(batch), 0), dtype=np.int64)
        if reach:
            given = steps[:, :reach], shocks[:, :reach], deterministic[:reach], target[:reach], driving
            path, shocks[:, :reach], candidates = _choose(batch, start, *given, rng)
            start = np.eye(batch.regimes)[path[:, -1]]
            worth.append(candidates)
        rest = chains.simulate_steps(steps[:, reach:], start, rng)
        pieces.append(_future(batch, np.hstack([path, rest]), shocks, deterministic))
    if worth and np.mean(worth) < _ENOUGH / 4:
        message = (
            "The conditions are very unlikely under the model, so few simulated paths of regimes suit them "
            "and the bands may understate the volatility that they imply."
        )
        warnings.warn(message, EstimationWarning, stacklevel=3)
    return np.where(np.isnan(target), np.concatenate(pieces), target)  # without rounding errors


def _future(draws: Draws, path: Ints, shocks: Floats, deterministic: Floats) -> Floats:
    past = draws.observations(slice(len(draws.spec.regressors) - draws.spec.lags, None))
    past = past[:, ::-1].reshape(len(draws), past[0].size, 1)
    inputs = draws.impact[np.arange(len(draws))[:, None], path] @ shocks[..., None]
    return draws.propagate(path, inputs + draws.drift(path, deterministic)[..., None], past)[0][..., 0]


def _choose(
    draws: Draws,
    start: Floats,
    steps: Floats,
    noise: Floats,
    deterministic: Floats,
    target: Floats,
    driving: Bools,
    rng: np.random.Generator,
) -> tuple[Ints, Floats, float]:
    """A path of regimes for each draw, and shocks that meet the conditions, made from normal ``noise``.

    Candidates are drawn until their weights are worth `_ENOUGH` equal ones; that worth is returned too.
    """
    fixed = np.isfinite(target)
    path, chosen = np.zeros(noise.shape[:2], dtype=np.int64), noise.copy()
    total, squares = np.full((2, len(draws)), -np.inf)
    for _ in range(_MAX_CANDIDATES):
        candidate = chains.simulate_steps(steps, start, rng)
        sizes = student.draw_sizes(noise.shape, draws.degrees, rng)
        shocks = noise * sizes
        futures = [_future(draws, candidate, each, deterministic) for each in (shocks, shocks * ~driving)]
        gaps = np.stack([(target - future)[:, fixed] for future in futures], axis=-1)
        needed, log_density = _meet(draws, candidate, fixed, sizes * driving, gaps)
        total, squares = np.logaddexp(total, log_density), np.logaddexp(squares, 2 * log_density)
        taken = rng.random(len(draws)) < np.exp(log_density - total)
        path[taken], chosen[taken] = candidate[taken], (shocks + sizes * needed)[taken]
        worth = (
            float(np.exp(2 * total - squares).mean()) if draws.regimes > 1 or draws.spec.student else _ENOUGH
        )
        if worth >= _ENOUGH:
            break
    return path, chosen, worth


def _meet(draws: Draws, path: Ints, fixed: Bools, sizes: Floats, gaps: Floats) -> tuple[Floats, Floats]:
    """The least change in the noise that closes ``gaps[..., 0]``, and the conditions' log density.

    ``gaps`` (B, conditions, 2) are the distances to the conditions with and without the driving shocks.
    ``sizes`` (B, periods, n) are zero for the others.
    """
    count, reach, n = sizes.shape
    inputs = np.zeros((count, reach, n, reach, n))
    for t in range(reach):
        inputs[:, t, :, t] = draws.impact[np.arange(count), path[:, t]] * sizes[:, t, None]
    past = np.zeros((n * draws.spec.lags, reach * n))
    effects = draws.propagate(path, inputs.reshape(count, reach, n, -1), past)[0]
    size = np.linalg.norm(draws.impact[:, 0], axis=-1)[:, np.nonzero(fixed)[1], None]
    left, singular, right = np.linalg.svd(effects[:, fixed] / size, full_matrices=False)
    if singular.shape[1] < fixed.sum() or np.median(singular[:, -1] / (1 + singular[:, 0])) < 1e-12:
        raise InputError(
            "The shocks in driven_by cannot meet the conditions: there are too few, or they do not move a "
            "conditioned variable on impact. Allow more shocks."
        )
    standard = left.swapaxes(1, 2) @ (gaps / size) / singular[..., None]
    change = (right.swapaxes(1, 2) @ standard[..., :1]).reshape(count, reach, n)
    return change, -np.log(singular).sum(axis=1) - (standard[..., 1] ** 2).sum(axis=1) / 2
