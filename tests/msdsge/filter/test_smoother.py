import numpy as np
import pytest
from support.regime_paths import (
    UNEQUAL,
    enumerate_paths,
    first_period,
    random_observations,
    random_system,
    spelt_out,
    statsmodels_smoother,
    with_chain,
)

from mscore.errors import InputError
from msdsge.filter.smoother import draw_histories, draw_paths
from msdsge.statespace import Observations


def states_of(system, histories):
    return np.array(list(system.walk(histories.shocks, histories.regimes[..., None], histories.carried)))


def histories_and_states(system, observations, count, rng):
    histories = draw_histories(system, observations, draw_paths(system, observations, count, rng), rng)
    return histories, states_of(system, histories)


def test_a_regime_that_cannot_occur_gets_probability_zero():
    rng = np.random.default_rng(0)
    system = with_chain(random_system(rng), [[1, 0], [1, 0]])
    histories, _ = histories_and_states(system, random_observations(rng, 10), 3, rng)
    np.testing.assert_allclose(histories.smoothed, [[1, 0]] * 10, atol=1e-12)


@pytest.mark.parametrize("errors", [False, True])
@pytest.mark.parametrize("wide", [False, True])
def test_one_regime_matches_the_statsmodels_smoother(wide, errors):
    rng = np.random.default_rng(1)
    system, observations = (
        random_system(rng, 1, unequal=["constant"], errors=errors),
        random_observations(rng, 30, wide=wide),
    )
    theirs = statsmodels_smoother(system, observations)
    histories, states = histories_and_states(system, observations, 1, rng)
    np.testing.assert_allclose(states.mean(axis=(1, 3)), theirs.smoothed_state.T, atol=1e-9)
    np.testing.assert_allclose(
        histories.shocks.mean(axis=(1, 3))[1:], theirs.smoothed_state_disturbance.T[:-1], atol=1e-9
    )


@pytest.mark.parametrize("wide", [False, True])
def test_draws_have_the_variance_that_statsmodels_gives(wide):
    rng, count = np.random.default_rng(2), 3000
    system, observations = random_system(rng, 1), random_observations(rng, 6, wide=wide)
    theirs = statsmodels_smoother(system, observations)
    histories, states = histories_and_states(system, observations, count, rng)
    tolerance = 4.5 * np.sqrt(2 / count)
    expected = np.diagonal(theirs.smoothed_state_cov)
    np.testing.assert_allclose(states.var(axis=(1, 3)), expected, rtol=tolerance, atol=1e-12)
    expected = np.diagonal(theirs.smoothed_state_disturbance_cov)[:-1]
    np.testing.assert_allclose(histories.shocks.var(axis=(1, 3))[1:], expected, rtol=tolerance)


@pytest.mark.parametrize("presample", [0, 2])
@pytest.mark.parametrize("unequal", [(), UNEQUAL[-1]], ids="+".join)
def test_every_history_reproduces_the_data(presample, unequal):
    rng = np.random.default_rng(3)
    system, observations = (
        random_system(rng, 3, unequal=unequal),
        random_observations(rng, 20, presample=presample),
    )
    histories, states = histories_and_states(system, observations, 10, rng)
    deviations = system.take(0).deviations(observations.data)[presample:]
    own = np.take_along_axis(deviations, histories.regimes[..., None] % deviations.shape[1], axis=1)
    gap = states[:, :, system.observed] + histories.errors - own[..., None]
    assert np.nanmax(np.abs(gap)) < 1e-9


def exact_smoother(system, observations):
    """P(second regime | data) (T,), and E[x | data, path] for every path."""
    _, paths, weights, means = enumerate_paths(system, observations)
    return weights @ paths, means


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("unequal", [(), UNEQUAL[-1]], ids="+".join)
def test_particle_paths_have_the_exact_distribution(wide, unequal):
    rng, count = np.random.default_rng(2), 2000
    system, observations = random_system(rng, unequal=unequal), random_observations(rng, 8, wide=wide)
    paths = draw_paths(system, observations, count, rng)
    np.testing.assert_allclose(
        paths.mean(axis=0), exact_smoother(system, observations)[0], atol=2 / np.sqrt(count)
    )


@pytest.mark.parametrize("wide", [False, True])
def test_gibbs_sweeps_keep_the_exact_distribution(wide):
    rng, count = np.random.default_rng(2), 600
    system, observations = random_system(rng), random_observations(rng, 7, wide=wide)
    exact, means = exact_smoother(system, observations)
    histories = draw_histories(
        system, observations, draw_paths(system, observations, count, rng), rng, sweeps=6
    )
    tolerance = 4 * 0.5 / np.sqrt(count)
    np.testing.assert_allclose(histories.regimes.mean(axis=1), exact, atol=tolerance)
    np.testing.assert_allclose(histories.smoothed[:, 1], exact, atol=tolerance)
    states = states_of(system, histories).mean(axis=-1).swapaxes(0, 1)
    np.testing.assert_allclose(states, means[np.ravel_multi_index(histories.regimes, (2,) * 7)], atol=1e-9)


@pytest.mark.parametrize("unequal", UNEQUAL, ids="+".join)
@pytest.mark.parametrize("wide", [False, True])
def test_unequal_regimes_match_enumeration(wide, unequal):
    rng, count = np.random.default_rng(4), 400
    system, observations = random_system(rng, unequal=unequal), random_observations(rng, 5, wide=wide)
    exact, means = exact_smoother(system, observations)
    histories, states = histories_and_states(system, observations, count, rng)
    np.testing.assert_allclose(histories.smoothed[:, 1], exact, atol=4.5 * 0.5 / np.sqrt(count))
    expected = means[np.ravel_multi_index(histories.regimes, (2,) * 5)]
    np.testing.assert_allclose(states.mean(axis=-1).swapaxes(0, 1), expected, atol=1e-9)


def test_draws_under_unequal_regimes_are_as_far_from_their_mean_as_the_truth_is():
    rng, count = np.random.default_rng(5), 1500
    system = random_system(rng, unequal=UNEQUAL[-1])
    one, path = spelt_out(system), np.array([1, 0, 0, 1, 1])
    mean, cov = (moment[path[0]] for moment in first_period(system, False))
    truth = [rng.multivariate_normal(mean, cov, count)]
    for j in path[1:]:
        truth.append(
            truth[-1] @ one.step[j].T + rng.multivariate_normal(one.constant[j], one.noise[j], count)
        )
    errors = [rng.multivariate_normal([0, 0], one.measurement_cov[j], count) for j in path]
    seen = np.hstack([np.ones((count, 1)), *(np.array(truth)[:, :, system.observed] + errors)])
    unexplained = np.linalg.lstsq(seen, np.hstack(truth))[1] / (count - seen.shape[1])

    observations = Observations(rng.standard_normal((5, 2)))
    states = states_of(system, draw_histories(system, observations, np.tile(path, (count, 1)), rng))
    np.testing.assert_allclose(states.var(axis=(1, 3)).ravel(), unexplained, rtol=5 * np.sqrt(4 / count))


def test_smoothing_uses_hindsight():
    # A large shock at t = 3 is seen only at t = 6, long after Kim's smoother has stopped listening.
    rng = np.random.default_rng(7)
    system = random_system(rng, errors=False)._replace(
        mean=np.zeros((1, 1, 5)),
        trend=np.zeros((1, 1, 5)),
        observed=np.array([3]),
        transition=np.eye(5, 3, -1)[None, None],
        impact=np.eye(5, 3)[None, None] * [1, 0, 0],
        shock_sd=np.array([[[0.01, 1, 1], [1, 1, 1]]]),
        shock_corr=np.eye(3)[None, None],
        measurement_cov=np.zeros((1, 1, 1, 1)),
    )
    observations = random_observations(rng, 8)._replace(data=np.eye(8)[:, [6]])
    exact = exact_smoother(system, observations)[0]
    assert exact[3] > 0.99 > 0.1 > exact[2]
    np.testing.assert_allclose(
        histories_and_states(system, observations, 400, rng)[0].smoothed[:, 1], exact, atol=0.08
    )


def test_a_unit_root_and_a_singular_system_are_refused():
    rng = np.random.default_rng(6)
    system, observations = random_system(rng, errors=False), random_observations(rng, 8)
    with pytest.raises(InputError, match="stochastic singularity"):
        draw_paths(system._replace(shock_sd=0 * system.shock_sd), observations, 1, rng)
    system.transition[0, 0, :3] = np.eye(3)
    with pytest.raises(InputError, match="init='diffuse'"):
        draw_paths(system, observations, 1, rng)
