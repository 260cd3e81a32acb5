import numpy as np
import pytest
from support.regime_paths import enumerate_paths, random_setup, random_solved, state_space, stationary_first

from msdsge.filter.particle import particle_filter
from msdsge.filter.statespace import build_system


def case(seed, regimes, periods):
    rng = np.random.default_rng(seed)
    solved, setup = random_solved(rng, regimes), random_setup(rng, periods)
    system = state_space(solved)
    exact = enumerate_paths(system, setup.data, stationary_first(system))[0]
    return rng, build_system(solved, 0, setup)[0], setup.data, exact


@pytest.mark.parametrize(("regimes", "periods"), [(1, 10), (2, 7), (3, 5)])
def test_enough_particles_enumerate_every_path(regimes, periods):
    rng, system, data, exact = case(0, regimes, periods)
    terms = particle_filter(*system, data, regimes ** (periods - 1), rng.random(periods + 1))[0]
    assert terms.sum() == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize(("regimes", "periods", "particles"), [(2, 8, 2), (2, 8, 6), (3, 5, 4)])
def test_few_particles_estimate_the_likelihood_without_bias(regimes, periods, particles):
    rng, system, data, exact = case(1, regimes, periods)
    logs = [particle_filter(*system, data, particles, u)[0].sum() for u in rng.random((16000, periods + 1))]
    ratios = np.exp(np.array(logs) - exact)
    error = ratios.std() / np.sqrt(len(ratios))
    assert 0 < error < 0.01
    assert abs(ratios.mean() - 1) < 4 * error


def test_an_outlier_that_rules_out_most_particles_stays_finite():
    rng, system, data, _ = case(2, 2, 6)
    data[4] = 1e4
    few, everything = (particle_filter(*system, data, count, rng.random(7))[0] for count in (4, 32))
    assert np.isfinite(few).all()
    assert few.sum() == pytest.approx(everything.sum(), rel=0.05)
