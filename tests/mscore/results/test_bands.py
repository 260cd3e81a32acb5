import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.toy_fit import ToyFit, toy_draws

from mscore import Bands, InputError

LEVELS = [0.05, 0.16, 0.5, 0.84, 0.95]


@pytest.mark.parametrize("count", [1, 2, 7, 400])
def test_mean_and_quantiles_are_numpys(count):
    values = np.random.default_rng(count).standard_t(3, size=(3, count, 4))
    bands = Bands.from_draws(xr.DataArray(values, dims=["a", "draw", "b"]), kind="table", converged=True)
    np.testing.assert_allclose(bands.quantiles, np.quantile(values, LEVELS, axis=1), rtol=1e-12)
    np.testing.assert_allclose(bands.mean, values.mean(axis=1), rtol=1e-12)
    np.testing.assert_allclose(bands.median, np.median(values, axis=1), rtol=1e-12)


def test_a_missing_draw_makes_the_cell_missing_and_infinity_stays():
    values = xr.DataArray([[1.0, np.nan, 2.0], [np.inf] * 3], dims=["a", "draw"])
    quantiles = Bands.from_draws(values, kind="table", converged=True).quantiles
    assert np.isnan(quantiles[:, 0]).all()
    assert np.isposinf(quantiles[:, 1]).all()


def test_each_row_of_the_tidy_table_is_the_cell_that_it_names():
    draws = toy_draws(horizon=[1, 2, 3], variable=["y", "x"], regime=[1, 2], shock=["b", "a"])
    frame = Bands.from_draws(draws, kind="irf", converged=False).to_frame()
    assert list(frame.columns[:5]) == ["regime", "shock", "variable", "horizon", "response"]
    assert len(frame) == 24
    assert not frame["converged"].any()
    for row in frame.itertuples():
        cell = draws.sel(regime=row.regime, shock=row.shock, variable=row.variable, horizon=row.horizon)
        np.testing.assert_allclose(
            [row.q05, row.q16, row.response, row.q84, row.q95], np.quantile(cell, LEVELS)
        )


def test_selected_labels_stay_in_the_table():
    frame = ToyFit().irf(3).sel(shock="investment", regime=2, variable="house_price", horizon=3).to_frame()
    assert frame.iloc[:, :4].to_numpy().tolist() == [[2, "investment", "house_price", 3]]


def test_dates_are_selected_by_text():
    shocks = ToyFit().shocks()
    assert shocks.sel(date=slice("1980", "1981")).mean.sizes["date"] == 8
    assert shocks.sel(date="1980Q2").to_frame()["date"].tolist() == [pd.Period("1980Q2")] * 2


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"shock": "oil"}, "no shock 'oil'; choose among house_price, investment"),
        ({"shocks": "oil"}, "no 'shocks' to select"),
        ({"regime": 0}, "no regime 0; choose among 1, 2"),
        ({"horizon": slice(50, 60)}, "selects no horizon"),
    ],
)
def test_a_wrong_label_is_answered_with_the_right_ones(labels, message):
    with pytest.raises(InputError, match=message):
        ToyFit().irf(3).sel(**labels)


def test_pieces_join_into_the_whole():
    whole = ToyFit().irf(3)
    along_old = Bands.concat([whole.sel(horizon=[1]), whole.sel(horizon=[2, 3])], "horizon")
    xr.testing.assert_equal(along_old.quantiles, whole.quantiles)
    failed = ToyFit(problems=["too few draws"]).irf(3)
    along_new = Bands.concat([whole, failed], pd.Index(["a", "b"], name="scenario"))
    assert along_new.quantiles.dims[:2] == ("quantile", "scenario")
    assert not along_new.converged


def test_displays_say_when_the_estimate_did_not_converge():
    good, bad = ToyFit(), ToyFit(problems=["too few draws"])
    for show in (repr, lambda result: result._repr_html_()):
        assert "NOT CONVERGED" in show(bad.irf(3))
        assert "NOT CONVERGED: too few draws" in show(bad)
        assert "NOT CONVERGED" not in show(good.irf(3)) + show(good)


def test_summary_has_a_row_for_each_parameter():
    fit = ToyFit()
    summary = fit.summary()
    assert list(summary.index) == ["rho", "scale[house_price]", "scale[investment]"]
    draws = fit.posterior["scale"].sel(shock="investment")
    expected = [draws.mean(), draws.std(), *np.quantile(draws, [0.05, 0.5, 0.95])]
    np.testing.assert_allclose(summary.iloc[2, :5].astype(float), expected)
