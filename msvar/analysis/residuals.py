"""Checks that the standardised shocks look like independent standard normal draws.

If the model is right, the shocks of a posterior draw of parameters and regimes are such draws, so each
statistic has its usual chi-squared law. The p-value is its tail probability averaged over the posterior: a
posterior predictive p-value, which errs on the side of passing. Student-t shocks are first moved to the same
quantiles of the normal law.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from mscore._types import Floats, Ints
from mscore.results.bands import QUANTILES
from msvar.analysis.draws import Draws

CHECKS = ("autocorrelation", "volatility clustering", "skewness", "excess kurtosis", "largest correlation")
LEVELS = stats.norm.cdf(np.linspace(-2.5, 2.5, 21))


def check(draws: Draws, paths: Ints, lags: int) -> pd.DataFrame:
    """A row for each shock and check: the statistic's median and 90% band, and the p-value."""
    names, pieces = draws.spec.variables, [statistics(shocks, lags) for shocks in _shocks(draws, paths)]
    values, p_values = np.concatenate(pieces, axis=1).reshape(2, len(draws), -1)
    low, median, high = np.quantile(values, QUANTILES[::2], axis=0)
    index = pd.MultiIndex.from_product([names, CHECKS], names=["shock", "check"])
    table = pd.DataFrame(
        {"statistic": median, "q05": low, "q95": high, "p_value": p_values.mean(axis=0)}, index
    )
    return table if len(names) > 1 else table.iloc[:-1]


def statistics(shocks: Floats, lags: int) -> Floats:
    """The statistics and their p-values, shape (2, B, n, checks), of shocks (B, T, n).

    The first two checks are Ljung-Box statistics of the shocks and of their squares. The last is the largest
    absolute correlation with another shock, with a Bonferroni p-value.
    """
    _, periods, n = shocks.shape
    standard = (shocks - shocks.mean(axis=1, keepdims=True)) / shocks.std(axis=1, keepdims=True)
    squares = standard**2
    serial, clustering = _ljung_box(shocks, lags), _ljung_box(shocks**2, lags)
    skewness, kurtosis = (squares * standard).mean(axis=1), (squares**2).mean(axis=1) - 3
    largest = np.abs(standard.swapaxes(1, 2) @ standard / periods - np.eye(n)).max(axis=2)
    p_values = [
        stats.chi2.sf(serial, lags),
        stats.chi2.sf(clustering, lags),
        stats.chi2.sf(periods * skewness**2 / 6, 1),
        stats.chi2.sf(periods * kurtosis**2 / 24, 1),
        np.minimum((n - 1) * stats.chi2.sf(periods * largest**2, 1), 1),
    ]
    return np.moveaxis(np.array([[serial, clustering, skewness, kurtosis, largest], p_values]), 1, -1)


def curves(draws: Draws, paths: Ints, lags: int) -> list[Floats]:
    """For plots: autocorrelations of the shocks and of their squares, and their quantiles at `LEVELS`.

    Each has shape (3, n, points), holding the posterior's 5%, 50% and 95% quantiles.
    """
    pieces = [
        (_autocorrelations(e, lags), _autocorrelations(e**2, lags), np.quantile(e, LEVELS, axis=1))
        for e in _shocks(draws, paths)
    ]
    joined = (np.concatenate(each, axis=1) for each in zip(*pieces, strict=True))
    return [np.quantile(values, QUANTILES[::2], axis=1).swapaxes(1, 2) for values in joined]


def _shocks(draws: Draws, paths: Ints) -> Iterator[Floats]:
    done = 0
    for batch in draws.batches(paths.shape[1] * draws.a0.shape[2] * draws.regimes):
        yield batch.normal_shocks(paths[done : done + len(batch)])
        done += len(batch)


def _autocorrelations(series: Floats, lags: int) -> Floats:
    """At lags 1..lags, shape (lags, B, n)."""
    periods, centred = series.shape[1], series - series.mean(axis=1, keepdims=True)
    products = [np.einsum("btj,btj->bj", centred[:, k:], centred[:, : periods - k]) for k in range(lags + 1)]
    return np.array(products[1:]) / products[0]


def _ljung_box(series: Floats, lags: int) -> Floats:
    periods = series.shape[1]
    weights = periods * (periods + 2) / (periods - np.arange(1, lags + 1))
    return np.tensordot(weights, _autocorrelations(series, lags) ** 2, 1)
