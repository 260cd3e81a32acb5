import numpy as np
import pytest
from support.regime_paths import (
    UNEQUAL,
    enumerate_paths,
    kernel,
    random_observations,
    random_system,
    statsmodels_smoother,
    with_chain,
)

from mscore.markov.chains import ergodic
from msdsge.filter.plain import filter_each, kim_filter
from msdsge.statespace import COEFFICIENTS, Observations


@pytest.mark.parametrize("errors", [False, True])
@pytest.mark.parametrize("wide", [False, True])
def test_one_regime_matches_statsmodels(wide, errors):
    rng = np.random.default_rng(0)
    system = random_system(rng, 1, unequal=["constant"], errors=errors)
    observations = random_observations(rng, 40, wide=wide, presample=3)
    theirs, ours = statsmodels_smoother(system, observations), kim_filter(system.take(0), observations)
    np.testing.assert_allclose(ours.terms, theirs.llf_obs, atol=1e-9)
    np.testing.assert_allclose(ours.states, theirs.filtered_state.T, atol=1e-9)
    for loglik, _ in (filter_each(observations, system), kernel(system, observations)):
        assert loglik[0] == pytest.approx(theirs.llf_obs[3:].sum(), abs=1e-8)


def test_regimes_that_are_alike_give_the_kalman_filter():
    rng = np.random.default_rng(1)
    one, observations = random_system(rng, 1, unequal=["constant"]), random_observations(rng, 30)
    arrays = {name: getattr(one, name).repeat(3, axis=1) for name in (*COEFFICIENTS, "shock_sd")}
    alike = with_chain(one._replace(**arrays), random_system(rng, 3).switching[0])
    for loglik, probabilities in (filter_each(observations, alike), kernel(alike, observations)):
        assert loglik[0] == pytest.approx(filter_each(observations, one)[0][0], abs=1e-9)
        np.testing.assert_allclose(probabilities[0], [ergodic(alike.switching[0])] * 30)


@pytest.mark.parametrize("unequal", [(), *UNEQUAL], ids="+".join)
@pytest.mark.parametrize(("regimes", "wide"), [(2, False), (3, False), (2, True)])
def test_two_periods_match_enumeration_exactly(regimes, wide, unequal):
    rng = np.random.default_rng(2)
    system, observations = (
        random_system(rng, regimes, unequal=unequal),
        random_observations(rng, 2, wide=wide),
    )
    exact, paths, weights, means = enumerate_paths(system, observations)
    for loglik, probabilities in (filter_each(observations, system), kernel(system, observations)):
        assert loglik[0] == pytest.approx(exact, abs=1e-10)
        np.testing.assert_allclose(probabilities[0, -1], np.bincount(paths[:, -1], weights))
    np.testing.assert_allclose(kim_filter(system.take(0), observations).states[-1], weights @ means[:, -1])


@pytest.mark.parametrize("wide", [False, True])
def test_a_switching_autoregression_matches_enumeration_at_any_length(wide):
    # The data and today's regime reveal the state, so merging loses nothing. One move is impossible.
    rng = np.random.default_rng(3)
    system = random_system(rng, 3, unequal=COEFFICIENTS, errors=False)._replace(
        observed=np.arange(3),
        measurement_cov=np.zeros((1, 1, 3, 3)),
    )
    system = with_chain(system, [[0.8, 0.2, 0], [0.1, 0.7, 0.2], [0.3, 0.1, 0.6]])
    observations = Observations(2 * rng.standard_normal((5, 3)), wide)
    exact = enumerate_paths(system, observations)[0]
    assert filter_each(observations, system)[0][0] == pytest.approx(exact, abs=1e-8)
    assert kernel(system, observations)[0][0] == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("unequal", [(), *UNEQUAL], ids="+".join)
@pytest.mark.parametrize(("regimes", "wide"), [(2, False), (4, False), (3, True)])
def test_the_kernel_matches_the_plain_filter(regimes, wide, unequal):
    rng = np.random.default_rng(regimes)
    system, observations = (
        random_system(rng, regimes, unequal=unequal),
        random_observations(rng, 25, wide=wide),
    )
    observations.data[10] = 3000  # An outlier so large that the calm regimes' probabilities underflow.
    plain, fast = filter_each(observations, system), kernel(system, observations)
    assert np.isfinite(plain[0]).all()
    np.testing.assert_allclose(fast[0], plain[0], rtol=1e-9)
    np.testing.assert_allclose(fast[1], plain[1], atol=1e-8)


@pytest.mark.parametrize("regimes", [1, 2])
def test_data_without_a_density_get_minus_infinity(regimes):
    rng = np.random.default_rng(5)
    system, observations = random_system(rng, regimes, errors=False), random_observations(rng, 6)
    explosive = system._replace(transition=np.eye(5, 3)[None, None] * 1.01)
    for broken in (system._replace(shock_sd=0 * system.shock_sd), explosive):
        assert filter_each(observations, broken)[0][0] == kernel(broken, observations)[0][0] == -np.inf
