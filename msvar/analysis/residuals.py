"""Checks that the standardised shocks look like independent standard normal draws.

If the model is right, the shocks of a posterior draw of parameters and regimes are such draws, so each
statistic has its usual chi-squared law. The p-value is its tail probability averaged over the posterior: a
posterior predictive p-value, which errs on the side of passing.
"""

import numpy as np
import pandas as pd
from scipy import stats

from mscore._types import Floats, Ints
from mscore.bands import QUANTILES
from msvar.analysis.draws import Draws

CHECKS = ("autocorrelation", "volatility clustering", "skewness", "excess kurtosis", "largest correlation")


def check(draws: Draws, paths: Ints, lags: int) -> pd.DataFrame:
    """A row for each shock and check: the statistic's median and 90% band, and the p-value."""
    names, pieces, done = draws.model._variables, [], 0
    for batch in draws.batches(paths.shape[1] * len(names) * draws.regimes):
        pieces.append(statistics(batch.shocks(paths[done : done + len(batch)]), lags))
        done += len(batch)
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


def _ljung_box(series: Floats, lags: int) -> Floats:
    periods, centred = series.shape[1], series - series.mean(axis=1, keepdims=True)
    products = [np.einsum("btj,btj->bj", centred[:, k:], centred[:, : periods - k]) for k in range(lags + 1)]
    terms = [(products[k] / products[0]) ** 2 / (periods - k) for k in range(1, lags + 1)]
    return periods * (periods + 2) * np.sum(terms, axis=0)
