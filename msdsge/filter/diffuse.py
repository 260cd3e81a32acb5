"""The diffuse start: a flat prior on the directions in which the states have unit roots.

Before the sample, s = (its stationary part) + U d, where U projects on those directions and d is flat. The
first observations that depend on d are *absorbed*: each fixes one direction of d, and has no density of its
own. As in Dynare and in Durbin and Koopman (2012, section 7.2), it counts -log(2 pi |f|^2) / 2, where f is
the part of its loading on d that earlier observations left open.

The regimes must share U and the loadings on it. Which observations are absorbed then does not depend on the
regimes, and Kim's filter has a limit as the variance of d grows. `first_periods` computes that limit.
`inherited` gives a proper start that comes close to it, for the filters and smoothers that need one.
"""

import contextlib
from typing import NamedTuple

import numpy as np

from mscore._types import Floats
from mscore.errors import InputError
from msdsge.statespace import Observations, StateSpace, lyapunov
from msdsge.unit_roots import stable_projector

_ROUNDING = 1e-7  # a loading below this share of the observable's coefficients is zero
_WIDER = 1e7  # The proper start is off by about 1 / this, and rounding grows with it.


class Period(NamedTuple):
    """The ``loading`` (D, p + m, m) of [y; s] on d, and each observable's f (D, p, m) or zeros."""

    loading: Floats
    news: Floats


class Head(NamedTuple):
    """The filter up to the last absorbed observation, in period h - 1.

    ``terms`` (D, h) are log densities, ``probabilities`` (D, h, K) the regimes' filtered ones, and
    ``moments`` (D, K, m + 1, m) the states' covariance and then their mean, in each regime.
    """

    terms: Floats
    probabilities: Floats
    moments: Floats


def unit_directions(system: StateSpace, rounding: float = _ROUNDING) -> Floats:
    """U (D, m, m) for `StateSpace.reduced` systems, or NaN where the regimes load on it in different ways.

    As in Dynare, it leaves out a state that no observable and no other state depends on.
    """
    used = (np.abs(system.transition) > _floor(system, rounding / 1000)[:, None, :, None]).any(axis=(1, 2))
    steps = system.transition[:, :, system.states] * np.expand_dims(used, (1, 3))
    stable = [stable_projector(own) for own in steps]
    unit = np.eye(m := len(system.states)) - np.reshape(stable, (system.draws, m, m))
    loadings = system.transition @ unit[:, None]
    differ = np.abs(loadings - loadings[:, :1]) > _floor(system, _ROUNDING)[:, None, :, None]
    return np.where(np.any(differ, axis=(1, 2, 3)).reshape(-1, 1, 1), np.nan, unit)


def absorbing(system: StateSpace, data: Floats, unit: Floats, rounding: float = _ROUNDING) -> list[Period]:
    """The periods up to the last in which any draw absorbs an observation."""
    step, p, found = system.transition[:, 0], data.shape[1], list[Period]()
    floor, carried = _floor(system, rounding)[:, :p], np.nan_to_num(unit)
    unknown, count = carried, round(np.einsum("dii->d", carried).max(initial=0))
    for t in range(len(data)):
        ahead, seen_later = carried @ unknown, ~np.isnan(data[t:]).all(axis=0)
        for _ in range(count):  # What does not reach an observable within that many periods never will.
            ahead = step @ ahead
            if (np.linalg.norm(ahead[:, :p], axis=2) > floor)[:, seen_later].any():
                break
            ahead = ahead[:, p:]
        else:
            break
        loading, news = step @ carried, np.zeros((system.draws, p, unit.shape[1]))
        for j in np.flatnonzero(~np.isnan(data[t])):
            # Projecting twice removes the first projection's rounding error, which unlike units magnify.
            part = (loading[:, j, None] @ unknown @ unknown)[:, 0]
            size = np.linalg.norm(part, axis=1, keepdims=True)
            news[:, j] = np.where(size > floor[:, j, None], part, 0)
            unknown = unknown - news[:, j, :, None] * _reciprocal(news[:, j])[:, None]
        found.append(Period(loading, news))
        carried = loading[:, p:]
    return found


def is_clear(system: StateSpace, data: Floats) -> bool:
    """Whether as many observations are absorbed if far smaller loadings count too."""
    counts = {
        sum(
            period.news.any(axis=2).sum() for period in absorbing(system, data, unit_directions(system, x), x)
        )
        for x in (_ROUNDING, _ROUNDING * 1e-4)
    }
    return len(counts) == 1


def first_periods(system: StateSpace, observations: Observations) -> Head:
    """Kim's filter with the exact diffuse start, for `StateSpace.reduced` systems.

    Arrays of pairs have axes for the draw, yesterday's regime and today's.
    """
    (draws, regimes), p, unit = system.initial.shape, len(system.observed), unit_directions(system)
    means, covs = (x[:, None].repeat(regimes, axis=1) for x in _stationary_part(system, unit))
    periods, step = absorbing(system, observations.data, unit), system.transition[:, None]
    terms, probabilities = np.empty((draws, len(periods))), np.empty((draws, len(periods), regimes))
    with np.errstate(all="ignore"):  # A draw that breaks down gets NaN.
        log_weights, penalty = np.log(system.initial), observations.penalty(regimes)
        for t, (loading, news) in enumerate(periods):
            shocks = system.impact @ observations.in_period(system, t).shock_root
            cov = step @ covs[:, :, None] @ step.mT + (shocks @ shocks.mT)[:, None]
            cov[..., :p, :p] += system.measurement_cov[:, None]
            mean = system.constant[:, None] + (step @ means[:, :, None, :, None])[..., 0]
            row = observations.data[t] - (system.mean + t * system.trend)[:, None, :, :p]
            log_pairs = log_weights[..., None] + np.log(system.switching) + penalty[t]
            for j in np.flatnonzero(~np.isnan(observations.data[t])):
                size, column = (news[:, j] ** 2).sum(axis=1)[:, None, None], cov[..., j, None]
                error, variance = row[..., j] - mean[..., j], cov[..., j, j]
                fixing = (loading @ _reciprocal(news[:, j])[..., None])[:, None, None]
                gain = np.where(size[..., None, None] > 0, fixing, column / variance[..., None, None])
                usual = np.log(variance) + error**2 / variance
                log_pairs -= (np.log(2 * np.pi) + np.where(size > 0, np.log(size), usual)) / 2
                mean = mean + gain[..., 0] * error[..., None]
                change = gain * (gain * variance[..., None, None] / 2 - column).mT  # Joseph's form
                cov = cov + change + change.mT
            log_weights = np.logaddexp.reduce(log_pairs, axis=1)
            shares = np.nan_to_num(np.exp(log_pairs - log_weights[:, None]), nan=1 / regimes)[..., None]
            means = (shares * mean[..., p:]).sum(axis=1)
            gaps = (mean[..., p:] - means[:, None])[..., None]
            covs = (shares[..., None] * (cov[..., p:, p:] + gaps * gaps.mT)).sum(axis=1)
            terms[:, t] = np.logaddexp.reduce(log_weights, axis=1)
            log_weights -= terms[:, t, None]
            probabilities[:, t] = np.exp(log_weights)
    return Head(terms, probabilities, np.concatenate([covs, means[:, :, None]], axis=2))


def inherited(system: StateSpace, observations: Observations) -> tuple[Floats, Floats, Floats]:
    """`StateSpace.inherited` for one system under its start, and what that adds to each log density (T,).

    For the diffuse start, each absorbed observation gets a direction of d that is centred on its value, with
    a variance far above its own. So the result does not depend on the data's units or levels.
    """
    extra = np.zeros(len(observations.data))
    if not observations.diffuse:
        return *system.inherited(system.relevant), extra
    small = StateSpace._make([*system[:3], *(array[None] for array in system[3:])]).reduced()
    offset, root = system.inherited(system.relevant[:0])
    shocks, data = system.impact @ system.shock_root, system.deviations(observations.data)[:, 0]
    moves = np.nan_to_num(np.diff(data, axis=0) ** 2).mean(axis=0)
    own = ((root**2).sum(axis=2).max(axis=0) + (shocks**2).sum(axis=2).max(axis=0))[system.observed]
    spread = np.sqrt(_WIDER * (moves + own + np.diagonal(system.measurement_cov, 0, 1, 2).max(axis=0)))
    centre, columns = np.zeros(len(system.relevant)), [root]
    step = system.transition[..., system.relevant]
    for t, (loading, news) in enumerate(absorbing(small, observations.data, unit_directions(small))):
        for j in np.flatnonzero(news[0].any(axis=1)):
            direction = _reciprocal(news[0, j])
            centre += direction * (data[t, j] - loading[0, j] @ centre)
            columns.append(step @ direction[:, None] * spread[j])
            extra[t] += np.log(spread[j] / np.linalg.norm(news[0, j]))
    return offset + step @ centre[:, None], np.concatenate(columns, axis=2), extra


def _stationary_part(system: StateSpace, unit: Floats) -> tuple[Floats, Floats]:
    """The mean (D, m) and covariance (D, m, m) of the states without their unit roots, or NaN."""
    mean, cov = np.full(unit.shape[:2], np.nan), np.full(unit.shape, np.nan)
    if system.volatility_only and not system.constant.any():
        stable = np.eye(unit.shape[1]) - unit
        shocks = stable[:, None] @ system.impact[:, :, system.states] @ system.shock_root
        noise = (system.initial[..., None, None] * (shocks @ shocks.mT)).sum(axis=1)
        return np.zeros_like(mean), lyapunov(stable @ system.transition[:, 0, system.states], noise)
    for draw in np.flatnonzero(np.isfinite(unit).all(axis=(1, 2))):
        with contextlib.suppress(InputError):
            mean[draw], cov[draw] = system.take(int(draw)).unconditional(system.relevant[:0])
    return mean, cov


def _floor(system: StateSpace, rounding: float) -> Floats:
    """(D, rows): the least loading that is not rounding error."""
    return rounding * np.abs(np.concatenate([system.transition, system.impact], axis=3)).max(axis=(1, 3))


def _reciprocal(vectors: Floats) -> Floats:
    """v / |v|^2 along the last axis, or zero."""
    size = (vectors**2).sum(axis=-1, keepdims=True)
    return vectors / np.where(size > 0, size, 1)
