"""Chains and the Hamilton filter, against closed forms and the enumeration of every path."""

import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

from mscore.markov import chains
from mscore.markov.filter import forward, hamilton, sample_paths

LADDER = np.array([[0.9, 0.1, 0.0], [0.2, 0.6, 0.2], [0.0, 0.3, 0.7]])
BREAKS = np.array([[0.8, 0.2, 0.0], [0.0, 0.7, 0.3], [0.0, 0.0, 1.0]])


def enumerate_paths(log_density, transition, start):
    periods, size = log_density.shape
    paths = np.array(list(itertools.product(range(size), repeat=periods + 1)))
    with np.errstate(divide="ignore"):
        logs = np.log(start)[paths[:, 0]] + np.log(transition)[paths[:, :-1], paths[:, 1:]].sum(axis=1)
    logs += log_density[np.arange(periods), paths[:, 1:]].sum(axis=1)
    return paths, np.exp(logs - logsumexp(logs)), logsumexp(logs)


@pytest.mark.parametrize("transition", [LADDER, BREAKS])
@pytest.mark.parametrize("spread", [1.0, 2000.0])
@pytest.mark.parametrize("seed", range(3))
def test_filters_match_enumeration(transition, spread, seed):
    log_density = spread * np.random.default_rng(seed).normal(size=(5, 3))
    log_density[2, seed] = -np.inf
    start = np.full(3, 1 / 3)
    paths, mass, exact = enumerate_paths(log_density, transition, start)
    result = hamilton(log_density, transition, start)
    weights = np.empty((6, 3))
    value, in_logs = forward(log_density, transition, start, weights)
    assert value == pytest.approx(exact, rel=1e-12)
    assert result.log_scores.sum() == pytest.approx(exact, rel=1e-12)
    np.testing.assert_allclose(np.exp(weights) if in_logs else weights, result.filtered, atol=1e-10)
    np.testing.assert_allclose(result.smoothed, np.einsum("p,ptk->tk", mass, np.eye(3)[paths]), atol=1e-10)


@pytest.mark.parametrize(("transition", "start"), [(LADDER, [0.2, 0.3, 0.5]), (BREAKS, [1.0, 0.0, 0.0])])
def test_sampled_paths_have_the_posterior_law(transition, start):
    rng, count = np.random.default_rng(0), 20_000
    log_density, start = rng.normal(size=(3, 3)), np.array(start)
    _, mass, _ = enumerate_paths(log_density, transition, start)
    drawn = sample_paths(np.tile(log_density, (count, 1, 1)), np.tile(transition, (count, 1, 1)), start, rng)
    shares = np.bincount(drawn @ 3 ** np.arange(3, -1, -1), minlength=81) / count
    assert np.all(np.abs(shares - mass) <= 5 * np.sqrt(mass / count))


def test_impossible_data_have_no_likelihood():
    log_density = np.array([[0.0, -np.inf, -np.inf], [-np.inf, -np.inf, 0.0]])
    assert forward(log_density, LADDER, np.full(3, 1 / 3), np.empty((3, 3)))[0] == -np.inf


def test_ergodic_distribution_and_durations():
    batch = np.random.default_rng(0).dirichlet(np.ones(4), size=(5, 4))
    shares = chains.ergodic(batch)
    np.testing.assert_allclose(np.einsum("bi,bij->bj", shares, batch), shares, rtol=1e-13)
    np.testing.assert_allclose(chains.ergodic(np.array([[1, 1e-13], [3e-13, 1]])), [0.75, 0.25])
    np.testing.assert_allclose(chains.ergodic(np.array([[0.0, 1], [1, 0]])), [0.5, 0.5])
    np.testing.assert_allclose(chains.ergodic(BREAKS), [0, 0, 1], atol=1e-15)
    np.testing.assert_allclose(chains.durations(BREAKS), [5, 1 / 0.3, np.inf])


def test_joint_chain_is_the_kronecker_product():
    other = np.array([[0.6, 0.4], [0.1, 0.9]])
    both = chains.joint([np.stack([LADDER, BREAKS]), other])
    np.testing.assert_allclose(both[1], np.kron(BREAKS, other))
    np.testing.assert_allclose(chains.marginal(chains.ergodic(both[0]), [3, 2], 1), [0.2, 0.8])
    assert chains.members([3, 2]).tolist() == [[0, 0, 1, 1, 2, 2], [0, 1, 0, 1, 0, 1]]


def test_simulated_regimes_follow_the_chain():
    start = np.tile([1.0, 0, 0], (20_000, 1))
    path = chains.simulate(LADDER, start, 3, np.random.default_rng(0))
    expected = np.linalg.matrix_power(LADDER, 3)[0]
    np.testing.assert_allclose(np.bincount(path[:, 2]) / len(path), expected, atol=0.012)
