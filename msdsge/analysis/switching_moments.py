"""Exact unconditional second moments when more than volatility switches.

Each shock drives a part of the variables, the regimes' constants and means drive another, and the parts are
uncorrelated. Let x(t) stack the states and a one, each times the indicator of every regime. Then E[x(t+1) |
t] is a constant matrix A times x(t), so the autocovariance at lag h is L A^(h-1) Cov(x(t), series(t)). Those
of a filtered series are sums of these, with weights that die out geometrically.
"""

import numpy as np

from mscore._types import Floats
from mscore.errors import InputError
from mscore.markov import moments
from mscore.markov.chains import ergodic
from msdsge.analysis.series import Reported
from msdsge.statespace import StateSpace
from msdsge.unit_roots import stable_projector


def covariances(system: StateSpace, reported: Reported, lags: int, hp: float | None) -> tuple[Floats, ...]:
    """One system's covariances (v, v), autocovariances (v, lags) and variances by part (v, k + 1).

    The variances are NaN for series with a unit root, except for the sidecar's levels after the filter.
    """
    v, states = len(reported.names), system.states
    stable, rows = (
        stable_projector(system.transition[:, states]),
        np.vstack([reported.direct, reported.cumulated]),
    )
    at_once, cross, loading, step = _stacked(system, stable, rows)
    weights = _weights(hp, lags)
    later = np.empty((weights.shape[-1] - 1, *loading.shape))
    for lag in range(len(later)):
        later[lag], loading = loading, loading @ step
    # Over lags h >= 0, with half of lag 0. The negative lags are the transpose at the opposite shift.
    summed = np.einsum("labh,havn->lbvn", weights[..., 1:], later.reshape(-1, 2, v, len(step)), optimize=True)
    cross, at_once = cross.reshape(len(cross), -1, 2, v), at_once.reshape(-1, 2, v, 2, v) / 2
    own = np.einsum("lbvn,pnbv->lvp", summed, cross) + np.einsum("lab,pavbv->lvp", weights[..., 0], at_once)
    half = np.einsum("bvn,nbu->vu", summed[lags], cross.sum(axis=0))
    half += np.einsum("ab,avbu->vu", weights[lags, ..., 0], at_once.sum(axis=0))
    variances = np.maximum(2 * own[lags], 0)

    response = rows @ system.transition
    size = np.abs(response).max(axis=(0, 2), initial=0) + np.abs(rows @ system.impact).max(
        axis=(0, 2), initial=0
    )
    wandering = np.abs(response @ (np.eye(len(stable)) - stable)).max(axis=(0, 2), initial=0) > 1e-9 * size
    wandering |= np.ptp(system.trend @ rows.T, axis=0) > 0
    variances[wandering[:v] | (wandering[v:] if hp else reported.cumulated.any(axis=1))] = np.nan
    return half + half.T, (own[lags + 1 :] + own[:lags][::-1]).sum(axis=-1).T, variances


def _stacked(system: StateSpace, stable: Floats, rows: Floats) -> tuple[Floats, ...]:
    """By part, the covariances of the series ``rows`` with themselves and of x with them; then L and A."""
    m, regimes, shares = len(system.states), np.arange(system.regimes), ergodic(system.switching)
    select = np.vstack([stable @ np.eye(rows.shape[1])[system.states], 0 * rows[:1], rows])
    transition, constant, mean = (
        x[regimes % len(x)] for x in (system.transition, system.constant, system.mean)
    )
    load = select @ np.concatenate([transition, constant[..., None]], axis=-1)
    load[:, m, m] = 1
    load[:, m + 1 :, m] += (mean - mean[0]) @ rows.T
    first, within = moments.lumps(system.switching, load)
    load, switching = load[first], (system.switching @ within)[first]
    step, drift = load[:, None, :m, :m], load[:, :m, m]
    if not moments.is_stable(switching.T, step * (1 + 1e-12)):
        raise InputError("With these regimes the model has a unit root, and so no unconditional moments.")

    shocks = select @ system.impact @ system.shock_root
    noise = np.einsum("j,jc,jak,jbk->kcab", shares, within, shocks, shocks, optimize=True)
    noise, shares = np.concatenate([noise, np.zeros((1, *noise.shape[1:]))]), shares @ within
    before = np.zeros((*noise.shape[:2], m + 1, m + 1))  # the moments of x(t-1), by the regime at t
    means = switching.T @ moments.solve_first(switching.T, step, shares[:, None] * drift)
    before[-1, :, m] = before[-1, :, :, m] = np.column_stack([means, shares])
    source = (noise + load @ before @ load.mT)[..., :m, :m]
    before[..., :m, :m] = np.einsum(
        "ij,piab->pjab", switching, moments.solve_second(switching.T, step, source)
    )
    second = noise + load @ before @ load.mT
    second[-1] -= second[-1, :, :, m, None] * second[-1, :, m].sum(axis=0)
    size = len(first) * (m + 1)
    return (
        second[..., m + 1 :, m + 1 :].sum(axis=1),
        second[..., : m + 1, m + 1 :].reshape(len(second), size, -1),
        np.einsum("ij,jab->aib", switching, load[:, m + 1 :]).reshape(-1, size),
        np.einsum("ij,jab->jaib", switching, load[:, : m + 1]).reshape(size, size),
    )


def _weights(hp: float | None, lags: int) -> Floats:
    """(2 lags + 1, 2, 2, H): what the autocovariance at lag h adds to the filtered one at each shift.

    The axes in the middle are for a series' direct part and its cumulated one.
    """
    reach = int(max(48 * hp**0.25, 48)) if hp else 0
    frequency = 2 * np.pi * np.fft.fftfreq(4 * (reach + lags + 1))
    gains = np.array([1 + 0j * frequency, 0 * frequency])
    if hp:
        penalty = 16 * hp * np.sin(frequency / 2) ** 4
        gains[1, 1:] = 1 / (1 - np.exp(-1j * frequency[1:]))
        gains *= penalty / (1 + penalty)
    weights = np.fft.ifft(gains[:, None] * gains.conj()).real
    return np.moveaxis(weights[..., np.arange(-lags, lags + 1)[:, None] - np.arange(reach + lags + 1)], 2, 0)
