"""Scaled, cumulated and differenced responses, multipliers and fitted values, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR, MarkovRegression
from support.var_tools import fit_at, simulate, to_state

from mscore.errors import InputError
from msvar import MSVAR

DATA = simulate(200, 0, (1, 3))[0]
DRIVER = pd.DataFrame({"z": np.cos(np.arange(201))}, DATA.index)
MATRIX = np.array([[0.9, 0.1], [0.3, 0.7]])


@pytest.fixture(scope="module")
def pair():
    """statsmodels' estimate, and a fit whose posterior is that one point."""
    theirs = VAR(DATA.to_numpy(), DRIVER.to_numpy()).fit(2)
    a0 = np.linalg.inv(np.linalg.cholesky(theirs.sigma_u))
    aplus, model = a0 @ np.roll(theirs.params.T, -2, axis=1), MSVAR(DATA, lags=2, exogenous=DRIVER)
    return theirs, fit_at(model, to_state(model, a0[None], aplus[None], np.ones((1, 2)), []))


@pytest.fixture(scope="module")
def two_draws():
    model, rng = MSVAR(DATA, lags=1, volatility_regimes=2, coefficient_regimes=2), np.random.default_rng(0)
    a0, aplus = np.eye(2) + np.tril(rng.normal(0, 0.2, (2, 2, 2, 2))), rng.normal(0, 0.3, (2, 2, 2, 3))
    states = [
        to_state(model, *each, [[1, 1], [0.1, 0.3]], [MATRIX] * 2) for each in zip(a0, aplus, strict=True)
    ]
    return fit_at(model, np.vstack(states)), [fit_at(model, state) for state in states]


def by_horizon(bands):
    return bands.mean.isel(regime=0).transpose("horizon", "variable", "shock").to_numpy()


def test_scaled_and_cumulated_responses(pair):
    theirs, fit = pair[0].irf(7), pair[1]
    np.testing.assert_allclose(
        by_horizon(fit.irf(8, cumulate="all", draws=1)), theirs.orth_cum_effects, atol=1e-9
    )
    found = by_horizon(fit.irf(8, scale={"a": ("b", -2), "B": 0.25}, cumulate="a", draws=1))
    wanted = np.stack([theirs.orth_cum_effects[:, 0], theirs.orth_irfs[:, 1]], axis=1)
    np.testing.assert_allclose(found, wanted * [-2, 0.25] / theirs.orth_irfs[0, 1], atol=1e-9)


@pytest.mark.parametrize("regimes", ["fixed", "switching"])
def test_responses_to_a_regressor(pair, regimes):
    theirs, fit = pair
    raised = [theirs.forecast(np.zeros((2, 2)), 6, np.eye(6)[:, :1] * size) for size in (0, 3)]
    found = fit.irf(6, exogenous=True, scale={"z": 3}, regimes=regimes, draws=1)
    np.testing.assert_allclose(by_horizon(found)[..., 0], raised[1] - raised[0], atol=1e-9)


def test_fitted_values(pair):
    np.testing.assert_allclose(pair[1].fitted(draws=1).mean, pair[0].fittedvalues, atol=1e-9)


def test_fitted_values_weigh_the_regimes():
    y = DATA["a"].to_numpy()
    theirs = MarkovRegression(y[1:], 2, exog=y[:-1], switching_variance=True)
    theirs.initialize_known(np.linalg.solve(MATRIX.T, [0.5, 0.5]))  # it starts one period earlier
    wanted = theirs.predict([0.9, 0.3, 0.2, -0.4, 0.8, 0.5, 1, 4], probabilities="predicted")
    model, a0 = MSVAR(y, lags=1, coefficient_regimes=2), np.array([1, 0.5])[:, None, None]
    state = to_state(model, a0, a0 * [[[0.8, 0.2]], [[0.5, -0.4]]], [[1]], [MATRIX])
    np.testing.assert_allclose(fit_at(model, state).fitted(draws=1).mean[:, 0], wanted, atol=1e-9)


def test_a_difference_is_taken_draw_by_draw(two_draws):
    both, each = two_draws
    asked = {"scale": {"a": 1}, "cumulate": "b"}
    found = both.irf(4, difference=("2,2", "1,1"), draws=2, **asked).sel(regime="2,2 less 1,1")
    alone = [fit.irf(4, draws=1, **asked).mean for fit in each]
    gaps = [x.sel(regime="2,2").to_numpy() - x.sel(regime="1,1").to_numpy() for x in alone]
    np.testing.assert_allclose(
        found.quantiles, np.quantile(gaps, found.quantiles["quantile"], axis=0), atol=1e-12
    )


def test_scaling_removes_a_difference_in_size_alone(two_draws):
    found = two_draws[0].irf(4, scale={"a": 1, "b": 1}, difference=("2,1", "1,1"), draws=2)
    np.testing.assert_allclose(found.quantiles, 0, atol=1e-12)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"scale": 0.25}, "must map shocks"),
        ({"scale": {"c": 1}}, "'c', which is not a shock"),
        ({"scale": {"a": "big"}}, "The scale of 'a'"),
        ({"scale": {"b": ("a", 1)}}, "'b' does not move 'a' on impact"),
        ({"cumulate": "c"}, "cumulate names 'c'"),
        ({"difference": (2, 1)}, "two different regimes, such as .'2,2', '1,1'"),
        ({"exogenous": True}, "no exogenous"),
    ],
)
def test_mistakes_are_named(two_draws, asked, message):
    with pytest.raises(InputError, match=message):
        two_draws[0].irf(4, draws=2, **asked)
