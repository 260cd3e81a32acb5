"""Scaled, cumulated and contrasted responses, and fitted values."""

import numpy as np
import pandas as pd
import pytest
from support.regime_paths import enumerate_paths, random_observations, random_system, statsmodels_smoother
from support.small_economy import load_text

import mscore
import msdsge
from msdsge.cli import main
from msdsge.filter.predictions import one_step_ahead
from msdsge.statespace import COEFFICIENTS

AR = """var y z; varexo e; parameters rho; rho = 0.5; model(linear); y = rho*y(-1) + 2*e; z = 3*y; end;
shocks; var e; stderr 1; end; varobs y; estimated_params; stderr e, inv_gamma_pdf, 1, 1; end;"""
VALUES = {"rho[1]": 0.5, "rho[2]": 0.8, "stderr_e[1]": 1, "stderr_e[2]": 4}
DATA = pd.DataFrame({"y": np.random.default_rng(0).standard_normal(40) * np.repeat([2, 8], 20)})
POWERS = np.array([[0.5], [0.8]]) ** np.arange(6)


@pytest.fixture
def point(tmp_path):
    chain = mscore.Chain(2, variances="e", coefficients="rho")
    return msdsge.MSDSGE(load_text(tmp_path, AR), DATA, chains=[chain]).at(VALUES)


def test_adjusted_responses_have_their_closed_forms(point):
    def responses(**options):
        return point.irf(6, **options).mean.squeeze()

    np.testing.assert_allclose(responses(scale={"e": 0.25}), 0.5 * POWERS)
    np.testing.assert_allclose(responses(scale={"e": ("z", 0.3)}), 0.1 * POWERS)
    np.testing.assert_allclose(responses(cumulate="y"), ([[2], [8]] * POWERS).cumsum(axis=1))
    gap = responses(scale={"e": ("y", 1)}, difference=(2, 1))
    assert gap.regime == "2 less 1"
    np.testing.assert_allclose(gap, POWERS[1] - POWERS[0], atol=1e-12)


def test_the_command_checks_the_options_before_it_fits(tmp_path, capsys):
    for option in (["--impact", "monetry=1"], ["--impact", "monetary:rate=1"], ["--difference", "3-1"]):
        assert main(["fit", "nk", "--out", str(tmp_path), *option]) == 2
        assert "msdsge" in capsys.readouterr().err
    assert not list(tmp_path.glob("fits/*"))


def test_fitted_values_weigh_the_regimes_by_their_predicted_chances(point):
    chances = point.regime_probabilities("filtered").to_numpy() @ point.transition_matrix().to_numpy()
    np.testing.assert_allclose(point.fitted().mean.squeeze()[1:], (chances @ [0.5, 0.8] * DATA.y)[:-1])


@pytest.mark.parametrize("wide", [False, True])
def test_with_one_regime_they_are_statsmodels_forecasts(wide):
    rng = np.random.default_rng(0)
    system, observations = random_system(rng, 1), random_observations(rng, 12, wide=wide)
    levels = -system.take(0).deviations(np.zeros((12, 2)))[:, 0]
    theirs = statsmodels_smoother(system, observations).predicted_state[system.observed, :-1].T + levels
    np.testing.assert_allclose(one_step_ahead(system.take(0), observations), theirs, atol=1e-10)


def test_before_any_merging_they_are_the_mean_over_all_paths():
    rng = np.random.default_rng(1)
    system, observations = random_system(rng, 3, unequal=COEFFICIENTS), random_observations(rng, 2)
    observations.data[1] = np.nan
    _, paths, weights, means = enumerate_paths(system, observations)
    exact = weights @ (means[:, 1] + (system.mean + system.trend)[0, paths[:, 1]])[:, system.observed]
    np.testing.assert_allclose(one_step_ahead(system.take(0), observations)[1], exact, atol=1e-8)
