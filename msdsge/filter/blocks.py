"""A Gibbs sweep over a regime path, a few periods at a time, with the states integrated out.

It keeps the exact distribution of the path and moves any other towards it, whatever switches. Each block
tries every sequence of regimes. The past enters by the Kalman filter along the path so far, and the future by
the density of the later data given the states s, which is proportional to exp(-s' Omega s / 2 + mu' s)
(Gerlach, Carter and Kohn, 2000). One period at a time would hardly ever add or remove a spell.

Omega and mu are held in one (m + 1, m) array, with mu as the last row.
"""

import math

import numpy as np

from mscore._types import Floats, Ints
from mscore.jit import jit
from msdsge.filter.kalman import Steps, normalise, predict, update

_SEQUENCES = 64  # in a block, at most


def block_length(regimes: int) -> int:
    return max(int(math.log(_SEQUENCES + 0.5, regimes)), 1)


@jit
def sweep(steps: Steps, path: Ints, length: int, first: int, floor: Floats, uniforms: Floats) -> None:
    """Redraw ``path`` in blocks of ``length`` periods, after one of ``first``. ``uniforms`` has T numbers.

    ``floor`` (p,) is a tiny variance for each observable, without which one that last period's states
    determine would have no density given them.
    """
    loading, noise, switching, start, data, penalty, spell = steps
    (systems, d, m), regimes, periods = loading.shape, len(start), len(path)
    future, most = _futures(steps, path, floor), regimes**length
    means, covs, logs, weights = np.zeros((most, m)), np.zeros((most, m, m)), np.zeros(most), np.empty(most)
    predicted, work, product = np.empty((d + 1, d)), np.empty((d + 1, d)), np.empty((d, m))
    system, begin, end = np.empty((m, m + 1)), 0, min(first, periods)
    while begin < periods:
        count, logs[0] = 1, 0.0
        for t in range(begin, end):
            # Sequence i goes on as i K + j, so working backwards overwrites none that is still needed.
            for i in range(count - 1, -1, -1):
                last = i % regimes if t > begin else path[t - 1]
                for j in range(regimes - 1, -1, -1):
                    child = i * regimes + j
                    if j == regimes - 1 or systems > 1:
                        predict(loading[j % systems], means[i], covs[i], product, predicted)
                    density = update(
                        predicted, noise[spell[t], j], data[t, j], work, means[child], covs[child]
                    )
                    logs[child] = (
                        logs[i] + density + penalty[t, j] + math.log(switching[last, j] if t else start[j])
                    )
            count *= regimes
        for i in range(count if end < periods else 0):
            logs[i] += math.log(switching[i % regimes, path[end]])
            logs[i] += _log_expectation(future[end - 1], means[i], covs[i], system)
        normalise(logs[:count], weights[:count])
        chosen, left = 0, uniforms[begin] - weights[0]
        while left > 0 and chosen < count - 1:
            chosen += 1
            left -= weights[chosen]
        means[0], covs[0] = means[chosen], covs[chosen]
        for t in range(end - 1, begin - 1, -1):
            chosen, path[t] = divmod(chosen, regimes)
        begin, end = end, min(end + length, periods)


@jit
def _futures(steps: Steps, path: Ints, floor: Floats) -> Floats:
    """Omega and mu (T, m + 1, m) for the states of each period."""
    (systems, d, m), periods = steps.loading.shape, len(path)
    future, system = np.zeros((periods, m + 1, m)), np.empty((m, 2 * m + 1))
    for t in range(periods - 1, 0, -1):
        # w(t) = loading s + the last row of noise + u. Conditioning on each observable keeps that form.
        loading, noise = steps.loading[path[t] % systems].copy(), steps.noise[steps.spell[t], path[t]].copy()
        now, before, row = future[t], future[t - 1], steps.data[t, path[t]]
        for last in range(d - 1, m - 1, -1):
            if math.isnan(row[last - m]):
                continue
            variance, error = max(noise[last, last], floor[last - m]), row[last - m] - noise[d, last]
            for a in range(m):
                before[m, a] += loading[last, a] * error / variance
                for b in range(m):
                    before[a, b] += loading[last, a] * loading[last, b] / variance
            for a in range(last):
                gain = noise[last, a] / variance
                noise[d, a] += gain * error
                for b in range(m):
                    loading[a, b] -= gain * loading[last, b]
                for b in range(last):
                    noise[a, b] -= gain * noise[last, b]
        # What is left of u blurs the later data: both Omega and mu are multiplied by inv(I + Omega V).
        for a in range(m):
            system[a, 2 * m] = now[m, a]
            for b in range(m):
                system[a, 2 * m] -= now[a, b] * noise[d, b]
                system[a, b], system[a, m + b] = a == b, 0.0
                for c in range(m):
                    system[a, b] += now[a, c] * noise[c, b]
                    system[a, m + b] += now[a, c] * loading[c, b]
        _solve(system)
        for a in range(m + 1):
            for b in range(m):
                for c in range(m):
                    before[a, b] += loading[c, b] * system[c, m + a]
    return future


@jit
def _log_expectation(future: Floats, mean: Floats, cov: Floats, system: Floats) -> float:
    """The log of the mean of exp(-s' Omega s / 2 + mu' s), for normal s. ``system`` (m, m + 1) is scratch."""
    m, total = len(mean), 0.0
    for a in range(m):
        rest = future[m, a]
        for b in range(m):
            rest -= future[a, b] * mean[b]
            entry = 1.0 if a == b else 0.0
            for c in range(m):
                entry += future[a, c] * cov[b, c]
            system[a, b] = entry
        system[a, m] = rest
        total += mean[a] * (future[m, a] + rest)
    total -= _solve(system)
    for a in range(m):
        rest, moved = future[m, a], 0.0
        for b in range(m):
            rest -= future[a, b] * mean[b]
            moved += cov[a, b] * system[b, m]
        total += rest * moved
    return total / 2


@jit
def _solve(system: Floats) -> float:
    """Turn [A | B] into [. | inv(A) B] and return log |det A|. LAPACK's overhead would outweigh the work."""
    (m, width), determinant = system.shape, 0.0
    for k in range(m):
        pivot = k
        for i in range(k + 1, m):
            pivot = i if abs(system[i, k]) > abs(system[pivot, k]) else pivot
        for j in range(k, width):
            system[k, j], system[pivot, j] = system[pivot, j], system[k, j]
        determinant += math.log(abs(system[k, k]))
        for i in range(k + 1, m):
            ratio = system[i, k] / system[k, k]
            for j in range(k + 1, width):
                system[i, j] -= ratio * system[k, j]
    for k in range(m - 1, -1, -1):
        for j in range(m, width):
            for i in range(k + 1, m):
                system[k, j] -= system[k, i] * system[i, j]
            system[k, j] /= system[k, k]
    return determinant
