"""The Sims-Zha prior on the coefficients of one equation.

The equation is ``y(t)' a = x(t)' f + error``, where x(t) holds y(t-1), ..., y(t-p), a constant and the
exogenous regressors. Write ``f = S a + d`` with S picking the first lag, so that d = 0 is a random walk.
With sigma_i the residual scale of variable i and hyperparameters mu1..mu6,

    a_i ~ N(0, (mu1 / sigma_i)^2),        d ~ N(0, P^-1),        P = diag(v)^-2 + Xd' Xd.

v is ``mu1 mu2 g(l) / sigma_i`` at lag l and ``mu1 mu3`` for the constant. Xd holds the dummy observations:
one for the sum of each variable's coefficients (weight mu5) and one for co-persistence (mu6), built from the
mean of the p initial observations. An exogenous regressor, centred on its sample mean, has ``v = mu1 mu2``
over its standard deviation.

A *stationary* variable is centred on its sample mean, and S leaves it out, so that d = 0 is white noise. It
is zero in the dummy observations, and its equation's constant is free.
"""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mscore._types import Bools, Floats
from mscore.errors import InputError

HYPER = (1.0, 1.0, 0.1, 1.2, 1.0, 1.0)


def lagged_values(values: Floats, lags: int) -> Floats:
    """The lags of each scored row of ``values`` (p + T, n), shape (T, p, n), the first lag first."""
    return values[np.arange(lags, len(values))[:, None] - np.arange(1, lags + 1)]


def autocorrelations(values: Floats) -> Floats:
    """The slope of each column on its own first lag and a constant."""
    now, before = (part - part.mean(axis=0) for part in (values[1:], values[:-1]))
    return (now * before).sum(axis=0) / (before**2).sum(axis=0)


def residual_scales(sample: pd.DataFrame, lags: int) -> Floats:
    """Root mean squared residual of each variable on a constant and its own lags."""
    values = sample.to_numpy()
    past, scales = lagged_values(values, lags), []
    for i, name in enumerate(sample.columns):
        now, before = values[lags:, i] - values[lags:, i].mean(), past[..., i] - past[..., i].mean(axis=0)
        scales.append(math.sqrt(np.mean((now - before @ np.linalg.lstsq(before, now)[0]) ** 2)))
        if not scales[-1] > 1e-10 * np.abs(values[:, i]).max():
            raise InputError(
                f"Column {name!r} is predicted exactly by its own lags from {sample.index[lags]} to "
                f"{sample.index[-1]}, so it has no shock. Leave it out, or make it exogenous."
            )
    return np.array(scales)


def decay(lags: int, rate: float, kind: str) -> Floats:
    """g(1..p): harmonic, or the exponential form that Dynare uses for monthly data."""
    lag = np.arange(1.0, lags + 1)
    if kind == "harmonic":
        return lag**-rate
    slope = -rate * math.log(math.ceil(max(lags, 1) / 3)) / max(lags - 1, 1)
    return np.exp(slope * (rate * lag - 1))


def precision_root(
    initial: Floats, exogenous: int, hyper: Sequence[float], lag_decay: str, stationary: Bools
) -> Floats:
    """A matrix R whose R'R is the prior precision of (d, a), for variables divided by their scales.

    ``initial`` (p, n) holds the initial observations in those units; the ``exogenous`` regressors are
    standardised.
    """
    lags, size = initial.shape
    mu1, mu2, mu3, mu4, mu5, mu6 = hyper
    mean = initial.sum(axis=0) / max(lags, 1) * ~stationary
    deviations = np.r_[np.repeat(mu2 * decay(lags, mu4, lag_decay), size), mu3, [mu2] * exogenous, [1] * size]
    dummies = np.zeros((size + 1, len(deviations)))
    dummies[:size, : lags * size] = mu5 * np.tile(np.diag(mean), lags)
    dummies[size, : lags * size + 1] = mu6 * np.r_[np.tile(mean, lags), not stationary.all()]
    return np.vstack([np.diag(1 / (mu1 * deviations)), dummies])
