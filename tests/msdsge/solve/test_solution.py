import numpy as np
import pytest
from statsmodels.tsa.filters.hp_filter import hpfilter
from support.small_economy import DYNARE, economy, load_text

import msdsge
from mscore.errors import InputError


@pytest.fixture(scope="module")
def solution():
    return economy().solve()


def linear(folder, variables, equations):
    text = f"var {variables}; varexo e; model(linear); {equations} end; shocks; var e; stderr 2; end;"
    return load_text(folder, text).solve()


def test_responses_and_shares_match_dynare(solution):
    irf, names = solution.irf(8), solution.model.variables
    for key, expected in DYNARE["irf"].items():
        variable, shock = key.split("_", 1)
        np.testing.assert_allclose(irf.sel(variable=variable, shock=shock), expected, atol=1e-9)
    shares = solution.fevd(8, variables=names).sel(horizon=[1, 8])
    np.testing.assert_allclose(shares, 100 * np.array(DYNARE["fevd"]), atol=1e-7)
    assert irf.dims == ("shock", "variable", "horizon")


def test_roots_match_dynare(solution):
    ours, theirs = solution.roots.modulus, np.array(DYNARE["roots"])
    np.testing.assert_allclose(ours[np.isfinite(ours)], theirs[np.isfinite(theirs)], rtol=1e-9)
    assert solution.roots.stable.sum() == solution.transition.shape[1] == 5


@pytest.mark.parametrize(("case", "hp"), [("plain", None), ("hp", 1600)])
def test_moments_match_dynare(solution, case, hp):
    found, theirs = solution.moments(hp=hp, variables=solution.model.variables), DYNARE[case]
    np.testing.assert_allclose(
        found["correlation"] * np.outer(found["sd"], found["sd"]), theirs["cov"], atol=1e-7
    )
    np.testing.assert_allclose(found["autocorrelation"].sel(lag=3), theirs["lag3"], atol=1e-7)
    np.testing.assert_allclose(found["share"], theirs["share"], atol=1e-5)


def test_levels_are_running_sums_and_match_the_same_variable_with_a_unit_root(solution, tmp_path):
    irf = solution.irf(12)
    expected = irf.sel(variable="inflation").cumsum("horizon") + irf.sel(variable="output")
    np.testing.assert_allclose(irf.sel(variable="nominal_output"), expected)
    (tmp_path / "model.toml").write_text('[levels]\nlevel = { cumulate = ["x"] }')
    both = linear(tmp_path, "x p", "x = 0.5 * x(-1) + e; p = p(-1) + x;")
    np.testing.assert_allclose(both.moments()["sd"], [2 / np.sqrt(0.75), np.nan, np.nan])
    sd = both.moments(hp=1600)["sd"]
    assert sd.sel(variable="p").item() == pytest.approx(sd.sel(variable="level").item(), rel=1e-10)


@pytest.mark.parametrize(("rho", "hp"), [(1, 1600), (1, 6.25), (0.999, 129_600), (-0.995, 1600), (0, 1600)])
def test_filtered_variance_is_that_of_filtering_the_impulse_response(tmp_path, rho, hp):
    found = linear(tmp_path, "x", f"x = {rho} * x(-1) + e;")
    cycle = hpfilter(np.concatenate([np.zeros(1000), found.irf(4000).values.ravel()]), hp)[0]
    assert found.moments(hp=hp)["sd"].item() == pytest.approx(np.linalg.norm(cycle[:-500]), rel=1e-6)


def test_a_seasonal_unit_root_has_no_filtered_moments(tmp_path):
    sd = linear(tmp_path, "x w", "x = -x(-1) + e; w = 0.5 * w(-1) + e;").moments(hp=1600)["sd"]
    assert list(np.isnan(sd)) == [True, False]


def test_the_difference_of_a_random_walk_has_moments(tmp_path):
    found = linear(tmp_path, "p x dp", "p = p(-1) + x; x = 0.6 * x(-1) + e; dp = p - p(-1);").moments()
    np.testing.assert_allclose(found["sd"], [np.nan, 2.5, 2.5])
    np.testing.assert_allclose(found["autocorrelation"].sel(variable="dp"), 0.6 ** np.arange(1, 6))


def test_a_constant_variable_has_no_shares(tmp_path):
    found = linear(tmp_path, "x c", "x = 0.3 * x(-1) + 0.7 * e; c = 0.1 * x(+1) - 0.03 * x;")
    assert found.fevd(3).sel(variable="c").isnull().all()
    assert found.moments()["sd"].sel(variable="c") == 0


def test_models_without_states_or_without_shocks(tmp_path):
    found = linear(tmp_path, "x", "x = 0.5 * x(+1) + e;")
    assert found.irf(2).values.ravel().tolist() == [2, 0]
    assert found.moments()["sd"] == 2
    assert 1.8 < found.moments(hp=1600)["sd"] < 2
    assert found.simulate(5).shape == (5, 1)
    calm = load_text(tmp_path, "var x; model(linear); x = 0.5 * x(-1); end;").solve()
    assert calm.irf(3).size == 0
    assert calm.moments()["sd"] == calm.moments(hp=1600)["sd"] == 0
    assert not calm.simulate(3).to_numpy().any()


def test_simulation_has_the_mean_trend_and_variance_of_the_model(solution):
    periods, names = 40_000, solution.model.variables
    sample = solution.simulate(periods, seed=1)
    sample["output"] -= 0.3 * np.arange(1, periods + 1)
    sd = solution.moments(variables=names)["sd"].to_series()
    assert (abs(sample[names].mean() - solution.steady_state) < 0.05 * sd).all()
    np.testing.assert_allclose(sample[names].std(), sd, rtol=0.03)
    assert (sample.output - sample.gap).std() == pytest.approx(0.15, rel=0.02)
    np.testing.assert_allclose(sample.prices, sample.inflation.cumsum())
    assert solution.simulate(5, seed=1).equals(solution.simulate(5, seed=1))


def test_simulation_starts_from_the_unconditional_distribution(tmp_path):
    found = linear(tmp_path, "x", "x = 0.96 * x(-1) + e;")
    first = [found.simulate(1, seed=seed).x[0] for seed in range(400)]
    assert np.std(first) == pytest.approx(2 / 0.28, rel=0.15)


def test_the_land_price_model_has_the_reference_shares():
    # From a separate implementation in Dynare 5.3, at the published mode.
    shares = msdsge.load("lwz").solve().fevd(24).sel(variable="investment", shock="housing_demand")
    np.testing.assert_allclose(shares.sel(horizon=[1, 24]), [34.98, 30.09], atol=0.005)


def test_failures_use_the_names_in_the_file(tmp_path):
    with pytest.raises(InputError, match="determines cost has 1 explosive root too many"):
        economy().set(rho=1.1).solve()
    # A slow housing stock has the largest stable root, but the policy rule is the cause.
    with pytest.raises(InputError, match=r"indeterminate(?s:.*)involves mainly .*inflation"):
        msdsge.load("iacoviello-neri").set(r_pi=0.5).solve()
    with pytest.raises(InputError, match=r"equation 1 'budget' \(.*\), equation 2 .* linearly dependent"):
        linear(tmp_path, "x y", "[name='budget'] x = y + e; 2 * y = 2 * x - 2 * e;")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.irf(0), "horizon must be a whole number"),
        (lambda s: s.fevd(2.5), "horizon must be a whole number"),
        (lambda s: s.irf(variables="inflaton"), "Did you mean 'inflation'"),
        (lambda s: s.irf(variables=[]), "name at least one"),
        (lambda s: s.moments(hp=True), "such as 1600"),
        (lambda s: s.moments(hp=float("nan")), "such as 1600"),
        (lambda s: s.simulate(10**9), "periods must be a whole number"),
        (lambda s: s.simulate(5, seed=-1), "seed must be"),
    ],
)
def test_bad_options_are_refused(solution, call, message):
    with pytest.raises(InputError, match=message):
        call(solution)


def test_displays_say_what_was_solved(solution):
    assert "States: 5" in repr(solution)
    assert "<td" in solution._repr_html_()
