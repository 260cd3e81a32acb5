import matplotlib as mpl
import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from support.toy_fit import AWKWARD_NAMES, ToyFit, toy_data, toy_draws

from mscore import Bands, InputError, InputNotice
from mscore.report import style

mpl.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def shaded_years(ax):
    boxes = [path.vertices[:, 0] for path in ax.collections[-1].get_paths()]
    return [(mdates.num2date(box.min()).year, mdates.num2date(box.max()).year) for box in boxes]


def texts(figure):
    return [text.get_text() for text in figure.findobj(mpl.text.Text)]


def test_regimes_are_drawn_at_their_dates_over_nber_recessions():
    fit, ax = ToyFit(), Figure().subplots()
    assert fit.plot_regimes(ax) is ax
    (line,) = ax.lines
    np.testing.assert_array_equal(line.get_ydata(), fit.regime_probabilities()[2])
    assert mdates.num2date(line.get_xdata()[19]).strftime("%Y-%m") == "1979-11"
    assert shaded_years(ax) == [(1973, 1975), (1980, 1980), (1981, 1982)]


def test_the_users_own_recessions_or_none():
    assert shaded_years(ToyFit().plot_regimes(recessions=[("1984Q1", "1986Q2")])) == [(1984, 1986)]
    assert not ToyFit().plot_regimes(recessions=None).collections


def test_undated_data_get_a_numbered_axis():
    fit = ToyFit(data=toy_data(start=None))
    assert fit.plot_regimes().get_xlim() == (-0.5, 59.5)
    with pytest.raises(InputError, match="no dates"):
        fit.plot_regimes(recessions=[("1984Q1", "1986Q2")])


def test_a_sample_may_run_past_the_last_timestamp():
    ax = ToyFit(data=toy_data(periods=5000)).plot_regimes()
    assert "3000" in [tick.get_text() for tick in ax.get_xticklabels()]


def test_responses_have_a_panel_for_each_variable_and_shock():
    bands = ToyFit().irf(6)
    axes = bands.plot()
    assert axes.shape == (2, 2)
    assert axes[1, 0].get_title() == "investment to house_price shock"
    assert axes[1, 0].get_ylabel() == "percent"
    cell = bands.quantiles.sel(variable="investment", shock="house_price", regime=2)
    np.testing.assert_array_equal(axes[1, 0].lines[1].get_ydata(), cell.sel(quantile=0.5))
    outer = axes[1, 0].collections[2].get_paths()[0].vertices[:, 1]
    assert set(outer) == set(cell.sel(quantile=[0.05, 0.95]).values.ravel())
    top, bottom = bands.sel(shock="investment").plot(separate=True)
    assert top[0].get_ylim() == top[1].get_ylim() != bottom[1].get_ylim()


def test_axes_are_taken_and_returned():
    bands, ax = ToyFit().irf(6), Figure().subplots()
    assert bands.sel(shock="investment", variable="investment").plot(ax) is ax
    with pytest.raises(InputError, match="4 panels"):
        bands.plot(ax)
    assert not plt.get_fignums()


def test_too_many_panels_are_refused_at_once():
    draws = toy_draws(variable=range(20), shock=range(20), horizon=[1, 2])
    with pytest.raises(InputError, match="400 panels"):
        Bands.from_draws(draws, kind="irf", converged=True).plot()


def test_stacked_contributions_reach_their_total():
    bands = ToyFit().historical_decomposition().sel(variable="investment")
    ax = bands.plot(recessions=None)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), bands.mean.sum("shock"))
    top = max(area.get_paths()[0].vertices[:, 1].max() for area in ax.collections)
    assert top == pytest.approx(bands.mean.clip(min=0).sum("shock").max().item())


def test_a_fan_chart_follows_the_data():
    ax = ToyFit().forecast(4).sel(variable="investment").plot()
    median, data = ax.lines[0], ax.lines[-1]
    assert data.get_ydata()[-1] == toy_data().iloc[-1, 1]
    assert mdates.num2date(median.get_xdata()[0]).year == 1990


def test_values_without_an_order_in_time_are_drawn_as_intervals():
    draws = toy_draws(regime=[1, 2], shock=["a", "b", "c"])
    ax = Bands.from_draws(draws, kind="table", converged=True).plot()
    assert isinstance(ax, Axes)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["a", "b", "c"]


def test_figures_say_when_the_estimate_did_not_converge():
    for problems in ([], ["too few draws"]):
        fit = ToyFit(problems=problems)
        one = fit.irf(3).sel(shock="investment", variable="investment")
        for ax in (fit.plot_regimes(), one.plot(), one.plot(Figure().subplots())):
            assert (style.NOT_CONVERGED in texts(ax.figure)) == bool(problems)


def test_names_stay_text_and_global_settings_stay_as_they_were():
    before = dict(mpl.rcParams)
    fit = ToyFit(data=toy_data(AWKWARD_NAMES), regimes=1)
    figure = fit.fevd(3).plot()[0].figure
    figure.draw_without_rendering()  # an unknown command between dollar signs would raise
    assert [text.get_text().replace(r"\$", "$") for text in figure.legends[0].get_texts()] == AWKWARD_NAMES
    assert dict(mpl.rcParams) == before


def test_lines_and_areas_differ_without_their_colour():
    assert len({str(style.line(number)["linestyle"]) for number in range(6)}) == 6
    looks = pd.DataFrame([style.fill(number) for number in range(11)]).fillna("")
    looks["grey"] = [
        np.dot(mpl.colors.to_rgb(colour), [0.299, 0.587, 0.114]) for colour in looks["facecolor"]
    ]
    assert all(np.all(np.diff(np.sort(same["grey"])) > 0.12) for _, same in looks.groupby("hatch"))


def test_explosive_draws_do_not_hide_the_median():
    draws = toy_draws(horizon=np.arange(1, 25))
    draws[:10] *= 2.0 ** np.arange(24)
    ax = Bands.from_draws(draws, kind="irf", converged=True).plot()
    assert np.ptp(ax.get_ylim()) < 20
    assert "bands cut off" in texts(ax.figure)


def test_tiny_values_carry_their_exponent_on_the_ticks():
    ax = Bands.from_draws(1e-7 * toy_draws(horizon=[1, 2, 3]), kind="irf", converged=True).plot()
    ax.figure.draw_without_rendering()
    ticks = [float(tick.get_text().replace("\N{MINUS SIGN}", "-")) for tick in ax.get_yticklabels()]
    np.testing.assert_allclose(ticks, ax.get_yticks(), atol=1e-20)


def test_a_single_period_has_visible_bands():
    ax = ToyFit().forecast(1).sel(variable="investment").plot()
    assert np.ptp(ax.collections[0].get_paths()[0].vertices[:, 0]) == pytest.approx(91, abs=1)  # days


def test_letters_that_the_font_lacks_are_reported():
    figure, axes = style.panels()
    style.title(axes[0, 0], "\u901a\u80c0")
    with pytest.warns(InputNotice, match="font.family"):
        style.render(figure, "png")


def test_rounding_noise_is_drawn_as_zero_but_a_tiny_variable_is_not():
    draws = toy_draws(variable=["big", "tiny"], shock=["felt", "unfelt"], horizon=[1, 2, 3])
    draws.loc[:, "big", "unfelt"] *= 1e-14
    draws.loc[:, "tiny"] *= 1e-14
    axes = Bands.from_draws(draws, kind="irf", converged=True).plot()
    assert [ax.lines[0].get_ydata().any() for ax in axes.flat] == [True, False, True, True]
