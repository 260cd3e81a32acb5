from dataclasses import replace

import numpy as np
import pytest
from support.regime_paths import (
    enumerate_paths,
    random_setup,
    random_solved,
    state_space,
    stationary_first,
    statsmodels_smoother,
)

from mscore.markov.chains import ergodic
from msdsge.filter.plain import StateSpace, kim_filter, unconditional_covariance


@pytest.mark.parametrize("errors", [False, True])
@pytest.mark.parametrize("init", ["stationary", "wide"])
def test_one_regime_matches_statsmodels(init, errors):
    rng = np.random.default_rng(0)
    solved, data = random_solved(rng, 1, errors=errors), random_setup(rng, 40).data
    theirs = statsmodels_smoother(solved, data, wide=init == "wide")
    ours = kim_filter(state_space(solved), data, init=init, presample=3)
    np.testing.assert_allclose(ours.terms, theirs.llf_obs, atol=1e-9)
    np.testing.assert_allclose(ours.states, theirs.filtered_state.T, atol=1e-9)
    assert ours.loglik == pytest.approx(theirs.llf_obs[3:].sum(), abs=1e-8)


def test_regimes_that_are_alike_give_the_kalman_filter():
    rng = np.random.default_rng(1)
    three, data = state_space(random_solved(rng, 3)), random_setup(rng, 30).data
    one = replace(three, noise=three.noise[:1], switching=np.ones((1, 1)))
    alike = replace(three, noise=three.noise[[0, 0, 0]], transition=np.array([three.transition] * 3))
    result = kim_filter(alike, data)
    assert result.loglik == pytest.approx(kim_filter(one, data).loglik, abs=1e-9)
    np.testing.assert_allclose(result.probabilities, [ergodic(three.switching)] * 30)


@pytest.mark.parametrize("regimes", [2, 3])
def test_two_periods_match_enumeration_exactly(regimes):
    rng = np.random.default_rng(2)
    system, data = state_space(random_solved(rng, regimes)), random_setup(rng, 4).data[:2]
    loglik, paths, weights, means = enumerate_paths(system, data, stationary_first(system))
    result = kim_filter(system, data)
    assert result.loglik == pytest.approx(loglik, abs=1e-10)
    np.testing.assert_allclose(result.probabilities[-1], np.bincount(paths[:, -1], weights))
    np.testing.assert_allclose(result.states[-1], weights @ means[:, -1])


def test_a_switching_autoregression_matches_enumeration_at_any_length():
    # The data reveal the state, so merging loses nothing. One move is impossible.
    rng = np.random.default_rng(3)
    switching = np.array([[0.8, 0.2, 0], [0.1, 0.7, 0.2], [0.3, 0.1, 0.6]])
    noise = np.array([1.0, 2, 6])[:, None, None] * np.eye(2)
    system = StateSpace(
        0.5 * rng.standard_normal((3, 2, 2)), noise, np.arange(2), np.zeros((2, 2)), switching
    )
    data = 2 * rng.standard_normal((5, 2))
    exact = enumerate_paths(system, data, np.array([10 * np.eye(2)] * 3))[0]
    assert kim_filter(system, data, init="wide").loglik == pytest.approx(exact, abs=1e-10)


def test_unconditional_covariance_with_a_transition_matrix_per_regime():
    rng = np.random.default_rng(4)
    system = state_space(random_solved(rng, 3))
    system = replace(
        system, transition=np.array([system.transition, -0.5 * system.transition, np.eye(5) / 2])
    )
    moments = np.zeros_like(system.noise)
    for _ in range(400):
        mixed = np.tensordot(system.switching.T, moments, 1)
        moments = system.transition @ mixed @ system.transition.swapaxes(1, 2)
        moments += ergodic(system.switching)[:, None, None] * system.noise
    np.testing.assert_allclose(unconditional_covariance(system), moments.sum(axis=0))
