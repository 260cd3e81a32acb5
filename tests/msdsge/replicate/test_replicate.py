"""The study's report. The BVARs are estimated; stand-ins replace the DSGE sampler, tested elsewhere."""

import dataclasses
import functools
import html

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.stand_in_fits import stand_in

import mscore
from mscore.bayes.evaluator import Evaluator
from mscore.bayes.settings import Plan
from mscore.errors import InputError
from mscore.options import fit_settings
from mscore.report import style
from mscore.run.runner import Runner
from msdsge import MSDSGE, MSDSGEFit
from msdsge.estimation.estimate import _find_modes
from msdsge.estimation.restarts import RestartingTarget
from msdsge.replicate import figures, method, ranking, regimes, run, shares
from msdsge.replicate.printed import PRINTED, printed_mode
from msdsge.replicate.study import Sample, Study

FIGURES = ["figure1_bvar_regimes", "figure2_bvar_responses", "figure3_dsge_regimes", "dsge_responses"]


def replicate(data, out, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(MSDSGE, "fit", functools.wraps(MSDSGE.fit)(stand_in))
        patch.setattr("msdsge.replicate.job._QUICK_DRAWS", 24)
        patch.setattr("msdsge.api.fit._FILTER_EFFORTS", [(4, 16)])
        return run(data, quick=True, out=out, jobs=1, **options)


@pytest.fixture(scope="module")
def public(tmp_path_factory):
    return replicate("us", tmp_path_factory.mktemp("study"))


def study_of(result, **evidence):
    """The result's study, with some fields of the evidence of its DSGE fits replaced."""
    sample = Sample.named("us")
    fits = dict(zip(sample.specs(full=False), result.fits.values(), strict=True))
    for key, changes in evidence.items():
        fit = fits["dsge", f"{key[-1]}x1"]
        changed = dataclasses.replace(fit.evidence, **changes)
        fits["dsge", f"{key[-1]}x1"] = MSDSGEFit(fit.model, fit.posterior, changed, fit.settings, fit.extras)
    return Study(sample, fits, 4)


def test_mdd_csv_ranks_the_families_apart(public):
    table = pd.read_csv(public.report.parent / "mdd.csv")
    columns = "model volatility_regimes coefficient_regimes log_mdd std_error probability converged"
    assert list(table) == columns.split()
    assert list(table["volatility_regimes"]) == [1, 2, 3, 4, 3, 1, 2, 3]
    assert list(table["coefficient_regimes"]) == [1, 1, 1, 1, 2, 1, 1, 1]
    for family in (table[:5], table[5:]):
        odds = np.exp(family["log_mdd"] - family["log_mdd"].max())
        assert_allclose(family["probability"], odds / odds.sum())
    pd.testing.assert_frame_equal(table, public.mdd)


def test_the_report_stands_alone_and_names_the_stand_in_price(public):
    page = html.unescape(public.report.read_text(encoding="utf-8"))
    assert all(finding in page for finding in public.findings)
    assert "stands in for the land price" in public.findings[0]
    assert "printed gain" not in page
    assert "msdsge.replicate.run(data='us', quick=True, full=False)" in page
    assert page.count('src="') == page.count('src="data:image/png') >= len(FIGURES)
    for name in FIGURES:
        assert (public.report.parent / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_house_prices_were_volatile_in_the_great_recession(public):
    table = pd.read_csv(public.report.parent / "regimes.csv")
    rows = table.query("regime == 2 and model == 'BVAR, 2 volatility regimes'")
    probability = rows.set_index("date")["smoothed"]
    assert probability["2008Q3"] > 0.5 > probability["1997Q1"]


@pytest.mark.slow
def test_both_families_date_the_authors_volatile_years(authors_folder, seed):
    sample = Sample.named("authors")
    mode = dict(printed_mode("two-regimes").parameters.drop("sigma_varphi")) | PRINTED["switching"]
    bvar, dsge = sample.bvar(2, 1).fit(quick=True, jobs=1, seed=seed), sample.dsge(2).at(mode)
    for volatile in (bvar.regime_probabilities()[2], dsge.regime_probabilities(draws=40)[2]):
        assert min(volatile["1979":"1982"].min(), volatile["2008":"2010"].min()) > 0.5
        assert volatile["1995":"2000"].max() < 0.5


def test_shares_are_those_of_the_fit(public):
    table = pd.read_csv(public.report.parent / "variance_shares.csv").set_index(["model", "horizon"])
    fit = public.fits["DSGE lwz, 2 volatility regimes"]
    at_mode = fit.model.at(fit.mode).fevd(24).mean.sel(variable="investment", shock="housing_demand")
    for regime, name in ((1, "low-volatility"), (2, "high-volatility")):
        expected = at_mode.sel(regime=regime, horizon=PRINTED["horizons"])
        assert (table.loc[name, "q16"] < expected).all() and (expected < table.loc[name, "q84"]).all()


def test_the_main_source_of_price_movements_is_named(public):
    table = pd.read_csv(public.report.parent / "all_shares.csv", index_col=[0, 1]).drop(columns="converged")
    assert_allclose(table.sum(axis=1), 100)
    share = table.loc[("house price", "benchmark"), "housing demand"]
    assert f"the housing demand shock, which accounts for {share:.0f}%" in " ".join(public.findings)


def test_finished_fits_are_reused(public, monkeypatch):
    def refuse(*args, **options):
        raise AssertionError("a finished fit was run again")

    specs = Sample.named("us").specs(full=False).values()
    for kind in {type(spec) for spec in specs}:
        monkeypatch.setattr(kind, "fit", functools.wraps(kind.fit)(refuse))
    again = mscore.fit_all(specs, folder=public.report.parent / "fits", quick=True)
    assert [fit.log_mdd for fit in again] == list(public.mdd["log_mdd"])


@pytest.mark.parametrize(
    ("log_mdds", "expected"),
    [
        (
            (0, -10, -20),
            ["constant volatility ranks first", "constant model leads the 2-regime model by 10.00"],
        ),
        (
            (0, 10, 9.5),
            ["2 volatility regimes ranks first", "3-regime model by 0.50", "too little to choose"],
        ),
        ((0, 10, 11.3), ["3 volatility regimes ranks first", "not really there often gains as much"]),
        ((0, 10, 10.1), ["3 volatility regimes ranks first", "within its simulation error"]),
    ],
)
def test_findings_follow_the_evidence(public, log_mdds, expected):
    evidence = {f"k{k}": {"log_mdd": value, "std_error": 0.1} for k, value in enumerate(log_mdds, start=1)}
    finding = ranking.findings(study_of(public, **evidence))[1]
    assert all(words in finding for words in expected)


def test_trouble_with_a_fit_shows_wherever_it_is_used(public):
    study = study_of(public, k2={"problems": ("R-hat is 1.4",), "notes": ("a second mode holds 30%",)})
    fits = {fit.name: fit for fit in study.fits.values()}
    assert "NOT CONVERGED: 'DSGE lwz, 2 volatility regimes'" in method.caution(fits)[0]
    assert "second mode holds 30%" in method.mode_findings(study)[0]
    assert "R-hat is 1.4" in method.diagnostics(fits).text
    assert "NOT CONVERGED" in ranking.section(study).tables[0].note
    assert "Until both have converged" in ranking.findings(study)[1]
    assert not shares.by_regime(study)["high-volatility"]["converged"].any()
    drawn = regimes.dates_section(study, regimes.summary(study)).figures[:2]
    drawn += regimes.responses_section(study).figures
    flagged = [style.NOT_CONVERGED in [text.get_text() for text in part.figure.texts] for part in drawn]
    assert flagged == [False, True, False, True]


def test_a_row_of_panels_shares_a_scale_that_holds_every_band(public):
    bands = public.fits["BVAR, 2 volatility regimes"].irf(24).sel(shock="house_price")
    columns = {"low": bands.sel(regime=1), "high": bands.sel(regime=2)}
    low, high = figures.response_bands(columns, {"investment": "Investment"}).axes
    values = 100 * bands.quantiles.sel(variable="investment")
    assert low.get_ylim() == high.get_ylim()
    assert low.get_ylim()[0] <= values.min() and values.max() <= low.get_ylim()[1]


def test_bad_requests_are_refused_before_any_fitting(tmp_path):
    with pytest.raises(InputError, match="'us' or 'authors', not 'uk'"):
        run("uk", out=tmp_path)
    (tmp_path / "mdd.csv").write_text("mine")
    with pytest.raises(InputError, match=r"mdd\.csv"):
        run(out=tmp_path)
    assert (tmp_path / "mdd.csv").read_text() == "mine"
    assert not (tmp_path / "fits").exists()


def test_each_data_set_has_its_filter_start(authors_folder):
    ours, theirs = (Sample.named(name).dsge() for name in ("us", "authors"))
    assert (ours.init, ours.presample) == ("stationary", 0)
    assert theirs.loglik() == pytest.approx(2430.590691, abs=1e-4)


@pytest.mark.slow
def test_the_policy_study(tmp_path, seed):
    result = run(study="policy", quick=True, out=tmp_path, seed=seed)
    assert result.mdd["converged"].all()
    assert result.mdd.sort_values("renormalised")["model"].tolist()[-2:] == ["switching volatility", "both"]
    assert result.mdd["model"].tolist() == ["constant", "switching volatility", "switching rule", "both"]
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "mdd.csv"), result.mdd)
    table = pd.read_csv(tmp_path / "counterfactuals.csv", index_col=["history", "period"])
    data = result.fits["both"].observations
    assert_allclose(table.loc[("As it was", "from 1984Q1"), list(data)].astype(float), data["1984Q1":].std())
    assert (
        table.loc["Calm shocks throughout", "output_growth"] < table.loc["As it was", "output_growth"]
    ).all()


def test_the_policy_study_has_one_size(tmp_path):
    with pytest.raises(InputError, match="leave out --full"):
        run(study="policy", full=True, out=tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("data", ["us", "authors"])
def test_the_full_study(data, request, tmp_path):
    if data == "authors":
        request.getfixturevalue("authors_folder")
    result = replicate(data, tmp_path, full=True)

    def read(name, **options):
        return pd.read_csv(tmp_path / f"{name}.csv", **options)

    assert len(result.mdd) == 8
    switching = read("mdd_switching", index_col="model")
    assert (
        switching["coefficient_regimes"].tolist() == [1, 1, 2, 2]
        and (switching["determinate_mass"] < 1).all()
    )
    assert {"xi", "xi[2]", "Omega[2]"} < set(read("switching_parameters")["parameter"])
    assert any("switching coefficients infeasible" in finding for finding in result.findings)
    assert len(read("mdd_variants")) == 8 and "latent-ist" not in set(read("mdd_variants")["model"])
    names = ["figure4_variant_responses", "figure5_equity_responses"]
    for name in [*FIGURES, *names, *(f"working_paper_figure{number}" for number in range(1, 7))]:
        assert (tmp_path / f"{name}.png").exists()
    # The stand-ins sit at the printed modes, so a gap would mean that a row or column is misplaced.
    for name in ("table1_structural_parameters", "table2_shock_parameters"):
        gaps = read(name).query("source == 'gap'")
        assert gaps["corelogic"].isna().all()
        assert gaps[["benchmark", "no-patience", "latent-ist"]].astype(float).abs().max(axis=None) < 2e-4
    for name in ("table3_collateral_shares", "table4_housing_shares"):
        table = read(name)
        assert_allclose(table["gap"], table["share"] - table["printed"])
        assert (table["share"] - table["at their mode"]).abs().max() < 4
    heights = read("mode_heights", index_col="model")
    assert_allclose(heights.loc[["benchmark", "working-capital", "no-land-collateral"], "gap"], 0, atol=1e-6)
    assert np.isfinite(heights["gap"]).all()
    for number in (3, 4):
        ours = read(f"working_paper_table{number}", index_col=[0, 1, 2]).xs("ours", level="source")
        assert_allclose(ours.sum(axis=1), 100)
    if data == "authors":
        table = read("mdd_printed")
        assert table["printed"].tolist() == [613.2, 623.6, 632.3, 632.0, 627.2, 2344.0, 2354.1, 2353.2]
        assert table["log_mdd"][0] == pytest.approx(608.0335, abs=1e-4)


@pytest.mark.slow
def test_the_search_finds_a_regime_that_matters_through_expectations_alone(authors_folder, seed):
    """On the authors' data the heaviest mode has a credit regime, xi near 1.4, that never occurs."""
    spec = Sample.named("authors").switching("switching credit channel")
    target = RestartingTarget(spec.specification.likelihood)
    effort = Plan.of(fit_settings(seed, False, None, None), target.dimension).search
    with Runner(spec, {}) as workers:
        bench = Evaluator(target, workers, np.random.default_rng(seed))
        heaviest = target.vectors(_find_modes(spec.specification, bench, target, effort).points)[0]
    low, high = sorted(heaviest[spec.parameter_names.index(f"xi[{k}]")] for k in (1, 2))
    assert low < 0.4 and high > 1.2
