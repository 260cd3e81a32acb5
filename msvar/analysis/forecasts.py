"""Draws from the predictive distribution, with or without conditions on the paths of some variables.

Given the future regimes, the future is ``mean + M e`` with e standard normal. Conditions are linear
restrictions R e = r, under which e is normal with mean R' (R R')^-1 r (Waggoner and Zha, 1999). They are also
news about the regimes: a large move is more likely in a volatile one. So each draw picks its path among
many, in proportion to the density of the conditions. The parameters' posterior is not revised.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mscore._types import Bools, Floats, Ints
from mscore.errors import EstimationWarning, InputError
from mscore.markov import chains
from msvar import options
from msvar.analysis.draws import Draws

_ENOUGH = 32.0
_MAX_CANDIDATES = 256


def future_dates(index: pd.Index, horizon: int) -> pd.Index:
    """The periods that follow ``index``."""
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=horizon, name="date")
    return pd.RangeIndex(index[-1] + 1, index[-1] + 1 + horizon, name="date")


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
                first, last = (options.locate(dates, date, what, side) for side in ("start", "end"))
                table[first : last + 1, column] = value
        elif len(values) > len(dates):
            raise InputError(
                f"The path of {name!r} has {len(values)} values, but the horizon is {len(dates)}."
            )
        else:
            table[: len(values), column] = values
    return table


def simulate(
    draws: Draws, exogenous: Floats, target: Floats, driving: Bools, rng: np.random.Generator
) -> Floats:
    """One future (B, horizon, n) for each draw.

    ``exogenous`` is (horizon, regressors) and ``target`` comes from `targets`. Only the shocks marked in
    ``driving`` (n,) are moved to meet it.
    """
    (horizon, n), pieces, worth = target.shape, [], []
    deterministic = np.c_[np.ones(horizon), exogenous]
    reach = int(np.flatnonzero(np.isfinite(target).any(axis=1)).max(initial=-1)) + 1
    for batch in draws.batches((horizon + draws.model.lags) * n * n * max(reach, 1)):
        start = batch.last_probabilities()
        shocks = rng.standard_normal((len(batch), horizon, n))
        path: Ints = np.empty((len(batch), 0), dtype=np.int64)
        if reach:
            given = deterministic[:reach], target[:reach], driving
            path, change, candidates = _choose(batch, start, shocks[:, :reach], *given, rng)
            shocks[:, :reach] += change
            start = np.eye(batch.regimes)[path[:, -1]]
            worth.append(candidates)
        rest = chains.simulate(batch.transition, start, horizon - reach, rng)
        pieces.append(_future(batch, np.hstack([path, rest]), shocks, deterministic))
    if worth and np.mean(worth) < _ENOUGH / 4:
        message = (
            "The conditions are very unlikely under the model, so few simulated paths of regimes suit them "
            "and the bands may understate the volatility that they imply."
        )
        warnings.warn(message, EstimationWarning, stacklevel=3)
    return np.where(np.isnan(target), np.concatenate(pieces), target)  # without rounding errors


def _future(draws: Draws, path: Ints, shocks: Floats, deterministic: Floats) -> Floats:
    past = draws.model._sample.to_numpy()[: -draws.model.lags - 1 : -1].reshape(-1, 1)
    inputs = draws.impact[np.arange(len(draws))[:, None], path] @ shocks[..., None]
    return draws.propagate(path, inputs + draws.drift(path, deterministic)[..., None], past)[0][..., 0]


def _choose(
    draws: Draws,
    start: Floats,
    shocks: Floats,
    deterministic: Floats,
    target: Floats,
    driving: Bools,
    rng: np.random.Generator,
) -> tuple[Ints, Floats, float]:
    """A path of regimes for each draw, and the change in its shocks that meets the conditions.

    Candidates are drawn until their weights are worth `_ENOUGH` equal ones; that worth is returned too.
    """
    fixed = np.isfinite(target)
    path, change = np.zeros(shocks.shape[:2], dtype=np.int64), np.zeros_like(shocks)
    total, squares = np.full((2, len(draws)), -np.inf)
    for _ in range(_MAX_CANDIDATES):
        candidate = chains.simulate(draws.transition, start, len(target), rng)
        futures = [_future(draws, candidate, each, deterministic) for each in (shocks, shocks * ~driving)]
        gaps = np.stack([(target - future)[:, fixed] for future in futures], axis=-1)
        needed, log_density = _meet(draws, candidate, fixed, driving, gaps)
        total, squares = np.logaddexp(total, log_density), np.logaddexp(squares, 2 * log_density)
        taken = rng.random(len(draws)) < np.exp(log_density - total)
        path[taken], change[taken] = candidate[taken], needed[taken]
        worth = float(np.exp(2 * total - squares).mean()) if draws.regimes > 1 else _ENOUGH
        if worth >= _ENOUGH:
            break
    return path, change, worth


def _meet(draws: Draws, path: Ints, fixed: Bools, driving: Bools, gaps: Floats) -> tuple[Floats, Floats]:
    """The least change in the driving shocks that closes ``gaps[..., 0]``, and the conditions' log density.

    ``gaps`` (B, conditions, 2) are the distances to the conditions with and without the driving shocks.
    """
    (count, reach), n = path.shape, len(driving)
    inputs = np.zeros((count, reach, n, reach, n))
    for t in range(reach):
        inputs[:, t, :, t] = draws.impact[np.arange(count), path[:, t]] * driving
    past = np.zeros((n * draws.model.lags, reach * n))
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
