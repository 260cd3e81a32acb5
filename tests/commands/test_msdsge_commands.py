"""The msdsge commands, on a model whose answers are known in closed form."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mscore
import msdsge
from mscore.run.threads import available_cores
from msdsge.cli import main

MODEL = """
@#ifndef LOADING
@#define LOADING = 1
@#endif
var y; varexo e u; parameters rho;
rho = 0.5;
model(linear); y = rho * y(-1) + @{LOADING} * e + u; end;
shocks; var e; stderr 0.3; var u; stderr 0.4; end;
estimated_params; rho, beta_pdf, 0.5, 0.2; stderr e, inv_gamma_pdf, 0.3, 0.2; end;
varobs y;
"""
Y = np.random.default_rng(0).normal(scale=0.5, size=40)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ar.mod").write_text(MODEL)
    pd.DataFrame({"Y": Y, "remark": "none"}, pd.period_range("1990Q1", periods=40, freq="Q")).to_csv("y.csv")


def test_solve_writes_the_promised_columns():
    assert (
        main(
            ["solve", "--set", "rho=0.8", "stderr_u=0.8", "ar.mod", "--define", "LOADING=2", "--horizon", "3"]
        )
        == 0
    )
    irf, fevd = (pd.read_csv(f"msdsge-solve/{name}.csv") for name in ("irf", "fevd"))
    assert list(irf.columns) == ["shock", "variable", "horizon", "response"]
    assert list(fevd.columns) == ["variable", "horizon", "shock", "share"]
    np.testing.assert_allclose(
        irf.query("shock == 'e'")[["horizon", "response"]], [[1, 0.6], [2, 0.48], [3, 0.384]]
    )
    np.testing.assert_allclose(fevd.query("shock == 'e'")["share"], 36)


@pytest.mark.parametrize(
    ("line", "first"),
    [
        ("--presample 1", 1),
        ("--presample 2 --start 1991Q1 --init wide", 6),
        ("--presample 1 --switch e --switch u --regimes 2x3 --set p[1,1]=0.7,stderr_e[2]=0.3", 1),
    ],
)
def test_loglik_prints_the_number_alone(line, first, capsys):
    assert main(["loglik", "ar.mod", "y.csv", "--set", "rho=0.8", *line.split()]) == 0
    expected = stats.norm.logpdf(Y[first:], 0.8 * Y[first - 1 : -1], 0.5).sum()
    assert float(capsys.readouterr().out) == pytest.approx(expected, abs=1e-6)


def test_data_default_to_the_models_own(capsys):
    assert main(["loglik", "nk"]) == 0
    assert float(capsys.readouterr().out) == pytest.approx(msdsge.MSDSGE("nk", "us_monetary").loglik())
    assert main(["loglik", "ar.mod"]) == 2
    assert "Give DATA" in capsys.readouterr().err


def test_a_model_without_a_solution_is_a_mistake_in_the_input(capsys, tmp_path):
    assert main(["solve", "ar.mod", "--set", "rho=1.5"]) == 2
    assert "Traceback" not in capsys.readouterr().err
    assert not (tmp_path / "msdsge-solve").exists()


def test_jobs_holds_after_the_fit_too(monkeypatch):
    seen = []
    monkeypatch.setattr("msdsge.cli.commands.fit", lambda options: seen.append(available_cores()))
    assert main(["fit", "ar.mod", "y.csv", "--jobs", "77"]) == 0
    assert seen == [77]
    assert available_cores() != 77


@pytest.mark.slow
def test_fit_reuses_what_compare_estimated(tmp_path, capsys):
    common = "ar.mod y.csv --switch e --set rho=0.1 --fix rho --quick --jobs 1 --horizon 4 --out out"
    assert main(["compare", *common.split(), "--regimes", "1-2"]) == 0
    table = pd.read_csv("out/mdd.csv")
    assert list(table["volatility_regimes"]) == [1, 2]
    assert table["probability"].sum() == pytest.approx(1)
    assert main(["fit", *common.split(), "--filter-error"]) == 0
    assert "from the saved fit" in capsys.readouterr().err
    (saved,) = (tmp_path / "out" / "fits").glob("*2-volatility*.nc")
    fit = mscore.load_fit(saved)
    assert fit.log_mdd == pytest.approx(table["log_mdd"][1])
    assert "rho" not in fit.summary().index
    written = {path.stem for path in (tmp_path / "out").glob("*.csv")}
    assert written >= {"regimes", "irf", "fevd", "forecast", "historical_decomposition", "prior_posterior"}
    assert abs(pd.read_csv("out/filter_error.csv")["correction"][0]) < 0.5


def test_replicate_passes_its_options_on_and_prints_the_findings(monkeypatch, capsys):
    seen = {}

    def run(**keywords):
        seen.update(keywords)
        table = pd.DataFrame({"model": ["BVAR"], "log_mdd": [608.0335]})
        return SimpleNamespace(mdd=table, findings=["Volatility switches."], report="study/report.html")

    monkeypatch.setattr("msdsge.replicate.run", run)
    line = "replicate --data authors --quick --full --seed 2 --jobs 1 --out study"
    assert main(line.split()) == 0
    expected = {
        "data": "authors",
        "prior": "default",
        "quick": True,
        "full": True,
        "seed": 2,
        "jobs": 1,
        "out": Path("study"),
    }
    assert seen == {**expected, "progress": True, "client": None, "command": f"msdsge {line}"}
    assert {"608.03", "switches.", "study/report.html"} <= set(capsys.readouterr().out.split())


POLICY = [
    "--chain",
    "2:coefficients=psi_pi,psi_y:transitions=unrestricted",
    "--set",
    "psi_pi[2]=0.9",
    "p[1,1]=0.95",
]


def test_loglik_and_solve_take_a_chain_of_parameters(tmp_path, capsys):
    assert main(["loglik", "nk", "us_monetary", *POLICY]) == 0
    spec = msdsge.MSDSGE("nk", chains=[mscore.Chain(2, coefficients=["psi_pi", "psi_y"])])
    assert float(capsys.readouterr().out) == pytest.approx(spec.loglik({"psi_pi[2]": 0.9, "p[1,1]": 0.95}))
    assert main(["solve", "nk", *POLICY, "--out", str(tmp_path), "--horizon", "4"]) == 0
    assert "Determinate" in capsys.readouterr().out
    assert (
        set(pd.read_csv(tmp_path / "irf.csv")["regime"])
        == set(pd.read_csv(tmp_path / "rules.csv")["regime"])
        == {1, 2}
    )


@pytest.mark.parametrize("command", ["loglik", "solve"])
@pytest.mark.parametrize(
    ("values", "reason"),
    [(["p2[2,2]=0.99"], "is indeterminate"), (["rho_g[2]=1.15"], "has no stable solution")],
)
def test_a_point_without_one_stable_solution_exits_with_the_reason(command, values, reason, capsys):
    assert main([command, "nk", "--chain", "2:coefficients=rho_g", *POLICY[:-1], *values]) == 2
    assert reason in capsys.readouterr().err
