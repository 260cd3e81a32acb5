"""Each observation's expected value given the earlier ones, by Kim's filter."""

import numpy as np

from mscore._types import Floats
from mscore.jit import jit
from msdsge.filter.kalman import Steps, normalise, predict, prepare, update
from msdsge.statespace import Observations, StateSpace


def one_step_ahead(system: StateSpace, observations: Observations) -> Floats:
    """(T, p) for one system, mean and trend included. Known dates count once they have come."""
    deviations, chances = _predictions(prepare(system, observations)[0], np.array(system.initial))
    levels = -system.deviations(np.zeros_like(observations.data))
    return deviations + (chances[..., None] * levels).sum(axis=1)


@jit
def _predictions(steps: Steps, initial: Floats) -> tuple[Floats, Floats]:
    """The observables' expected deviations (T, p), and the regimes' predicted probabilities (T, K)."""
    loading, noise, switching, _, data, penalty, spell = steps
    (systems, d, m), regimes, periods = loading.shape, len(initial), len(data)
    expected, chances, before = np.zeros((periods, d - m)), np.zeros((periods, regimes)), initial.copy()
    means, covs = np.zeros((regimes, m)), np.zeros((regimes, m, m))
    pair_means, pair_covs = np.zeros((regimes**2, m)), np.zeros((regimes**2, m, m))
    predicted, work, product = np.empty((d + 1, d)), np.empty((d + 1, d)), np.empty((d, m))
    logs, weights = np.empty(regimes**2), np.empty(regimes**2)
    for t in range(periods):
        for pair in range(regimes**2):
            j, i = divmod(pair, regimes)
            added, prior = noise[spell[t], j], before[i] * switching[i, j]
            predict(loading[j % systems], means[i], covs[i], product, predicted)
            chances[t, j] += prior
            for a in range(d - m):
                expected[t, a] += prior * (predicted[d, m + a] + added[d, m + a])
            density = update(predicted, added, data[t, j], work, pair_means[pair], pair_covs[pair])
            logs[pair] = np.log(prior) + density + penalty[t, j]
        normalise(logs, weights)
        for j in range(regimes):
            own = slice(j * regimes, (j + 1) * regimes)
            before[j] = _merge(weights[own], pair_means[own], pair_covs[own], means[j], covs[j])
    return expected, chances


@jit
def _merge(weights: Floats, means: Floats, covs: Floats, mean: Floats, cov: Floats) -> float:
    """Give ``mean`` and ``cov`` the moments of a mixture, unless it has no weight; return that weight."""
    total = weights.sum()
    for a in range(len(mean) if total > 0 else 0):
        mean[a] = 0.0
        for i in range(len(weights)):
            mean[a] += weights[i] / total * means[i, a]
        for b in range(a + 1):
            entry = 0.0
            for i in range(len(weights)):
                entry += weights[i] * (covs[i, a, b] + (means[i, a] - mean[a]) * (means[i, b] - mean[b]))
            cov[a, b] = cov[b, a] = entry / total
    return total
