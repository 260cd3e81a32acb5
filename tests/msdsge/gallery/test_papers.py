"""The three housing papers against Dynare's output from separately written model files."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mscore
import msdsge

REFERENCE = json.loads((Path(__file__).parents[2] / "reference/gallery/papers.json").read_text())
CASES = {
    "authors_file": ("iacoviello-neri", {}),
    "table_2_medians": ("iacoviello-neri", {"parameters": "table-2"}),
    "exact_steady_state": ("liu-miao-zha", {}),
    "hours_wedge": ("liu-miao-zha", {"variant": "hours-wedge"}),
    "baseline": ("miao-wang-zha", {}),
    "rent_target": ("miao-wang-zha", {"variant": "rent-target"}),
}
IACOVIELLO_NERI = ["authors_file", "table_2_medians"]


def load(case):
    name, options = CASES[case]
    return msdsge.load(name, **options), REFERENCE[name.replace("-", "_")]["cases"][case]


def assert_matches(ours, reference, **tolerance):
    assert_allclose(ours[list(reference)], list(reference.values()), **tolerance)


@pytest.mark.parametrize("case", [case for case in CASES if case != "table_2_medians"])
def test_responses(case):
    model, reference = load(case)
    irf = 100 * model.solve().irf(20)
    assert set(reference["irf"]) == set(model.shocks)
    for shock, responses in reference["irf"].items():
        assert_allclose(irf.loc[shock, list(responses)], list(responses.values()), rtol=0, atol=1e-6)


@pytest.mark.parametrize("case", [case for case in CASES if case not in IACOVIELLO_NERI])
def test_implied_parameters_and_variance_shares(case):
    model, reference = load(case)
    implied = model.implied_parameters()
    assert_allclose(implied, [reference["parameters"][name] for name in implied.index], rtol=1e-9)
    fevd = model.solve().fevd(20).sel(horizon=20)
    for variable, shares in reference["variance_shares_20q"].items():
        assert_matches(fevd.sel(variable=variable).to_series(), shares, atol=1e-5)


@pytest.mark.parametrize("case", IACOVIELLO_NERI)
def test_steady_state_ratios_and_filtered_moments(case):
    model, reference = load(case)
    assert_matches(model.implied_parameters(), reference["steady_state_ratios"], rtol=1e-7)
    moments = model.solve().moments(hp=1600)
    assert_matches(100 * moments.sd.to_series(), reference["hp_sd_percent"], rtol=1e-5)
    for pair, correlation in reference["hp_correlation"].items():
        assert moments.correlation.loc[*pair.split(",")] == pytest.approx(correlation, abs=1e-5)
    for variable, shares in reference["hp_variance_shares"].items():
        assert_matches(moments.share.sel(variable=variable).to_series(), shares, atol=1e-3)


@pytest.mark.usefixtures("authors_folder")
@pytest.mark.parametrize("case", IACOVIELLO_NERI)
def test_log_likelihood_on_the_authors_data(case):
    model, reference = load(case)
    data = mscore.datasets.load("iacoviello_neri")
    assert msdsge.MSDSGE(model, data).loglik() == pytest.approx(reference["log_likelihood"], abs=1e-5)
    every_quarter = msdsge.MSDSGE(model, data, presample=0).loglik()
    assert every_quarter == pytest.approx(reference["log_likelihood_all_168_quarters"], abs=1e-5)


def test_log_prior():
    model, reference = load("authors_file")
    spec = msdsge.MSDSGE(model, model.solve().simulate(20))
    assert spec.log_prior() == pytest.approx(reference["log_prior"], abs=1e-7)


@pytest.mark.parametrize(
    ("name", "parameter", "printed"),
    [
        ("liu-miao-zha", "eta_c", (0.025, 0.776)),
        ("liu-miao-zha", "Omega", (0.171, 10.0)),
        ("liu-miao-zha", "nu", (0.086, 5.0)),
        ("liu-miao-zha", "growth_rate", (0.1, 1.5)),
        ("liu-miao-zha", "sigma_L", (1e-4, 2.0)),
        ("miao-wang-zha", "nu", (0.017, 1.0)),
        ("miao-wang-zha", "delta2_over_delta1", (0.1, 0.5)),
        ("miao-wang-zha", "Omega", (0.1, 6.0)),
        ("miao-wang-zha", "rho_theta", (0.01, 0.45)),
        ("miao-wang-zha", "sigma_theta", (1e-4, 2.0)),
    ],
)
def test_priors_have_the_printed_90_percent_intervals(name, parameter, printed):
    assert_allclose(msdsge.load(name).priors[parameter].ppf(np.array([0.05, 0.95])), printed, rtol=0.03)


@pytest.mark.parametrize(
    ("variant", "limit"),
    [
        ("no-collateral", {"alpha": 1}),
        ("flexible-prices", {"theta_pi": 1e-7}),
        ("flexible-wages", {"theta_wc": 1e-7, "theta_wh": 1e-7}),
    ],
)
def test_counterfactual_economies_are_limits_of_the_estimated_one(variant, limit):
    model = msdsge.load("iacoviello-neri", variant=variant)
    ours = model.solve().irf(20, variables=model.observables)
    nested = msdsge.load("iacoviello-neri").set(limit).solve().irf(20, variables=model.observables)
    assert_allclose(ours, nested.sel(shock=model.shocks), atol=1e-7)


@pytest.mark.parametrize(("variant", "held"), [("fixed-credit", "B"), ("fixed-hours", "h")])
def test_search_counterfactuals_hold_one_variable_and_keep_the_steady_state(variant, held):
    estimated, changed = (msdsge.load("liu-miao-zha", variant=name).solve() for name in (None, variant))
    pd.testing.assert_series_equal(changed.steady_state, estimated.steady_state)
    assert abs(changed.irf().loc["housing_demand", held]).max() < 1e-12
    assert abs(estimated.irf().loc["housing_demand", held]).max() > 0.01


def test_the_level_of_hours_changes_no_response():
    model = msdsge.load("liu-miao-zha")
    one, two = (model.set(hours=hours).solve().irf(variables=model.observables) for hours in (1, 2))
    assert_allclose(one, two, atol=1e-10)


def test_without_frictions_the_price_is_the_present_value_of_rent():
    model = msdsge.load("miao-wang-zha", variant="no-frictions")
    irf = model.solve().irf(5000).sel(shock="discount_factor").to_pandas().T
    beta = model.implied_parameters()["beta"]
    discounting = -irf.risk_free_rate.cumsum().to_numpy()[:-1]
    weights = (1 - beta) * beta ** np.arange(len(discounting))
    assert irf.p.iloc[0] == pytest.approx(weights @ (discounting + irf.R_c.to_numpy()[1:]), rel=1e-8)
