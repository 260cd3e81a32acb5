"""Solutions and likelihoods that rounding error, or a convention, can get wrong."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from support.mod_text import load_text

import mscore
import msdsge
from msdsge.solve import msv, qz
from msdsge.solve.diagnosis import SolutionError
from msdsge.solve.doubling import SOLVED
from msdsge.unit_roots import merged

pytestmark = pytest.mark.filterwarnings("ignore::mscore.InputNotice")
CASES = Path(__file__).parents[1] / "reference" / "answers"
CHAINS = [mscore.Chain(2, coefficients=["c"])]


def ar_cov(size, rho):
    return rho ** np.abs(np.subtract.outer(np.arange(size), np.arange(size))) / (1 - rho**2)


def sectors(folder, count, c, rho, observed="x2"):
    equations = " ".join(
        f"x{k} = {rho}*x{k}(-1) + e{f' + c*x{k - 1}' if k else ''}; "
        f"p{k} = 0.9*p{k}(+1) + 0.2*x{k}{f' + c*p{k - 1}' if k else ''};"
        for k in range(count)
    )
    names = " ".join(f"x{k} p{k}" for k in range(count))
    text = f"var {names}; varexo e; parameters c; c = {c}; model(linear); {equations} end;"
    return load_text(folder, f"{text} shocks; var e = 1; end; varobs {observed};")


@pytest.mark.parametrize(("name", "c"), [("sectors12", 0.01), ("sectors20", 0.1)])
def test_weakly_linked_sectors_respond_by_a_geometric_sum(name, c):
    model = msdsge.load(CASES / f"{name}.mod")
    assert model.solve().impact.loc["x2", "e"] == pytest.approx(1 + c + c**2, rel=1e-13)
    by_regime = model.solve_switching(CHAINS).impact.xs("x2", level="variable")
    np.testing.assert_allclose(by_regime, 1 + c + c**2, rtol=1e-13)


@pytest.mark.parametrize(
    ("count", "c", "rho"), [(60, 0.5, 0.5), (25, 1, 0.9), (20, 3, 0.5), (20, 1e-12, 0.99)]
)
def test_a_long_chain_with_equal_roots_has_the_likelihood_of_its_first_sectors(count, c, rho, tmp_path):
    model, data = sectors(tmp_path, count, c, rho), pd.DataFrame({"x2": np.sin(np.arange(20.0))})
    assert model.solve().impact.loc[f"x{count - 1}", "e"] == pytest.approx(np.sum(c ** np.arange(count)))
    expected = msdsge.MSDSGE(sectors(tmp_path, 3, c, rho), data).loglik()
    assert msdsge.MSDSGE(model, data).loglik() == pytest.approx(expected, abs=1e-7)
    if count < 30:
        assert msdsge.MSDSGE(model, data, chains=CHAINS).loglik() == pytest.approx(expected, abs=1e-7)


def test_an_explosive_sector_in_a_long_chain_is_not_called_singular(tmp_path):
    with pytest.raises(SolutionError, match="no stable solution"):
        sectors(tmp_path, 50, 1, 1.01).solve()


def test_no_plain_solver_returns_a_rule_that_fails_the_equations(monkeypatch, tmp_path):
    model = sectors(tmp_path, 3, 0.1, 0.5)
    for module, name in ((qz, "_refine"), (msv, "_newton")):
        right = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *arguments, right=right: right(*arguments) * (1 + 1e-6))
    with pytest.raises(SolutionError, match="cannot be solved accurately"):
        model.solve()
    with pytest.raises(SolutionError, match="a rule that solves the equations"):
        model.solve_switching(CHAINS)


@pytest.mark.parametrize("chains", [None, CHAINS])
def test_a_batched_rule_that_is_wrong_in_the_models_units_goes_to_the_plain_solver(chains, tmp_path):
    # The kernels are told that one variable's unit is huge, which magnifies its rounding error.
    model, data = sectors(tmp_path, 6, 0.3, 0.7, "p5"), pd.DataFrame({"p5": np.sin(np.arange(20.0))})
    spec = msdsge.MSDSGE(model, data, chains=chains)
    solver, expected = spec.specification.likelihood.solver, spec.loglik()
    jacobian = model.definition.linearise().jacobian
    assert solver._by_doubling(jacobian)[1] == SOLVED
    solver._layout = solver._layout._replace(units=np.full(solver._layout.size, np.nan))
    assert solver._by_doubling(jacobian)[1] != SOLVED
    assert spec.loglik() == pytest.approx(expected, abs=1e-9)


def test_only_rings_of_roots_are_merged():
    ring = np.roots(np.poly([1, 1, 1, 0.99, 0.5]))
    assert np.abs(ring).max() > 1 + 1e-6
    np.testing.assert_allclose(np.sort(merged(ring).real), [0.5, 0.99, 1, 1, 1], atol=1e-7)
    apart = np.array([0.9999, 1.0001, 1 + 1e-3j, 1 - 1e-3j])
    assert np.array_equal(merged(apart), apart)


SEASONAL = [1, 0, 0, 0, -1]


@pytest.mark.parametrize("chains", [None, CHAINS])
@pytest.mark.parametrize(
    ("unit", "root"),
    [
        (np.poly([1] * 2), 0),
        (np.poly([1] * 3), 0.9),
        (np.poly([1] * 4), 0),
        (np.convolve(SEASONAL, SEASONAL), 0),
    ],
)
def test_repeated_unit_roots_give_the_density_of_the_differences(unit, root, chains, tmp_path):
    lags = " + ".join(f"({-w})*m(-{k})" for k, w in enumerate(np.convolve(unit, [1, -root])[1:], 1) if w)
    model = load_text(
        tmp_path,
        f"""var y m p z; varexo e u; parameters c; c = 0.5;
        model(linear); m = {lags} + e; p = 0.95*p(+1) + m; z = c*z(-1) + u; y = m + z; end;
        shocks; var e; stderr 0.1; var u = 1; end; varobs y; estimation(diffuse_filter);""",
    )
    y, order = np.random.default_rng(0).standard_normal(60).cumsum().cumsum(), len(unit) - 1
    differences = signal.lfilter(unit, 1, np.eye(60), axis=0)[order:]
    cov = 0.01 * ar_cov(60 - order, root) + differences @ ar_cov(60, 0.5) @ differences.T
    spec = msdsge.MSDSGE(model, pd.DataFrame({"y": y}), presample=order, chains=chains)
    assert spec.loglik() == pytest.approx(
        stats.multivariate_normal.logpdf(differences @ y, cov=cov), abs=1e-6
    )


@pytest.mark.parametrize("trend", ["m = 2*m(-1) - m(-2) + e; g = 0;", "m = m(-1) + g; g = g(-1) + e;"])
def test_the_hodrick_prescott_model_however_it_is_written(trend, tmp_path):
    y = 100 * np.log(mscore.datasets.load("us_quarterly")["GDPC1"].loc["1990":"2019"]).to_numpy()
    text = f"""var y m g; varexo e u; model(linear); {trend} y = m + u; end;
        shocks; var e; stderr 0.025; var u; stderr 1; end; varobs y; estimation(diffuse_filter);"""
    second = np.diff(np.eye(len(y)), 2, axis=0)
    density = stats.multivariate_normal.logpdf(
        second @ y, cov=0.025**2 * np.eye(len(second)) + second @ second.T
    )
    found = msdsge.MSDSGE(load_text(tmp_path, text), pd.DataFrame({"y": y})).loglik()
    assert found == pytest.approx(density - np.log(2 * np.pi), abs=1e-6)


@pytest.mark.parametrize("power", [-9, -6, 6, 9])
def test_a_slope_in_other_units_changes_nothing_or_gets_a_warning(power, tmp_path):
    def loglik(unit):
        text = f"""var y m g; varexo e u; model(linear); m = m(-1) + {unit}*g; g = g(-1) + e/{unit};
            y = m + u; end; shocks; var e; stderr 0.1; var u = 1; end; varobs y;
            estimation(diffuse_filter);"""
        data = pd.DataFrame({"y": 900 + np.random.default_rng(0).standard_normal(60).cumsum()})
        return msdsge.MSDSGE(load_text(tmp_path, text), data, presample=2).loglik()

    if abs(power) < 7:
        assert loglik(10.0**power) == pytest.approx(loglik(1), abs=1e-6)
    else:
        with pytest.warns(mscore.EstimationWarning, match="units of more similar size"):
            loglik(10.0**power)


def test_a_period_without_a_shock_is_named_and_its_remedy_works():
    data = pd.read_csv(CASES / "singular_period.csv")
    spec = msdsge.MSDSGE(CASES / "singular_period.mod", data)
    for call in (spec.loglik, spec.fit):
        with pytest.raises(mscore.InputError, match=r"singular in period 60: .* predicts po exactly"):
            call()
    assert spec.specification.likelihood(spec.specification.vector.complete({})[None]) == -np.inf
    data.loc[59, "po"] = np.nan
    assert -1000 < msdsge.MSDSGE(CASES / "singular_period.mod", data).loglik() < 0


def test_a_period_in_which_the_past_fixes_the_only_series_is_named(tmp_path):
    text = """var y; varexo e; model(linear); y = 0.7*y(-1) + 0.1*y(-2) + 0.3*e; end; shocks; var e = 1; end;
        heteroskedastic_shocks; var e; periods 9; scales 0; end; varobs y;
        estimation(heteroskedastic_filter);"""
    data = pd.DataFrame({"y": np.sin(np.arange(20.0))}, pd.period_range("2000Q1", periods=20, freq="Q"))
    with pytest.raises(mscore.InputError, match="singular in 2002Q1"):
        msdsge.MSDSGE(load_text(tmp_path, text), data).loglik()


def test_prefilter_centres_a_trend_on_the_rows_that_are_observed(tmp_path):
    model = load_text(
        tmp_path,
        """var y z; varexo e u; parameters g; g = 0.5;
        model(linear); y = 0.6*y(-1) + e; z = 0.5*z(-1) + u; end;
        shocks; var e = 1; var u = 1; end; varobs y z; observation_trends; y (g); end;
        estimation(prefilter=1);""",
    )
    t, noise = np.arange(1, 121), np.random.default_rng(0).standard_normal((2, 120))
    y, z = 100 + 0.5 * t + signal.lfilter([1], [1, -0.6], noise[0]), signal.lfilter([1], [1, -0.5], noise[1])
    y[:40] = np.nan
    spec, rest = msdsge.MSDSGE(model, pd.DataFrame({"y": y, "z": z})), (y - 0.5 * t)[40:]
    expected = stats.multivariate_normal.logpdf(rest - rest.mean(), cov=ar_cov(80, 0.6))
    expected += stats.multivariate_normal.logpdf(z - z.mean(), cov=ar_cov(120, 0.5))
    assert spec.loglik() == pytest.approx(expected, abs=1e-8)
    assert expected == pytest.approx(-291.16, abs=0.005)
    forecast = spec.at().forecast(20).mean.sel(variable="y")[-1]
    assert forecast == pytest.approx(rest.mean() + 0.5 * 140, abs=1e-3)
