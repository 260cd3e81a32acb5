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

from mscore.errors import InputError
from msdsge.filter.kalman import kim
from msdsge.filter.plain import kim_filter
from msdsge.filter.smoother import draw_histories, draw_paths
from msdsge.filter.statespace import build_system


def histories_and_states(solved, setup, count, rng):
    histories = draw_histories(solved, setup, draw_paths(solved, setup, count, rng), rng)
    return histories, np.array(list(solved.walk(histories.shocks, histories.carried)))


@pytest.mark.parametrize("regimes", [1, 2, 4])
@pytest.mark.parametrize("init", ["stationary", "wide"])
def test_compiled_kim_filter_matches_the_plain_one(regimes, init):
    rng = np.random.default_rng(regimes)
    solved, setup = random_solved(rng, regimes), random_setup(rng, 25, wide=init == "wide")
    setup.data[10] = 3000  # An outlier so large that the calm regimes' probabilities underflow.
    terms, filtered = kim(*build_system(solved, 0, setup)[0], setup.data)
    plain = kim_filter(state_space(solved), setup.data, init=init)
    np.testing.assert_allclose(terms, plain.terms, rtol=1e-9, atol=1e-10)
    np.testing.assert_allclose(filtered, plain.probabilities, atol=1e-8)


def test_a_regime_that_cannot_occur_gets_probability_zero():
    rng = np.random.default_rng(0)
    solved = replace(random_solved(rng), switching=np.array([[[1.0, 0], [1, 0]]]))
    histories, _ = histories_and_states(solved, random_setup(rng, 10), 3, rng)
    np.testing.assert_allclose(histories.smoothed, [[1, 0]] * 10, atol=1e-12)


@pytest.mark.parametrize("errors", [False, True])
@pytest.mark.parametrize("wide", [False, True])
def test_one_regime_matches_the_statsmodels_smoother(wide, errors):
    rng = np.random.default_rng(1)
    solved, setup = random_solved(rng, 1, errors=errors), random_setup(rng, 30, wide=wide)
    theirs = statsmodels_smoother(solved, setup.data, wide=wide)
    histories, states = histories_and_states(solved, setup, 1, rng)
    np.testing.assert_allclose(states.mean(axis=(1, 3)), theirs.smoothed_state.T, atol=1e-9)
    np.testing.assert_allclose(
        histories.shocks.mean(axis=(1, 3))[1:], theirs.smoothed_state_disturbance.T[:-1], atol=1e-9
    )


@pytest.mark.parametrize("wide", [False, True])
def test_draws_have_the_variance_that_statsmodels_gives(wide):
    rng, count = np.random.default_rng(2), 3000
    solved, setup = random_solved(rng, 1), random_setup(rng, 6, wide=wide)
    theirs = statsmodels_smoother(solved, setup.data, wide=wide)
    histories, states = histories_and_states(solved, setup, count, rng)
    tolerance = 4.5 * np.sqrt(2 / count)
    expected = np.diagonal(theirs.smoothed_state_cov)
    np.testing.assert_allclose(states.var(axis=(1, 3)), expected, rtol=tolerance, atol=1e-12)
    expected = np.diagonal(theirs.smoothed_state_disturbance_cov)[:-1]
    np.testing.assert_allclose(histories.shocks.var(axis=(1, 3))[1:], expected, rtol=tolerance)


@pytest.mark.parametrize("presample", [0, 2])
def test_every_history_reproduces_the_data(presample):
    rng = np.random.default_rng(3)
    solved, setup = random_solved(rng, 3), random_setup(rng, 20, presample=presample)
    histories, states = histories_and_states(solved, setup, 10, rng)
    gap = states[:, :, solved.observed] + histories.errors - setup.data[presample:, None, :, None]
    assert np.nanmax(np.abs(gap)) < 1e-9


def exact_smoother(solved, setup):
    """P(second regime | data) (T,), and E[x | data, path] for every path."""
    system = state_space(solved)
    first = np.array([10 * np.diag([1.0, 1, 1, 0, 1])] * 2) if setup.wide else stationary_first(system)
    _, paths, weights, means = enumerate_paths(system, setup.data, first)
    return weights @ paths, means


@pytest.mark.parametrize("wide", [False, True])
def test_particle_paths_have_the_exact_distribution(wide):
    rng, count = np.random.default_rng(2), 2000
    solved, setup = random_solved(rng), random_setup(rng, 8, wide=wide)
    paths = draw_paths(solved, setup, count, rng)
    np.testing.assert_allclose(paths.mean(axis=0), exact_smoother(solved, setup)[0], atol=2 / np.sqrt(count))


@pytest.mark.parametrize("wide", [False, True])
def test_gibbs_sweeps_keep_the_exact_distribution(wide):
    rng, count = np.random.default_rng(2), 600
    solved, setup = random_solved(rng), random_setup(rng, 7, wide=wide)
    exact, means = exact_smoother(solved, setup)
    histories = draw_histories(solved, setup, draw_paths(solved, setup, count, rng), rng, sweeps=6)
    tolerance = 4 * 0.5 / np.sqrt(count)
    np.testing.assert_allclose(histories.regimes.mean(axis=1), exact, atol=tolerance)
    np.testing.assert_allclose(histories.smoothed[:, 1], exact, atol=tolerance)
    states = np.array(list(solved.walk(histories.shocks, histories.carried))).mean(axis=-1).swapaxes(0, 1)
    np.testing.assert_allclose(states, means[np.ravel_multi_index(histories.regimes, (2,) * 7)], atol=1e-9)


def test_smoothing_uses_hindsight():
    # A large shock at t = 3 is seen only at t = 6, long after Kim's smoother has stopped listening.
    rng = np.random.default_rng(7)
    solved = replace(
        random_solved(rng, errors=False),
        observed=np.array([3]),
        response=np.eye(5, 3, -1)[None],
        impact=np.eye(5, 3)[None] * [1, 0, 0],
        shock_sd=np.array([[[0.01, 1, 1], [1, 1, 1]]]),
        correlation_root=np.eye(3)[None],
        measurement_cov=np.zeros((1, 1, 1)),
    )
    setup = random_setup(rng, 8)._replace(data=np.eye(8)[:, [6]])
    exact = exact_smoother(solved, setup)[0]
    assert exact[3] > 0.99 > 0.1 > exact[2]
    np.testing.assert_allclose(
        histories_and_states(solved, setup, 400, rng)[0].smoothed[:, 1], exact, atol=0.08
    )


def test_a_unit_root_and_a_singular_system_are_refused():
    rng = np.random.default_rng(6)
    solved, setup = random_solved(rng, errors=False), random_setup(rng, 8)
    with pytest.raises(InputError, match="stochastic singularity"):
        draw_paths(replace(solved, shock_sd=0 * solved.shock_sd), setup, 1, rng)
    solved.response[0, :3] = np.eye(3)
    with pytest.raises(InputError, match="init='wide'"):
        draw_paths(solved, setup, 1, rng)
