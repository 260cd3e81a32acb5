"""Regimes, shocks and states given the whole sample.

Shocks. Given a regime path the model is linear and normal, and this step is exact. Filtered covariances
are singular, so we use the disturbance smoother of Koopman (1993), which inverts only scalars. It gives
vectors r(t) such that E[x | data] = Cov(x, u(t)) r(t), for any x that enters through period t's noise u(t).
A draw adds to that mean the smoothing error of a simulated sample (Durbin and Koopman, 2002).

Regimes. Kim's smoother neglects what later data say about s(t-1) once s(t) is known. Where a shock is
revealed only with hindsight, as the land-price model's housing shock is, that can move a probability by one
half. So a first path comes from the particle filter, which keeps whole paths. A Gibbs sweep follows: shocks
given the path, then the path given the shocks, by the Hamilton filter. It keeps the exact distribution and
moves any other towards it, all the way if the data pin the shocks down. That sweep holds only while nothing
but volatility switches. Otherwise a new path under the same shocks would change the data, so the sweeps are
those of `msdsge.filter.blocks`. The particle filter alone would not do there: a regime that only later data
reveal is lost among its few particles.
"""

import contextlib
import functools
import math
from typing import NamedTuple

import numpy as np

from mscore._types import Floats, Ints
from mscore.jit import jit
from mscore.markov.filter import hamilton, sample_paths
from mscore.run.threads import Threads, available_cores, one_blas_thread
from msdsge.filter.blocks import block_length, sweep
from msdsge.filter.kalman import Steps, predict, prepare, require_density, update
from msdsge.filter.particle import particle_filter
from msdsge.statespace import Observations, StateSpace, lower_root

PARTICLES = 32
_BLOCK_SWEEPS = 8
_BLOCK = 2**19  # regime densities held at once
_MIRROR = np.array([1.0, -1.0])


class Histories(NamedTuple):
    """What may have happened in the T scored periods: two mirror images for each of N regime paths.

    The last axis holds the smoothed mean plus and minus one simulated error, so its average is that mean.
    ``regimes`` is (T, N); ``carried`` (N, R, n, 2) is what earlier periods contribute to the first;
    ``shocks`` is (T, N, k, 2); ``errors`` is (T, N, p, 2), or (T, N, 0, 2) without measurement errors.
    ``smoothed`` (T, K) averages the regime probabilities given each history's shocks, or, if more than
    volatility switches, the paths themselves. ``start`` is the number of the first period, for the trend.
    """

    regimes: Ints
    carried: Floats
    shocks: Floats
    errors: Floats
    smoothed: Floats
    start: int


def draw_paths(
    system: StateSpace,
    observations: Observations,
    repeats: int,
    rng: np.random.Generator,
    jobs: int | None = None,
) -> Ints:
    """Regime paths (draws x repeats, periods), presample included, each from its own particle filter."""
    periods, particles = len(observations.data), max(PARTICLES, 4 * system.regimes)
    paths = np.zeros((system.draws * repeats, periods), dtype=np.int64)
    if system.regimes == 1:
        return paths
    steps = functools.lru_cache(1)(lambda draw: prepare(system.take(draw), observations)[0])

    def draw_one(row: int, uniforms: Floats, own: np.random.Generator) -> Ints:
        terms, path = particle_filter(chosen := steps(row // repeats), particles, uniforms)
        require_density(terms)
        if not system.volatility_only:
            refine(chosen, path, _BLOCK_SWEEPS, own)
        return path

    tasks = zip(range(len(paths)), rng.random((len(paths), periods + 1)), rng.spawn(len(paths)), strict=True)
    with one_blas_thread(), contextlib.closing(Threads(jobs or available_cores())) as threads:
        threads.run(draw_one, dict(enumerate(tasks)), paths.__setitem__)
    return paths


def refine(steps: Steps, path: Ints, sweeps: int, rng: np.random.Generator) -> None:
    """Move ``path`` towards its exact distribution, by sweeps whose blocks begin at random periods."""
    length, m = block_length(len(steps.first)), steps.loading.shape[2]
    forecast_variances = np.diagonal(_covariances(steps, path)[1], m, 1, 2)
    floor = 1e-8 * np.abs(np.median(forecast_variances, axis=0))
    for first in rng.integers(1, length + 1, sweeps):
        sweep(steps, path, length, first, floor, rng.random(len(path)))


def draw_histories(
    system: StateSpace, observations: Observations, paths: Ints, rng: np.random.Generator, sweeps: int = 1
) -> Histories:
    """A pair of histories from each of the starting ``paths``, which are ordered by draw."""
    (count, periods), (n, k), skip = paths.shape, system.impact.shape[2:], observations.presample
    regimes, repeats = system.regimes, count // system.draws
    gibbs, p = regimes > 1 and system.volatility_only, len(system.observed) * system.measurement_cov.any()
    paths, carried = paths.copy(), np.empty((count, system.transition.shape[1], n, 2))
    shocks, errors = np.empty((periods, count, k, 2)), np.empty((periods, count, p, 2))
    smoothed, densities = np.zeros((periods, regimes)), []
    for draw in range(system.draws):
        sampler = _Sampler(system.take(draw), observations, rng)
        for i in range(draw * repeats, (draw + 1) * repeats):
            for _ in range(sweeps * gibbs):
                paths[i] = sampler.path(sampler.pair(paths[i])[1][..., 0])
            carried[i], shocks[:, i], measurement = sampler.pair(paths[i])
            errors[:, i] = measurement[:, :p]
            if not gibbs:
                smoothed += np.eye(regimes)[paths[i]]
                continue
            densities.append(sampler.log_densities(np.moveaxis(shocks[:, i], -1, 0)))
            if i == count - 1 or len(densities) * densities[0].size > _BLOCK:
                own = np.arange(i + 1 - len(densities), i + 1)[:, None] // repeats
                each = hamilton(np.array(densities), system.switching[own], system.initial[own]).smoothed
                smoothed, densities = smoothed + each.sum(axis=(0, 1))[1:] / 2, []
    for values in system.walk(shocks[:skip], paths.T[..., None], carried):
        carried = system.transition @ values[:, None, system.states]
    return Histories(paths.T[skip:], carried, shocks[skip:], errors[skip:], smoothed[skip:] / count, skip)


class _Sampler:
    """The two conditional distributions for one system."""

    def __init__(self, system: StateSpace, observations: Observations, rng: np.random.Generator) -> None:
        self.steps, self.rows, self.offset, self.root = prepare(system, observations)
        self.wide, self.rng, self.initial = observations.wide, rng, system.initial
        starts = np.unique(self.steps.spell, return_index=True)[1]
        spells = [observations.in_period(system, t) for t in starts]
        self.shock_roots = np.array([own.shock_root for own in spells])
        self.loadings = system.impact[:, self.rows] @ self.shock_roots
        self.error_roots = lower_root(system.measurement_cov) if system.measurement_cov.any() else None
        sd = np.array([own.shock_sd for own in spells])
        live = lower_root(
            system.shock_corr[0] * (sd.max(axis=1)[:, None] > 0) * (sd.max(axis=1)[..., None] > 0)
        )
        self.sd, self.whiten = (
            np.maximum(sd, 1e-100)[self.steps.spell],
            np.linalg.pinv(live).mT[self.steps.spell],
        )

    def pair(self, path: Ints) -> tuple[Floats, Floats, Floats]:
        """What period 0 inherits (R, n, 2), the shocks (T, k, 2) and the measurement errors (T, p, 2)."""
        steps, m, periods = self.steps, self.steps.loading.shape[2], np.arange(len(path))
        terms, covariances = _covariances(steps, path)
        require_density(terms)
        data, loadings = steps.data[periods, path], self.loadings[steps.spell, path]
        seen_root = self.root[path[0] % len(self.root), self.rows]

        # Everything random is a known matrix times standard normals: simulate those, and then smooth them.
        start = self.rng.standard_normal((self.root.shape[2], 1))
        shocks = self.rng.standard_normal((len(data), loadings.shape[2], 1))
        if self.wide:  # The wide start leaves no role for the first period's shocks.
            loadings[0] = shocks[0] = 0
        noise = (loadings @ shocks)[..., 0]
        noise[0] += seen_root @ start[:, 0]
        errors = np.zeros((*data.shape, 2))
        if self.error_roots is not None:
            error_roots = self.error_roots[path % len(self.error_roots)]
            errors += self.rng.standard_normal((*data.shape, 1)) * _MIRROR
            noise[:, m:] += (error_roots @ errors)[..., 0]
        actual = _smooth(steps.loading, path, covariances, data, -steps.noise[steps.spell, path, -1])
        simulated = _smooth(steps.loading, path, covariances, 0 * data, noise)

        r = np.stack([actual - simulated, actual + simulated], axis=-1)
        if self.error_roots is not None:
            errors = error_roots @ (error_roots.mT @ r[:, m:] + errors)
        carried = self.offset + self.root @ (seen_root.T @ r[0] + start * _MIRROR)
        return carried, self.shock_roots[steps.spell, path] @ (loadings.mT @ r + shocks * _MIRROR), errors

    def log_densities(self, shocks: Floats) -> Floats:
        """(..., T, K): the log density of ``shocks`` (..., T, k) in each regime, up to a constant."""
        standard = (shocks[..., None, :] / self.sd) @ self.whiten
        logs = (-0.5 * standard**2 - np.log(self.sd)).sum(axis=-1)
        if self.wide:
            logs[..., 0, :] = 0
        return logs + self.steps.penalty

    def path(self, shocks: Floats) -> Ints:
        """A regime path (T,) given the shocks (T, k)."""
        switching, initial = self.steps.switching[None], self.initial
        return sample_paths(self.log_densities(shocks[None]), switching, initial, self.rng)[0, 1:]


@jit
def _covariances(steps: Steps, path: Ints) -> tuple[Floats, Floats]:
    """The Kalman filter along a regime path: log densities (T,), and the observables' rows of ``work``."""
    (systems, d, m), periods = steps.loading.shape, len(path)
    terms, kept = np.empty(periods), np.empty((periods, d - m, d))
    mean, cov = np.zeros(m), np.zeros((m, m))
    predicted, work, product = np.zeros((d + 1, d)), np.zeros((d + 1, d)), np.empty((d, m))
    for t in range(periods):
        predict(steps.loading[path[t] % systems], mean, cov, product, predicted)
        terms[t] = update(
            predicted, steps.noise[steps.spell[t], path[t]], steps.data[t, path[t]], work, mean, cov
        )
        for j in range(m, d):
            for i in range(j + 1):
                kept[t, j - m, i] = work[j, i]
    return terms, kept


@jit
def _smooth(loadings: Floats, path: Ints, covariances: Floats, data: Floats, noise: Floats) -> Floats:
    """The vectors r(t) (T, d) for a sample that is ``data`` plus the observables generated by ``noise``."""
    (systems, d, m), periods = loadings.shape, len(data)
    # Forwards: gap[t] is the generated w(t) less the filter's estimate; r first holds the prediction errors.
    gap, r = np.zeros((periods, d)), np.zeros((periods, d))
    for t in range(periods):
        loading = loadings[path[t] % systems]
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
        loading = loadings[path[min(t + 1, periods - 1)] % systems]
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
