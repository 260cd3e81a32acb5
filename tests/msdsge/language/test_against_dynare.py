"""Our own model files, against what Dynare 5.3 makes of them."""

import json
from pathlib import Path

import numpy as np
import pytest

import msdsge
from msdsge.language.macro.directives import expand

FOLDER = Path(__file__).parents[2] / "reference" / "language"
DYNARE = json.loads((FOLDER / "dynare.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::mscore.errors.InputNotice")


@pytest.mark.parametrize("name", DYNARE["solutions"])
def test_steady_state_and_responses(name):
    model, expected = msdsge.load(FOLDER / f"{name}.mod"), DYNARE["solutions"][name]
    steady, responses = model.steady_state(), model.solve().irf(12)
    for variable, value in expected["steady"].items():
        assert steady[variable] == pytest.approx(value, abs=1e-8)
        for shock in model.shocks:
            ours = responses.sel(shock=shock, variable=variable)
            np.testing.assert_allclose(ours, expected["irfs"][f"{variable}_{shock}"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("case", DYNARE["posteriors"])
def test_log_posterior_at_the_initial_values(case):
    model = msdsge.load(FOLDER / "posterior.mod", defines={"CASE": case}, parameters="initial")
    spec, expected = msdsge.MSDSGE(model, model.data), DYNARE["posteriors"][case]
    unnormalised = spec.log_prior() + sum(prior.log_mass for prior in model.priors.values())
    assert unnormalised == pytest.approx(expected["log_prior"], abs=1e-9)
    assert spec.loglik() + unnormalised == pytest.approx(expected["log_posterior"], rel=1e-7)


def test_macro_expansion():
    path = FOLDER / "macros.mod"
    source, _ = expand(path.read_text(), path, {})
    assert source.text.splitlines() == DYNARE["macros"]
