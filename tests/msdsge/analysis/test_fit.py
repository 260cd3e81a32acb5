"""The analysis over posterior draws, against the same analysis of each draw."""

import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.regime_paths import enumerate_paths
from support.small_economy import DATA, TWO_REGIMES, economy, load_text, made_up_fit

import mscore
import msdsge
from mscore.errors import EstimationWarning, InputError


@pytest.fixture(scope="module")
def fit():
    return made_up_fit(msdsge.MSDSGE(economy(), DATA.iloc[:6], regimes=2), TWO_REGIMES, draws=12)


def points(fit):
    return [fit.model.at(row) for _, row in fit.posterior.to_dataframe().iterrows()]


def test_bands_are_quantiles_over_the_draws(fit):
    each = points(fit)
    for analyse in (lambda x: x.irf(4), lambda x: x.fevd(4), lambda x: x.moments(hp=1600)["share"]):
        values, bands = [analyse(point).mean for point in each], analyse(fit)
        np.testing.assert_allclose(bands.mean, np.mean(values, axis=0), atol=1e-12)
        np.testing.assert_allclose(bands.quantiles[-1], np.quantile(values, 0.95, axis=0), atol=1e-12)
    filtered = np.mean([point.regime_probabilities("filtered", draws=1) for point in each], axis=0)
    np.testing.assert_allclose(fit.regime_probabilities("filtered"), filtered)


def test_histories_and_forecasts_average_over_the_draws():
    fit = made_up_fit(msdsge.MSDSGE(economy(), DATA), {}, draws=6)
    for name in ("smoothed", "shocks", "historical_decomposition", "forecast"):
        expected = np.mean([getattr(point, name)(draws=1).mean for point in points(fit)], axis=0)
        np.testing.assert_allclose(getattr(fit, name)().mean, expected, atol=1e-10)
    assert (fit.regime_probabilities() == 1).all().all()
    assert fit.filter_error(draws=3, jobs=1).correction == pytest.approx(0, abs=1e-10)


def test_the_filter_error_matches_enumeration(fit):
    errors = []
    for point in points(fit):
        sample = point._sample(1)
        errors.append(
            enumerate_paths(sample.system, sample.observations)[0] - fit.model.loglik(point.parameters)
        )
    exact, found = np.log(np.mean(np.exp(errors))), fit.filter_error(particles=32, jobs=1)
    np.testing.assert_allclose(np.sort(found.table.error), np.sort(errors), atol=1e-8)
    assert (found.correction, found.spread, found.noise) == pytest.approx(
        (exact, np.std(errors, ddof=1), 0), abs=1e-8
    )

    runs = [fit.filter_error(particles=3, seed=seed, jobs=1) for seed in range(40)]
    ratios = np.exp([run.correction - exact for run in runs])  # The MDD is unbiased, and its log is not.
    reported = np.sqrt(np.mean([run.std_error**2 for run in runs]))
    assert abs(ratios.mean() - 1) < 4 * reported / np.sqrt(len(runs))
    assert 1 / 1.5 < np.log(ratios).std() / reported < 1.5
    assert fit.filter_error(particles=3, jobs=2).table.equals(runs[0].table)


def test_the_table_has_implied_parameters_with_their_simulated_prior(fit):
    table = fit.prior_posterior()
    assert list(table.index) == [*fit.model.parameter_names, "real_rate"]
    numbers = table.drop(columns=["prior", "converged"])
    np.testing.assert_allclose(numbers.loc["real_rate"], 1 + 2 * numbers.loc["rho"], atol=0.005)
    assert table.prior_q95["rho"] == pytest.approx(stats.beta.ppf(0.95, 2, 2))
    assert table.prior_median["p[1,1]"] == pytest.approx(np.sqrt(0.5))
    assert table["mean"]["rho"] == pytest.approx(fit.posterior["rho"].mean().item())
    assert table["mode"]["rho"] == fit.mode["rho"] == 0.6


def test_the_plot_draws_the_prior_density_on_the_axes_given(fit):
    figure, ax = plt.subplots()
    assert fit.plot_prior_posterior(ax, parameters="rho") is ax
    x, density = ax.lines[0].get_data()
    np.testing.assert_allclose(density, stats.beta.pdf(x, 2, 2), rtol=1e-3)
    with pytest.raises(InputError, match="one Axes for each of the 9 parameters"):
        fit.plot_prior_posterior(ax)
    plt.close(figure)


def test_a_parameter_that_spans_orders_of_magnitude_gets_a_log_axis(fit):
    posterior = fit.posterior.copy(deep=True)
    posterior["stderr_e_cost"][:] = np.geomspace(1e-3, 100, 12).reshape(2, 6)
    spread = msdsge.MSDSGEFit(fit.model, posterior, fit.evidence, fit.settings, fit.extras)
    ax = spread.plot_prior_posterior(parameters="stderr_e_cost")
    x, density = ax.lines[0].get_data()
    assert ax.get_xscale() == "log"
    np.testing.assert_allclose(density, x * stats.invgamma.pdf(x, 2, scale=0.2), atol=0.02)
    plt.close(ax.figure)


def test_a_saved_fit_gives_the_same_analysis_in_any_order_of_calls(fit, tmp_path):
    expected = fit.forecast(3), fit.regime_probabilities()
    fit.save(tmp_path / "fit.nc")
    loaded = mscore.load_fit(tmp_path / "fit.nc")
    loaded.shocks(draws=3)
    assert loaded.regime_probabilities().equals(expected[1])
    assert loaded.forecast(3).quantiles.equals(expected[0].quantiles)
    assert loaded.log_kernel == 1.5


def test_draws_without_a_solution_are_left_out_with_a_warning(fit):
    posterior = fit.posterior.copy(deep=True)
    posterior["rho"][0, 0] = 1.1
    broken = msdsge.MSDSGEFit(fit.model, posterior, fit.evidence, fit.settings, fit.extras)
    with pytest.warns(EstimationWarning, match="1 of 12 draws are left out"):
        assert np.isfinite(broken.smoothed().mean).all()


def test_the_extra_sections_tabulate_the_methods(fit):
    tables = {table.name: table.frame for section in fit._report_sections(None) for table in section.tables}
    assert tables["counterfactual"].equals(fit.counterfactual("e_demand").to_frame())
    np.testing.assert_allclose(tables["moments_hp_summary"].sd, fit.moments(hp=1600)["sd"].median)
    assert "prices" not in tables["moments_summary"].index
    assert "times as large in regime 2" in fit.outline.findings()[0]


@pytest.mark.slow
def test_the_report_holds_every_analysis_and_says_when_it_did_not_converge(tmp_path):
    fit = made_up_fit(msdsge.MSDSGE(economy(), DATA, regimes=2), TWO_REGIMES, draws=8, converged=False)
    fit.report(tmp_path, horizon=4)
    for name in ("smoothed", "counterfactual", "moments", "moments_hp", "simulation", "prior_posterior"):
        assert not pd.read_csv(tmp_path / f"{name}.csv").converged.any()
    assert {"smoothed.png", "counterfactual.pdf", "prior_posterior.png"} <= {
        p.name for p in tmp_path.iterdir()
    }
    assert "NOT CONVERGED" in repr(fit.filter_error(draws=2, jobs=1))


def test_memory_stays_far_below_draws_by_periods_by_states(tmp_path):
    states, periods, draws = 40, 1000, 300
    equations = "x0 = e;" + "".join(f"x{i} = 0.5 * x{i}(-1) + 0.5 * x{i - 1};" for i in range(1, states))
    names = " ".join(f"x{i}" for i in range(states))
    text = f"var {names}; varexo e; model(linear); {equations} end; shocks; var e; stderr 1; end; varobs x1;"
    model = load_text(tmp_path, text)
    point = msdsge.MSDSGE(model, model.solve().simulate(periods)).at()
    point.shocks(draws=1)
    tracemalloc.start()
    point.smoothed(variables="all", draws=draws)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * 8 * (2 * draws) * periods * states
