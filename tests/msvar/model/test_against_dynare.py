"""Likelihood and prior at Dynare's own parameters, and the land-price study's marginal data densities."""

import numpy as np
import pytest
from support.var_tools import fit_at, reference, to_state

import mscore
from msvar import MSVAR
from msvar.evidence import exact
from msvar.sampler import gibbs
from msvar.sampler.layout import build

LAND_PRICE = reference("land_price")
SWITCHING = {"volatility_regimes": 2, "duration": 6.5}
CASES = {
    "non_recursive": {
        "lags": 2,
        "contemporaneous": [[1, 0, 1], [1, 1, 0], [0, 1, 1]],
        "exclude_lags": {"output_growth": [("inflation", 1)], "inflation": [("output_growth", 2)]},
    },
    "two_chains": {"lags": 1, "volatility_regimes": 3, "coefficient_regimes": 2},
    "sims_zha": {"lags": 2, "coefficient_regimes": 2, "coefficient_prior": "sims_zha"},
    "monthly": {"lags": 5, "lag_decay": "monthly"},
}


def state_of(model, saved):
    """Dynare's matrices have a column for each equation, and its transition matrices sum down columns."""
    copies = model.specification.options["coefficient_regimes"]
    a0, aplus = (np.swapaxes(saved[key][:copies], 1, 2) for key in ("A0", "Aplus"))
    zeta = np.diagonal(saved["Zeta"][::copies], axis1=1, axis2=2)
    return to_state(
        model, a0, aplus, zeta, [np.transpose(q) / np.sum(q, axis=0)[:, None] for q in saved["Q"]]
    )


def log_likelihood(model, state):
    return next(fit_at(model, state)._draws(1).filter()).log_scores.sum()


@pytest.mark.filterwarnings("ignore:The restrictions identify the shocks locally")
@pytest.mark.parametrize("case", CASES)
def test_likelihood_and_prior_match_dynare(case):
    saved = reference("dynare")[case]
    data = mscore.datasets.load("us_monetary").loc["1965":"1988"].iloc[:, : len(saved["A0"][0])]
    model = MSVAR(data, **SWITCHING | CASES[case])
    state = state_of(model, saved)
    likelihood = log_likelihood(model, state)
    assert likelihood == pytest.approx(saved["log_likelihood"], abs=1e-3)  # the draw has six decimals

    # Our prior is a density on the weights, and Dynare's on the free entries of A0 and of A+ - A0.
    system = build(model.specification)
    prior = gibbs.log_kernel(system, state)[0] - likelihood
    for basis, (shared, _, size, *_, copies, _) in zip(system.basis, system.equations.table, strict=True):
        free = basis[:size, np.abs(basis).max(axis=0) > 1e-12]
        prior -= copies * np.linalg.slogdet(free)[1] - (copies - 1) * np.log(free.diagonal()[:shared]).sum()
    assert prior == pytest.approx(saved["log_prior"], abs=5e-3)


@pytest.fixture
def levels(authors_folder):
    return mscore.datasets.load("lwz_levels")


def test_land_price_mode(levels):
    saved, model = LAND_PRICE["two_regimes"], MSVAR(levels, volatility_regimes=2)
    state = state_of(model, saved)
    assert log_likelihood(model, state) == pytest.approx(saved["log_likelihood"], abs=1e-7)
    smoothed = fit_at(model, state).regime_probabilities()[2]
    np.testing.assert_allclose(smoothed, saved["smoothed"][1:], atol=1e-6)


def test_land_price_closed_forms(levels):
    for lags, value in LAND_PRICE["exact_by_lags"].items():
        assert exact.log_mdd(build(MSVAR(levels, lags=int(lags)).specification)) == pytest.approx(
            value, abs=1e-7
        )


@pytest.mark.parametrize(
    ("name", "regimes", "option"),
    [
        ("v2", (2, 1), None),
        pytest.param("v2q", (2, 1), "switch_variance", marks=pytest.mark.slow),
        pytest.param("v3", (3, 1), None, marks=pytest.mark.slow),
        pytest.param("v4", (4, 1), None, marks=pytest.mark.slow),
        pytest.param("v3c2", (3, 2), "switch_coefficients", marks=pytest.mark.slow),
    ],
)
def test_land_price_evidence(levels, name, regimes, option, seed):
    only = {option: levels.columns[0]} if option else {}
    model = MSVAR(levels, volatility_regimes=regimes[0], coefficient_regimes=regimes[1], **only)
    fit = model.fit(jobs=1, seed=seed)
    assert fit.converged and fit.std_error <= 0.05
    assert fit.log_mdd == pytest.approx(LAND_PRICE["log_mdd"][name], abs=0.15)
    if regimes[0] == 2:
        volatile = fit.regime_probabilities()[2]
        assert volatile["1979Q2":"1982Q2"].min() > 0.7 and volatile["2008":"2010"].min() > 0.7
        assert volatile["1994":"2000"].max() < 0.3
