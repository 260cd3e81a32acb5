"""The scripts in examples/ print their tables, and the tables say what docs/gallery.md reports."""

import json
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import binom

import msdsge

ROOT = Path(__file__).parents[2]
REFERENCE = json.loads((ROOT / "tests/reference/gallery/papers.json").read_text())


def script(name):
    return SimpleNamespace(**runpy.run_path(str(ROOT / "examples" / f"{name}.py")))


def test_iacoviello_neri_tables_are_close_to_print():
    example, model = script("iacoviello_neri"), msdsge.load("iacoviello-neri")
    ratios, moments, shares = example.table_1b(model), example.table_3(model), example.table_4(model)
    assert_allclose(ratios.ours.drop("land_value"), ratios.printed.drop("land_value"), atol=0.005)
    assert_allclose(moments.ours, moments.printed, rtol=0.05)
    assert_allclose(shares.loc["ours"], shares.loc["printed"], atol=2.5)


def test_collateral_and_sticky_wages_do_what_iacoviello_and_neri_say():
    example = script("iacoviello_neri")
    demand, policy = (example.responses(shock) for shock in ("housing_preference", "monetary"))
    assert demand.consumption["estimated", 1] > 0 > demand.consumption["no-collateral", 1]
    impact = policy.xs(1, level="horizon")
    assert impact.residential_investment["estimated"] < 5 * impact.consumption["estimated"] < 0
    assert impact.residential_investment["flexible-wages"] > 0.2 * impact.residential_investment["estimated"]


@pytest.mark.usefixtures("authors_folder")
def test_iacoviello_neri_table_5(capsys):
    example = script("iacoviello_neri")
    table = example.table_5(msdsge.load("iacoviello-neri"))
    assert_allclose(table["ours"], table["printed"], atol=4)
    example.main()
    assert "Table 5" in capsys.readouterr().out


@pytest.mark.parametrize(("row", "case"), [("default", "exact_steady_state"), ("hours-wedge", "hours_wedge")])
def test_liu_miao_zha_headlines_match_dynare(row, case):
    statistics = REFERENCE["liu_miao_zha"]["cases"][case]["statistics"]
    ratios = statistics["shimer_ratio"]
    expected = [
        statistics["unemployment_pp_per_10pct_land_fall"]["impact"],
        ratios["housing_shock_per_worker"],
        ratios["housing_shock_per_hour"],
    ]
    assert_allclose(script("liu_miao_zha").headline_table().loc[row], expected, rtol=1e-4)


def test_liu_miao_zha_counterfactuals_and_diagnosis():
    example = script("liu_miao_zha")
    unemployment = example.counterfactuals().xs(1, level="horizon").unemployment_rate
    assert 0 < unemployment["fixed-credit"] < unemployment["estimated"] < unemployment["fixed-hours"]

    volatility = example.volatility_table()
    population = msdsge.load("liu-miao-zha").solve().moments().sd
    assert volatility.investment["default"] == pytest.approx(100 * population.loc["dlog_investment"].item())

    chi = example.disutility_table(draws=128)
    assert (chi.drop("printed") - chi.loc["printed"]).abs().sum(axis=1).idxmin() == "default, hours = 2"


def test_miao_wang_zha_tables_match_dynare():
    example = script("miao_wang_zha")
    intervals, shares = example.table_3(samples=20_000), example.share_table()
    for column, case in [("default", "baseline"), ("rent-target", "rent_target")]:
        reference = REFERENCE["miao_wang_zha"]["cases"][case]
        assert_allclose(intervals[column], list(reference["volatility_5_95"].values()), rtol=0.02)
        expected = [reference["variance_shares_20q"][name]["discount_factor"] for name in shares.index]
        assert_allclose(shares[column], expected, atol=1e-5)
    wedges = example.wedge_table(samples=2000)
    assert_allclose(wedges.loc["mu = 0.3", shares.index], shares["printed-psi"], atol=0.2)
    assert example.least_forecast_error() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("name", ["liu_miao_zha", "miao_wang_zha"])
def test_scripts_print_the_printed_figures_beside_ours(name, capsys):
    script(name).main()
    assert capsys.readouterr().out.count("printed") >= 2


def test_spells_are_the_runs_above_one_half():
    dates = pd.period_range("1980Q1", periods=6, freq="Q")
    spells = script("iacoviello_neri_regimes").spells(pd.Series([0.9, 0.6, 0.5, 0.1, 0.2, 0.7], dates))
    assert spells == [(dates[0], dates[1]), (dates[5], dates[5])]


@pytest.mark.parametrize("name", ["liu-miao-zha", "miao-wang-zha"])
def test_simulated_samples_favour_their_true_regimes(name):
    model, truth, sample = script("simulated_estimation").simulate(name)
    switching = msdsge.MSDSGE(model, sample, regimes=2)
    assert switching.loglik(truth) > msdsge.MSDSGE(model, sample).loglik()
    likelier = switching.at(truth).regime_probabilities().idxmax(axis=1)
    assert (likelier.to_numpy() == sample.volatility_regime.to_numpy()).mean() > 0.8


@pytest.fixture
def seeded_fits(seed, monkeypatch):
    """The scripts fit with the default seed. Their samples stay those that the gallery reports."""
    monkeypatch.setitem(msdsge.MSDSGE.fit.__kwdefaults__, "seed", seed)


@pytest.mark.slow
@pytest.mark.usefixtures("seeded_fits")
def test_nk_finds_the_volcker_years_and_the_great_moderation(capsys):
    script("nk").main()
    printed = capsys.readouterr().out
    years = {int(year) for year in printed.rpartition(":")[2].split()}
    assert "The estimate converged" in printed
    assert years >= {1980, 1981, 1982}
    assert not years & set(range(1990, 2000))


@pytest.mark.slow
@pytest.mark.usefixtures("seeded_fits")
def test_estimation_recovers_a_simulated_economy(capsys):
    script("simulated_estimation").main("miao-wang-zha")
    printed = capsys.readouterr().out
    covered, count = map(int, re.search(r"(\d+) of (\d+) true values", printed).groups())
    assert "'DSGE miao-wang-zha, 2 volatility regimes' has the highest log MDD" in printed
    assert covered >= binom.ppf(0.001, count, 0.9)
