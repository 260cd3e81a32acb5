"""Responses, decompositions and forecasts, against statsmodels, brute force and their own identities."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import VAR
from support.var_tools import IMPACT, SLOPES, fit_at, simulate, to_state

from mscore.errors import InputError
from msvar import MSVAR, Chain
from msvar.analysis import draws, residuals

LOOSE = (1e4, 1, 1, 0, 0, 0)
DATA = simulate(60, 0, (1, 3))[0]
TREND = pd.DataFrame({"z": np.cos(np.arange(65))}, pd.period_range("1960Q1", periods=65, freq="Q"))
A0 = np.array([[[1, 0], [-0.5, 1.2]], [[0.8, 0], [0.3, 0.9]]])
APLUS = np.random.default_rng(0).normal(0, 0.3, (2, 2, 6))
ZETA = np.array([[1, 1], [0.1, 0.3]])
MATRICES = [np.array([[0.8, 0.2], [0.4, 0.6]]), np.array([[0.7, 0.3], [0.1, 0.9]])]


@pytest.fixture(scope="module")
def point():
    """A 2 x 2 model with an exogenous regressor, whose posterior is one point."""
    model = MSVAR(DATA, lags=2, volatility_regimes=2, coefficient_regimes=2, exogenous=TREND)
    return fit_at(model, to_state(model, A0, APLUS, ZETA, MATRICES))


def regime_matrices(k):
    inverse = np.linalg.inv(A0[k % 2])
    return inverse @ APLUS[k % 2], inverse / np.sqrt(ZETA[k // 2])


def paths_from(start, horizon):
    """Every path of joint regimes, with its probability, when the period before has law ``start``."""
    joint = np.kron(*MATRICES)
    for path in itertools.product(range(4), repeat=horizon):
        yield path, (start @ joint)[path[0]] * np.prod(joint[path[:-1], path[1:]])


def linear_map(path):
    """The future along a path as mean (H, n) + loadings (H, n, H n) @ shocks."""
    horizon = len(path)
    values = [np.c_[row, np.zeros((2, 2 * horizon))] for row in DATA.to_numpy()[-2:]]
    for t, k in enumerate(path):
        reduced, impact = regime_matrices(k)
        values.append(reduced[:, :4] @ np.vstack([values[-1], values[-2]]))
        values[-1][:, 0] += reduced[:, 4:] @ [1, TREND["z"].iloc[61 + t]]
        values[-1][:, 1 + 2 * t : 3 + 2 * t] = impact
    return np.array(values[2:])[..., 0], np.array(values[2:])[..., 1:]


def test_a_loose_prior_gives_statsmodels_results(seed):
    data, exogenous = simulate(1500, seed + 1)[0].to_numpy() + 2, np.cos(np.arange(1507))[:, None]
    data += exogenous[:1501] * [0.5, 0]
    ours = MSVAR(data, lags=2, hyper=LOOSE, exogenous=exogenous).fit(jobs=1, seed=seed)
    theirs = VAR(data, exogenous[:1501]).fit(2)
    order = ("horizon", "variable", "shock")
    responses = ours.irf(8, draws=4096).median.sel(regime=1).transpose(*order)
    np.testing.assert_allclose(responses, theirs.orth_ma_rep(7), atol=0.005)
    np.testing.assert_allclose(ours.fevd(8).median.sel(regime=1), 100 * theirs.fevd(8).decomp, atol=0.5)
    forecast = ours.forecast(6, draws=20_000)
    centre, low, high = theirs.forecast_interval(data[-2:], 6, 0.1, exogenous[1501:])
    np.testing.assert_allclose(forecast.mean, centre, atol=0.04)
    np.testing.assert_allclose(forecast.quantiles.sel(quantile=[0.05, 0.95]), [low, high], atol=0.1)
    assert forecast.mean.get_index("date")[0] == 1501
    shocks = np.linalg.solve(np.linalg.cholesky(theirs.sigma_u_mle), theirs.resid.T).T
    np.testing.assert_allclose(ours.shocks().mean, shocks, atol=0.02)


@pytest.mark.parametrize("regime", range(4))
def test_responses_and_shares_match_enumeration(point, regime):
    label, order = f"{regime // 2 + 1},{regime % 2 + 1}", ("horizon", "variable", "shock")
    futures = [((regime, *path), chance) for path, chance in paths_from(np.eye(4)[regime], 3)]
    for kind, paths in (("fixed", [((regime,) * 4, 1.0)]), ("switching", futures)):
        loadings = [(linear_map(path)[1].reshape(4, 2, 4, 2), chance) for path, chance in paths]
        responses = sum(chance * each[:, :, 0] for each, chance in loadings)
        variances = sum(chance * (each**2).sum(axis=2) for each, chance in loadings)
        for method, value in (
            (point.irf, responses),
            (point.fevd, 100 * variances / variances.sum(2)[..., None]),
        ):
            found = method(4, regimes=kind, draws=1).mean.sel(regime=label).transpose(*order)
            np.testing.assert_allclose(found, value, atol=1e-9)


@pytest.mark.parametrize("condition", [None, 7.0])
def test_forecasts_match_the_mixture_over_paths(point, condition):
    last = next(point._draws(1).filter()).filtered[0, -1]
    weights, means, spreads = [], [], []
    for path, chance in paths_from(last, 2):
        mean, loadings = linear_map(path)
        mean, covariance = mean.ravel(), loadings.reshape(4, 4) @ loadings.reshape(4, 4).T
        if condition:  # on a in the second period
            chance *= stats.norm.pdf(condition, mean[2], np.sqrt(covariance[2, 2]))
            gain = covariance[2] / covariance[2, 2]
            mean, covariance = mean + gain * (condition - mean[2]), covariance - np.outer(gain, covariance[2])
        weights.append(chance)
        means.append(mean[[0, 1, 3]])
        spreads.append(np.sqrt(covariance.diagonal()[[0, 1, 3]]))
    conditions = condition and {"a": [np.nan, condition]}
    found = point.forecast(2, conditions=conditions, draws=8000).quantiles
    below = stats.norm.cdf(found.values.reshape(5, 1, 4)[..., [0, 1, 3]], means, spreads)
    levels = np.average(below, axis=1, weights=weights)
    np.testing.assert_allclose(levels.T, np.tile(found["quantile"], (3, 1)), atol=0.025)
    assert condition is None or (found.sel(variable="a")[:, 1] == condition).all()


def test_conditions_by_date_and_by_chosen_shocks(point):
    by_date = point.forecast(3, conditions={"B": {"1975Q3": 1.0}}, draws=50)
    by_place = point.forecast(3, conditions={"b": [np.nan, 1.0]}, draws=50)
    np.testing.assert_array_equal(by_date.mean, by_place.mean)
    model = MSVAR(DATA, lags=2, exogenous=TREND)
    constant = fit_at(model, to_state(model, A0[:1], APLUS[:1], ZETA[:1], []))
    steered = constant.forecast(1, conditions={"b": [5]}, driven_by="b", draws=50)
    np.testing.assert_allclose(steered.mean[:, 0], constant.forecast(1, draws=50).mean[:, 0])


def test_history_adds_up_whatever_the_block_size(point, monkeypatch):
    whole = point.historical_decomposition(draws=40)
    np.testing.assert_allclose(whole.mean.sum("shock"), point.observations, atol=1e-9)
    monkeypatch.setattr(draws, "BLOCK", 2000)
    monkeypatch.setattr("msvar.analysis.history.BLOCK", 2000)
    np.testing.assert_allclose(point.historical_decomposition(draws=40).quantiles, whole.quantiles, atol=1e-9)


def test_shocks_and_counterfactuals_on_a_known_path():
    chain = Chain(
        2, variances="all", coefficients="all", known={("1960Q3", "1966"): 1, ("1967", "1975Q1"): 2}
    )
    model = MSVAR(DATA, lags=2, chains=[chain], exogenous=TREND)
    fit = fit_at(model, to_state(model, A0, APLUS, ZETA, MATRICES[:1]))
    y, rerun, shocks = DATA.to_numpy(), DATA.to_numpy().copy(), []
    for t, date in enumerate(DATA.index[2:], 2):
        (reduced, impact), (calm, small) = regime_matrices(3 * (date.year > 1966)), regime_matrices(0)
        rest = [1, TREND["z"].iloc[t]]
        shocks.append(np.linalg.solve(impact, y[t] - reduced @ np.r_[y[t - 1], y[t - 2], rest]))
        rerun[t] = calm @ np.r_[rerun[t - 1], rerun[t - 2], rest] + small @ shocks[-1]
    np.testing.assert_allclose(fit.shocks(standardised=True, draws=2).mean, shocks, atol=1e-9)
    np.testing.assert_allclose(fit.shocks(draws=2).mean[-1], shocks[-1] / np.sqrt(ZETA[1]))
    np.testing.assert_allclose(fit.counterfactual(1, draws=2).mean, rerun[2:], atol=1e-9)
    sizes = 1 / (A0.diagonal(axis1=1, axis2=2) * np.sqrt(ZETA))
    np.testing.assert_allclose(fit.volatilities(draws=1).mean, sizes)


def test_each_chain_has_its_own_results(point):
    assert point.chain_names == ("volatility", "coefficients")
    np.testing.assert_allclose(point.transition_matrix("coefficients"), MATRICES[1])
    np.testing.assert_allclose(point.durations(), [5, 2.5])
    filtered, smoothed = (point.regime_probabilities(kind, 1) for kind in ("filtered", "smoothed"))
    np.testing.assert_allclose(filtered.iloc[-1], smoothed.iloc[-1])
    calm, volatile = (point.counterfactual(k, draws=50).mean.diff("date").std() for k in (1, 2))
    assert calm < volatile


def test_residual_statistics_match_their_references():
    shocks = np.random.default_rng(0).standard_t(6, (1, 200, 2))
    (values, p_values), first = residuals.statistics(shocks, 8)[:, 0, 0], shocks[0, :, 0]
    boxes = pd.concat([acorr_ljungbox(series, [8]) for series in (first, first**2)])
    moments = [stats.skew(first), stats.kurtosis(first), abs(np.corrcoef(shocks[0].T)[0, 1])]
    np.testing.assert_allclose(values, [*boxes["lb_stat"], *moments])
    np.testing.assert_allclose(p_values[:2], boxes["lb_pvalue"])


def test_residual_checks_notice_missing_regimes(seed):
    data = simulate(400, seed + 2, (1, 3), spell=25)[0]
    models = (MSVAR(data, lags=1, volatility_regimes=k) for k in (1, 2))
    constant, switching = (model.fit(jobs=1, quick=True, seed=seed) for model in models)
    wrong, right = (fit.residual_checks()["p_value"] for fit in (constant, switching))
    assert wrong.min() < 0.001 and right.min() >= 0.001 / len(right)
    x, quantiles = switching.plot_residuals(draws=100)[0, 2].lines[0].get_data()
    assert abs(stats.norm.cdf(quantiles) - stats.norm.cdf(x)).max() < stats.kstwo.isf(0.001, 400)
    plt.close("all")


def test_signs_are_normalised_without_splitting_the_posterior(seed):
    """A0's first diagonal entry is zero in truth, so forcing it positive would flip half of the draws."""
    a0, aplus = np.array([[0, 1], [1, 0.5]]), np.array([[0.7, 0], [0.2, 0.8]])
    rng, data = np.random.default_rng(seed), np.zeros((400, 2))
    for t in range(1, 400):
        data[t] = np.linalg.solve(a0, aplus @ data[t - 1] + rng.standard_normal(2))
    model = MSVAR(data, lags=1, hyper=LOOSE, contemporaneous=np.ones((2, 2)), exclude_lags={"y1": "y2"})
    fit = model.fit(jobs=1, quick=True, seed=seed)
    assert fit.converged
    # Over samples this share is uniform, and a forced sign makes it 1.
    assert 0.0005 < (fit.posterior["a0"].sel(equation="y1", current="y1") > 0).mean() < 0.9995
    impact = fit.irf(1).quantiles.sel(quantile=[0.05, 0.95], regime=1, horizon=1)
    np.testing.assert_allclose(abs(impact), np.tile(abs(np.linalg.inv(a0).T), (2, 1, 1)), atol=0.3)
    assert (impact.diff("quantile") < 0.4).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.irf(0), "horizon must be a whole number"),
        (lambda fit: fit.fevd(4, regimes="average"), "regimes cannot be 'average'"),
        (lambda fit: fit.shocks(draws=0), "draws must be"),
        (lambda fit: fit.regime_probabilities("smooth"), "Did you mean 'smoothed'"),
        (lambda fit: fit.durations("policy"), "chain cannot be 'policy'"),
        (lambda fit: fit.counterfactual(3), "regime must be a whole number from 1 to 2"),
        (lambda fit: fit.forecast(5), "exogenous 'z' from 1976Q2 to 1976Q2"),
        (lambda fit: fit.forecast(2, exogenous=[1.0]), "exogenous 'z' from 1975Q3"),
        (lambda fit: fit.forecast(2, conditions={"c": [1]}), "'c', which is not a variable"),
        (lambda fit: fit.forecast(2, conditions={"a": [1, 2, 3]}), "3 values, but the horizon is 2"),
        (lambda fit: fit.forecast(2, conditions={"a": {"1980Q1": 1}}), "from 1975Q2 to 1975Q3"),
        (lambda fit: fit.forecast(2, conditions={"a": ["high"]}), "must be numbers"),
        (lambda fit: fit.forecast(2, conditions={"a": [1]}, driven_by="b"), "cannot meet the conditions"),
    ],
)
def test_bad_requests_are_refused(point, call, message):
    with pytest.raises(InputError, match=message):
        call(point)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mscore.errors.EstimationWarning")
def test_bands_cover_at_their_stated_rate(seed):
    """In a long sample the prior hardly matters, so posterior bands are also confidence bands."""
    truth = np.array(
        [[size * np.linalg.matrix_power(SLOPES, h) @ IMPACT for h in range(6)] for size in (1, 3)]
    )
    responses, forecasts = [], []
    for own in range(seed, seed + 200):
        data = simulate(804, own, (1, 3))[0]
        fit = MSVAR(data.iloc[:-4], lags=1, volatility_regimes=2).fit(jobs=1, max_draws=1600, seed=own)
        bands = fit.irf(6, draws=400).quantiles.transpose(
            "quantile", "regime", "horizon", "variable", "shock"
        )
        responses.append((bands.values < truth)[:, truth != 0])
        forecasts.append(
            (fit.forecast(4, draws=400).quantiles.values < data.iloc[-4:].to_numpy()).reshape(5, -1)
        )
    for above in (responses, forecasts):
        share = np.mean(above, axis=2)  # a sample's cells are not independent, but the samples are
        covered = share[:, [0, 1]] - share[:, [4, 3]]
        assert (abs(covered.mean(axis=0) - [0.90, 0.68]) < 4 * stats.sem(covered)).all()
