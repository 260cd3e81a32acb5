"""The compiled filter against the plain one, on random systems."""

import numpy as np
import pytest

from mscore.markov.chains import ergodic
from msdsge.filter.batched import BatchedFilter
from msdsge.filter.plain import kim_filter
from msdsge.statespace import Observations, StateSpace


def random_draws(rng, *, count=11, p=3, n=6, shocks=4, regimes=2, lone=-1, systems=1, errors=True):
    """Stable systems that share a random pattern of zeros, and that pattern."""
    pattern = rng.random((p + n, n)) < rng.uniform(0.2, 1, (p + n, 1))
    transition = rng.normal(0, 0.6 / np.sqrt(max(n, 1)), (count, systems, p + n, n)) * pattern
    size = np.abs(transition[:, :, p:]).sum(axis=3).max(axis=(1, 2), initial=0)
    transition[:, :, p:] *= (0.98 / np.maximum(size, 0.98))[:, None, None, None]
    sd = rng.uniform(0.3, 3, (count, regimes, shocks))
    root = np.eye(shocks) + 0.3 * rng.standard_normal((count, shocks, shocks))
    if lone >= 0:
        sd = np.where(np.arange(shocks) == lone, sd, sd[:, :1])
        root[:, lone], root[:, :, lone], root[:, lone, lone] = 0, 0, 1
    root /= np.linalg.norm(root, axis=2, keepdims=True)
    noise = errors * 0.3 * rng.standard_normal((count, p, p))
    switching = rng.dirichlet(np.ones(regimes), (count, regimes))
    draws = StateSpace(
        states=p + np.arange(n),
        observed=np.arange(p),
        relevant=np.arange(n),
        constant=np.zeros((count, 1, p + n)),
        mean=rng.normal(0, 0.1, (count, 1, p + n)),
        trend=rng.normal(0, 0.1, (count, 1, p + n)),
        transition=transition,
        impact=rng.standard_normal((count, 1, p + n, shocks)),
        shock_corr=(root @ root.mT)[:, None],
        measurement_cov=(noise @ noise.mT)[:, None],
        shock_sd=sd,
        switching=switching,
        initial=ergodic(switching),
    )
    return draws, pattern


def fast(draws, pattern, data, *, init="stationary", presample=0, lone=-1):
    return BatchedFilter(Observations(data, init == "wide", presample), pattern, lone)(draws)[0]


def plain(draws, k, data, *, init="stationary", presample=0):
    return kim_filter(draws.take(k), Observations(data, init == "wide")).terms[presample:].sum()


@pytest.mark.parametrize("seed", range(24))
def test_equals_the_plain_filter(seed):
    rng = np.random.default_rng(seed)
    p, n, regimes = rng.integers(1, 15 if seed == 0 else 6), rng.integers(1, 11), 1 + seed % 4
    lone = int(rng.integers(p + 1)) if seed % 8 >= 4 else -1
    draws, pattern = random_draws(rng, p=p, n=n, shocks=p + 1, regimes=regimes, lone=lone, errors=seed % 3)
    data = np.where(rng.random((20, p)) < 0.15, np.nan, 2 * rng.standard_normal((20, p)))
    data[7] = np.nan
    options = {"init": ("stationary", "wide")[seed // 8 % 2], "presample": seed % 3}
    found = fast(draws, pattern, data, lone=lone, **options)
    np.testing.assert_allclose(found[[0, 10]], [plain(draws, k, data, **options) for k in (0, 10)], rtol=1e-9)


@pytest.mark.parametrize("init", ["stationary", "wide"])
def test_a_transition_for_each_regime(init):
    rng = np.random.default_rng(0)
    draws, pattern = random_draws(rng, regimes=3, systems=3)
    data = rng.standard_normal((15, 3))
    assert fast(draws, pattern, data, init=init)[4] == pytest.approx(
        plain(draws, 4, data, init=init), rel=1e-10
    )


def test_a_model_without_states():
    rng = np.random.default_rng(0)
    draws, pattern = random_draws(rng, n=0)
    data = rng.standard_normal((15, 3))
    assert fast(draws, pattern, data)[2] == pytest.approx(plain(draws, 2, data), rel=1e-10)


@pytest.mark.parametrize("lone", [-1, 1])
def test_a_failed_draw_gets_minus_infinity_and_leaves_the_others_bit_for_bit(lone):
    rng = np.random.default_rng(1)
    draws, pattern = random_draws(rng, lone=lone, errors=False)
    pattern[:] = True
    data = rng.standard_normal((25, 3))
    alone = [fast(draws.take([k]), pattern, data, lone=lone)[0] for k in range(11)]
    draws.transition[1, 0, 3:] = 1.001 * np.eye(6)
    draws.impact[3] = np.nan
    draws.shock_sd[4] = 0
    together = fast(draws, pattern, data, lone=lone)
    assert (together[[1, 3, 4]] == -np.inf).all()
    assert np.array_equal(np.delete(together, [1, 3, 4]), np.delete(alone, [1, 3, 4]))


@pytest.mark.parametrize("lone", [-1, 0])
@pytest.mark.parametrize("case", ["outlier", "unreachable regime", "root near one", "nearly silent regime"])
def test_hard_cases_stay_finite_and_right(case, lone):
    rng = np.random.default_rng(2)
    draws, pattern = random_draws(rng, count=1, lone=0, errors=False)
    pattern[:] = True
    data = rng.standard_normal((30, 3))
    if case == "outlier":
        data[12] = [300, -400, 200]
    elif case == "unreachable regime":
        draws.switching[:], draws.initial[:] = [[1, 0], [0.2, 0.8]], [1, 0]
    elif case == "root near one":
        draws.transition[0, 0, 3:] = np.diag([0.9999999, 0.999, 0.5, 0, -0.99999, 0.9])
    else:
        draws.shock_sd[0, 1, 0] = 1e-9
    assert fast(draws, pattern, data, lone=lone)[0] == pytest.approx(plain(draws, 0, data), rel=1e-7)


@pytest.mark.parametrize("scale", [1e6, 1e-6])
def test_scaling_many_long_series_only_adds_the_jacobian(scale):
    rng = np.random.default_rng(3)
    draws, pattern = random_draws(rng, count=1, p=30, n=2, shocks=3)
    draws.mean[:] = draws.trend[:] = 0
    data = rng.standard_normal((5000, 30))
    scaled = draws._replace(shock_sd=scale * draws.shock_sd, measurement_cov=scale**2 * draws.measurement_cov)
    expected = fast(draws, pattern, data) - data.size * np.log(scale)
    np.testing.assert_allclose(fast(scaled, pattern, scale * data), expected, rtol=1e-9, equal_nan=False)
    assert np.isfinite(expected).all()
