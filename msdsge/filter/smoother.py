"""Regimes, shocks and states given the whole sample.

Shocks. Given a regime path the model is linear and normal, and this step is exact. Filtered covariances
are singular, so we use the disturbance smoother of Koopman (1993), which inverts only scalars. It gives
vectors r(t) such that E[x | data] = Cov(x, u(t)) r(t), for any x that enters through period t's noise u(t).
A draw adds to that mean the smoothing error of a simulated sample (Durbin and Koopman, 2002).

Regimes. Kim's smoother neglects what later data say about s(t-1) once s(t) is known. Where a shock is
revealed only with hindsight, as the land-price model's housing shock is, that can move a probability by one
half. So a first path comes from the particle filter, which keeps whole paths. A Gibbs sweep follows: shocks
given the path, then the path given the shocks, by the Hamilton filter. It keeps the exact distribution and
moves any other towards it, all the way if the data pin the shocks down.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from mscore._types import Floats, Ints
from mscore.errors import InputError
from mscore.markov import chains
from mscore.markov.filter import hamilton, sample_paths
from msdsge.analysis.solved import Solved, lower_root
from msdsge.filter.kalman import kim, predict, update
from msdsge.filter.particle import particle_filter
from msdsge.filter.statespace import Setup, build_system

PARTICLES = 32
_BLOCK = 2**19  # regime densities held at once
_MIRROR = np.array([1.0, -1.0])


class Histories(NamedTuple):
    """What may have happened in the T scored periods: two mirror images for each of N regime paths.

    The last axis holds the smoothed mean plus and minus one simulated error, so its average is that mean.
    ``regimes`` is (T, N); ``carried`` (N, n, 2) is what earlier periods contribute to the first;
    ``shocks`` is (T, N, k, 2); ``errors`` is (T, N, p, 2), or (T, N, 0, 2) without measurement errors.
    ``smoothed`` (T, K) averages the regime probabilities given each history's shocks.
    """

    regimes: Ints
    carried: Floats
    shocks: Floats
    errors: Floats
    smoothed: Floats


def filtered_probabilities(solved: Solved, setup: Setup) -> Floats:
    """The Kim filter's regime probabilities (T, K) in the scored periods, averaged over the draws."""
    total = np.zeros((len(setup.data), solved.switching.shape[-1]))
    for draw in range(len(solved)):
        terms, filtered = kim(*build_system(solved, draw, setup)[0], setup.deviations(solved, draw))
        require_density(terms)
        total += filtered
    return total[setup.presample :] / len(solved)


def draw_paths(solved: Solved, setup: Setup, repeats: int, rng: np.random.Generator) -> Ints:
    """Regime paths (draws x repeats, periods), presample included, each from its own particle filter."""
    periods, regimes = len(setup.data), solved.switching.shape[-1]
    paths = np.zeros((len(solved), repeats, periods), dtype=np.int64)
    for draw in range(len(solved) if regimes > 1 else 0):
        system, data = build_system(solved, draw, setup)[0], setup.deviations(solved, draw)
        for path in paths[draw]:
            terms, path[:] = particle_filter(
                *system, data, max(PARTICLES, 4 * regimes), rng.random(periods + 1)
            )
            require_density(terms)
    return paths.reshape(-1, periods)


def require_density(terms: Floats) -> None:
    """Refuse parameters under which some period's data have no density."""
    if not np.isfinite(terms).all():
        raise InputError(
            f"At these parameters the model predicts part of row {int(np.isfinite(terms).argmin()) + 1} of "
            "the data exactly (stochastic singularity). Each observable needs a shock or a measurement error "
            "with a positive standard deviation."
        )


def draw_histories(
    solved: Solved, setup: Setup, paths: Ints, rng: np.random.Generator, sweeps: int = 1
) -> Histories:
    """A pair of histories from each of the starting ``paths``, which are ordered by draw."""
    (count, periods), (_, n, k), skip = paths.shape, solved.impact.shape, setup.presample
    regimes, repeats = solved.switching.shape[-1], count // len(solved)
    p = len(solved.observed) if solved.measurement_cov.any() else 0
    paths, carried = paths.copy(), np.empty((count, n, 2))
    shocks, errors = np.empty((periods, count, k, 2)), np.empty((periods, count, p, 2))
    switching = np.repeat(solved.switching, repeats, axis=0)[:, None]
    smoothed, densities = np.zeros((periods, regimes)), []
    for draw in range(len(solved)):
        sampler = _Sampler(solved, draw, setup, rng)
        for i in range(draw * repeats, (draw + 1) * repeats):
            for _ in range(sweeps if regimes > 1 else 0):
                paths[i] = sampler.path(sampler.pair(paths[i])[1][..., 0])
            carried[i], shocks[:, i], measurement = sampler.pair(paths[i])
            errors[:, i] = measurement[:, :p]
            densities.append(sampler.log_densities(np.moveaxis(shocks[:, i], -1, 0)))
            if i == count - 1 or len(densities) * densities[0].size > _BLOCK:
                own = switching[i + 1 - len(densities) : i + 1]
                each = hamilton(np.array(densities), own, chains.ergodic(own)).smoothed
                smoothed, densities = smoothed + each.sum(axis=(0, 1))[1:] / (2 * count), []
    for values in solved.walk(shocks[:skip], carried):
        carried = solved.response @ values[:, solved.states]
    return Histories(paths.T[skip:], carried, shocks[skip:], errors[skip:], smoothed[skip:])


class _Sampler:
    """The two conditional distributions for one parameter draw."""

    def __init__(self, solved: Solved, draw: int, setup: Setup, rng: np.random.Generator) -> None:
        self.system, self.root = build_system(solved, draw, setup)
        self.data, self.wide, self.rng = setup.deviations(solved, draw), setup.wide, rng
        self.rows = np.concatenate([setup.states, solved.observed])
        self.impact, self.shock_roots = solved.impact[draw, self.rows], solved.shock_root(draw)
        self.error_root = lower_root(solved.measurement_cov[draw]) if solved.measurement_cov.any() else None
        self.sd = np.maximum(solved.shock_sd[draw], 1e-100)
        live = solved.correlation_root[draw] * solved.shock_sd[draw].any(axis=0)[:, None]
        self.whiten = np.linalg.pinv(live).T

    def pair(self, path: Ints) -> tuple[Floats, Floats, Floats]:
        """What period 0 inherits (n, 2), the shocks (T, k, 2) and the measurement errors (T, p, 2)."""
        system, data, m = self.system, self.data, self.system.loading.shape[1]
        terms, covariances = _covariances(system.loading, system.noise, system.first, path, data)
        require_density(terms)
        shock_roots, seen_root = self.shock_roots[path], self.root[self.rows]
        if self.wide:  # The wide start leaves no role for the first period's shocks.
            shock_roots[0] = 0

        # Everything random is a known matrix times standard normals: simulate those, and then smooth them.
        start = self.rng.standard_normal((self.root.shape[1], 1))
        shocks = self.rng.standard_normal((len(data), self.impact.shape[1], 1))
        noise = (shock_roots @ shocks)[..., 0] @ self.impact.T
        noise[0] += seen_root @ start[:, 0]
        errors = np.zeros((*data.shape, 2))
        if self.error_root is not None:
            errors += self.rng.standard_normal((*data.shape, 1)) * _MIRROR
            noise[:, m:] += errors[..., 0] @ self.error_root.T
        actual = _smooth(system.loading, covariances, data, np.zeros_like(noise))
        simulated = _smooth(system.loading, covariances, 0 * data, noise)

        r = np.stack([actual - simulated, actual + simulated], axis=-1)
        if self.error_root is not None:
            errors = self.error_root @ (self.error_root.T @ r[:, m:] + errors)
        return (
            self.root @ (seen_root.T @ r[0] + start * _MIRROR),
            shock_roots @ (shock_roots.swapaxes(1, 2) @ (self.impact.T @ r) + shocks * _MIRROR),
            errors,
        )

    def log_densities(self, shocks: Floats) -> Floats:
        """(..., T, K): the log density of ``shocks`` (..., T, k) in each regime, up to a constant."""
        standard = (shocks[..., None, :] / self.sd) @ self.whiten
        logs = (-0.5 * standard**2 - np.log(self.sd)).sum(axis=-1)
        if self.wide:
            logs[..., 0, :] = 0
        return logs

    def path(self, shocks: Floats) -> Ints:
        """A regime path (T,) given the shocks (T, k)."""
        switching, initial = self.system.switching[None], self.system.initial
        return sample_paths(self.log_densities(shocks[None]), switching, initial, self.rng)[0, 1:]


@njit(cache=True, nogil=True, error_model="numpy")
def _covariances(
    loading: Floats, noise: Floats, first: Floats, path: Ints, data: Floats
) -> tuple[Floats, Floats]:
    """The Kalman filter along a regime path: log densities (T,), and the observables' rows of ``work``."""
    (d, m), periods = loading.shape, len(data)
    terms, kept = np.empty(periods), np.empty((periods, d - m, d))
    mean, cov = np.zeros(m), np.zeros((m, m))
    predicted, work, product = np.zeros((d + 1, d)), np.zeros((d + 1, d)), np.empty((d, m))
    for t in range(periods):
        predict(loading, mean, cov, product, predicted)
        terms[t] = update(predicted, noise[path[t]] if t else first[path[t]], data[t], work, mean, cov)
        for j in range(m, d):
            for i in range(j + 1):
                kept[t, j - m, i] = work[j, i]
    return terms, kept


@njit(cache=True, nogil=True, error_model="numpy")
def _smooth(loading: Floats, covariances: Floats, data: Floats, noise: Floats) -> Floats:
    """The vectors r(t) (T, d) for a sample that is ``data`` plus the observables generated by ``noise``."""
    (d, m), periods = loading.shape, len(data)
    # Forwards: gap[t] is the generated w(t) less the filter's estimate; r first holds the prediction errors.
    gap, r = np.zeros((periods, d)), np.zeros((periods, d))
    for t in range(periods):
        for i in range(d):
            total = noise[t, i]
            for j in range(m if t else 0):
                total += loading[i, j] * gap[t - 1, j]
            gap[t, i] = total
        for j in range(d - 1, m - 1, -1):
            if not math.isnan(data[t, j - m]):
                r[t, j] = (data[t, j - m] + gap[t, j]) / covariances[t, j - m, j]
                for i in range(j):
                    gap[t, i] -= covariances[t, j - m, i] * r[t, j]
    for t in range(periods - 1, -1, -1):
        for i in range(d if t < periods - 1 else 0):
            for j in range(m):
                r[t, j] += loading[i, j] * r[t + 1, i]
        for j in range(m, d):
            if not math.isnan(data[t, j - m]):
                total = 0.0
                for i in range(j):
                    total += covariances[t, j - m, i] * r[t, i]
                r[t, j] -= total / covariances[t, j - m, j]
    return r
