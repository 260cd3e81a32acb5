"""Responses, moments and regime paths when parameters switch."""

import itertools

import numpy as np
import pandas as pd
import pytest
from support.regime_paths import enumerate_paths, random_observations, random_system, spelt_out
from support.switching_cases import NK, nk_chains, nk_model, nk_spec

from msdsge.analysis import moments, paths, responses, switching_moments
from msdsge.analysis.series import Reported
from msdsge.filter.blocks import sweep
from msdsge.filter.kalman import prepare
from msdsge.filter.particle import particle_filter
from msdsge.filter.smoother import refine
from msdsge.statespace import COEFFICIENTS

CASES = NK["cases"]
# Three variables, and two levels that cumulate others.
SERIES = Reported(
    list("abcde"), np.diag([1.0, 1, 1, 1, 0]), np.eye(5)[[0, 0, 0, 1, 4]] * (np.arange(5) > 2)[:, None]
)
UNEQUAL = "constant", "mean", "transition", "impact", "shock_corr"


def analyse(system, hp, lags=3):
    return moments.moments(system, SERIES, list("xyz"), hp=hp, lags=lags, by_regime=False).isel(
        draw=0, regime=0
    )


@pytest.mark.parametrize("name", CASES)
def test_responses_and_moments_agree_with_the_reference(tmp_path, name):
    case = CASES[name]
    solution = nk_model(name, tmp_path).solve_switching(nk_chains(name), case["parameters"])
    for regimes, key in (("fixed", "regime_fixed"), ("switching", "averaged")):
        found = solution.irf(20, regimes=regimes).sel(horizon=case["responses"]["horizons"])
        for shock, each in case["responses"][key].items():
            for variable, expected in each.items():
                np.testing.assert_allclose(found.sel(shock=shock, variable=variable), expected, atol=1e-8)
    variances = solution.moments(variables=NK["observables"])["sd"] ** 2
    np.testing.assert_allclose(variances, case["observables"]["variance"], atol=1e-8)


@pytest.mark.parametrize("name", CASES)
def test_the_start_and_twelve_quarters_agree_with_the_reference(tmp_path, name):
    case, spec = CASES[name], nk_spec(name, tmp_path, 12)
    inner, theta = spec.specification.locate(case["parameters"])
    system, expected = inner.solve(theta[None])[1].take(0), case["first_12_quarters"]
    mean, covariance = system.unconditional(system.relevant)
    np.testing.assert_allclose(mean + system.mean[0, system.states], case["start"]["pooled_mean"], atol=1e-8)
    np.testing.assert_allclose(covariance, case["start"]["pooled_covariance"], atol=1e-8)
    kim = spec.loglik(case["parameters"])
    assert kim == pytest.approx(expected["kim_loglik"]["pooled"], abs=1e-6)
    # With two regimes, 4,096 particles hold every path.
    error = spec.at(case["parameters"]).filter_error(draws=2, particles=4096, jobs=1)
    tolerance = 1e-6 if system.regimes == 2 else 1e-3
    assert kim + error.correction == pytest.approx(expected["exact_loglik"]["pooled"], abs=tolerance)


@pytest.mark.parametrize("unequal", [(), ("impact",), ("transition",), UNEQUAL], ids="+".join)
def test_responses_over_the_regimes_to_come_are_means_over_every_path(unequal):
    system = random_system(np.random.default_rng(0), 3, unequal=unequal)
    one, horizon = spelt_out(system), 4
    roots = one.impact @ np.linalg.cholesky(one.shock_cov)
    mean, variance = np.zeros((2, horizon, 3, 5, 3))
    for path in map(np.array, itertools.product(range(3), repeat=horizon)):
        chance = one.switching[path[:-1], path[1:]].prod()
        for start in range(horizon):
            steps = itertools.accumulate(
                path[start + 1 :], lambda y, j: one.step[j] @ y, initial=roots[path[start]]
            )
            each = np.array(list(SERIES.track(steps)))
            mean[start:, path[0]] += chance * each * (start == 0)
            variance[start:, path[0]] += chance * each**2
    for each, expected in (
        (responses.responses(system, SERIES, horizon, "switching"), mean),
        (
            responses.variance_shares(system, SERIES, horizon, "switching", "shocks")[0],
            responses.percent(variance),
        ),
    ):
        np.testing.assert_allclose(np.array(list(each))[:, 0], expected, atol=1e-10)


@pytest.mark.parametrize("hp", [None, 6.25, 1600])
def test_with_equal_coefficients_the_moments_are_those_of_volatility_regimes(hp):
    system = random_system(np.random.default_rng(1), 3)
    expected = analyse(system, hp)
    found = analyse(system._replace(transition=system.transition.repeat(3, axis=1)), hp)
    assert found["shock"][-1] == "regime changes" and np.nanmax(found["share"][:, -1]) < 1e-12
    for name, values in found.isel(shock=slice(3)).items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-6, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("hp", [None, 100])
def test_a_long_simulation_has_the_moments(hp, seed):
    from statsmodels.tsa.filters.hp_filter import hpfilter

    system = random_system(np.random.default_rng(2), unequal=UNEQUAL, errors=False)
    system = system._replace(trend=0 * system.trend)
    found, v = analyse(system, hp, 2), 5 if hp else 3
    sample = paths.simulate(system, SERIES, 40_000, np.random.default_rng(seed))[0][:, :v]
    sample = (
        np.column_stack([hpfilter(x, hp)[0] for x in sample.T])[50:-50] if hp else sample - sample.mean(0)
    )
    sd = found["sd"].to_numpy()[:v]
    for products, expected in (
        (sample[:, :, None] * sample[:, None], found["correlation"][:v, :v] * np.outer(sd, sd)),
        (sample[2:] * sample[:-2], found["autocorrelation"][:v, 1] * sd**2),
    ):
        batches = np.array([batch.mean(axis=0) for batch in np.array_split(products, 100)])
        assert (np.abs(batches.mean(axis=0) - expected) < 5 * batches.std(axis=0) / 10).all()
    without_shocks = switching_moments.covariances(
        system._replace(shock_sd=0 * system.shock_sd).take(0), SERIES, 0, hp
    )
    np.testing.assert_allclose(found["share"][:v, -1], 100 * np.diag(without_shocks[0])[:v] / sd**2)


@pytest.mark.parametrize(
    "options", [{}, {"wide": True, "possible": np.arange(14).reshape(7, 2) != 5}], ids=["plain", "dated"]
)
@pytest.mark.parametrize("determined", [False, True])
def test_block_sweeps_keep_the_exact_distribution_of_paths(options, determined, seed):
    rng = np.random.default_rng(3)
    system = random_system(rng, unequal=COEFFICIENTS, errors=not determined)
    system.impact[:, :, 4] *= not determined  # Last period's states then give this observable exactly.
    for name in (*COEFFICIENTS, "shock_sd"):  # Regimes that are close leave many paths likely.
        getattr(system, name)[:, 1] = 0.8 * getattr(system, name)[:, 0] + 0.2 * getattr(system, name)[:, 1]
    data = paths.simulate(system, Reported(list("ec"), np.eye(5)[[4, 2]], np.zeros((2, 5))), 7, rng)[0]
    observations = random_observations(rng, 7)
    observations = observations._replace(data=data + 0 * observations.data, **options)
    _, every, chances, _ = enumerate_paths(system, observations)
    rng, steps = np.random.default_rng(seed), prepare(system.take(0), observations)[0]
    drawn = every[rng.choice(len(every), 2000, p=chances)]
    before = drawn.copy()
    for path in drawn:
        sweep(steps, path, 2, rng.integers(1, 3), np.full(2, 1e-8), rng.random(7))
    assert (drawn != before).any(axis=1).mean() > 0.3
    for statistic in (lambda x: x, np.diff, lambda x: np.diff(x) ** 2):
        mean = chances @ statistic(every)
        error = np.sqrt(chances @ (statistic(every) - mean) ** 2 / len(drawn))
        assert (np.abs(statistic(drawn).mean(axis=0) - mean) <= 4.5 * error + 2 / len(drawn)).all()


def test_regime_paths_are_right_where_kims_smoother_is_not(tmp_path):
    # The reference gives each date the data to 30 quarters later.
    expected, spec = CASES["both_active"]["probabilities"], nk_spec("both_active", tmp_path, 116)
    at = expected["dates"].index("1980Q3")
    found = spec.at(CASES["both_active"]["parameters"]).regime_probabilities(draws=50).loc["1980Q3", 1]
    assert expected["smoothed_kim"][at][0] < 0.01 and found == pytest.approx(
        expected["smoothed_particle"][at][0], abs=0.12
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_smoothed_probabilities_agree_with_the_reference(tmp_path, name, seed):
    case, rng = CASES[name], np.random.default_rng(seed)
    for date, expected in zip(*map(case["probabilities"].get, ("dates", "smoothed_particle")), strict=True):
        at = (pd.Period(date) - pd.Period("1959Q2")).n
        inner, theta = nk_spec(name, tmp_path, min(at + 31, 243)).specification.locate(case["parameters"])
        system = inner.solve(theta[None])[1].take(0)
        steps, shares = prepare(system, inner.observations)[0], system.initial
        # The reference starts each regime from its own moments.
        arriving = shares[:, None] * system.switching / shares
        means = np.array(case["start"]["mean"]) - system.mean[0, system.states]
        second = np.einsum(
            "ij,iab->jab", arriving, case["start"]["covariance"] + means[..., None] * means[:, None]
        )
        means = (arriving.T @ means)[..., None]
        steps.noise[0] = steps.noise[1] + np.hstack(
            [steps.loading @ (second - means * means.mT) @ steps.loading.mT, (steps.loading @ means).mT]
        )
        path, visits = particle_filter(steps, 32, rng.random(len(steps.data) + 1))[1], []
        for _ in range(400):
            refine(steps, path, 2, rng)
            visits.append(path[at])
        np.testing.assert_allclose(np.eye(system.regimes)[visits].mean(axis=0), expected, atol=0.15)
