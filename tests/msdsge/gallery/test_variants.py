"""Every variant of the gallery's smaller entries loads in silence and takes volatility regimes."""

import tomllib
from importlib.resources import files

import numpy as np
import pytest

import mscore
import msdsge


def variants(name):
    sidecar = files("msdsge") / "gallery" / f"{name.replace('-', '_')}.toml"
    return [None, *tomllib.loads(sidecar.read_text(encoding="utf-8")).get("variants", {})]


NAMES = ["nk", "iacoviello-neri", "liu-miao-zha", "miao-wang-zha"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "variant"), [(name, variant) for name in NAMES for variant in variants(name)]
)
def test_equal_regimes_give_the_constant_likelihood(name, variant):
    model = msdsge.load(name, variant=variant)
    data = model.solve().simulate(60)
    constant, switching = msdsge.MSDSGE(model, data), msdsge.MSDSGE(model, data, regimes=2)
    spreads = [spread for spread in switching.parameter_names if spread.startswith("sigma") and "[" in spread]
    equal = {spread: model.parameters[spread[:-3]] for spread in spreads}
    assert np.isfinite(constant.log_prior())
    assert switching.loglik(equal) == pytest.approx(constant.loglik(), abs=1e-6)
    assert switching.loglik(equal | {spreads[-1]: 5 * equal[spreads[-1]]}) < constant.loglik()


def test_nk_responds_to_a_policy_shock_as_its_closed_form_says():
    model = msdsge.load("nk").set(rho_r=0)
    p = model.parameters
    gap = -p.sigma_monetary / (p.tau + p.psi_y + p.psi_pi * p["kappa"])
    irf = model.solve().irf(3).sel(shock="monetary")
    np.testing.assert_allclose(irf.loc["output"], [gap, 0, 0], atol=1e-12)
    np.testing.assert_allclose(irf.loc["inflation"], [4 * p["kappa"] * gap, 0, 0], atol=1e-12)


def test_nk_has_a_likelihood_wherever_its_prior_has_mass():
    spec = msdsge.MSDSGE("nk", mscore.datasets.load("us_monetary"))
    rng = np.random.default_rng(0)
    for _ in range(50):
        assert np.isfinite(spec.loglik({name: float(p.ppf(rng.random())) for name, p in spec.priors.items()}))
