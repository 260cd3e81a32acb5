"""What estimation finds in simulated, real and awkward data, and what it says when it cannot be trusted.

Where a limit does not follow from theory, a comment gives the mean and standard deviation over seeds of what
it limits, and the limit is at least four of those away.
"""

import warnings

import numpy as np
import pytest
import xarray as xr
from support.var_tools import IMPACT, SLOPES, simulate

import mscore
from mscore.errors import EstimationWarning, InputError
from msvar import MSVAR, Chain


@pytest.fixture(scope="module")
def fit(seed):
    def fit(data, regimes=2, **options):
        model = MSVAR(data, **{"lags": 1, "volatility_regimes": regimes, **options})
        return model.fit(jobs=1, quick=True, seed=seed)

    return fit


def within_errors(first, second, shift=0.0):
    return (
        abs(first.log_mdd + shift - second.log_mdd) < 4 * np.hypot(first.std_error, second.std_error) + 1e-8
    )


@pytest.fixture(scope="module")
def sample(seed):
    return simulate(200, seed, sizes=(1, 3), spell=25)


@pytest.fixture(scope="module")
def two(fit, sample):
    return fit(sample[0])


def test_the_path_and_the_sizes_are_recovered(two, sample):
    assert two.converged
    assert (two.regime_probabilities().idxmax(axis=1) == sample[1] + 1).mean() > 0.88  # 0.976 (0.021)
    np.testing.assert_array_equal(two.regime_probabilities(draws=2000), two.regime_probabilities())
    assert not two.regime_probabilities(draws=5).equals(two.regime_probabilities())
    impact = two.irf(1).quantiles.sel(horizon=1).transpose("quantile", "regime", "variable", "shock")
    (_, low, median, high, _), truth = impact.values, np.array([IMPACT, 3 * IMPACT])
    sd = (high - low) / 2
    assert (abs(median - truth) <= 4 * sd + 1e-12).all() and (sd <= truth / 4 + 1e-12).all()


@pytest.mark.filterwarnings("ignore:.*(never visit|no labeling)")
@pytest.mark.parametrize("sizes", [(1, 3), pytest.param((1, 3, 9), marks=pytest.mark.slow)])
def test_a_missing_regime_loses(fit, seed, sizes):
    """Nothing of the kind holds for a spare regime, which often wins: see docs/calibration.md."""
    data = simulate(300, seed + 1, sizes, spell=50)[0]
    assert fit(data, len(sizes)).log_mdd > fit(data, len(sizes) - 1).log_mdd + 20  # 123 (18); 71 (6)


@pytest.mark.filterwarnings("ignore:.*(never visit|no labeling)")
@pytest.mark.parametrize("chain", ["volatility_regimes", "coefficient_regimes"])
def test_a_spare_regime_costs_at_most_the_prior_chance_of_leaving_it_empty(fit, seed, chain):
    """On a path that stays in one regime the model is the constant one, so this holds for any data.

    The variances' prior refers to the first regime, and the coefficients' to either. The chain starts in
    each with chance 1/2. Staying is Beta(17/3, 1), so its power n has the mean 17 / (17 + 3 n).
    """
    data = simulate(100, seed + 1)[0]
    spare, ways = fit(data, 1, **{chain: 2}), 1 + (chain == "coefficient_regimes")
    chance = ways / 2 * 17 / (17 + 3 * 100)
    assert spare.log_mdd > fit(data, 1).log_mdd + np.log(chance) - 4 * spare.std_error


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(never visit|no labeling)")
def test_switching_loses_on_average_when_there_is_none(fit, seed):
    """It wins in about one sample in ten."""
    samples = [simulate(300, seed + i)[0] for i in range(16)]
    assert np.mean([fit(data).log_mdd - fit(data, 1).log_mdd for data in samples]) < 0  # -0.8 (0.15)


def test_a_break_in_the_coefficients_is_dated(fit, seed):
    data = simulate(200, seed + 2, (1, 1), slopes=[SLOPES, -SLOPES / 2], spell=100)[0]
    broken = fit(data, 1, chains=[Chain(2, coefficients="all", transitions="absorbing", duration=100)])
    assert broken.converged and broken.log_mdd > fit(data, 1).log_mdd + 10  # 60 (12)
    # The chance of the second regime is the distribution function of the break's date.
    passed = broken.regime_probabilities()[2].to_numpy()
    assert passed[99] < 1 - 0.0005 and passed[100] > 0.0005
    assert passed[75] < 0.5 < passed[125]
    assert broken.durations()[2] == np.inf


def test_known_regimes_keep_their_numbers(fit, sample):
    data, path = sample
    volatile = data.index[1:][path == 1]
    known = fit(data, 1, chains=[Chain(2, variances="all", known=dict.fromkeys(volatile[::3], 1))])
    np.testing.assert_allclose(known.regime_probabilities().loc[volatile[::3], 1], 1)
    sizes = known.volatilities().median
    assert (sizes.sel(regime=1) > sizes.sel(regime=2)).all()


def test_the_volcker_years_and_the_great_moderation(fit):
    monetary = fit("us_monetary", lags=4)
    volatile = monetary.regime_probabilities()[2]
    assert monetary.converged and monetary.log_mdd > fit("us_monetary", 1, lags=4).log_mdd + 50
    assert volatile["1979Q4":"1982Q3"].min() > 0.9
    assert volatile["1985":"2006"].mean() < 0.15


@pytest.mark.parametrize("regimes", [1, 2])
def test_scaling_the_series_only_shifts_the_evidence(fit, two, regimes):
    data = two.model.data
    plain, scaled = two if regimes == 2 else fit(data, 1), fit(data * [1e6, 1e-7], regimes)
    assert scaled.converged and within_errors(plain, scaled, -200 * np.log(1e6 * 1e-7))
    np.testing.assert_allclose(scaled.regime_probabilities(), plain.regime_probabilities(), atol=0.03)


def test_an_outlier_of_thirty_standard_deviations(fit, seed):
    data = simulate(150, seed + 4)[0]
    data.iloc[100:] += np.array([np.linalg.matrix_power(SLOPES, h) @ IMPACT[:, 0] * 30 for h in range(51)])
    found = fit(data)
    volatile = found.regime_probabilities()[2]
    assert found.converged and volatile[data.index[100]] > 0.999 and volatile.sum() < 15  # 1.4 (0.25)


@pytest.mark.slow
def test_the_pandemic(seed):
    data = mscore.read_data("us_quarterly", variables=["GDPC1", "HOANBS"], log=True)
    model = MSVAR(data, volatility_regimes=3)
    first, second = (model.fit(jobs=1, seed=seed + i) for i in (0, 1))
    assert first.converged and within_errors(first, second)
    assert first.regime_probabilities().loc["2020Q2", 3] > 0.99


def test_unit_roots_far_from_zero(seed):
    model = MSVAR(simulate(150, seed + 5, (1, 3), slopes=np.eye(2))[0] + 1e6, lags=2, volatility_regimes=2)
    first, second = (model.fit(jobs=1, quick=True, seed=seed + i) for i in (0, 1))
    assert first.converged and within_errors(first, second)
    assert np.isfinite(first.forecast(40).quantiles).all()


@pytest.mark.slow
def test_five_thousand_observations(fit, seed):
    data, path = simulate(5000, seed + 6, (1, 3))
    long = fit(data.to_numpy())
    assert long.converged
    assert (long.regime_probabilities().idxmax(axis=1) == path + 1).mean() > 0.95
    staying = np.diagonal(long.posterior["transition"], axis1=-2, axis2=-1).reshape(-1, 2)
    assert (abs(staying.mean(axis=0) - 0.95) < 4 * staying.std(axis=0)).all() and staying.std(
        axis=0
    ).max() < 0.01


def test_a_prior_too_loose_to_compute_with_is_refused(fit, sample):
    with pytest.raises(InputError, match="too loose"):
        fit(sample[0] + 1e3, 1, lags=4, coefficient_regimes=3, hyper=(1e8, 1, 1, 0, 0, 0))


def test_an_unvisited_regime_gets_a_warning(fit):
    """The sample is fixed: a few others give the second regime some periods in most draws."""
    with pytest.warns(EstimationWarning, match="never visit one of the 2 regimes"):
        spare = fit(simulate(200, 7)[0], 1, coefficient_regimes=2)
    assert "never visit" in repr(spare)


@pytest.mark.parametrize("budget", [1, 1000])
def test_a_starved_run_says_so_everywhere(budget, sample, seed):
    with pytest.warns(EstimationWarning, match="did not converge"):
        starved = MSVAR(sample[0], lags=1, volatility_regimes=3).fit(jobs=1, seed=seed, max_draws=budget)
    assert not starved.converged and starved.evidence.draws <= max(budget, 160)
    assert "NOT CONVERGED" in repr(starved) and not starved.irf(2).converged
    assert not starved.residual_checks()["converged"].any()


def test_sampling_goes_on_until_the_precision_is_reached(two, seed):
    finer = two.model.fit(jobs=1, quick=True, seed=seed, precision=two.std_error / 1.3)
    assert finer.std_error <= two.std_error / 1.3 and finer.evidence.draws > two.evidence.draws


def test_threads_and_checkpoints_do_not_change_the_numbers(two, tmp_path, seed):
    for _ in range(2):
        with warnings.catch_warnings(action="error", category=mscore.EstimationWarning):
            again = two.model.fit(jobs=2, quick=True, seed=seed, checkpoint=tmp_path)
        assert again.log_mdd == two.log_mdd
        xr.testing.assert_identical(again.posterior, two.posterior)


@pytest.mark.slow
def test_hundreds_of_parameters_against_the_closed_form(seed):
    """Switching between variances that the prior holds equal is the constant model."""
    data = np.random.default_rng(seed).standard_normal((150, 5)).cumsum(axis=0)
    constant = MSVAR(data, lags=8)
    alike = constant.replace(volatility_regimes=2, variance_prior=(1e8, 1e8)).fit(
        jobs=1, quick=True, seed=seed
    )
    assert alike.converged and within_errors(alike, constant.fit(jobs=1, quick=True))
