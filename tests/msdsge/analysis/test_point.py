"""The analysis at one parameter point, where exact answers exist."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.small_economy import DATA, DYNARE, TWO_REGIMES, economy, load_text

import mscore
import msdsge
from mscore.errors import InputError
from mscore.run.runner import Runner
from msdsge.api import analysis
from msdsge.estimation.estimate import regime_cautions
from msdsge.filter import smoother
from msdsge.filter.plain import kim_filter

NOISE = "var y; varexo e; model(linear); y = e; end; shocks; var e; stderr 1; end; varobs y;"
PRIOR = "estimated_params; stderr e, inv_gamma_pdf, 1, 1; end;"


@pytest.fixture(scope="module")
def constant():
    return msdsge.MSDSGE(economy(), DATA).at()


@pytest.fixture(scope="module")
def switching():
    return msdsge.MSDSGE(economy(), DATA, regimes=2, presample=2).at(TWO_REGIMES)


def cautions(point):
    with Runner(point.model, {}) as run:
        return regime_cautions(point.model.specification, point.parameters.to_numpy()[None], 0, run)


def test_smoothed_variables_and_shocks_match_dynare(constant):
    found = constant.smoothed(variables="all", draws=1).mean.to_pandas()
    for name in constant.model.model.variables:
        np.testing.assert_allclose(found[name], DYNARE["smoothed"][name], atol=1e-8)
    shocks = constant.shocks(draws=1).mean.to_pandas()
    np.testing.assert_allclose(shocks, pd.DataFrame(DYNARE["shocks"])[shocks.columns], atol=1e-8)
    assert found.index.equals(DATA.index)


def test_historical_decomposition_matches_dynare(constant):
    found = constant.historical_decomposition(variables=constant.model.model.variables, draws=1).mean
    ours = found.isel(shock=range(4)).transpose("variable", "shock", "date")
    np.testing.assert_allclose(ours, DYNARE["decomposition"], atol=1e-8)


@pytest.mark.parametrize(("init", "presample"), [("stationary", 0), ("wide", 0), ("wide", 3)])
def test_contributions_add_up_to_the_data(init, presample):
    point = msdsge.MSDSGE(economy(), DATA, regimes=2, init=init, presample=presample).at(TWO_REGIMES)
    total = point.historical_decomposition(draws=5).mean.sum("shock").to_pandas()
    data = DATA.iloc[presample:].assign(prices=lambda x: x.inflation.cumsum())
    data["nominal_output"] = data.prices + data.output
    assert total.index.equals(data.index)
    assert (total[data.columns] - data).abs().max().max() < 1e-9


@pytest.mark.filterwarnings("ignore::mscore.errors.InputNotice")
def test_contributions_add_up_to_data_that_were_prefiltered_or_logged(tmp_path):
    data = pd.DataFrame({"y": 7 + np.random.default_rng(0).random(10)})
    point = msdsge.MSDSGE(load_text(tmp_path, NOISE + "estimation(prefilter=1);"), data).at()
    parts = point.historical_decomposition(draws=1).mean.sel(variable="y").to_pandas()
    np.testing.assert_allclose(parts["e"], data.y - data.y.mean())
    np.testing.assert_allclose(parts.sum(axis=1), data.y)
    text = NOISE.replace("model(linear); y = e;", "model; y = 7 * exp(e); end; steady_state_model; y = 7;")
    point = msdsge.MSDSGE(load_text(tmp_path, text + "estimation(loglinear);"), data).at()
    np.testing.assert_allclose(point.shocks(draws=1).mean[:, 0], np.log(data.y / 7))
    np.testing.assert_allclose(point.smoothed(draws=1).mean[:, 0], np.log(data.y))


def test_states_that_the_filter_leaves_out_are_smoothed_too(tmp_path):
    text = NOISE.replace("var y;", "var y p w;").replace(
        "y = e;", "y = e; p = p(-1) + y; w = 0.8 * w(-1) + y;"
    )
    data = pd.DataFrame({"y": np.random.default_rng(1).standard_normal(10)})
    found = msdsge.MSDSGE(load_text(tmp_path, text), data).at().smoothed(variables="all", draws=1000)
    np.testing.assert_allclose(found.mean.sel(variable="p"), data.y.cumsum(), atol=1e-12)
    width = found.quantiles.sel(variable="w", quantile=0.84) - found.mean.sel(variable="w")
    np.testing.assert_allclose(width, stats.norm.ppf(0.84) * 0.8 ** np.arange(1, 11) / 0.6, rtol=0.12)


def test_counterfactual_paths_are_sums_of_contributions(switching):
    parts = switching.historical_decomposition().mean
    alone = switching.counterfactual("e_demand")
    expected = parts.sel(shock=["e_demand", "initial conditions", "mean and trend"]).sum("shock")
    np.testing.assert_allclose(alone.mean, expected, atol=1e-10)
    nothing = switching.counterfactual([], initial=False)
    np.testing.assert_allclose(nothing.quantiles[0], parts.sel(shock="mean and trend"), atol=1e-10)


def test_holding_a_regime_rescales_the_shocks(tmp_path):
    data = pd.DataFrame({"y": np.random.default_rng(2).standard_normal(30) * np.repeat([1, 4], 15)})
    spec = msdsge.MSDSGE(load_text(tmp_path, NOISE + PRIOR), data, regimes=2)
    point = spec.at({"stderr_e[1]": 1, "stderr_e[2]": 4, "p[1,2]": 0.1, "p[2,1]": 0.1})
    assert point.volatilities().median.sel(shock="e").to_series().to_dict() == {1: 1, 2: 4}
    volatile = point.regime_probabilities()[2]
    ratio = point.counterfactual(regime=1).mean[:, 0].to_numpy() / data.y
    np.testing.assert_allclose(ratio, 1 - 0.75 * volatile, atol=4 * 0.75 * 0.5 / np.sqrt(400))
    np.testing.assert_allclose(point.shocks(standardised=True).mean[:, 0], ratio * data.y)


def test_regime_probabilities_match_statsmodels_where_the_shock_is_observed(tmp_path):
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    y = np.random.default_rng(3).standard_normal(40) * np.repeat([1, 3], 20)
    spec = msdsge.MSDSGE(load_text(tmp_path, NOISE + PRIOR), pd.DataFrame({"y": y}), regimes=2)
    point = spec.at({"stderr_e[1]": 1, "stderr_e[2]": 3, "p[1,2]": 0.1, "p[2,1]": 0.25})
    theirs = MarkovRegression(y, 2, trend="n", switching_variance=True).smooth([0.9, 0.25, 1, 9])
    for kind in ("smoothed", "filtered"):
        expected = getattr(theirs, f"{kind}_marginal_probabilities")
        np.testing.assert_allclose(point.regime_probabilities(kind, draws=2), expected, atol=1e-10)
    np.testing.assert_allclose(point.durations(), theirs.expected_durations)
    np.testing.assert_allclose(point.transition_matrix(), [[0.9, 0.1], [0.25, 0.75]])


def test_forecasts_allow_for_future_regimes(tmp_path):
    # The sample ends in the volatile regime, which then gives way to the calm one.
    data = pd.DataFrame({"y": [0.3, -1, 0.5, 0.1, 12, -15]})
    spec = msdsge.MSDSGE(load_text(tmp_path, NOISE + PRIOR), data, regimes=2)
    point = spec.at({"stderr_e[1]": 1, "stderr_e[2]": 6, "p[1,2]": 0.02, "p[2,1]": 0.2})
    found = point.forecast(20, draws=1000).quantiles[..., 0]
    assert list(found["date"]) == list(range(6, 26))
    for step in (1, 4, 20):
        weights = np.linalg.matrix_power(point.transition_matrix(), step)[1]
        covered = stats.norm.cdf(found[:, step - 1].to_numpy()[:, None], scale=[1, 6]) @ weights
        np.testing.assert_allclose(covered, found["quantile"], atol=0.015)


def test_forecasts_are_what_the_smoother_gives_for_missing_rows(constant):
    longer = DATA.reindex(pd.period_range("2000Q1", periods=16, freq="Q"))
    spec = msdsge.MSDSGE.from_record(constant.model.to_record()[0], {"data": longer})
    expected = spec.at().smoothed(draws=1500).sel(date=slice("2003Q1", None))
    found = constant.forecast(4, draws=1500)
    np.testing.assert_allclose(found.mean, expected.mean, atol=1e-9)
    width, wanted = ((x.quantiles[-1] - x.mean).sel(variable=["gap", "prices"]) for x in (found, expected))
    np.testing.assert_allclose(width, wanted, rtol=0.1)
    assert found.mean.get_index("date").equals(longer.index[12:])


def test_each_regime_has_the_responses_and_moments_of_the_model_at_its_volatility(switching):
    moments, options = switching.moments(hp=1600, by_regime=True, variables="all"), {"variables": "all"}
    for regime in (1, 2):
        alone = economy().set(stderr_e_demand=TWO_REGIMES[f"stderr_e_demand[{regime}]"]).solve()
        np.testing.assert_allclose(switching.irf(6, **options).mean.sel(regime=regime), alone.irf(6))
        np.testing.assert_allclose(switching.fevd(6, **options).mean.sel(regime=regime), alone.fevd(6))
        for key, expected in alone.moments(hp=1600).items():
            np.testing.assert_allclose(moments[key].mean.sel(regime=regime), expected, atol=1e-12)


def test_simulation_has_the_unconditional_moments_and_the_chain(switching):
    sample = switching.simulate(30_000, variables=["gap", "rate"])
    found = switching.moments(variables=["gap", "rate"])
    np.testing.assert_allclose(sample[["gap", "rate"]].std(), found["sd"].mean, rtol=0.04)
    assert sample.gap.autocorr() == pytest.approx(found["autocorrelation"].mean[0, 0].item(), abs=0.02)
    moves = pd.crosstab(sample.volatility_regime.shift(), sample.volatility_regime, normalize="index")
    np.testing.assert_allclose(moves, switching.transition_matrix(), atol=0.015)


def test_two_chains_are_recovered_apart():
    model, chains = economy(), {"switching": [["e_demand"], ["e_cost"]], "regimes": [2, 2]}
    values = {**TWO_REGIMES, "stderr_e_cost[2]": 1.5, "p2[1,2]": 0.04, "p2[2,1]": 0.06}
    sample = msdsge.MSDSGE(model, DATA, **chains).at(values).simulate(300)
    point = msdsge.MSDSGE(model, sample, **chains).at(values)
    for chain in (0, 1):
        truth = sample.volatility_regime.str.split(",").str[chain].astype(int)
        assert (point.regime_probabilities(chain=chain, draws=20).idxmax(axis=1) == truth).mean() > 0.85
    np.testing.assert_allclose(point.durations(1), [1 / 0.04, 1 / 0.06])
    assert list(point.irf(2).mean["regime"]) == ["1,1", "1,2", "2,1", "2,2"]
    assert cautions(point) == []


def test_bands_cover_the_true_states_at_their_stated_rate(switching):
    sample = switching.simulate(1500, seed=3, variables="all")
    point = msdsge.MSDSGE(economy(), sample, regimes=2).at(TWO_REGIMES)
    bands = point.smoothed(variables=["gap", "demand", "cost"], draws=60).quantiles
    below = (sample[["gap", "demand", "cost"]].to_numpy() < bands).mean(["date", "variable"])
    np.testing.assert_allclose(below, bands["quantile"], atol=0.04)


def test_a_regime_that_the_data_never_visit_is_named():
    spec = msdsge.MSDSGE(economy(), economy().solve().simulate(60), regimes=2)
    message, _ = cautions(spec.at({**TWO_REGIMES, "stderr_e_demand[2]": 50}))
    assert "never visit one of the 2 regimes of e_demand" in message


def test_results_do_not_depend_on_the_block_size(switching, monkeypatch):
    whole = switching.historical_decomposition(draws=4), switching.fevd(5)
    monkeypatch.setattr(analysis, "_BLOCK", 100)
    assert switching.historical_decomposition(draws=4).quantiles.identical(whole[0].quantiles)
    assert switching.fevd(5).quantiles.identical(whole[1].quantiles)
    monkeypatch.setattr(smoother, "_BLOCK", 100)
    again = switching.model.at(TWO_REGIMES).regime_probabilities(draws=4)
    np.testing.assert_allclose(again, switching.regime_probabilities(draws=4))


@pytest.mark.parametrize(
    ("init", "presample", "expected"), [("stationary", 0, 2426.3389827), ("wide", 3, 2443.3934528)]
)
def test_the_land_price_model_has_the_reference_kim_filter(authors_folder, init, presample, expected):
    # The values are from a Kim filter written apart from ours, at the published two-regime mode.
    model = msdsge.load("lwz", parameters="two-regimes")
    spec = msdsge.MSDSGE(model, mscore.datasets.load("lwz"), regimes=2, init=init, presample=presample)
    point = spec.at({"sigma_varphi[2]": 0.0785, "p[1,2]": 0.0208, "p[2,1]": 0.0336})
    sample = point._sample(1)
    plain = kim_filter(sample.system.take(0), sample.observations)
    assert plain.terms[presample:].sum() == pytest.approx(expected, abs=1e-5)
    assert point.filter_error(draws=2, particles=2, jobs=1).table.kim[0] == pytest.approx(expected, abs=1e-5)
    if init == "stationary":
        filtered = point.regime_probabilities("filtered", draws=1)[2].iloc[[0, 1, 9, 15]]
        np.testing.assert_allclose(filtered, [0.415069231, 0.393434359, 0.0808981772, 0.992734687], atol=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.counterfactual("e_demnd"), "Did you mean 'e_demand'"),
        (lambda p: p.counterfactual(regime=3), "regime must be a whole number from 1 to 2"),
        (lambda p: p.regime_probabilities("predicted"), "'smoothed' or 'filtered'"),
        (lambda p: p.durations(1), "chain must be"),
        (lambda p: p.shocks(draws=0), "draws must be"),
        (lambda p: p.forecast(-1), "horizon must be"),
        (lambda p: p.filter_error(particles=1), "particles must be"),
    ],
)
def test_bad_options_are_refused(switching, call, message):
    with pytest.raises(InputError, match=message):
        call(switching)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_results_do_not_depend_on_the_units_of_a_series(tmp_path, scale):
    def analyse(unit):
        text = f"""var x w a b; varexo e u;
            model(linear); x = 0.9999 * x(-1) + e; w = 0.5 * w(-1) + 0.3 * w(+1) + {unit} * (x + u);
            a = x + w(-1) / {unit}; b = w; end;
            shocks; var e; stderr 1; var u; stderr 2; end; varobs a b;{PRIOR}"""
        data = pd.DataFrame(np.random.default_rng(0).standard_normal((20, 2)), columns=["a", "b"])
        data.iloc[10] = 100  # Dozens of standard deviations, in either regime.
        spec = msdsge.MSDSGE(load_text(tmp_path, text), data * [1, unit], switching="e", regimes=2)
        point = spec.at({"stderr_e[2]": 3})
        return (
            point.regime_probabilities(draws=5),
            point.smoothed(variables="w", draws=5).mean / unit,
            point.moments(hp=1600, variables="b")["sd"].mean / unit,
            point.moments(variables="b")["sd"].mean / unit,
        )

    for scaled, plain in zip(analyse(scale), analyse(1), strict=True):
        np.testing.assert_allclose(scaled, plain, rtol=1e-6, atol=1e-8, equal_nan=False)
