"""The general estimator against closed forms, and against sums over every path of regimes.

The oracles below build the prior from its definition and share no code with the package.
"""

import itertools

import numpy as np
import pytest
from scipy import special
from support.var_tools import simulate

from mscore.run.runner import Runner
from msvar import MSVAR, Chain
from msvar.evidence.rounds import Sampling
from msvar.sampler.layout import build

SERIES = np.array([0.3, 0.5, 0.4, 0.6, 3.5, -2.0, 0.2])
PERIODS = len(SERIES) - 1
HYPER = (1.0, 1.0, 0.5, 1.2, 1.0, 1.0)
DURATION = 2.5


def agrees(evidence, value):
    assert evidence.converged and evidence.std_error < 0.05
    assert abs(evidence.log_mdd - value) < 4 * evidence.std_error


def regression(values):
    """For one lag: rows (-x, y - lagged y), and the prior precision of (d, a)."""
    values = values.reshape(len(values), -1)
    n, (mu1, mu2, mu3, _, mu5, mu6) = values.shape[1], HYPER
    scales = np.array([np.std(v[1:] - np.polyval(np.polyfit(v[:-1], v[1:], 1), v[:-1])) for v in values.T])
    dummies = np.vstack([np.c_[mu5 * np.diag(values[0]), np.zeros(n)], mu6 * np.r_[values[0], 1]])
    precision = np.diag(np.r_[scales / mu2, 1 / mu3, scales] ** 2 / mu1**2)
    precision[: n + 1, : n + 1] += dummies.T @ dummies
    return np.c_[-values[:-1], -np.ones(len(values) - 1), np.diff(values, axis=0)], precision


def path_probabilities(size, kind):
    """Every path of the scored periods, with its prior probability after integrating out the transitions."""
    paths = np.array(list(itertools.product(range(size), repeat=PERIODS + 1)))
    counts = np.einsum("pti,ptj->pij", np.eye(size)[paths[:, :-1]], np.eye(size)[paths[:, 1:]])
    chance = np.where(paths[:, 0] == 0, 1.0, 0.0) if kind == "absorbing" else np.full(len(paths), 1 / size)
    for i in range(size):
        near = [j for j in range(size) if (j == i + 1 if kind == "absorbing" else abs(j - i) == 1)]
        groups = [[j] for j in range(size) if j != i] if kind == "unrestricted" else [near] * bool(near)
        moves = np.stack([counts[:, i, group].sum(axis=1) for group in [[i], *groups]], axis=1)
        alpha = np.array([(DURATION - 1) * (1 if kind == "absorbing" else size - 1), *[1] * len(groups)])
        logs = (special.gammaln(alpha + moves) - special.gammaln(alpha)).sum(axis=1)
        logs -= special.gammaln(alpha.sum() + moves.sum(axis=1)) - special.gammaln(alpha.sum())
        logs -= moves[:, 1:] @ np.log([len(group) for group in groups])
        chance *= np.exp(logs) * (moves.sum(axis=1) == counts[:, i].sum(axis=1))
    chance = chance.reshape(size, -1).sum(axis=0)
    return paths[: len(chance), 1:][chance > 0], chance[chance > 0]


def density_given_weights(weights):
    """The density of the periods that have a positive precision factor in ``weights`` (..., T)."""
    rows, precision = regression(SERIES)
    count = (weights > 0).sum(axis=-1)
    posterior = precision + np.einsum("...t,ti,tj->...ij", weights, rows, rows)
    spread = np.linalg.inv(posterior)[..., -1, -1]
    moment = (2 * spread) ** (count / 2) * special.gamma((count + 1) / 2) / np.sqrt(np.pi)
    normal = np.sqrt(np.linalg.det(precision) / np.linalg.det(posterior)) / (2 * np.pi) ** (count / 2)
    return moment * normal * np.sqrt(np.where(weights > 0, weights, 1).prod(axis=-1))


def zeta_grid(size):
    """Nodes (G, size) and weights for independent unit exponential zetas, the first being 1."""
    logs, step = np.linspace(-13, 3, 26, retstep=True)
    nodes = np.exp(np.array(list(itertools.product(logs, repeat=size - 1))))
    return np.c_[np.ones(len(nodes)), nodes], (step * nodes * np.exp(-nodes)).prod(axis=1)


@pytest.fixture
def fit(seed):
    def fit(chains, **options):
        model = MSVAR(SERIES, lags=1, hyper=HYPER, chains=chains, **options)
        return model.fit(jobs=1, quick=True, seed=seed).evidence

    return fit


pytestmark = pytest.mark.filterwarnings("ignore:.*(never visit|no labeling)")


@pytest.mark.parametrize(
    ("size", "kind", "known"),
    [
        (2, "adjacent", {}),
        (3, "adjacent", {}),
        (3, "unrestricted", {}),
        (3, "absorbing", {}),
        (2, "adjacent", {2: 2, 5: 1}),
    ],
)
def test_switching_variances(fit, size, kind, known):
    paths, chances = path_probabilities(size, kind)
    for row, regime in known.items():
        chances = chances * (paths[:, row - 1] == regime - 1)
    nodes, weights = zeta_grid(size)
    value = np.log(weights @ density_given_weights(nodes[:, paths]) @ chances / chances.sum())
    agrees(fit([Chain(size, variances="all", transitions=kind, duration=DURATION, known=known)]), value)


@pytest.mark.parametrize("kind", ["adjacent", "unrestricted"])
def test_switching_coefficients(fit, kind):
    paths, chances = path_probabilities(3, kind)
    value = np.log(np.prod([density_given_weights(1.0 * (paths == r)) for r in range(3)], axis=0) @ chances)
    agrees(fit([Chain(3, coefficients="all", transitions=kind, duration=DURATION)]), value)


def test_two_chains(fit):
    (paths, chances), (nodes, weights) = path_probabilities(2, "adjacent"), zeta_grid(2)
    factors = nodes[:, paths][:, :, None]
    densities = density_given_weights(factors * (paths == 0)) * density_given_weights(factors * (paths == 1))
    both = [Chain(2, variances="all", duration=DURATION), Chain(2, coefficients="all", duration=DURATION)]
    agrees(fit(both), np.log(weights @ (densities @ chances @ chances)))


def test_sims_zha_scaling(fit):
    """The parameters are (psi, c1, c2, a1, a2); the pair of a's is integrated in polar coordinates."""
    (paths, chances), (rows, precision) = path_probabilities(2, "adjacent"), regression(SERIES)
    places, prior = [[0, 1, 3], [0, 2, 4]], np.zeros((5, 5))
    for place in places:
        prior[np.ix_(place, place)] += precision
    grid, step = np.linspace(-6.5, 6.5, 131, retstep=True)
    angles = (np.arange(200) + 0.5) * np.pi / 200
    unit, total = np.array([np.cos(angles), np.sin(angles)]), 0.0
    for path, chance in zip(paths, chances, strict=True):
        design = np.zeros((len(grid), PERIODS, 5))
        for t, r in enumerate(path):
            design[:, t, places[r]] = rows[t]
            design[:, t, 0] *= np.sinh(grid) ** r
        posterior = prior + design.swapaxes(1, 2) @ design
        spread = np.linalg.inv(posterior)[:, 3:, 3:]
        rate = np.einsum("ia,gij,ja->ga", unit, np.linalg.inv(spread), unit) / 2
        radial = special.gamma(PERIODS / 2 + 1) / 2 / rate ** (PERIODS / 2 + 1)
        moment = (radial * np.abs(unit[path]).prod(axis=0)).mean(axis=1) / np.sqrt(np.linalg.det(spread))
        density = (
            moment * np.sqrt(np.linalg.det(prior) / np.linalg.det(posterior)) / (2 * np.pi) ** (PERIODS / 2)
        )
        weights = step * np.cosh(grid) * np.exp(-((np.sinh(grid) / 50) ** 2) / 2) / (50 * np.sqrt(2 * np.pi))
        total += chance * weights @ density
    agrees(
        fit([Chain(2, coefficients="all", duration=DURATION)], coefficient_prior="sims_zha"), np.log(total)
    )


def test_a_simultaneous_model(seed):
    """For an even T, |det A0|^T is a polynomial, which Gauss-Hermite nodes integrate exactly."""
    data = simulate(10, seed)[0] + 1
    rows, precision = regression(data.to_numpy())
    nodes, weights = np.polynomial.hermite_e.hermegauss(8)
    nodes, weights = (
        np.array(list(itertools.product(nodes, repeat=2))),
        np.outer(weights, weights).ravel() / (2 * np.pi),
    )
    excluded = np.eye(5)[[0, 2, 3, 4]]
    excluded[3, 1] = -1  # no lag of b in a's equation: d = -a
    value, columns = -10 * np.log(2 * np.pi), []
    for basis in (excluded, np.eye(5)):
        prior, posterior = basis @ precision @ basis.T, basis @ (precision + rows.T @ rows) @ basis.T
        value += (np.linalg.slogdet(prior)[1] - np.linalg.slogdet(posterior)[1]) / 2
        columns.append(nodes @ np.linalg.cholesky(np.linalg.inv(posterior)[-2:, -2:]).T)
    determinants = columns[0] @ np.array([[0, 1], [-1, 0]]) @ columns[1].T
    model = MSVAR(data, lags=1, hyper=HYPER, contemporaneous=np.ones((2, 2)), exclude_lags={"a": "b"})
    agrees(
        model.fit(jobs=1, quick=True, seed=seed).evidence,
        value + np.log(weights @ determinants**10 @ weights),
    )


def test_the_closed_form_of_one_series(fit):
    assert fit([]).log_mdd == pytest.approx(np.log(density_given_weights(np.ones(PERIODS))), abs=1e-10)


def test_every_estimator_recovers_a_conjugate_model(seed):
    data = simulate(120, seed + 1)[0]
    model = MSVAR(data, lags=2, exclude_lags={"b": "a"}, exogenous=np.sin(np.arange(121)))
    with Runner(model, {}, jobs=1) as run:
        evidence = Sampling(model.specification, build(model.specification), run, seed).estimate(
            precision=0.05, budget=10**5, first=256
        )[2]
    value = model.fit(jobs=1, quick=True).log_mdd
    agrees(evidence, value)
    assert len(evidence.estimators) == 6
    np.testing.assert_allclose(evidence.table()["log_mdd"], value, atol=0.1)
