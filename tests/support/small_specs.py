"""A small switching model of each family on public data."""

import tempfile
from pathlib import Path

import numpy as np

import mscore
import msdsge
import msvar

MODEL = """
var y output_growth; varexo e; parameters rho mu;
rho = 0.3; mu = 3;
model(linear);
  y = rho*y(-1) + e;
  output_growth = mu + y;
end;
steady_state_model; y = 0; output_growth = mu; end;
shocks; var e; stderr 3; end;
varobs output_growth;
estimated_params;
  rho, beta_pdf, 0.4, 0.2;
  stderr e, inv_gamma_pdf, 3, inf;
end;
"""
DATA = mscore.datasets.load("us_monetary").loc["1975Q1":"1994Q4"]


def small_spec(family, regimes=2):
    if family == "msvar":
        return msvar.MSVAR(DATA[["output_growth", "inflation"]], lags=1, volatility_regimes=regimes)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "growth.mod"
        path.write_text(MODEL)
        return msdsge.MSDSGE(msdsge.load(path), DATA, switching=["e"], regimes=regimes)


def assert_same_numbers(one, two):
    assert (one.log_mdd, one.std_error) == (two.log_mdd, two.std_error)
    for name, draws in one.posterior.items():
        np.testing.assert_array_equal(draws, two.posterior[name], err_msg=name)
