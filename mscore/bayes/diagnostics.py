"""Whether Markov chains have mixed: R-hat, effective sample size, and the error of a mean.

Every function takes draws shaped ``(chains, length)`` or ``(chains, length, quantities)``. The statistics are
those of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021), as arviz-stats computes them. Chains too
short to judge count as unmixed, and a constant as mixed.
"""

import numpy as np
from arviz_stats.base import array_stats

from mscore._types import Floats

_MIN_FOR_RHAT = 4  # Each half of a chain needs a variance.
_MIN_FOR_SIZE = 16  # With fewer lags than this, even a chain that never moved would count as many draws.
_GROUPS = 4
_CHAINS_FOR_SPREAD = 16  # Enough for the spread of their means to give an error to within a fifth.


def rhat(draws: Floats) -> Floats:
    """Rank-normalised split R-hat of each quantity: the larger of its bulk and folded forms."""
    if len(draws) == 1:  # arviz-stats needs two chains, which the halves of one can be.
        draws = np.vstack([draws[:, : draws.shape[1] // 2], draws[:, (draws.shape[1] + 1) // 2 :]])
    return _rhat(draws, "rank") if draws.shape[1] >= _MIN_FOR_RHAT else np.full(draws.shape[2:], np.inf)


def nested_rhat(draws: Floats, starts: Floats) -> Floats:
    """R-hat for many short chains, which began at ``starts`` (chains, quantities).

    Split R-hat grows with the number of chains even when they are stationary. Margossian and others (2024)
    compare groups of chains instead. Here the four groups are the quartiles of each quantity's starting
    value, so the statistic is near one only if the chains have forgotten where they began.
    """
    chains, length, quantities = draws.shape
    order = np.argsort(starts, axis=0)[: chains - chains % _GROUPS, None]
    groups = np.take_along_axis(draws, order, axis=0).reshape(_GROUPS, -1, quantities)
    return _rhat(groups, "identity") if length > 1 else np.full(quantities, np.inf)


def effective_size(draws: Floats, method: str = "bulk") -> Floats:
    """Effective sample size of each quantity, for its ``"bulk"`` or for its ``"mean"``."""
    if draws.shape[1] < _MIN_FOR_SIZE:
        return np.full(draws.shape[2:], float(len(draws)))
    return np.asarray(array_stats.ess(draws, chain_axis=0, draw_axis=1, method=method))


def variance_of_mean(values: Floats) -> float:
    """Monte Carlo variance of the mean of ``values`` (chains, length), allowing for autocorrelation.

    With many independent chains the spread of their means measures this at every lag, however long the
    memory. With few, Geyer's initial monotone sequence estimates it.
    """
    if len(values) >= _CHAINS_FOR_SPREAD:
        return float(values.mean(axis=1).var(ddof=1) / len(values))
    return float(values.var() / effective_size(values, "mean"))


def _rhat(draws: Floats, method: str) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        found = array_stats.rhat(draws, chain_axis=0, draw_axis=1, method=method)
    return np.where(np.ptp(draws, axis=(0, 1)) == 0, 1.0, found)
