"""Small switching systems, and their exact answers by enumerating every regime path.

Nothing here is recursive in the data: given a path, all states and data are one multivariate normal.
"""

import itertools

import numpy as np
from scipy import linalg, stats
from scipy.special import logsumexp

from mscore.markov.chains import ergodic
from msdsge.analysis.solved import Solved, lower_root
from msdsge.filter.plain import StateSpace
from msdsge.filter.statespace import Setup


def random_solved(rng, regimes=2, *, errors=True):
    """Five variables, of which 0-2 are states and 2 and 4 are observed, and three correlated shocks."""
    response = rng.standard_normal((5, 3))
    response[:3] *= 0.85 / np.abs(np.linalg.eigvals(response[:3])).max()
    switching = 0.7 * np.eye(regimes) + 0.3 * rng.dirichlet(np.ones(regimes), regimes)
    return Solved(
        states=np.arange(3),
        observed=np.array([4, 2]),
        response=response[None],
        impact=rng.standard_normal((1, 5, 3)),
        shock_sd=rng.uniform(0.5, 1, (1, 1, 3)) * np.linspace([1, 1, 1], [4, 2, 1], regimes),
        correlation_root=lower_root(np.corrcoef(rng.standard_normal((3, 12))))[None],
        switching=switching[None],
        measurement_cov=errors * np.array([[[0.3, 0.1], [0.1, 0.2]]]),
        mean=np.zeros((1, 5)),
        trend=np.zeros((1, 5)),
    )


def random_setup(rng, periods, *, wide=False, presample=0):
    """Data for ``random_solved`` with one value and one whole row missing."""
    data = 3 * rng.standard_normal((periods, 2))
    data[1, 0] = data[3] = np.nan
    return Setup(data, np.arange(3), wide, presample)


def state_space(solved):
    """The first draw, over all its variables, as the plain filter takes it."""
    transition = np.zeros((solved.impact.shape[1],) * 2)
    transition[:, solved.states] = solved.response[0]
    root = solved.impact[0] @ solved.shock_root(0)
    noise = root @ root.swapaxes(1, 2)
    return StateSpace(transition, noise, solved.observed, solved.measurement_cov[0], solved.switching[0])


def enumerate_paths(system, data, first):
    """The log likelihood, then every path (N, T), its posterior probability and E[x | data, path] (N, T, n).

    ``first`` (K, n, n) is the covariance of the first period's x in each regime.
    """
    (regimes, n, _), periods = system.noise.shape, len(data)
    transition = np.broadcast_to(system.transition, (regimes, n, n))
    present = ~np.isnan(data.ravel())
    select = np.kron(np.eye(periods), np.eye(n)[system.observed])[present]
    errors = np.kron(np.eye(periods), system.measurement_cov)[np.ix_(present, present)]
    paths = np.array(list(itertools.product(range(regimes), repeat=periods)))
    logs, means = [], []
    for path in paths:
        shift = np.roll(linalg.block_diag(*transition[path[1:]], np.zeros((n, n))), n, axis=0)
        spread = np.linalg.inv(np.eye(n * periods) - shift)
        states = spread @ linalg.block_diag(first[path[0]], *system.noise[path[1:]]) @ spread.T
        cov = select @ states @ select.T + errors
        prior = ergodic(system.switching)[path[0]] * system.switching[path[:-1], path[1:]].prod()
        density = stats.multivariate_normal.logpdf(data.ravel()[present], cov=cov)
        logs.append(np.log(prior) + density if prior else -np.inf)
        means.append((states @ select.T @ np.linalg.solve(cov, data.ravel()[present])).reshape(periods, n))
    return logsumexp(logs), paths, np.exp(logs - logsumexp(logs)), np.array(means)


def stationary_first(system):
    """The first period's covariances under the stationary start, for one transition matrix."""
    mean_noise = np.tensordot(ergodic(system.switching), system.noise, 1)
    before = linalg.solve_discrete_lyapunov(system.transition, mean_noise)
    return system.transition @ before @ system.transition.T + system.noise


def statsmodels_smoother(solved, data, *, wide=False):
    """statsmodels' results for the first draw and regime. Disturbance t is the shock of period t + 1."""
    from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

    system, root = state_space(solved), solved.shock_root(0)[0]
    n = len(system.transition)
    model = KalmanSmoother(data.shape[1], n, len(root), tolerance=0)
    model.bind(np.ascontiguousarray(data))
    model["design"], model["obs_cov"] = np.eye(n)[system.observed], system.measurement_cov
    model["transition"], model["selection"] = system.transition, solved.impact[0]
    model["state_cov"] = root @ root.T
    if wide:
        model.initialize_known(
            np.zeros(n), 10 * np.diag(np.isin(range(n), [*solved.states, *solved.observed]))
        )
    else:
        model.initialize_stationary()
    return model.smooth()
