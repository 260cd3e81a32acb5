"""Small switching systems, and their exact answers by enumerating every regime path.

Nothing here is recursive in the data: given a path, all states and data are one multivariate normal.
"""

import itertools
from types import SimpleNamespace

import numpy as np
from scipy import linalg, stats
from scipy.special import logsumexp

from mscore.markov.chains import ergodic
from msdsge.filter.batched import BatchedFilter
from msdsge.statespace import COEFFICIENTS, Observations, StateSpace

# What differs by regime besides the volatilities: each array alone, and all of them.
UNEQUAL = [(name,) for name in COEFFICIENTS] + [COEFFICIENTS]


def random_system(rng, regimes=2, *, unequal=(), errors=True):
    """One draw of five variables, of which 0-2 are states and 2 and 4 are observed, and three shocks."""

    def transition():
        matrix = rng.standard_normal((5, 3))
        matrix[:3] *= 0.85 / np.linalg.norm(matrix[:3], 2)
        return matrix

    makers = {
        "constant": lambda: ("constant" in unequal) * rng.standard_normal(5),
        "mean": lambda: rng.standard_normal(5),
        "trend": lambda: 0.2 * rng.standard_normal(5),
        "transition": transition,
        "impact": lambda: rng.standard_normal((5, 3)),
        "shock_corr": lambda: np.corrcoef(rng.standard_normal((3, 12))),
        "measurement_cov": lambda: errors * 0.3 * np.cov(rng.standard_normal((2, 6))),
    }
    switching = 0.7 * np.eye(regimes) + 0.3 * rng.dirichlet(np.ones(regimes), (1, regimes))
    return StateSpace(
        states=np.arange(3),
        observed=np.array([4, 2]),
        relevant=np.arange(3),
        shock_sd=rng.uniform(0.5, 1, (1, 1, 3)) * np.linspace([1, 1, 1], [4, 2, 1], regimes),
        switching=switching,
        initial=ergodic(switching),
        **{
            name: np.array([[make() for _ in range(regimes if name in unequal else 1)]])
            for name, make in makers.items()
        },
    )


def with_chain(system, switching):
    switching = np.array([switching], dtype=float)
    return system._replace(switching=switching, initial=ergodic(switching))


def random_observations(rng, periods, *, wide=False, presample=0):
    """Data for ``random_system`` with one value and one whole row missing."""
    data = 3 * rng.standard_normal((periods, 2))
    data[1, 0] = data[3:4] = np.nan
    return Observations(data, wide, presample)


def kernel(system, observations):
    """The batched filter's log likelihoods and probabilities, knowing no zeros."""
    pattern = np.ones((len(system.filter_rows), len(system.relevant)), dtype=bool)
    return BatchedFilter(observations, pattern)(system, record=True)


def spelt_out(system):
    """The first draw with every array for every regime, a square ``step`` and the covariance ``noise``."""
    each = {name: getattr(system, name)[0] for name in COEFFICIENTS}
    one = SimpleNamespace(**{name: x.repeat(system.regimes // len(x), axis=0) for name, x in each.items()})
    one.switching, one.observed, sd = system.switching[0], system.observed, system.shock_sd[0]
    one.step = one.transition @ np.eye(one.impact.shape[1])[system.states]
    one.shock_cov = sd[:, :, None] * one.shock_corr * sd[:, None]
    one.noise = one.impact @ one.shock_cov @ one.impact.swapaxes(1, 2)
    return one


def long_run(system, periods=600):
    """The mean and covariance of y after many periods from zero, by carrying each regime's moments on."""
    one = spelt_out(system)
    weights, first, second = system.initial[0], 0 * one.constant, 0 * one.noise
    past = np.eye(len(weights)) if weights.max() == 1 else one.switching
    for _ in range(periods):
        first, second = past.T @ first, np.tensordot(past.T, second, 1)
        for j, (c, step) in enumerate(zip(one.constant, one.step, strict=True)):
            cross = np.outer(step @ first[j], c)
            second[j] = step @ second[j] @ step.T + cross + cross.T
            second[j] += weights[j] * (one.noise[j] + np.outer(c, c))
            first[j] = step @ first[j] + weights[j] * c
    return first.sum(axis=0), second.sum(axis=0) - np.outer(first.sum(axis=0), first.sum(axis=0))


def first_period(system, wide):
    """The mean (K, n) and covariance (K, n, n) of the first y."""
    one = spelt_out(system)
    if wide:
        in_filter = np.isin(range(one.step.shape[1]), system.filter_rows)
        return one.constant, np.array([10.0 * np.diag(in_filter)] * system.regimes)
    mean, cov = long_run(system)
    return one.constant + one.step @ mean, one.step @ cov @ one.step.swapaxes(1, 2) + one.noise


def enumerate_paths(system, observations):
    """The log likelihood, every path (N, T), its posterior probability and E[y | data, path] (N, T, n)."""
    one, data = spelt_out(system), observations.data
    (regimes, n, _), periods = one.noise.shape, len(data)
    first_mean, first_cov = first_period(system, observations.wide)
    present = ~np.isnan(data.ravel())
    select = np.kron(np.eye(periods), np.eye(n)[one.observed])[present]
    paths = np.array(list(itertools.product(range(regimes), repeat=periods)))
    logs, means = [], []
    for path in paths:
        shift = np.roll(linalg.block_diag(*one.step[path[1:]], np.zeros((n, n))), n, axis=0)
        spread = np.linalg.inv(np.eye(n * periods) - shift)
        centre = spread @ np.concatenate([first_mean[path[0]], *one.constant[path[1:]]])
        states = spread @ linalg.block_diag(first_cov[path[0]], *one.noise[path[1:]]) @ spread.T
        errors = linalg.block_diag(*one.measurement_cov[path])[np.ix_(present, present)]
        cov = select @ states @ select.T + errors
        level = one.mean[path] + np.arange(periods)[:, None] * one.trend[path]
        gap = data.ravel()[present] - select @ (centre + level.ravel())
        prior = (system.initial[0] @ one.switching)[path[0]] * one.switching[path[:-1], path[1:]].prod()
        prior *= observations.possible is None or observations.possible[range(periods), path].all()
        logs.append(np.log(prior) + stats.multivariate_normal.logpdf(gap, cov=cov) if prior else -np.inf)
        means.append((centre + states @ select.T @ np.linalg.solve(cov, gap)).reshape(periods, n))
    return logsumexp(logs), paths, np.exp(logs - logsumexp(logs)), np.array(means)


def statsmodels_smoother(system, observations):
    """statsmodels' results for a system of one regime. Disturbance t is the shock of period t + 1."""
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    one, data = spelt_out(system), observations.data
    _, n, k = one.impact.shape
    level = one.mean + np.arange(len(data))[:, None] * one.trend
    model = KalmanSmoother(data.shape[1], n, k, tolerance=0)
    model.bind(np.ascontiguousarray(data - level[:, one.observed]))
    model["design"], model["obs_cov"] = np.eye(n)[one.observed], one.measurement_cov[0]
    model["transition"], model["selection"] = one.step[0], one.impact[0]
    model["state_cov"], model["state_intercept"] = one.shock_cov[0], one.constant[0]
    if observations.wide:
        model.initialize_known(*(moment[0] for moment in first_period(system, True)))
    else:
        model.initialize_stationary()
    return model.smooth()
