"""The scripts in examples/ print their tables, and the tables say what docs/gallery.md reports."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from numpy.testing import assert_allclose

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
