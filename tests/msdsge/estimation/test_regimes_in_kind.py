"""Regimes that no ordering by volatility separates, and what a fit says of its chains."""

import math
from pathlib import Path

import numpy as np
import pytest

import mscore
from msdsge import MSDSGE

CASES = Path(__file__).parents[2] / "reference/regimes"


@pytest.fixture(scope="module")
def fit():
    return MSDSGE(CASES / "swap.mod", CASES / "swap.csv", regimes=2).fit(quick=True)


def test_the_mdd_holds_the_mass_on_both_sides_of_the_ordering(fit):
    assert fit.converged and not fit.evidence.notes
    assert abs(fit.log_mdd + 819.665) < 4 * math.hypot(fit.std_error, 0.001) < 0.05


def test_each_regime_is_the_same_one_in_every_draw_and_at_the_mode(fit):
    wider = fit.posterior["stderr_ea[2]"] > fit.posterior["stderr_ea[1]"]
    assert wider.all() or not wider.any()
    assert (fit.mode["stderr_ea[2]"] > fit.mode["stderr_ea[1]"]) == wider.all()
    assert fit.regime_probabilities().max(axis=1).mean() > 0.9
    sizes = [np.median(fit.posterior[f"stderr_ea[{k}]"] * fit.posterior[f"stderr_eb[{k}]"]) for k in (1, 2)]
    assert sizes[0] < sizes[1]


def test_the_kernel_gives_the_probabilities_of_the_plain_smoother(fit):
    fast = fit.model.specification.likelihood.regime_probabilities(fit.mode.to_numpy()[None])[0]
    np.testing.assert_allclose(fast, fit.model.at(fit.mode).regime_probabilities(draws=4), atol=1e-6)


def test_a_spare_regime_is_said_not_to_be_separated():
    calm = np.random.default_rng(0).standard_normal((100, 2))
    spec = MSDSGE(CASES / "swap.mod", {"a": calm[:, 0], "b": calm[:, 1]}, regimes=2)
    with pytest.warns(mscore.EstimationWarning, match="no labeling of the draws separates regime 1 from 2"):
        spec.fit(quick=True)


def test_the_summary_has_the_r_hat_of_the_verdict(tmp_path):
    with pytest.warns(mscore.EstimationWarning, match="did not converge"):
        short = MSDSGE("nk", "us_monetary").fit(quick=True, max_draws=600)
    short.save(tmp_path / "short.nc")
    for one in (short, mscore.load_fit(tmp_path / "short.nc")):
        assert one.summary().rhat.max() == short.evidence.max_rhat > 1.05
        assert one.summary().ess.min() == short.evidence.min_ess


def test_a_fit_saved_without_its_r_hat_still_shows_chains_that_are_stuck_apart(fit):
    rng, stuck = np.random.default_rng(0), fit.posterior.copy(deep=True)
    for name in stuck:
        places = np.repeat(rng.normal(size=128), stuck[name].size // 128).reshape(stuck[name].shape)
        stuck[name].values = places + 0.01 * rng.normal(size=places.shape)
    old = type(fit)(fit.model, stuck, fit.evidence, fit.settings, fit.extras.drop_vars(["rhat", "ess"]))
    assert (old.summary().rhat > 2).all()
