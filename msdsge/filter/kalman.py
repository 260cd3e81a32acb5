"""Compiled Kalman steps for one parameter draw, and the Kim filter's regime probabilities built on them.

See ``statespace`` for the system. A normal distribution of the m states is a mean and a covariance; one of
w, which has d = m + p elements, is held in a (d + 1, d) array: the covariance, then the mean as a last row.
"""

import math

import numpy as np
from numba import njit

from mscore._types import Floats

_LOG_TWO_PI = math.log(2 * math.pi)


@njit(cache=True, nogil=True, error_model="numpy")
def predict(loading: Floats, mean: Floats, cov: Floats, work: Floats, out: Floats) -> None:
    """Set ``out`` to the distribution of loading s. ``work`` is (d, m)."""
    d, m = loading.shape
    np.dot(loading, cov, work)
    np.dot(work, loading.T, out[:d])
    for i in range(d):
        total = 0.0
        for j in range(m):
            total += loading[i, j] * mean[j]
        out[d, i] = total


@njit(cache=True, nogil=True, error_model="numpy")
def update(predicted: Floats, noise: Floats, row: Floats, work: Floats, mean: Floats, cov: Floats) -> float:
    """Add ``noise`` to the prediction, condition on ``row``, and return its log density.

    The observables are taken last to first, so that each step works on a smaller leading block. The states'
    distribution goes to ``mean`` and ``cov``. Row j of ``work`` (d + 1, d) is left holding the covariances of
    observable j with the elements up to itself, given the later observables.
    """
    d, m = len(noise), len(mean)
    for i in range(d):
        work[d, i] = predicted[d, i]
        for j in range(i + 1):
            work[i, j] = predicted[i, j] + noise[i, j]
    density = 0.0
    for last in range(d - 1, m - 1, -1):
        if math.isnan(row[last - m]):
            continue
        variance, error = work[last, last], row[last - m] - work[d, last]
        density -= 0.5 * (_LOG_TWO_PI + math.log(variance) + error * error / variance)
        for i in range(last):
            gain = work[last, i] / variance
            work[d, i] += gain * error
            for j in range(i + 1):
                work[i, j] -= gain * work[last, j]
    for i in range(m):
        mean[i] = work[d, i]
        for j in range(i + 1):
            cov[i, j] = cov[j, i] = work[i, j]
    return density


@njit(cache=True, nogil=True, error_model="numpy")
def normalise(logs: Floats, weights: Floats) -> float:
    """Set ``weights`` proportional to exp(logs) with sum one, and return the log of the sum of exp(logs)."""
    top, total = -np.inf, 0.0
    for value in logs:
        top = max(top, value)
    for i in range(len(logs)):
        weights[i] = math.exp(logs[i] - top)
        total += weights[i]
    for i in range(len(logs)):
        weights[i] /= total
    return top + math.log(total)


@njit(cache=True, nogil=True, error_model="numpy")
def kim(
    loading: Floats, noise: Floats, first: Floats, switching: Floats, initial: Floats, data: Floats
) -> tuple[Floats, Floats]:
    """Each period's log density (T,), and P(s(t) | data to t) (T, K)."""
    (d, m), regimes, periods = loading.shape, len(initial), len(data)
    terms, filtered = np.empty(periods), np.empty((periods, regimes))
    means, covs = np.zeros((regimes, m)), np.zeros((regimes, m, m))
    pair_means, pair_covs = np.empty((regimes, m)), np.empty((regimes, m, m))
    predicted, work, product = np.zeros((regimes, d + 1, d)), np.empty((d + 1, d)), np.empty((d, m))
    logs, shares, before, now = np.empty(regimes), np.empty(regimes), np.empty(regimes), np.empty(regimes)
    for j in range(regimes):
        before[j] = math.log(initial[j])

    for t in range(periods):
        for i in range(regimes):
            predict(loading, means[i], covs[i], product, predicted[i])
        for j in range(regimes):
            added, possible = noise[j] if t else first[j], False
            for i in range(regimes):
                logs[i] = before[i] + math.log(switching[i, j])
                possible |= logs[i] > -np.inf
                logs[i] += update(predicted[i], added, data[t], work, pair_means[i], pair_covs[i])
            now[j] = -np.inf
            if possible:
                now[j] = normalise(logs, shares)
                _merge(shares, pair_means, pair_covs, means[j], covs[j])
        terms[t] = normalise(now, filtered[t])
        for j in range(regimes):
            before[j] = now[j] - terms[t]
    return terms, filtered


@njit(cache=True, nogil=True, error_model="numpy")
def _merge(weights: Floats, means: Floats, covs: Floats, mean: Floats, cov: Floats) -> None:
    """The mean and covariance of a mixture of normals."""
    for a in range(len(mean)):
        mean[a] = 0.0
        for i in range(len(weights)):
            mean[a] += weights[i] * means[i, a]
        for b in range(a + 1):
            total = 0.0
            for i in range(len(weights)):
                total += weights[i] * (covs[i, a, b] + (means[i, a] - mean[a]) * (means[i, b] - mean[b]))
            cov[a, b] = cov[b, a] = total
