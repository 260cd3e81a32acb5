"""Whether Markov chains have mixed: R-hat, effective sample size, and the error of a mean.

Every function takes draws shaped ``(chains, length)`` or ``(chains, length, quantities)``. The definitions
are those of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021).
"""

import numpy as np
from scipy import fft, special, stats

from mscore._types import Floats

_MIN_LENGTH = 4
_GROUPS = 4
_CHAINS_FOR_SPREAD = 16


def rhat(draws: Floats) -> Floats:
    """Rank-normalised split R-hat of each quantity: the larger of its bulk and folded forms."""
    if draws.shape[1] < _MIN_LENGTH:
        return np.full(draws.shape[2:], np.inf)
    halves = _split(draws)
    folded = np.abs(halves - np.median(halves, axis=(0, 1)))
    return np.maximum(_plain_rhat(_normal_scores(halves)), _plain_rhat(_normal_scores(folded)))


def nested_rhat(draws: Floats, starts: Floats) -> Floats:
    """R-hat for many short chains, which began at ``starts`` (chains, quantities).

    Split R-hat grows with the number of chains even when they are stationary. Margossian and others (2024)
    compare groups of chains instead. Here the four groups are the quartiles of each quantity's starting
    value, so the statistic is near one only if the chains have forgotten where they began.
    """
    chains, length, quantities = draws.shape
    order = np.argsort(starts, axis=0)[: chains - chains % _GROUPS, None]
    groups = np.take_along_axis(draws, order, axis=0).reshape(_GROUPS, -1, quantities)
    return _plain_rhat(groups) if length > 1 else np.full(quantities, np.inf)


def effective_size(draws: Floats) -> Floats:
    """Bulk effective sample size of each quantity."""
    if draws.shape[1] < _MIN_LENGTH:
        return np.full(draws.shape[2:], float(len(draws)))
    return _plain_size(_normal_scores(_split(draws)))


def variance_of_mean(values: Floats) -> float:
    """Monte Carlo variance of the mean of ``values`` (chains, length), allowing for autocorrelation.

    With many independent chains the spread of their means measures this at every lag, however long the
    memory. With few, Geyer's initial monotone sequence estimates it.
    """
    chains, length = values.shape
    if chains >= _CHAINS_FOR_SPREAD:
        return float(values.mean(axis=1).var(ddof=1) / chains)
    if length < _MIN_LENGTH:
        return float(values.var())
    return float(values.var() / _plain_size(_split(values)))


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    count = draws.shape[0] * draws.shape[1]
    ranks = stats.rankdata(draws.reshape(count, -1), axis=0)
    return special.ndtri((ranks - 0.375) / (count + 0.25)).reshape(draws.shape)


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """The within-chain variance, and the pooled one that adds the spread between chains."""
    length = draws.shape[1]
    within = draws.var(axis=1, ddof=1).mean(axis=0)
    return within, within * (length - 1) / length + draws.mean(axis=1).var(axis=0, ddof=1)


def _plain_rhat(draws: Floats) -> Floats:
    within, pooled = _variances(draws)
    constant = np.ptp(draws, axis=(0, 1)) == 0
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(constant, 1.0, np.sqrt(pooled / within))


def _plain_size(draws: Floats) -> Floats:
    chains, length = draws.shape[:2]
    within, pooled = _variances(draws)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(draws - draws.mean(axis=1, keepdims=True), padded, axis=1)
    covariance = fft.irfft((np.abs(spectrum) ** 2).mean(axis=0), padded, axis=0)[:length] / length
    constant = np.ptp(draws, axis=(0, 1)) == 0
    correlation = 1 - (within - covariance) / np.where(constant, 1.0, pooled)
    correlation[0] = 1
    pairs = correlation[0 : length - 1 : 2] + correlation[1:length:2]
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0), axis=0).sum(axis=0) - 1
    count = chains * length
    return np.where(constant, count, count / np.maximum(time, 1 / np.log10(max(count, 10))))
