"""What estimation finds in simulated, real and awkward data, and what it says when it cannot be trusted."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.var_tools import IMPACT, SLOPES, simulate

import mscore
from mscore.errors import EstimationWarning, InputError
from msvar import MSVAR, Chain

DATA, PATH = simulate(200, 0, sizes=(1, 3))


def fit(data, regimes=2, **options):
    return MSVAR(data, **{"lags": 1, "volatility_regimes": regimes, **options}).fit(jobs=1, quick=True)


def within_errors(first, second, shift=0.0):
    return (
        abs(first.log_mdd + shift - second.log_mdd) < 4 * np.hypot(first.std_error, second.std_error) + 1e-8
    )


@pytest.fixture(scope="module")
def two():
    return fit(DATA)


def test_the_path_and_the_sizes_are_recovered(two):
    assert two.converged
    assert (two.regime_probabilities().idxmax(axis=1) == PATH + 1).mean() > 0.92
    np.testing.assert_array_equal(two.regime_probabilities(draws=2000), two.regime_probabilities())
    assert not two.regime_probabilities(draws=5).equals(two.regime_probabilities())
    impact = two.irf(1).median.sel(horizon=1).transpose("regime", "variable", "shock")
    np.testing.assert_allclose(impact, [IMPACT, 3 * IMPACT], rtol=0.3, atol=1e-12)


@pytest.mark.filterwarnings("ignore:.*never visit")
@pytest.mark.parametrize("sizes", [(1,), (1, 3)])
def test_a_missing_regime_costs_much_and_a_spare_one_gains_little(sizes):
    data = simulate(300, 1, sizes)[0]
    *missing, spare = np.diff([fit(data, k).log_mdd for k in range(1, len(sizes) + 2)])
    assert all(gain > 20 for gain in missing) and spare < np.log(3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mscore.errors.EstimationWarning")
@pytest.mark.parametrize("sizes", [(1,), (1, 3), (1, 3, 9)])
def test_the_true_number_of_regimes_wins_on_average(sizes):
    """A spare regime can stay empty or copy another at little cost, so it may win in any one sample.

    The prior has to cover the truth. With shocks nine times larger in one regime, either the calm regime's
    A0 or a zeta is far out in the default prior's tail, and there a spare regime gains a point or two.
    """
    options = {"lags": 1, "duration": 20, "transitions": "unrestricted"}
    if len(sizes) == 3:
        options |= {"hyper": (5, 0.2, 0.1, 1.2, 1, 1), "variance_prior": (0.3, 0.3)}
    counts, totals = range(max(len(sizes) - 1, 1), len(sizes) + 2), 0
    for seed in range(6):
        model = MSVAR(simulate(300, seed, sizes)[0], **options)
        fits = [model.replace(volatility_regimes=k).fit(jobs=1, max_draws=3000) for k in counts]
        totals += np.array([each.log_mdd for each in fits])
    assert counts[totals.argmax()] == len(sizes)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mscore.errors.EstimationWarning")
def test_the_default_prior_does_not_favour_switching_when_there_is_none():
    for seed in range(8):
        model = MSVAR(simulate(200, seed)[0], lags=1, volatility_regimes=2)
        assert model.fit(jobs=1, max_draws=3000).log_mdd < fit(model.data, 1).log_mdd


def test_a_break_in_the_coefficients_is_dated():
    before, after = simulate(100, 2)[0], simulate(100, 3, slopes=-SLOPES / 2)[0]
    data = pd.concat([before, after.iloc[1:]], ignore_index=True)
    broken = fit(data, 1, chains=[Chain(2, coefficients="all", transitions="absorbing", duration=100)])
    assert broken.converged and broken.log_mdd > fit(data, 1).log_mdd + 20
    assert abs(broken.regime_probabilities()[2].gt(0.5).idxmax() - 101) <= 4
    assert broken.durations()[2] == np.inf


def test_known_regimes_keep_their_numbers():
    volatile = DATA.index[1:][PATH == 1]
    known = fit(DATA, 1, chains=[Chain(2, variances="all", known=dict.fromkeys(volatile[::3], 1))])
    np.testing.assert_allclose(known.regime_probabilities().loc[volatile[::3], 1], 1)
    sizes = known.volatilities().median
    assert (sizes.sel(regime=1) > 2 * sizes.sel(regime=2)).all()


def test_the_volcker_years_and_the_great_moderation():
    monetary = fit("us_monetary", lags=4)
    volatile = monetary.regime_probabilities()[2]
    assert monetary.converged and monetary.log_mdd > fit("us_monetary", 1, lags=4).log_mdd + 50
    assert volatile["1979Q4":"1982Q3"].min() > 0.9
    assert volatile["1985":"2006"].mean() < 0.15


@pytest.mark.parametrize("regimes", [1, 2])
def test_scaling_the_series_only_shifts_the_evidence(two, regimes):
    plain, scaled = two if regimes == 2 else fit(DATA, 1), fit(DATA * [1e6, 1e-7], regimes)
    assert scaled.converged and within_errors(plain, scaled, -200 * np.log(1e6 * 1e-7))
    np.testing.assert_allclose(scaled.regime_probabilities(), plain.regime_probabilities(), atol=0.03)


def test_an_outlier_of_thirty_standard_deviations():
    data = simulate(150, 4)[0]
    data.iloc[100:] += np.array([np.linalg.matrix_power(SLOPES, h) @ IMPACT[:, 0] * 30 for h in range(51)])
    found = fit(data)
    volatile = found.regime_probabilities()[2]
    assert found.converged and volatile[data.index[100]] > 0.999 and volatile.sum() < 15


@pytest.mark.slow
def test_the_pandemic():
    data = mscore.read_data("us_quarterly", variables=["GDPC1", "HOANBS"], log=True)
    model = MSVAR(data, volatility_regimes=3)
    first, second = (model.fit(jobs=1, seed=seed) for seed in (0, 1))
    assert first.converged and within_errors(first, second)
    assert first.regime_probabilities().loc["2020Q2", 3] > 0.99


def test_unit_roots_far_from_zero():
    model = MSVAR(simulate(150, 5, (1, 3), slopes=np.eye(2))[0] + 1e6, lags=2, volatility_regimes=2)
    first, second = (model.fit(jobs=1, quick=True, seed=seed) for seed in (0, 1))
    assert first.converged and within_errors(first, second)
    assert np.isfinite(first.forecast(40).quantiles).all()


@pytest.mark.slow
def test_five_thousand_observations():
    data, path = simulate(5000, 6, (1, 3))
    long = fit(data.to_numpy())
    assert long.converged and (long.regime_probabilities().idxmax(axis=1) == path + 1).mean() > 0.95
    np.testing.assert_allclose(np.diag(long.transition_matrix()), 0.95, atol=0.02)


def test_a_prior_too_loose_to_compute_with_is_refused():
    with pytest.raises(InputError, match="too loose"):
        fit(DATA + 1e3, 1, lags=4, coefficient_regimes=3, hyper=(1e8, 1, 1, 0, 0, 0))


def test_an_unvisited_regime_gets_a_warning():
    with pytest.warns(EstimationWarning, match="never visit one of the 2 regimes"):
        spare = fit(simulate(200, 7)[0], 1, coefficient_regimes=2)
    assert "never visit" in repr(spare)


@pytest.mark.parametrize("budget", [1, 1000])
def test_a_starved_run_says_so_everywhere(budget):
    with pytest.warns(EstimationWarning, match="did not converge"):
        starved = MSVAR(DATA, lags=1, volatility_regimes=3).fit(jobs=1, max_draws=budget)
    assert not starved.converged and starved.evidence.draws <= max(budget, 160)
    assert "NOT CONVERGED" in repr(starved) and not starved.irf(2).converged
    assert not starved.residual_checks()["converged"].any()


def test_sampling_goes_on_until_the_precision_is_reached(two):
    finer = two.model.fit(jobs=1, quick=True, precision=two.std_error / 1.3)
    assert finer.std_error <= two.std_error / 1.3 and finer.evidence.draws > two.evidence.draws


def test_threads_and_checkpoints_do_not_change_the_numbers(two, tmp_path):
    for _ in range(2):
        with warnings.catch_warnings(action="error"):
            again = two.model.fit(jobs=2, quick=True, checkpoint=tmp_path)
        assert again.log_mdd == two.log_mdd
        xr.testing.assert_identical(again.posterior, two.posterior)


@pytest.mark.slow
def test_hundreds_of_parameters_against_the_closed_form():
    """Switching between variances that the prior holds equal is the constant model."""
    data = np.random.default_rng(0).standard_normal((150, 5)).cumsum(axis=0)
    constant = MSVAR(data, lags=8)
    alike = constant.replace(volatility_regimes=2, variance_prior=(1e8, 1e8)).fit(jobs=1, quick=True)
    assert alike.converged and within_errors(alike, constant.fit(jobs=1, quick=True))
