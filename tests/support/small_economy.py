"""The model of tests/reference/analysis, Dynare's results for it, and fits with made-up draws."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import msdsge
from mscore.bayes.evidence import Evidence

FOLDER = Path(__file__).parents[1] / "reference" / "analysis"
DYNARE = json.loads((FOLDER / "economy.json").read_text())
DATA = pd.DataFrame(DYNARE["data"], pd.period_range("2000Q1", periods=12, freq="Q"))
TWO_REGIMES = {"stderr_e_demand[1]": 0.2, "stderr_e_demand[2]": 1.0, "p[1,2]": 0.05, "p[2,1]": 0.15}


def economy():
    return msdsge.load(FOLDER / "economy.mod")


def load_text(folder, text):
    (folder / "model.mod").write_text(text)
    return msdsge.load(folder / "model.mod")


def made_up_fit(spec, values, *, draws=30, converged=True):
    """A fit whose "posterior" scatters about ``values``, with the transition probabilities held."""
    mode = spec.at(values).parameters
    rng = np.random.default_rng(0)
    posterior = {
        name: (
            ("chain", "draw"),
            value * np.exp(0.05 * rng.standard_normal((2, draws // 2)) * ("," not in name)),
        )
        for name, value in mode.items()
    }
    evidence = replace(Evidence.exact(0.0), problems=() if converged else ("too few draws",))
    extras = xr.Dataset(
        {"mode": ("parameter", mode.to_numpy()), "log_kernel": 1.5}, {"parameter": list(mode.index)}
    )
    return msdsge.MSDSGEFit(
        spec,
        xr.Dataset(posterior),
        evidence,
        {"seed": 0, "quick": True, "precision": None, "max_draws": None},
        extras,
    )
