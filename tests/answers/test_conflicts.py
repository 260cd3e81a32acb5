"""Data and prior that are at odds, and log MDDs that are not comparable as they stand."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, signal, stats
from support.mod_text import load_text

import mscore
import msdsge
import msvar

pytestmark = pytest.mark.filterwarnings("ignore::mscore.InputNotice")
CASES = Path(__file__).parents[1] / "reference" / "answers"
AR = """var y; varexo e; parameters rho; rho = 0.5; model(linear); y = rho*y(-1) + e; end;
shocks; var e; stderr 1; end; varobs y; estimated_params; {} end;"""


def autoregression(rho, seed, periods=100):
    shocks = np.random.default_rng(seed).standard_normal(periods + 60)
    return pd.DataFrame({"y": signal.lfilter([1], [1, -rho], shocks)[60:]})


def warned(model, seed):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        fit = model.fit(quick=True, seed=seed)
    return fit, " ".join(str(w.message) for w in seen if w.category is mscore.EstimationWarning)


def test_percent_for_a_fraction(seed):
    data = mscore.read_data(CASES / "wrong_units.csv")
    fit, said = warned(msdsge.MSDSGE(CASES / "wrong_units.mod", data), seed)
    for part in ("dy averages 0.45, far from the model's steady state", "units", "prior's tail for stderr_e"):
        assert part in said and part in repr(fit)
    assert not warned(msdsge.MSDSGE(CASES / "wrong_units.mod", data / 100), seed)[1]


@pytest.mark.parametrize(
    ("factor", "shift", "expected"),
    [(0.01, 0, "times as much as the prior expects"), (1, 12, "far from the model's steady state of 0")],
)
def test_a_scale_or_a_mean_that_no_parameter_can_meet(factor, shift, expected, seed, tmp_path):
    model = load_text(tmp_path, AR.format("rho, beta_pdf, 0.5, 0.2;"))
    assert expected in warned(msdsge.MSDSGE(model, factor * autoregression(0.3, seed) + shift), seed)[1]


def test_the_level_of_a_random_walk_is_no_conflict(seed, tmp_path):
    model = load_text(tmp_path, AR.format("stderr e, inv_gamma_pdf, 1, 2;")).set(rho=1)
    assert not warned(msdsge.MSDSGE(model, 500 + autoregression(1, seed), init="diffuse"), seed)[1]


def test_the_gallerys_model_on_its_own_data_gets_no_warning(seed):
    assert not warned(msdsge.MSDSGE("nk"), seed)[1]


@pytest.mark.parametrize(("bounds", "upper"), [("truncate", 0.7), ("dynare", 1)])
def test_bounds_either_way_agree_with_quadrature(bounds, upper, seed, tmp_path):
    data, lower = autoregression(0.92, seed, 300), 0.01 * (bounds == "truncate")
    model = load_text(tmp_path, AR.format("rho, 0.5, 0.01, 0.7, beta_pdf, 0.5, 0.2;"), bounds=bounds)
    fit, said = warned(msdsge.MSDSGE(model, data), seed)
    y, rho, prior = (
        data.y.to_numpy(),
        np.linspace(lower, upper, 8001).clip(1e-9, 1 - 1e-9),
        stats.beta(2.625, 2.625),
    )
    logs = prior.logpdf(rho) + stats.norm.logpdf(y[0], 0, (1 - rho**2) ** -0.5)
    logs += stats.norm.logpdf(y[1:, None] - rho * y[:-1, None]).sum(axis=0)
    mass = integrate.trapezoid(np.exp(logs - logs.max()), rho) / (prior.cdf(upper) - prior.cdf(lower))
    assert abs(fit.log_mdd - logs.max() - np.log(mass)) < 4 * fit.std_error + 1e-4
    assert ("rho on its upper bound of 0.7" in said) == (bounds == "truncate")
    fit.save(tmp_path / "fit.nc")
    assert mscore.load_fit(tmp_path / "fit.nc").model.priors["rho"].support[1] == upper


def test_a_prior_that_piles_up_by_itself_does_not_press(seed, tmp_path):
    text = AR.format("idle, 0.1, 0, 9, normal_pdf, 0, 1;").replace("parameters rho;", "parameters rho idle;")
    assert not warned(msdsge.MSDSGE(load_text(tmp_path, text), autoregression(0.5, seed)), seed)[1]


@pytest.mark.parametrize(
    ("transitions", "expected"),
    [("adjacent", "jump between regimes"), ("unrestricted", "that of its residuals")],
)
def test_separated_means_name_the_adaptive_prior(transitions, expected, seed):
    y = 100 * (np.arange(240) // 20 % 3) + np.random.default_rng(seed).standard_normal(240)
    model = msvar.MSVAR(
        y[:, None], lags=0, coefficient_regimes=3, switch_only="means", transitions=transitions
    )
    said = warned(model, seed)[1]
    assert expected in said and 'prior="adaptive"' in said


@pytest.mark.slow
def test_the_adaptive_prior_gives_separated_means_their_shock(seed):
    noise = np.random.default_rng(seed).standard_normal(240)
    y = 100 * (np.arange(240) // 20 % 3) + noise
    model = msvar.MSVAR(y[:, None], lags=0, coefficient_regimes=3, switch_only="means", prior="adaptive")
    fit = model.fit(seed=seed)
    assert fit.converged and not fit.evidence.notes
    assert fit.volatilities().median[0, 0] == pytest.approx(noise.std(), rel=0.05)


def test_a_fit_in_logs_gains_its_jacobian_beside_one_in_levels(seed):
    data = pd.read_csv(CASES / "levels.csv")
    levels, logs = (
        msdsge.MSDSGE(CASES / f"{name}.mod", data).fit(quick=True, seed=seed)
        for name in ("levels", "loglinear")
    )
    comparison = mscore.compare([levels, logs])
    assert comparison.table["jacobian"].tolist() == pytest.approx([0, -368.785], abs=1e-3)
    assert comparison.table["log_mdd"].diff()[1] == pytest.approx(0.25, abs=0.05)
    assert "Jacobian" in repr(comparison) and "too little to choose" in " ".join(repr(comparison).split())
    assert mscore.compare([logs, logs]).table["log_mdd"].tolist() == [logs.log_mdd] * 2


def test_a_prior_that_has_seen_the_sample_is_said_to(seed, tmp_path):
    data = autoregression(0.9, seed, 200)
    dsge = msdsge.MSDSGE(load_text(tmp_path, AR.format("rho, beta_pdf, 0.2, 0.03;")), data, presample=1)
    var = msvar.MSVAR(data, lags=1, prior="adaptive", name="VAR").fit(quick=True, seed=seed)
    comparison = mscore.compare([warned(dsge, seed)[0], var])
    for text in (" ".join(repr(comparison).split()), comparison.report(tmp_path / "out").read_text("utf-8")):
        assert "not on an equal footing" in text and "means, scales and persistence for" in text
        assert "does not rank them" in text and "very strong evidence" not in text
    assert "footing" not in repr(mscore.compare([var, var]))
