"""The land-price model and its variants, against Dynare, the papers' algebra and their tables."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import msdsge
from mscore.errors import InputError
from msdsge.replicate import working_paper
from msdsge.replicate.printed import PRINTED, printed_mode
from msdsge.replicate.shares import shares_at_printed_mode

REFERENCE = Path(__file__).parents[2] / "reference" / "lwz"
BENCHMARK = json.loads((REFERENCE / "benchmark.json").read_text())
DYNARE = json.loads((REFERENCE / "variants.json").read_text())
VARIANTS = list(DYNARE["variants"])


def assert_responses(model, expected, horizons, atol):
    irf = model.solve().irf(24).sel(horizon=list(horizons))
    assert set(model.shocks) == set(expected)
    for shock, responses in expected.items():
        found = irf.sel(shock=shock, variable=list(responses))
        assert_allclose(found, list(responses.values()), rtol=0, atol=atol, err_msg=shock)


def implied(model):
    return model.implied_parameters()[list(PRINTED["implied"]["benchmark"])]


def prior_draws(model, count):
    rng = np.random.default_rng(0)
    draws = {name: prior.ppf(rng.uniform(size=count)) for name, prior in model.priors.items()}
    inputs = [draws.get(name, np.full(count, value)) for name, value in model.parameters.items()]
    return draws, np.column_stack(inputs)


def test_the_benchmark_gives_the_reference_responses():
    assert_responses(msdsge.load("lwz"), BENCHMARK["irf"], range(1, 25), 1e-9)


def test_the_prior_at_the_published_mode():
    model = msdsge.load("lwz")
    total = sum(prior.logpdf(model.parameters[name]) for name, prior in model.priors.items())
    assert len(model.priors) == 21
    assert total == pytest.approx(BENCHMARK["log_prior"], abs=1e-6)


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_match_dynare(variant):
    model, expected = msdsge.load("lwz", variant=variant), DYNARE["variants"][variant]
    assert model.steady_state().to_dict() == pytest.approx(expected["steady_state"], abs=1e-12)
    assert_responses(model, expected["irf"], DYNARE["horizons"], 1e-7)


@pytest.mark.parametrize("variant", VARIANTS)
def test_steady_states_solve_the_nonlinear_equations(variant):
    model = msdsge.load("lwz", variant=variant).set(lambda_l=1.002)
    inputs = np.vstack([model.parameters, prior_draws(model, 200)[1]])
    valid, form = model.definition.form.linearise(inputs).valid, model.definition.form
    residuals = form.evaluate(inputs)[0][:, form.parts["residuals"]]
    assert valid[0] and valid.sum() > 100
    assert np.abs(residuals[valid]).max() < 1e-10


@pytest.mark.parametrize(
    ("variant", "values"),
    [
        ("working-capital", {"phi_w": 0.0, "lambda_l": 1.0}),
        ("working-capital", {"phi_w": 0.0, "lambda_l": 1.003}),
        ("working-capital", {"phi_w": 0.0, "lambda_l": 0.95}),
        ("collateral-weight", {"omega_k": 1.0}),
        ("frisch", {"eta": 0.0}),
    ],
)
def test_variants_nest_the_benchmark(variant, values):
    benchmark = msdsge.load("lwz")
    model = msdsge.load("lwz", variant=variant).set(benchmark.parameters, **values)
    assert_responses(model, BENCHMARK["irf"], range(1, 25), 1e-9)
    assert_allclose(implied(model), implied(benchmark), rtol=1e-12)


@pytest.mark.parametrize("variant", ["benchmark", "no-patience"])
def test_a_steady_state_exists_exactly_where_the_calibration_is_positive(variant):
    """Solve (49) and (51)-(56) afresh, as a linear system in beta and beta alpha phi."""
    model = msdsge.load("lwz", variant=variant)
    draws, inputs = prior_draws(model, 4000)
    growth, ist = 1 + draws["growth_rate"] / 100, 1 + draws["ist_growth_rate"] / 100
    discount, lambda_k, ones = growth / 1.01, growth * ist, np.ones_like(growth)
    kept = lambda_k * (1 - 0.2093 / 4)
    left = np.array([[2.6 * 0.25 * ones, ones], [0.3 + 4.6194 * (kept - 0.75) / lambda_k, -ones]])
    right = np.array([2.6 * (1 - 0.75 * discount), 4.6194 * (1 - 0.75 * discount / lambda_k)])
    beta, land = np.linalg.solve(left.transpose(2, 0, 1), right.T[..., None])[..., 0].T
    debt = 0.75 * (2.6 * growth + 4.6194 / ist)
    consumption = 0.3 - 4.6194 * 0.2093 / 4 - debt * (1 / growth - 1 / 1.01)
    exists = (discount < 1) & (discount > beta) & (land > 0) & (consumption > 0)
    assert_allclose(model.definition.form.linearise(inputs).valid, exists)
    assert 1 - exists.mean() == pytest.approx(0.32, abs=0.03)


def test_growth_above_the_loan_rate_is_refused():
    with pytest.raises(InputError, match="steady"):
        msdsge.load("lwz").set(growth_rate=1.05).solve()


def deviations(variant):
    """Responses (shock, horizon) as `past`, `now` and `future`, with steady-state levels and parameters."""
    model = msdsge.load("lwz", variant=variant, defines={"EXCESS_RETURN": 1})
    irf = model.solve().irf(12).rename(variable="name")
    paths = {str(name): np.pad(irf.sel(name=name), ((0, 0), (1, 0))) for name in irf["name"].values}
    paths |= {"n": paths["log_hours"], "g_q": paths["dlog_inverse_investment_price"]}
    paths["w"] = paths["psi"] - paths["mu_h"] + model.parameters["eta"] * paths["n"]  # (62), (94)
    past, now, future = (
        SimpleNamespace(**{name: path[:, part] for name, path in paths.items()})
        for part in (slice(0, -2), slice(1, -1), slice(2, None))
    )
    level = SimpleNamespace(**np.exp(model.steady_state()))
    return past, now, future, level, SimpleNamespace(**model.parameters, **implied(model))


def test_working_capital_satisfies_the_appendix_log_linear_equations():
    _, x, future, s, p = deviations("working-capital")
    weight = p.phi_w * p.lambda_a_bar / (1 + p.lambda_a_bar + p.phi_w * p.lambda_a_bar)
    assert_allclose(x.y - x.n, weight * x.excess_return + x.w, atol=1e-12)  # (66)
    loan = p.phi_w * s.r * s.y * (1 - p.alpha) / (1 + p.phi_w * p.lambda_a_bar / (1 + p.lambda_a_bar))
    land = s.g * s.theta * s.q_l * s.l_e * (future.q_l + x.l_e + future.g)
    capital = s.theta / s.lambda_q * s.k * (future.q_k + x.k - future.g_q)
    limit = (s.b + loan) * x.theta + land + capital - loan * (x.w + x.n + x.r)
    assert_allclose(s.b * x.b, limit, atol=1e-12)  # (76), with the weight on theta that it omits


def test_frisch_satisfies_the_appendix_log_linear_equations():
    _, x, _, _, p = deviations("frisch")
    assert p.eta == 2.1
    assert_allclose(x.y - x.n, x.w, atol=1e-12)  # (66) with (94)


def test_capital_producers_satisfy_the_appendix_log_linear_equations():
    past, x, future, s, p = deviations("capital-producers")
    cost, discount = p.Omega * (s.g * s.lambda_q) ** 2, p.beta * (1 + p.lambda_a_bar)
    growth, next_growth = x.i - past.i + x.g + x.g_q, future.i - x.i + future.g + future.g_q
    assert_allclose(x.q_k, cost * (growth - discount * next_growth), atol=1e-12)  # (102)
    spent = s.c_e * x.c_e + s.i * (x.q_k + x.i) + s.q_l * s.l_e * (x.l_e - past.l_e)
    repaid = s.b / s.g * (past.b - x.g) - s.b / s.r * (x.b - x.r)
    assert_allclose(p.alpha * s.y * x.y, spent + repaid, atol=1e-12)  # (103)


@pytest.mark.parametrize("column", list(PRINTED["implied"]))
def test_table_1_implied_parameters(column):
    found, printed = implied(printed_mode(column)), dict(PRINTED["implied"][column])
    if column in ("working-capital", "no-land-collateral"):
        # These two printed housing weights are the benchmark's at the same estimates, not the variant's own.
        estimates = printed_mode(column).parameters
        benchmark = msdsge.load("lwz").set(estimates[list(msdsge.load("lwz").priors)])
        found["varphi_bar"] = implied(benchmark)["varphi_bar"]
    assert found[list(printed)].to_dict() == pytest.approx(printed, abs=2e-4)


@pytest.mark.parametrize(
    "column", ["benchmark", "latent-ist", "corelogic", "high-volatility", "low-volatility"]
)
def test_table_4(column):
    assert_allclose(shares_at_printed_mode(column), PRINTED["table4"][column], atol=1.5)


def test_table_3_is_of_detrended_investment():
    found = shares_at_printed_mode("no-land-collateral", "i", "collateral")
    assert_allclose(found, PRINTED["table3"]["mode"], atol=0.2)


def test_the_working_papers_variance_shares():
    variables = [name for name in PRINTED["working_paper"] if name != "shocks"]
    gaps = working_paper.share_table(working_paper.responses("benchmark"), variables).xs(
        "gap", level="source"
    )
    assert gaps.shape == (30, 8)
    assert gaps.abs().max(axis=None) < 1.5


def test_the_working_papers_amplification():
    irfs = {name: working_paper.responses(name) for name in ("benchmark", "fixed-credit-limit")}
    ratio, peak = working_paper.amplification(irfs), irfs["benchmark"]["land_price"].max("horizon")
    assert (ratio.sel(shock=["housing_demand", "collateral"]) > 3).all()
    assert ratio.sel(shock="tfp_growth") == pytest.approx(1, abs=0.1)
    assert_allclose(peak.sel(shock=["housing_demand", "collateral"]), [0.042, 0.003], atol=5e-4)
