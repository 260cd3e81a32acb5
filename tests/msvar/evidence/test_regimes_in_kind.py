"""Regimes with the same determinant must not be mixed."""

from pathlib import Path

import numpy as np
import pytest

import mscore
from msvar import MSVAR, Chain

CASES = Path(__file__).parents[2] / "reference/regimes"


def agreement(fit):
    """The mean probability of the true regime, and the fit's numbers for the true regimes."""
    truth = mscore.read_data(CASES / "swap_truth.csv")["regime"].loc[fit.observations.index]
    table = fit.regime_probabilities().groupby(truth).mean()
    return table.max(axis=1).mean(), table.idxmax(axis=1).tolist()


def test_variances_that_move_in_opposite_directions():
    fit = MSVAR(CASES / "swap_variances.csv", lags=1, volatility_regimes=2).fit(quick=True)
    share, numbers = agreement(fit)
    assert share > 0.95 and sorted(numbers) == [1, 2]
    np.testing.assert_allclose(fit.volatilities().median.sel(regime=numbers), [[3, 1], [1, 3]], rtol=0.15)
    assert not any("separates" in note for note in fit.evidence.notes)


def test_coefficients_that_switch_at_a_constant_variance():
    fit = MSVAR(CASES / "swap_coefficients.csv", lags=1, coefficient_regimes=2).fit(quick=True)
    share, numbers = agreement(fit)
    assert share > 0.97 and fit.log_mdd == pytest.approx(-733.0, abs=0.1)
    responses = fit.irf(2).median.sel(regime=numbers, shock="y", variable="y")
    np.testing.assert_allclose(responses[:, 1] / responses[:, 0], [0.9, -0.5], atol=0.15)


def test_regimes_that_no_known_date_pins_are_matched_too():
    rng = np.random.default_rng(0)
    data = np.repeat([[9, 9], [3, 1], [1, 3], [3, 1], [1, 3]], 40, axis=0) * rng.standard_normal((200, 2))
    chain = Chain(3, variances="all", transitions="unrestricted", known={(2, 38): 1})
    probabilities = MSVAR(data, lags=1, chains=[chain]).fit(quick=True).regime_probabilities().to_numpy()
    assert probabilities[:39, 0].mean() > 0.9 and probabilities.max(axis=1).mean() > 0.9


def test_regimes_that_are_not_there_get_a_warning():
    noise = np.random.default_rng(0).standard_normal((120, 2))
    with pytest.warns(mscore.EstimationWarning, match="no labeling of the draws separates regime 1 from 2"):
        MSVAR(noise, lags=1, volatility_regimes=2).fit(quick=True)
