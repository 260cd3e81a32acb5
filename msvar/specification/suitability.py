"""Data that the Sims-Zha prior does not suit, and what to do about it."""

import math

import numpy as np

from mscore._types import Floats
from mscore.text import words
from msvar.specification import prior
from msvar.specification.record import Specification

_PERSISTENT = 0.8  # A series is plainly stationary if its autocorrelation is three errors below this.
_HORIZON = 24
_FAR = 500.0  # Scales from zero: about where a log index stands if its base is 100.


def notices(spec: Specification) -> list[str]:
    """Whether the prior takes a stationary series for a random walk, or depends on an index's base."""
    if spec.adaptive or spec.stationary.all():
        return []
    names, values, found = np.array(spec.variables), spec.sample.to_numpy() / spec.scales, []
    rho = prior.autocorrelations(values)
    plain = ~spec.stationary & (rho + 3 * np.sqrt((1 - rho**2).clip(0) / len(values)) < _PERSISTENT)
    if plain.any():
        found.append(
            f"the Sims-Zha prior takes every series for a random walk, but {words.listing(names[plain])} "
            f"{'is' if plain.sum() == 1 else 'are'} plainly stationary, which overstates persistence and "
            'favours long lags. Use stationary= (--stationary), or prior="adaptive" (--prior adaptive)'
        )

    steps = np.diff(values, axis=0)
    trending = ~spec.stationary & (np.abs(steps.mean(axis=0)) > 3 * steps.std(axis=0) / math.sqrt(len(steps)))
    if trending.any():
        values = values - spec.centre / spec.scales
        given, *others = (
            _forecast_change(spec, values + trending * shift)
            for shift in (0, -values[0], _FAR - values[0])
        )  # fmt: skip
        other = max(others, key=lambda change: np.abs(change - given).max())
        j = int(np.abs(other - given).argmax())
        if abs(other[j] - given[j]) > math.sqrt(_HORIZON) / 2:  # Half of a random walk's standard deviation.
            found.append(
                f"the Sims-Zha prior depends on the level of {words.listing(names[trending])}, and so on the "
                f"base of a log index: without regimes, {names[j]} is forecast to change by "
                f"{given[j] * spec.scales[j]:.3g} in {_HORIZON} periods, and on another base by "
                f'{other[j] * spec.scales[j]:.3g}. prior="adaptive" (--prior adaptive) gives one answer '
                "on any base"
            )
    return found


def _forecast_change(spec: Specification, values: Floats) -> Floats:
    """Over the horizon, at the posterior mean of a constant, unrestricted VAR of the scaled ``values``."""
    lags, size = spec.lags, values.shape[1]
    past = prior.lagged_values(values, lags).reshape(-1, lags * size)
    root = prior.precision_root(values[:lags], 0, spec.options["hyper"], spec.lag_decay, spec.stationary)
    rows = np.vstack([np.c_[past, np.ones(len(past))], root[:, :-size]])
    news = np.vstack([values[lags:] - spec.persistence * past[:, :size], np.zeros((len(root), size))])
    slopes, recent = np.linalg.lstsq(rows, news)[0], values[: -lags - 1 : -1].ravel()
    for _ in range(_HORIZON):
        recent = np.r_[np.r_[recent, 1] @ slopes + spec.persistence * recent[:size], recent[:-size]]
    return recent[:size] - values[-1]
