"""A fit is converged only if no mass is known to be missing."""

import itertools
import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import mscore
import msdsge
import msvar
from mscore.bayes import bridge, modes
from mscore.bayes.evidence import Estimate, still_rising
from mscore.markov import stretches
from msvar import cli
from msvar.specification import degeneracy

CASES = Path(__file__).parents[1] / "reference" / "answers"


def test_sixty_four_equal_modes_are_all_counted(seed):
    y, sizes = pd.read_csv(CASES / "signs6.csv").to_numpy(), np.linspace(0.3, 3, 2001)
    shocks = np.r_[y[:1] * math.sqrt(0.91), y[1:] - 0.3 * y[:-1]]
    logs = stats.norm.logpdf(shocks[..., None], 0, sizes).sum(axis=0) + stats.norm.logpdf(sizes)
    exact = np.log(2 * math.sqrt(0.91) * integrate.trapezoid(np.exp(logs), sizes)).sum()
    assert exact == pytest.approx(-537.238, abs=1e-3)
    fit = msdsge.MSDSGE(CASES / "signs6.mod", CASES / "signs6.csv").fit(quick=True, seed=seed)
    assert fit.converged
    assert abs(fit.log_mdd - exact) < 4 * fit.std_error
    (note,) = fit.evidence.notes
    assert "separate modes to hold 98% of the posterior" in note


def test_more_modes_than_the_limit_are_a_problem(monkeypatch, seed):
    monkeypatch.setattr(modes, "MOST_MODES", 8)
    with pytest.warns(mscore.EstimationWarning, match="more than 8 separate modes"):
        fit = msdsge.MSDSGE(CASES / "signs6.mod", CASES / "signs6.csv").fit(
            quick=True, seed=seed, max_draws=20_000
        )
    assert not fit.converged


@pytest.mark.parametrize(
    ("values", "rising"),
    [
        ([0, 0.3], True),
        ([0, 0.2, 0.23], True),
        ([0, 0.3, 0.29], False),
        ([0, 0.3, 0.31, 0.33], False),
        ([0.3, 0], False),
        ([0], False),
    ],
)
def test_when_an_estimate_is_still_rising(values, rising):
    assert bool(still_rising([Estimate(value, 0.02) for value in values])) == rising


def test_a_run_that_its_budget_stops_while_rising_has_not_converged(monkeypatch):
    honest, offsets = bridge.ratio_of_means, itertools.count(0, 0.04)

    def creeping(*logs):
        found = honest(*logs)
        return Estimate(found.log_mdd + next(offsets), found.std_error)

    monkeypatch.setattr(bridge, "ratio_of_means", creeping)
    data = mscore.datasets.load("us_monetary")
    for model in (msvar.MSVAR(data[["inflation"]], lags=1, prior="adaptive"), msdsge.MSDSGE("nk", data)):
        with pytest.warns(mscore.EstimationWarning, match="still rising"):
            assert not model.fit(quick=True, precision=1e-4, max_draws=70_000).converged


def test_a_near_peg_is_found(seed):
    model = msvar.MSVAR(CASES / "near_peg.csv", lags=2, volatility_regimes=2, prior="adaptive")
    fit = model.fit(quick=True, seed=seed)
    # The fit that is given the peg's dates, times their prior probability, bounds it from below.
    assert fit.converged and fit.log_mdd > -556.4
    calm = fit.regime_probabilities()[1]
    assert calm["2009Q4":"2015Q4"].min() > 0.5 > calm[:"2008Q4"].max()


def test_stretches_are_found_wherever_they_lie(seed):
    rng = np.random.default_rng(seed)
    for _ in range(20):
        steps, first, length = rng.standard_normal(200), rng.integers(170), rng.integers(10, 30)
        truth = np.isin(np.arange(200), range(first, first + length))
        steps[truth] = rng.normal() + 1e-3 * steps[truth]  # a crawling peg
        found = next(stretch for stretch in stretches.unusual(steps) if stretch.calm)
        assert found.inside[truth].mean() > 0.8 and found.inside[~truth].sum() <= 2


def test_ties_in_rounded_data_are_no_peg():
    rounded = np.round(np.random.default_rng(0).normal(0, 0.1, 900), 1)
    rounded[100:108] = 0
    assert not stretches.constant(rounded).any()
    rounded[100:160] = 0
    assert stretches.constant(rounded)[100:160].all()


def test_an_exact_peg_is_named_before_sampling_and_its_remedies_work(seed):
    model = msvar.MSVAR(CASES / "exact_peg.csv", lags=2, volatility_regimes=3, prior="adaptive")
    named = "interest_rate is constant in 2009Q1\N{EN DASH}2015Q4.*switch_variance="
    with pytest.raises(mscore.InputNotice, match=named), warnings.catch_warnings():
        warnings.simplefilter("error")
        model.fit()
    assert [found.fatal for found in degeneracy.find(model.specification)] == [True]
    assert model.replace(switch_variance=["output_growth", "inflation"]).fit(quick=True, seed=seed).converged
    with pytest.warns(mscore.InputNotice, match="the prior alone sets"):
        assert model.replace(prior="sims_zha").fit(quick=True, seed=seed).converged


def test_an_exact_peg_is_named_before_a_dsge_model_is_sampled():
    model = msdsge.MSDSGE("nk", CASES / "exact_peg.csv", regimes=2)
    with (
        pytest.raises(mscore.InputNotice, match="interest_rate is constant in 2009Q1"),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("error")
        model.fit()


def test_a_comparison_with_an_exact_peg_reports_what_it_can(tmp_path, capsys):
    options = "--lags 2 --regimes 1-3 --prior adaptive --quick --quiet --max-draws 40000 --horizon 4"
    assert cli.main(["compare", str(CASES / "exact_peg.csv"), *options.split(), "--out", str(tmp_path)]) == 0
    said = capsys.readouterr().err
    assert "interest_rate is constant in 2009Q1" in said and "hyper" not in said
    table = pd.read_csv(tmp_path / "mdd.csv")
    assert table["volatility_regimes"][table["converged"]].tolist() == [1]


def test_a_fit_that_fails_costs_no_other(monkeypatch, tmp_path):
    models = [msvar.MSVAR("us_monetary", lags=1, stationary="all", name=name) for name in "abc"]

    def fail(*_):
        raise np.linalg.LinAlgError("not positive definite")

    monkeypatch.setattr(models[1], "_estimate", fail)
    with pytest.raises(mscore.InputError, match="sampler of 'b' broke down"):
        mscore.fit_all(models)
    with pytest.warns(mscore.EstimationWarning, match="b could not be fitted"):
        comparison = mscore.compare(mscore.fit_all(models, failures="keep"))
    assert list(comparison.fits) == ["a", "c"] and list(comparison.failures) == ["b"]
    for text in (repr(comparison), comparison.report(tmp_path, horizon=2).read_text("utf-8")):
        assert "NOT FITTED" in text
    with pytest.raises(mscore.InputError, match="broke down"):
        mscore.fit_all(models[1:2], failures="keep")


def test_collinear_series_are_named_and_the_remedy_works(seed):
    data = pd.read_csv(CASES / "collinear.csv", index_col=0)
    named = r"c is nearly collinear with a and b: .* the gap c - 1 \* a - 1 \* b"
    with pytest.raises(mscore.InputNotice, match=named), warnings.catch_warnings():
        warnings.simplefilter("error")
        msvar.MSVAR(data, lags=2, prior="adaptive").fit()
    gap = msvar.MSVAR(data.assign(c=data.c - data.a - data.b), lags=2, prior="adaptive")
    assert not degeneracy.find(gap.specification) and gap.fit(quick=True, seed=seed).converged
    lagged = data.assign(c=data.a.shift() + 1e-5 * np.sin(np.arange(len(data)) ** 2)).dropna()
    assert "collinear with a(-1)" in degeneracy.find(msvar.MSVAR(lagged, lags=1).specification)[0].text
