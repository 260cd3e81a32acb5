"""Regimes, shocks and states given the whole sample.

Regimes. The Kim filter gives P(s(t-1) | s(t), data to t). Running it backwards from the last period gives
smoothed probabilities, or a path. This neglects what later data say about s(t-1) once s(t) is known. Kim's
own smoother neglects the data of period t as well.

Shocks. Given a regime path the model is linear and normal, and what follows is exact. Filtered covariances
are singular, so we use the disturbance smoother of Koopman (1993), which inverts only scalars. It gives
vectors r(t) such that E[x | data] = Cov(x, u(t)) r(t), for any x that enters through period t's noise u(t).
A draw adds to that mean the smoothing error of a simulated sample (Durbin and Koopman, 2002).
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from mscore._types import Floats, Ints
from mscore.errors import InputError
from mscore.markov import chains
from msdsge.analysis.solved import Solved, lower_root
from msdsge.filter.kalman import kim, predict, update
from msdsge.filter.statespace import Setup, System, build_system


class Regimes(NamedTuple):
    """For D draws: ``filtered`` and ``smoothed`` are (D, T, K); ``backward`` is (D, T, K, K), as in ``kim``."""

    filtered: Floats
    smoothed: Floats
    backward: Floats


class Histories(NamedTuple):
    """What may have happened in the scored periods: two mirror images for each of D regime paths.

    The last axis holds the smoothed mean plus and minus one simulated error, so its average is that mean.
    ``regimes`` is (T, D); ``carried`` (D, n, 2) is what earlier periods contribute to the first;
    ``shocks`` is (T, D, k, 2); ``errors`` is (T, D, p, 2), or (T, D, 0, 2) without measurement errors.
    """

    regimes: Ints
    carried: Floats
    shocks: Floats
    errors: Floats


def infer_regimes(solved: Solved, setup: Setup) -> Regimes:
    """Run the Kim filter and smoother for every draw, over all periods."""
    draws, regimes, _ = solved.switching.shape
    filtered = np.ones((draws, len(setup.data), regimes))
    backward = np.ones((*filtered.shape, regimes))
    for draw in range(draws if regimes > 1 else 0):
        system, _ = build_system(solved, draw, setup)
        terms, filtered[draw], backward[draw] = kim(*system, setup.deviations(solved, draw))
        require_density(terms)
    smoothed = filtered.copy()
    for t in range(len(setup.data) - 1, 0, -1):
        smoothed[:, t - 1] = (smoothed[:, t, None] @ backward[:, t])[:, 0]
    return Regimes(filtered, smoothed, backward)


def require_density(terms: Floats) -> None:
    """Refuse parameters under which some period's data have no density."""
    if not np.isfinite(terms).all():
        raise InputError(
            f"At these parameters the model predicts part of row {int(np.isfinite(terms).argmin()) + 1} of the "
            "data exactly (stochastic singularity). Each observable needs a shock or a measurement error "
            "with a positive standard deviation."
        )


def draw_histories(
    solved: Solved, setup: Setup, regimes: Regimes, count: int, rng: np.random.Generator
) -> Histories:
    """``count`` pairs of histories: one for each draw in ``solved``, or all for its only draw."""
    periods, skip = len(setup.data), setup.presample
    source = np.arange(count) % len(solved)
    paths = np.empty((periods, count), dtype=np.int64)
    paths[-1] = chains.draw(regimes.filtered[source, -1], rng)
    for t in range(periods - 1, 0, -1):
        paths[t - 1] = chains.draw(regimes.backward[source, t, paths[t]], rng)

    _, n, k = solved.impact.shape
    p = len(solved.observed) if solved.measurement_cov.any() else 0
    carried = np.empty((count, n, 2))
    shocks, errors = np.empty((periods, count, k, 2)), np.empty((periods, count, p, 2))
    error_roots = lower_root(solved.measurement_cov)
    for i, draw in enumerate(source):
        if i < len(solved):
            system, root = build_system(solved, draw, setup)
        carried[i], shocks[:, i], measurement = _draw_pair(
            solved, draw, setup, system, root, error_roots[draw], paths[:, i].copy(), rng
        )
        errors[:, i] = measurement[:, :p]
    for values in solved.walk(shocks[:skip], carried):
        carried = solved.response @ values[:, solved.states]
    return Histories(paths[skip:], carried, shocks[skip:], errors[skip:])


def _draw_pair(
    solved: Solved,
    draw: int,
    setup: Setup,
    system: System,
    root: Floats,
    error_root: Floats,
    path: Ints,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Floats]:
    """The inherited part of period 0 (n, 2), the shocks (T, k, 2) and the measurement errors (T, p, 2)."""
    data = setup.deviations(solved, draw)
    rows, m = np.concatenate([setup.states, solved.observed]), len(setup.states)
    terms, covariances = _covariances(system.loading, system.noise, system.first, path, data)
    require_density(terms)

    impact, shock_roots = solved.impact[draw, rows], solved.shock_root(draw)[path]
    if setup.wide:  # The wide start leaves no role for the first period's shocks.
        shock_roots[0] = 0
    # Everything random is a known matrix times standard normals: simulate those, and then smooth them.
    start = rng.standard_normal(root.shape[1])
    shocks = rng.standard_normal((len(data), impact.shape[1], 1))
    errors = rng.standard_normal(data.shape)
    noise = (shock_roots @ shocks)[..., 0] @ impact.T
    noise[:, m:] += errors @ error_root.T
    noise[0] += root[rows] @ start
    actual = _smooth(system.loading, covariances, data, np.zeros_like(noise))
    simulated = _smooth(system.loading, covariances, 0 * data, noise)

    r = np.stack([actual - simulated, actual + simulated], axis=-1)
    mirror = np.array([1.0, -1.0])
    return (
        root @ (root[rows].T @ r[0] + start[:, None] * mirror),
        shock_roots @ (shock_roots.swapaxes(1, 2) @ (impact.T @ r) + shocks * mirror),
        error_root @ (error_root.T @ r[:, m:] + errors[..., None] * mirror),
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _covariances(
    loading: Floats, noise: Floats, first: Floats, path: Ints, data: Floats
) -> tuple[Floats, Floats]:
    """The Kalman filter along a regime path: log densities (T,), and the observables' rows from ``update``."""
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
