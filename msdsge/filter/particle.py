"""A Rao-Blackwellised particle filter, to measure the error of the Kim filter.

A particle is a regime path with the exact Kalman filter along it. Every period each particle is extended
by every regime, and the children are thinned to N by the optimal resampling of Fearnhead and Clifford
(2003): those heavier than a threshold all survive with their weight, and the others survive with
probability weight / threshold and take the threshold as their weight. No path is ever duplicated. The
estimate of the likelihood is unbiased, and it is exact while there are at most N paths.
"""

import math

import numpy as np
from numba import njit

from mscore._types import Floats, Ints
from msdsge.filter.kalman import normalise, predict, update


@njit(cache=True, nogil=True, error_model="numpy")
def particle_filter(
    loading: Floats,
    noise: Floats,
    first: Floats,
    switching: Floats,
    initial: Floats,
    data: Floats,
    particles: int,
    uniforms: Floats,
) -> Floats:
    """Each period's estimated log density (T,). ``uniforms`` holds one random number for each period."""
    (d, m), regimes = loading.shape, len(initial)
    most = particles * regimes
    terms, logs, weights = np.empty(len(data)), np.empty(most), np.empty(most)
    means, covs, regime = np.zeros((most, m)), np.zeros((most, m, m)), np.zeros(most, dtype=np.int64)
    predicted, work, product = np.zeros((particles, d + 1, d)), np.empty((d + 1, d)), np.empty((d, m))
    kept, previous, mass = np.zeros(particles, np.int64), np.zeros(particles, np.int64), np.empty(particles)
    alive, mass[0] = np.int64(1), 1.0

    for t in range(len(data)):
        for i in range(alive):
            predict(loading, means[kept[i]], covs[kept[i]], product, predicted[i])
            previous[i] = regime[kept[i]]
        # Children stay sorted by their latest regimes, so systematic resampling is stratified by those.
        for j in range(regimes):
            added = noise[j] if t else first[j]
            for i in range(alive):
                child = j * alive + i
                regime[child] = j
                logs[child] = math.log(mass[i]) + math.log(switching[previous[i], j] if t else initial[j])
                logs[child] += update(predicted[i], added, data[t], work, means[child], covs[child])
        terms[t] = normalise(logs[: regimes * alive], weights)
        alive = _resample(weights[: regimes * alive], uniforms[t], kept, mass)
    return terms


@njit(cache=True, nogil=True, error_model="numpy")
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
