"""The Kim filter as textbooks give it, in plain NumPy: the kernel's oracle, and its stand-in.

The exact filtering distribution is a mixture of K^t normals. Kim (1994) keeps one normal for each
current regime: every period runs a Kalman step for each of the K^2 pairs (yesterday's regime, today's),
and merges the pairs that end in the same regime by matching their mean and covariance. With one regime,
or regimes that are alike, this is the Kalman filter.
"""

import contextlib
from typing import NamedTuple

import numpy as np

from mscore._types import Floats
from mscore.errors import InputError
from msdsge.filter.diffuse import inherited
from msdsge.statespace import WIDE_VARIANCE, Observations, StateSpace


class Filtered(NamedTuple):
    """Each period's log density (T,), P(s(t) | data to t) (T, K) and E[y(t) | data to t] (T, n)."""

    terms: Floats
    probabilities: Floats
    states: Floats


def filter_each(observations: Observations, system: StateSpace, **options: bool) -> tuple[Floats, Floats]:
    """What `msdsge.filter.batched.BatchedFilter` gives, one draw at a time. It always records."""
    loglik = np.full(system.draws, -np.inf)
    probabilities = np.ones((system.draws, len(observations.data), system.regimes))
    for draw in range(system.draws):
        with contextlib.suppress(InputError, np.linalg.LinAlgError):
            one = system.take(draw)
            if system.regimes == 1 and not observations.diffuse and observations.resized is None:
                terms = kalman_terms(one, observations)
            else:
                terms, probabilities[draw], _ = kim_filter(one, observations)
            loglik[draw] = terms[observations.presample :].sum() if np.isfinite(terms).all() else -np.inf
    return loglik, probabilities


def kim_filter(system: StateSpace, observations: Observations) -> Filtered:
    """Filter one system. Arrays of pairs have an axis for yesterday's regime, and then one for today's."""
    regimes, states, step = system.regimes, system.states, system.transition
    mean, cov, extra = _start(system, observations)
    with np.errstate(divide="ignore"):
        log_switching, log_weights = np.log(system.switching), np.log(system.initial)
    periods, penalty = [], observations.penalty(regimes) + extra[:, None]
    for t, row in enumerate(system.deviations(observations.data)):
        present = ~np.isnan(row[0])
        seen = system.observed[present]
        errors = system.measurement_cov[:, present][:, :, present]
        root = np.linalg.cholesky(cov[..., seen[:, None], seen] + errors)
        surprise = np.linalg.solve(root, (row[:, present] - mean[..., seen])[..., None])
        gain = np.linalg.solve(root, cov[..., seen, :])
        mean, cov = mean + (surprise * gain).sum(axis=-2), cov - gain.mT @ gain
        each = 0.5 * (np.log(2 * np.pi) + surprise[..., 0] ** 2) + np.log(np.einsum("...ii->...i", root))
        log_pairs = log_weights[:, None] + log_switching + penalty[t] - each.sum(axis=-1)

        log_weights = np.logaddexp.reduce(log_pairs, axis=0)
        with np.errstate(invalid="ignore"):  # A regime that cannot occur may have any moments.
            shares = np.nan_to_num(np.exp(log_pairs - log_weights), nan=1 / regimes)[..., None]
        means = (shares * mean).sum(axis=0)
        gaps = (mean - means)[..., None]
        covs = (shares[..., None] * ((cov + cov.mT) / 2 + gaps * gaps.mT)).sum(axis=0)
        log_weights -= (term := np.logaddexp.reduce(log_weights))
        periods.append((term, np.exp(log_weights), np.exp(log_weights) @ means))

        shocks = system.impact @ observations.in_period(system, (t + 1) % len(penalty)).shock_root
        mean = system.constant + (step @ means[:, None, states, None])[..., 0]
        cov = step @ covs[:, None, states[:, None], states] @ step.mT + shocks @ shocks.mT
    return Filtered(*map(np.array, zip(*periods, strict=True)))


def kalman_terms(system: StateSpace, observations: Observations) -> Floats:
    """Each period's log density for one system with one regime, by statsmodels' Kalman filter."""
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    identity, shocks = np.eye(system.impact.shape[1]), system.impact[0] @ system.shock_root[0]
    peer = KalmanFilter(len(system.observed), len(identity), tolerance=0)
    peer.bind(np.ascontiguousarray(system.deviations(observations.data)[:, 0]))
    peer["design"], peer["obs_cov"] = identity[system.observed], system.measurement_cov[0]
    peer["transition"] = system.transition[0] @ identity[system.states]
    peer["state_intercept"] = system.constant[0]
    peer["selection"], peer["state_cov"] = identity, shocks @ shocks.T
    peer.initialize_known(*(moment[0] for moment in _start(system, observations)[:2]))
    found = peer.filter()  # It turns to its univariate filter where the data have no density.
    return np.where(found.univariate_filter, -np.inf, found.llf_obs)


def _start(system: StateSpace, observations: Observations) -> tuple[Floats, Floats, Floats]:
    """The first y's mean (R, n) and covariance (R, n, n), and what the start adds to each log density."""
    if observations.wide:
        cov = WIDE_VARIANCE * np.eye(system.impact.shape[1])[None]
        return system.constant, cov, np.zeros(len(observations.data))
    (mean, root, extra), shocks = inherited(system, observations), system.impact @ system.shock_root
    return system.constant + mean[..., 0], root @ root.mT + shocks @ shocks.mT, extra
