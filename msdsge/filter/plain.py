"""The Kim filter as textbooks give it, in plain NumPy: the oracle for the compiled filters.

With s(t) a Markov chain over K regimes,

    x(t) = transition[s(t)] x(t-1) + u(t),    u(t) ~ N(0, noise[s(t)]),
    z(t) = x(t)[observed] + m(t),             m(t) ~ N(0, measurement_cov).

The exact filtering distribution is a mixture of K^t normals. Kim (1994) keeps one normal for each
current regime: every period runs a Kalman step for each of the K^2 pairs (yesterday's regime, today's),
and merges the pairs that end in the same regime by matching their mean and covariance. With one regime,
or regimes that are alike, this is the Kalman filter.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.special import logsumexp

from mscore._types import Floats, Ints
from mscore.markov.chains import ergodic

WIDE_VARIANCE = 10.0


@dataclass(frozen=True)
class StateSpace:
    """The system in the module's docstring.

    Shapes: ``transition`` (n, n), or (K, n, n) for one per regime; ``noise`` (K, n, n); ``observed`` (p,);
    ``measurement_cov`` (p, p); ``switching`` (K, K), the chain's transition matrix, whose rows sum to one.
    """

    transition: Floats
    noise: Floats
    observed: Ints
    measurement_cov: Floats
    switching: Floats


@dataclass(frozen=True)
class Filtered:
    """The log likelihood, its terms (T,), P(s(t) | data to t) (T, K) and E[x(t) | data to t] (T, n)."""

    loglik: float
    terms: Floats
    probabilities: Floats
    states: Floats


def unconditional_covariance(system: StateSpace) -> Floats:
    """The covariance of x. With one transition matrix, it is that under the ergodic mean of the noise."""
    weights = ergodic(system.switching)
    if system.transition.ndim == 2:
        noise = np.tensordot(weights, system.noise, 1)
        return linalg.solve_discrete_lyapunov(system.transition, noise, method="bilinear")
    # V[j] = E[x x' 1(s = j)] solves V[j] = T[j] (sum_i P[i, j] V[i]) T[j]' + weights[j] noise[j].
    operator = np.vstack(
        [np.kron(system.switching[:, j], np.kron(step, step)) for j, step in enumerate(system.transition)]
    )
    moments = np.linalg.solve(
        np.eye(len(operator)) - operator, (weights[:, None, None] * system.noise).ravel()
    )
    return moments.reshape(system.noise.shape).sum(axis=0)


def kim_filter(
    system: StateSpace, deviations: Floats, *, init: str = "stationary", presample: int = 0
) -> Filtered:
    """Filter ``deviations`` (T, p): the data less their mean, with NaN where a value is missing.

    The "stationary" start gives x(0) its unconditional covariance. The "wide" start gives x(1) the
    predicted covariance 10 I in every regime. Both have mean zero and an ergodic first regime. The first
    ``presample`` periods are filtered but not counted.
    """
    regimes, n, _ = system.noise.shape
    transition = np.broadcast_to(system.transition, (regimes, n, n))
    start = {"stationary": unconditional_covariance, "wide": lambda _: np.zeros((n, n))}[init](system)
    means, covs = np.zeros((regimes, n)), np.array([start] * regimes)
    with np.errstate(divide="ignore"):
        log_switching, log_weights = np.log(system.switching), np.log(ergodic(system.switching))

    terms, probabilities, states = [], [], []
    for t, row in enumerate(deviations):
        pair_means, pair_covs = np.empty((regimes, regimes, n)), np.empty((regimes, regimes, n, n))
        log_pairs = log_weights[:, None] + log_switching
        for i, j in np.ndindex(regimes, regimes):
            cov = transition[j] @ covs[i] @ transition[j].T + system.noise[j]
            if t == 0 and init == "wide":
                cov = WIDE_VARIANCE * np.eye(n)
            pair_means[i, j], pair_covs[i, j], density = _update(system, transition[j] @ means[i], cov, row)
            log_pairs[i, j] += density
        terms.append(logsumexp(log_pairs))
        log_pairs -= terms[-1]
        log_weights = logsumexp(log_pairs, axis=0)
        for j in np.flatnonzero(np.isfinite(log_weights)):
            shares = np.exp(log_pairs[:, j] - log_weights[j])
            means[j] = shares @ pair_means[:, j]
            gaps = pair_means[:, j] - means[j]
            covs[j] = np.tensordot(shares, pair_covs[:, j], 1) + (gaps.T * shares) @ gaps
        probabilities.append(np.exp(log_weights))
        states.append(probabilities[-1] @ means)
    return Filtered(
        float(np.sum(terms[presample:])), np.array(terms), np.array(probabilities), np.array(states)
    )


def _update(system: StateSpace, mean: Floats, cov: Floats, row: Floats) -> tuple[Floats, Floats, float]:
    """Condition N(mean, cov) on one period's data: the new mean and covariance, and the log density."""
    present = ~np.isnan(row)
    seen = system.observed[present]
    error = row[present] - mean[seen]
    root = np.linalg.cholesky(cov[np.ix_(seen, seen)] + system.measurement_cov[np.ix_(present, present)])
    surprise, gain = np.linalg.solve(root, error), np.linalg.solve(root, cov[seen])
    density = -0.5 * (len(seen) * np.log(2 * np.pi) + surprise @ surprise) - np.log(np.diag(root)).sum()
    cov = cov - gain.T @ gain
    return mean + surprise @ gain, (cov + cov.T) / 2, density
