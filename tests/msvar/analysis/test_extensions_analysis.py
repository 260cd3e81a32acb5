"""Covariates, gaps and Student-t shocks in the analysis, against statsmodels and closed forms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from statsmodels.tsa.api import VARMAX, MarkovAutoregression
from support.var_tools import IMPACT, SLOPES, fit_at, simulate, to_state

import mscore
import msvar
from mscore.errors import InputError, InputNotice
from msvar import MSVAR, Chain, Sign
from msvar.cli import main
from msvar.sampler import gibbs
from msvar.sampler.layout import build

REFERENCE = Path(__file__).parents[2] / "reference/bvar"
DATA = simulate(40, 0)[0]
A0, SECOND = np.linalg.inv(IMPACT), np.array([[-0.2, 0.1], [0.1, 0.1]])


def without(*cells):
    data = DATA.copy()
    for cell in cells:
        data.iloc[cell] = np.nan
    return data


def truth(model):
    aplus = A0 @ np.c_[SLOPES, SECOND, [0.3, -0.1]]
    return to_state(model, A0[None], aplus[None], np.ones((1, 2)), [])


def smoothed(data):
    """statsmodels' Kalman smoother at the parameters of `truth`: means and variances, (date, variable)."""
    parameters = np.r_[0.3, -0.1, np.c_[SLOPES, SECOND].ravel(), IMPACT[np.tril_indices(2)]]
    result = VARMAX(data.to_numpy(), order=(2, 0)).smooth(parameters)
    return result.smoothed_state[:2].T, result.smoothed_state_cov.diagonal()[:, :2]


def test_filardos_model_has_statsmodels_probabilities_and_likelihood():
    """They start the chain from another law, which is forgotten within 40 months."""
    table, lags = pd.read_csv(REFERENCE / "filardo.csv"), [0.189474, 0.079344, 0.110944, 0.122251]
    odds, means, sd = (
        np.array([[4.35941747, 1.7702123], [1.6493936, -0.9945672]]),
        [0.517298, -0.865888],
        0.695956,
    )
    model = MSVAR(table["dlip"][1:], chains=[Chain(2, means="all")], covariates=table["dmdlleading"])
    stay = special.expit(odds @ [1, model.specification.signals.mean()])
    matrix = np.array([[stay[0], 1 - stay[0]], [1 - stay[1], stay[1]]])
    state = to_state(model, np.full((1, 1, 1), 1 / sd), np.r_[lags, 0][None, None] / sd, [[1]], [matrix])
    fit = fit_at(model, state, slope=odds[:, 1:], shift=np.c_[means])
    for kind in ("filtered", "smoothed"):
        found = fit.regime_probabilities(kind, draws=1)[1]
        np.testing.assert_allclose(found[40:], table[f"{kind}_0"][45:], atol=2e-5)
    staying = fit.transition_probabilities(draws=1).mean.sel(regime=1)
    np.testing.assert_allclose(staying, table["transition_00"][5:], atol=2e-6)
    signals = np.c_[np.ones(len(table) - 1), table["dmdlleading"][:-1]]
    theirs = MarkovAutoregression(table["dlip"][1:].to_numpy(), 2, 4, switching_ar=False, exog_tvtp=signals)
    scores = theirs.loglikeobs(np.r_[(odds * [[1], [-1]]).T.ravel(), means, sd**2, lags])
    np.testing.assert_allclose(next(fit._draws(1).filter()).log_scores[0, 40:], scores[40:], atol=1e-6)


def test_forecasts_follow_the_covariates():
    """Each regime lasts while the signal is low, and ends at once after it is high."""
    signal = pd.Series(
        np.r_[np.arange(41) % 2, 0, 9, 0], pd.period_range("1960Q1", periods=44, freq="Q"), name="z"
    )
    chain = Chain(2, intercepts="all", transitions="absorbing")
    model = MSVAR(DATA["a"], lags=0, chains=[chain], covariates=signal, first_scored="1960Q2")
    state = to_state(model, np.ones((1, 1, 1)), np.zeros((1, 1, 1)), [[1]], [[[1 - 1e-12, 1e-12], [0, 1]]])
    fit = fit_at(model, state, slope=[[-10], [0]], shift=[[0], [100]])
    np.testing.assert_allclose(fit.forecast(5, draws=400).mean[:, 0], [0, 0, 100, 100, 100], atol=0.3)


def test_the_law_of_the_gaps_is_the_kalman_smoothers():
    """The log kernel is quadratic in the gaps, so its differences give their mean and covariance."""
    model = MSVAR(data := without((7, 0), (8, 0), (8, 1), (10, 1), (25, 0), (39, 1)), lags=2)
    spec, steps = model.specification, np.eye(6)

    def kernel(gaps):
        states = truth(model).repeat(36, axis=0)
        states[:, -6:] = np.broadcast_to(gaps, (6, 6, 6)).reshape(36, 6)
        return gibbs.log_kernel(build(spec), states).reshape(6, 6)

    covariance = np.linalg.inv(
        kernel(steps) + kernel(steps[:, None]) - kernel(steps + steps[:, None]) - kernel(0)
    )
    mean, scales = covariance @ (kernel(steps) - kernel(-steps))[0] / 2, spec.scales[spec.gaps[:, 1]]
    means, variances = (values[data.isna()] for values in smoothed(data))
    np.testing.assert_allclose(spec.stand_ins + scales * mean, means, atol=1e-7)
    np.testing.assert_allclose(scales**2 * covariance.diagonal(), variances, atol=1e-7)


def test_history_and_forecasts_use_each_draws_missing_values():
    model, whole = MSVAR(without((7, 0), (39, 1)), lags=2), MSVAR(DATA, lags=2)
    fit, known = (
        fit_at(model, truth(model), missing=[DATA.iloc[7, 0], DATA.iloc[39, 1]]),
        fit_at(whole, truth(whole)),
    )
    for name in ("shocks", "historical_decomposition", "forecast", "fitted"):
        np.testing.assert_allclose(*(getattr(each, name)(draws=3).mean for each in (fit, known)), atol=1e-9)
    np.testing.assert_allclose(fit.imputed(draws=1).mean, DATA[2:])


def test_forecasts_use_a_ragged_end_as_the_kalman_smoother_does(tmp_path):
    data = without((38, 0), (39, 0), (40, 0), (39, 1))
    with pytest.warns(InputNotice, match="trimmed to 1960Q1 to 1969Q2"):
        model = MSVAR(data, lags=1)
    fit_at(model := model.replace(lags=2), truth(model)).save(tmp_path / "fit.nc")
    found = mscore.load_fit(tmp_path / "fit.nc").forecast(3, ragged_end=True, draws=4000)
    means, variances = (values[38:] for values in smoothed(data))
    assert (abs(found.mean - means) <= 4 * np.sqrt(abs(variances) / 4000) + 1e-9).all()
    np.testing.assert_allclose(
        found.quantiles[3] - found.quantiles[1], 1.989 * np.sqrt(abs(variances)), 0.07, 1e-6
    )


def test_student_t_scores_and_forecasts_are_scipys():
    model, nu = MSVAR(DATA, lags=2, distribution="student"), np.array([3.0, 8.0])
    fit, law = fit_at(model, truth(model), degrees=nu), stats.t(nu, scale=np.sqrt(1 - 2 / nu))
    scores = law.logpdf(fit.shocks(draws=1).mean).sum(axis=1) - np.log(np.linalg.det(IMPACT))
    np.testing.assert_allclose(next(fit._draws(1).filter()).log_scores[0], scores)
    centre = np.c_[SLOPES, SECOND] @ DATA.to_numpy()[:-3:-1].ravel() + [0.3, -0.1]
    found = fit.forecast(1, draws=10_000).quantiles[:, 0, 0]
    np.testing.assert_allclose(
        law.cdf((found.to_numpy() - centre[0])[:, None])[:, 0], found["quantile"], atol=0.02
    )

    # Given b, the density of a's shock is its own times that of the shock which b then needs.
    grid = np.linspace(-30, 30, 6001)
    density = law.pdf(np.c_[grid, (3 - 0.5 * grid) / 0.8]).prod(axis=1)
    found = fit.forecast(1, conditions={"b": [centre[1] + 3]}, draws=1000).quantiles[:, 0, 0]
    levels = np.interp(found - centre[0], grid, density.cumsum() / density.sum())
    np.testing.assert_allclose(levels, found["quantile"], atol=0.07)


@pytest.mark.slow
def test_a_file_with_a_missing_month_is_fitted_and_says_so(tmp_path, capsys):
    line = "--regimes 1 --lags 1 --prior adaptive --quick --quiet --jobs 1"
    assert (
        main(["fit", str(REFERENCE.parent / "data/missing_month.csv"), *line.split(), "--out", str(tmp_path)])
        == 0
    )
    printed = capsys.readouterr().out
    assert "to 2026-06" in printed and "UNRATE in 2025-10 and CPIAUCSL in 2025-10" in printed
    table = pd.read_csv(tmp_path / "missing_values.csv")
    assert list(table["variable"]) == ["UNRATE", "CPIAUCSL"]
    assert (abs(table["median"] - [4.88, 308.60]) < 2 * (table["q84"] - table["q16"])).all()


def test_a_gap_among_the_first_lags_moves_the_start():
    with pytest.warns(InputNotice, match="first scored row is 1961Q1.*'b' has no value in 1960Q2"):
        assert str(MSVAR(without((1, 1)), lags=2).observations.index[0]) == "1961Q1"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": without((9, 0)), "first_scored": "1962Q3"}, "lags of first_scored=1962Q3 need every value"),
        ({"data": without((slice(1, 40, 2), 0)), "lags": 2}, "must start with 2 full rows"),
        ({"distribution": "t"}, "distribution cannot be 't'"),
        ({"distribution": "student", "signs": Sign("s", {"a": "+"})}, "signs cannot be combined with distr"),
        ({"covariates": DATA["a"]}, "this model has one regime"),
        ({"covariates": DATA["a"][1:], "volatility_regimes": 2}, "must run from the period before 1960Q2"),
        ({"covariates": DATA["a"][:-2], "volatility_regimes": 2}, "to 1969Q4"),
        ({"covariates": DATA["a"], "chains": Chain(2, variances="a", known={"1965": 1})}, "with known dates"),
    ],
)
def test_what_is_not_supported_is_refused_at_once(options, message):
    with pytest.raises(InputError, match=message):
        MSVAR(**{"data": DATA, "lags": 1, **options})


def test_gaps_are_not_scored_out_of_sample():
    with pytest.raises(InputError, match="'a' has no value in 1968Q4"):
        msvar.out_of_sample(MSVAR(without((35, 0)), lags=1), start="1968Q1")
