"""The adaptive prior's MDD against plain Monte Carlo from its definition, which shares no code with it."""

import itertools

import numpy as np
import pytest

from msvar import MSVAR, Chain

SERIES = np.array([0.1, 0.9, 0.5, -0.6, 1.1, 2.5, -1.5, 0.2, 1.4])
LAGS, DURATION, DRAWS = 2, 3.0, 150_000
CASES = {
    "constant": (1, None),
    "variances": (3, "variances"),
    "coefficients": (2, "coefficients"),
    "intercepts": (2, "intercepts"),
    "means": (2, "means"),
}


def transitions(size, rng):
    leaving = rng.beta(2, 2 * (DURATION - 1), (DRAWS, size, 1)) * (size > 1)
    where = rng.standard_gamma(3, (DRAWS, size, size)) * (1 - np.eye(size)) + 1e-300
    return leaving * where / where.sum(axis=2, keepdims=True) + (1 - leaving) * np.eye(size)


def brute_force(size, driven, rng):
    """The log MDD and its standard error."""
    lagged = np.c_[SERIES[1:-1], SERIES[:-2], np.ones(len(SERIES) - LAGS)]
    scale = np.std(SERIES[LAGS:] - lagged @ np.linalg.lstsq(lagged, SERIES[LAGS:])[0])
    y = (SERIES - SERIES.mean()) / scale
    rho = 0 if driven == "means" else np.clip(y[1:] @ y[:-1] / (y[:-1] @ y[:-1]), 0, 1)
    spread = np.sqrt(np.mean((y[1:] - rho * y[:-1]) ** 2))

    def normal(sd, switches):
        return sd * rng.standard_normal((DRAWS, size if switches else 1)) + np.zeros(size)

    own, shifts = driven == "coefficients", driven in ("intercepts", "means")
    a, first = normal(1, own), normal(0.5, own)
    second = normal(rng.lognormal(np.log(0.4), 0.8, (DRAWS, 1)) / 2, own)
    constant, shift = normal(0.1 if shifts else spread, own), normal(2 * spread * shifts, True)
    log_sd = normal(1, False) + normal(np.hypot(1.1, 0.7), driven == "variances")

    x = np.c_[y[1:-1], y[:-2], np.ones(len(y) - LAGS)]
    slopes = np.stack([first + rho * a, second, constant], axis=2) / a[..., None]
    apart = np.ones(DRAWS)
    for r, s in itertools.combinations(range(size), 2):
        gap = slopes[:, r] - slopes[:, s]
        squared = (log_sd[:, r] - log_sd[:, s]) ** 2 + np.log(np.abs(a[:, r] / a[:, s])) ** 2
        squared += 2 * ((gap @ (x.T @ x / len(x)) * gap).sum(axis=1) + (shift[:, r] - shift[:, s]) ** 2)
        apart *= 1 - np.exp(-(squared**3) / 0.75**6)

    # A state is today's regime and, where means switch, the two before it.
    states = np.array(list(itertools.product(range(size), repeat=3 if driven == "means" else 1)))
    now, follows = states[:, 0], (states[:, None, :-1] == states[:, 1:]).all(axis=2)
    moves = transitions(size, rng)[:, now[:, None], now] * follows
    offset, sd = shift[:, now], (np.exp(log_sd) / np.abs(a))[:, now]
    for lag in range(1, states.shape[1]):
        offset = offset - slopes[:, now, lag - 1] * shift[:, states[:, lag]]
    forward = np.full((DRAWS, len(states)), 1 / len(states))
    for row, value in zip(x, y[LAGS:], strict=True):
        error = (value - offset - (slopes @ row)[:, now]) / sd
        forward = (
            np.einsum("bi,bij->bj", forward, moves)
            * np.exp(-(error**2) / 2)
            / (sd * scale * np.sqrt(2 * np.pi))
        )
    weights = forward.sum(axis=1) * apart
    relative = np.hypot(weights.std() / weights.mean(), apart.std() / apart.mean())
    return np.log(weights.mean() / apart.mean()), relative / np.sqrt(DRAWS)


@pytest.mark.filterwarnings("ignore:.*(never visit|no labeling)")
@pytest.mark.parametrize("case", CASES)
def test_the_mdd_is_that_of_brute_force(case, seed):
    size, driven = CASES[case]
    chains = [Chain(size, duration=DURATION, **{driven: "all"})] if driven else []
    fit = MSVAR(SERIES, lags=LAGS, chains=chains, prior="adaptive").fit(jobs=1, quick=True, seed=seed)
    value, error = brute_force(size, driven, np.random.default_rng(seed))
    assert fit.converged
    assert abs(fit.log_mdd - value) < 4 * np.hypot(fit.std_error, error) < 0.3
