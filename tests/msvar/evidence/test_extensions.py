"""Covariates, gaps and Student-t shocks: their MDDs against brute force, and the truth in simulated data."""

import numpy as np
import pandas as pd
import pytest
from scipy import special
from support import prior_monte_carlo
from support.var_tools import IMPACT, SLOPES, simulate

import mscore
from msvar import MSVAR, Chain
from msvar.analysis.draws import Draws
from msvar.estimation import posterior
from msvar.evidence.coordinates import Coordinates
from msvar.sampler import gibbs
from msvar.sampler.layout import build

SERIES = np.c_[[0.1, 0.4, 0.2, 0.5, 0.3, 0.4, 3.5, -2.0, 1.4, 0.9, 1.0, 1.1]]
SIGNAL = np.array([0.0, 0.1, -0.2, 0.2, 0.0, 2.0, 1.5, 1.8, -1.0, 0.1, -0.3, 0.0])
PAIR = np.array([[0.1, 0.4], [0.9, -0.3], [0.2, np.nan], [-1.6, 0.1], [0.3, 1.2], [1.0, 0.6], [-0.2, -0.9]])
GAPPY = np.where(np.isin(np.arange(12), [3, 4, 7])[:, None], np.nan, SERIES)
CASES = {  # the data, the options of MSVAR, and those of brute force
    "student": (SERIES, {"distribution": "student"}, {"student": True}),
    "covariates": (SERIES, {"covariates": SIGNAL}, {"covariate": SIGNAL}),
    "gaps": (GAPPY, {}, {}),
    "all": (
        PAIR,
        {"distribution": "student", "covariates": SIGNAL[3:10], "identification": "volatility"},
        {"student": True, "covariate": SIGNAL[3:10], "free": True},
    ),
}
SLOW = pytest.mark.slow


@pytest.mark.filterwarnings("ignore:.*(never visit|no labeling|does not clearly tell)")
@pytest.mark.parametrize(
    ("case", "prior", "count"),
    [
        ("all", "sims_zha", 500_000),
        *(pytest.param(c, prior, 3_000_000, marks=SLOW) for c in CASES for prior in ("sims_zha", "adaptive")),
    ],
)
def test_the_mdd_is_that_of_brute_force(case, prior, count, seed):
    data, options, same = CASES[case]
    fit = MSVAR(data, **prior_monte_carlo.options(prior), **options).fit(jobs=1, quick=True, seed=seed)
    value, error = prior_monte_carlo.log_mdd(
        data, np.random.default_rng(seed), count=count, prior=prior, **same
    )
    assert fit.converged
    assert abs(fit.log_mdd - value) < 4 * np.hypot(fit.std_error, error) < 0.4


def test_the_compiled_likelihood_is_the_plain_one(seed):

    rng, data = np.random.default_rng(seed), simulate(40, seed, (1, 3))[0]
    data.iloc[[5, 6, 20, 38], 0] = data.iloc[[6, 39], 1] = np.nan
    chains = [Chain(3, variances="a", coefficients="b"), Chain(2, means="a", transitions="absorbing")]
    covariates = pd.DataFrame(rng.normal(3, 2, (41, 2)), data.index, ["x", "z"])
    spec = MSVAR(data, lags=2, chains=chains, covariates=covariates, distribution="student").specification
    system = build(spec)
    coordinates = Coordinates(system, np.eye(2))
    states = coordinates.decode(rng.normal(0, 0.4, (5, coordinates.dimension)))[0]
    draws = Draws.take(spec, posterior.to_dataset(spec, system, states, 1), 5)
    (plain,) = draws.filter()
    np.testing.assert_allclose(gibbs.regime_probabilities(system, states), plain.smoothed[:, 1:], atol=1e-9)
    np.testing.assert_allclose(draws.last_probabilities()[1], plain.log_scores.sum(axis=1))
    np.testing.assert_allclose(draws.errors(slice(4, 7)), draws.errors()[:, 4:7], atol=1e-12)


def covers(fit, name, truth):
    row = fit.summary().loc[name]
    return abs(row["mean"] - truth) < 4 * row["sd"]


@SLOW
def test_slopes_are_recovered(seed, tmp_path):
    rng = np.random.default_rng(seed)
    signal, values, regime = rng.normal(5, 2, 1500), np.zeros((1500, 2)), 0
    for t in range(1, 1500):
        regime ^= rng.random() > special.expit(2.5 + (-0.8, 0.5)[regime] * (signal[t - 1] - 5))
        values[t] = SLOPES @ values[t - 1] + (1, 4)[regime] * IMPACT @ rng.standard_normal(2)
    model = MSVAR(values, lags=1, volatility_regimes=2, covariates=signal, prior="adaptive")
    fit, constant = (
        each.fit(jobs=1, quick=True, seed=seed) for each in (model, model.replace(covariates=None))
    )
    assert fit.converged and covers(fit, "slope[z1,1]", -0.8) and covers(fit, "slope[z1,2]", 0.5)
    assert (fit.summary().filter(like="slope", axis=0)["sd"] < 0.2).all()
    assert fit.log_mdd > constant.log_mdd + 10
    fit.save(tmp_path / "fit.nc")
    again = mscore.load_fit(tmp_path / "fit.nc")
    assert again.transition_probabilities().quantiles.equals(fit.transition_probabilities().quantiles)


@SLOW
@pytest.mark.filterwarnings("ignore:.*(never visit|no labeling)")
def test_outliers_are_told_from_a_regime(seed):
    rng, values = np.random.default_rng(seed), np.zeros((1000, 2))
    for t in range(1, 1000):
        values[t] = SLOPES @ values[t - 1] + IMPACT @ (rng.standard_t([3.5, 3.5]) * np.sqrt(1.5 / 3.5))
    models = [{"distribution": "student"}, {"volatility_regimes": 2}]
    for data, winner in ((values, 0), (simulate(600, seed, (1, 3), spell=50)[0], 1)):
        fits = [
            MSVAR(data, lags=1, prior="adaptive", **each).fit(jobs=1, quick=True, seed=seed)
            for each in models
        ]
        assert fits[winner].converged and fits[winner].log_mdd > fits[1 - winner].log_mdd + 5
        if winner == 0:
            assert covers(fits[0], "degrees[y1]", 3.5) and covers(fits[0], "degrees[y2]", 3.5)
            assert (fits[0].residual_checks(draws=100)["p_value"] > 0.001).all()


@SLOW
def test_the_bands_of_missing_values_cover_them(seed):
    rng, data = np.random.default_rng(seed), simulate(500, seed, (1, 3), spell=50)[0]
    hidden = (rng.random(data.shape) < 0.1) & (np.arange(501) % 500 > 0)[:, None]
    fit = MSVAR(data.mask(hidden), lags=1, volatility_regimes=2, prior="adaptive").fit(jobs=1, seed=seed)
    errors = (fit.posterior["missing"].mean(["chain", "draw"]) - data.to_numpy()[hidden]) / fit.posterior[
        "missing"
    ].std(["chain", "draw"])
    assert fit.converged and 0.7 < np.sqrt(np.mean(errors**2)) < 1.3
