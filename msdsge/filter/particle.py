"""A Rao-Blackwellised particle filter, which measures the Kim filter's error and draws regime paths.

A particle is a regime path with the exact Kalman filter along it. Every period each particle is extended
by every regime, and the children are thinned to N by the optimal resampling of Fearnhead and Clifford
(2003): those heavier than a threshold all survive with their weight, and the others survive with
probability weight / threshold and take the threshold as their weight. No path is ever duplicated. The
estimate of the likelihood is unbiased, and it is exact while there are at most N paths.
"""

import math

import numpy as np

from mscore._types import Floats, Ints
from mscore.jit import jit
from msdsge.filter.kalman import Steps, normalise, predict, update


def load() -> None:
    """Compile the filter, or read it from the cache, by running it on one period of a trivial model."""
    shapes = (1, 2, 1), (1, 1, 3, 2), (1, 1), (1,), (1, 1, 1), (1, 1)
    particle_filter(Steps._make([*map(np.ones, shapes), np.zeros(1, np.int64)]), 1, np.zeros(2))


@jit
def particle_filter(steps: Steps, particles: int, uniforms: Floats) -> tuple[Floats, Ints]:
    """Each period's estimated log density (T,), and the regime path (T,) of a particle drawn at the end.

    ``uniforms`` holds T + 1 random numbers.
    """
    loading, noise, switching, first, data, penalty, spell = steps
    (systems, d, m), regimes, periods = loading.shape, len(first), len(data)
    terms, logs, weights = np.empty(periods), np.empty(particles * regimes), np.empty(particles * regimes)
    means, covs, mass = np.zeros((particles, m)), np.zeros((particles, m, m)), np.ones(particles)
    predicted = np.zeros((systems, particles, d + 1, d))
    work, product = np.empty((d + 1, d)), np.empty((d, m))
    # A child's weight needs only the observables' block; the states are updated for survivors alone.
    seen, seen_noise = np.zeros((particles, d - m + 1, d - m)), np.empty((d - m + 1, d - m))
    seen_work, no_mean, no_cov = np.empty((d - m + 1, d - m)), np.empty(0), np.empty((0, 0))
    # Row t describes the survivors of period t - 1.
    regime = np.zeros((periods + 1, particles), np.int64)
    parent = np.zeros_like(regime)
    kept, alive = np.zeros(particles, np.int64), np.int64(1)

    for t in range(periods):
        added, parents = noise[spell[t]], alive
        # Children stay sorted by their latest regimes, so systematic resampling is stratified by those.
        for j in range(regimes):
            _copy_corner(added[j], seen_noise)
            for i in range(parents):
                if j < systems:
                    predict(loading[j], means[i], covs[i], product, predicted[j, i])
                    _copy_corner(predicted[j, i], seen[i])
                prior = mass[i] * (switching[regime[t, i], j] if t else first[j])
                density = update(seen[i], seen_noise, data[t, j], seen_work, no_mean, no_cov)
                logs[j * parents + i] = math.log(prior) + density + penalty[t, j]
        terms[t] = normalise(logs[: regimes * parents], weights)
        alive = _resample(weights[: regimes * parents], uniforms[t], kept, mass)
        for child in range(alive):
            j, i = kept[child] // parents, kept[child] % parents
            regime[t + 1, child], parent[t + 1, child] = j, i
            update(predicted[j % systems, i], added[j], data[t, j], work, means[child], covs[child])

    path, chosen, left = np.empty(periods, np.int64), 0, uniforms[periods] - mass[0]
    while left > 0 and chosen < alive - 1:
        chosen += 1
        left -= mass[chosen]
    for t in range(periods, 0, -1):
        path[t - 1], chosen = regime[t, chosen], parent[t, chosen]
    return terms, path


@jit
def _copy_corner(source: Floats, corner: Floats) -> None:
    """Fill ``corner`` with the last rows and columns of ``source``."""
    skip = source.shape[1] - corner.shape[1]
    for i in range(corner.shape[0]):
        for j in range(corner.shape[1]):
            corner[i, j] = source[skip + i, skip + j]


@jit
def _resample(weights: Floats, uniform: float, kept: Ints, mass: Floats) -> int:
    """Fill ``kept`` with the survivors' indices and ``mass`` with their weights, and return how many.

    The threshold solves sum(min(weight / threshold, 1)) = N; each pass can only add to the heavy children.
    """
    room, threshold, heavy = len(kept), np.inf, -1
    while True:
        count, light = 0, 0.0
        for weight in weights:
            if weight > threshold:
                count += 1
            else:
                light += weight
        if count <= heavy or count >= room:
            break
        heavy, threshold = count, light / (room - count)

    alive, position = 0, uniform
    for child in range(len(weights)):
        survives = weights[child] > threshold
        if not survives and weights[child] > 0:
            position += weights[child] / threshold
            survives = position >= 1
            position -= survives
        if survives and alive < room:
            kept[alive], mass[alive] = child, max(weights[child], threshold)
            alive += 1
    return alive
