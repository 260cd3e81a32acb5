"""Stationary series, switching means and rebased indices, on which a random-walk prior misleads."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR
from statsmodels.tsa.regime_switching.markov_autoregression import MarkovAutoregression

import mscore
from msvar import MSVAR, Chain

CASES = Path(__file__).parents[2] / "reference/priors"
REMEDIES = [{"stationary": "all"}, {"prior": "adaptive"}]


def read(name):
    return mscore.read_data(CASES / f"{name}.csv")


def fit(data, seed=0, **options):
    return MSVAR(data, **options).fit(quick=True, jobs=1, seed=seed)


def test_white_noise_gets_a_notice_that_names_the_remedy():
    with pytest.warns(mscore.InputNotice, match="x, y and z are plainly stationary.*stationary="):
        result = fit(read("white_noise"))
    assert "plainly stationary" in repr(result)


def test_white_noise_prefers_one_lag_when_called_stationary():
    data = read("white_noise")
    values = [
        fit(data, lags=lags, stationary="all", first_scored=data.index[6]).log_mdd for lags in range(1, 7)
    ]
    assert np.argmax(values) == 0


@pytest.mark.parametrize("remedy", REMEDIES)
def test_white_noise_is_forecast_at_its_mean(remedy, seed):
    with warnings.catch_warnings(action="error"):
        bands = fit(read("white_noise"), seed, **remedy).forecast(12).quantiles.isel(date=-1)
    np.testing.assert_allclose(bands.sel(quantile=0.5), [3, 2, 5], atol=0.4)
    np.testing.assert_allclose(bands.sel(variable="z", quantile=[0.05, 0.95]), [3.4, 6.6], atol=0.6)


def test_dependence_on_the_base_gets_a_notice():
    with pytest.warns(mscore.InputNotice, match='base of a log index.*prior="adaptive"'):
        fit(np.log(read("index_base")[["output_1", "prices_1"]]))


@pytest.mark.parametrize("regimes", [1, 2])
@pytest.mark.filterwarnings("ignore:.*(never visit|no labeling)")
def test_the_adaptive_prior_minds_neither_base_nor_units(regimes, seed):
    data = np.log(read("index_base")).to_numpy()
    one, other = (
        fit(values, seed, prior="adaptive", lags=2, volatility_regimes=regimes)
        for values in (data[:, :2], data[:, 2:] * [100, 1])
    )
    gap = one.log_mdd - other.log_mdd - len(one.observations) * np.log(100)
    assert abs(gap) < 4 * np.hypot(one.std_error, other.std_error)
    growth = [f.forecast(24).median.to_numpy()[-1] - f.observations.to_numpy()[-1] for f in (one, other)]
    np.testing.assert_allclose(growth[0], growth[1] / [100, 1], atol=0.015)
    least_squares = VAR(data[:, :2]).fit(2).forecast(data[:, :2], 24)[-1] - data[-1, :2]
    np.testing.assert_allclose(growth[0], least_squares, atol=0.06)


@pytest.mark.parametrize(
    "options",
    [
        {"prior": "adaptive"},
        {"stationary": "all"},
        {"switch_only": "intercepts", "lags": 0},
        pytest.param({"switch_only": "means"}, marks=pytest.mark.slow),
    ],
)
def test_three_means_are_told_apart(options, seed):
    options = {"lags": 1, "coefficient_regimes": 3, "transitions": "unrestricted", **options}
    result = fit(read("three_means"), seed, **options)
    means = result.means().median.to_numpy().ravel()
    np.testing.assert_allclose(np.sort(means), [-0.10, 9.75, 19.91], atol=0.3)
    found = means[result.regime_probabilities().to_numpy().argmax(axis=1)]
    assert np.abs(found - result.observations["y"]).max() < 5
    assert result.regime_count().idxmax() == 3


@pytest.mark.parametrize("prior", [pytest.param("default", marks=pytest.mark.slow), "adaptive"])
@pytest.mark.parametrize(
    ("column", "lags", "only"),
    [
        pytest.param("mean_ar4", 4, "means", marks=pytest.mark.slow),
        ("intercept_ar4", 4, "intercepts"),
        ("mean_no_lags", 0, "means"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no labeling")
def test_hamiltons_recessions(column, lags, only, prior, seed):
    options = {
        "lags": lags,
        "coefficient_regimes": 2,
        "switch_only": only,
        "stationary": "all",
        "prior": prior,
    }
    low = fit(read("hamilton_gnp"), seed, **options).regime_probabilities()[1]
    assert low.corr(read("hamilton_reference")[column]) > 0.9


def test_the_likelihood_of_switching_means_is_statsmodels(seed):
    data = read("hamilton_gnp")
    result = fit(data, seed, lags=2, chains=[Chain(2, means="all")])
    draw = result.posterior.isel(chain=[0], draw=[0])
    point = type(result)(result.model, draw, result.evidence, result.settings, result.extras)
    a0, slopes = draw["a0"].item(), draw["aplus"].to_numpy().ravel()[:2]
    moves, means = draw["transition"].to_numpy()[0, 0], point.means().median.to_numpy().ravel()
    peer = MarkovAutoregression(data.to_numpy(), 2, order=2, switching_ar=False)
    theirs = peer.filter(np.r_[moves[:, 0], means, a0**-2, slopes / a0]).filtered_marginal_probabilities
    ours = point.regime_probabilities("filtered").to_numpy()
    np.testing.assert_allclose(ours[40:], theirs[40:], atol=1e-6)  # The two starts differ, and are forgotten.


@pytest.mark.parametrize(
    "options",
    [
        {"lags": 0, "volatility_regimes": 2},
        {"lags": 1, "prior": "adaptive", "chains": [Chain(2, means="a", variances="b")]},
    ],
)
@pytest.mark.filterwarnings("ignore:.*(never visit|no labeling)")
def test_the_whole_analysis_runs_and_is_saved(options, tmp_path):
    values = np.random.default_rng(0).normal(size=(80, 2)) * np.repeat([[1, 1], [1, 4]], 40, axis=0)
    data = pd.DataFrame(values + np.repeat([[0, 0], [5, 0]], 40, axis=0), columns=["a", "b"])
    result = fit(data, **options)
    parts = result.historical_decomposition().mean.sum("shock")
    np.testing.assert_allclose(parts, result.observations, atol=1e-8)
    assert np.isfinite(result.irf(4).mean).all() and np.isfinite(result.forecast(4).mean).all()
    result.save(tmp_path / "fit.nc")
    again = mscore.load_fit(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(again.regime_probabilities(), result.regime_probabilities())
    assert again.name == result.name


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": "flat"}, "prior cannot be"),
        ({"prior": "adaptive", "hyper": (1, 1, 1, 1, 1, 1)}, "takes no tuning"),
        ({"stationary": "w"}, "'w'"),
        ({"chains": [Chain(2, means="x"), Chain(2, intercepts="x")]}, "Both the intercept and the mean"),
        ({"lags": 8, "coefficient_regimes": 2, "switch_only": "means"}, "past regimes"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mscore.InputError, match=message):
        MSVAR(read("white_noise"), **options)
