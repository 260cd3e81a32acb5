"""The sections that a DSGE fit adds to the standard report."""

from typing import Any

import pandas as pd

from mscore._types import Recessions
from mscore.data import calendars
from mscore.report.bandplots import band_figure
from mscore.report.parts import Figure, Section
from mscore.report.sections import shown
from mscore.results.bands import Bands
from mscore.text.tables import Table
from msdsge.analysis import prior_posterior
from msdsge.api.analysis import Analysis

_PANELS = 28  # parameters in one figure
_SIMULATED_PERIODS = 1000


def priors(found: dict[str, prior_posterior.Marginal], converged: bool) -> Section:
    names, figures = list(found), []
    pages = -(-len(names) // _PANELS)
    for page in range(pages):
        part = names[page * len(names) // pages : (page + 1) * len(names) // pages]
        axes = prior_posterior.plot({name: found[name] for name in part}, converged, pyplot=False)
        caption = "Priors and posteriors on one scale. A prior that lies on the axis is far more diffuse."
        figures.append(Figure("prior_posterior" + f"_{page + 1}" * (page > 0), caption, axes[0].figure))
    table = Table("prior_posterior", "Priors and posteriors", prior_posterior.table(found, converged))
    text = (
        "Implied parameters are those that the steady state sets. Their priors are simulated, over the prior "
        "draws that have a steady state."
    )
    return Section("Prior against posterior", text * ("implied" in set(table.frame.prior)), [table], figures)


def determinacy(figure: Any) -> Section:
    text = (
        "Agents know that the regime can change, so determinacy is a property of all regimes together: a "
        "regime that would be indeterminate or explosive if it lasted for ever can be part of a determinate "
        "model. The test is Cho's (2021), for stability in mean square. Outside the region the likelihood is "
        "zero. A draw can lie outside the shading, since its other parameters differ from the mode's."
    )
    return Section("Determinacy", text, figures=[Figure("determinacy", "The region of determinacy.", figure)])


def paths(fit: Analysis, figure_variables: list[str], recessions: Recessions) -> Section:
    """Smoothed variables, and the paths driven by the shocks that may switch."""
    model, smoothed = fit.model.model, fit.smoothed(variables="all")
    spec = fit.model.specification
    structure = spec.structure
    exogenous_first = sorted(structure.states, key=lambda i: not structure.exogenous[i])
    lagged = [spec.model.form.variables[i] for i in exogenous_first]
    hidden = [name for name in lagged if name in model.variables and name not in model.observables]
    drivers = [shock for shocks in spec.switching for shock in shocks] or list(
        spec.model.compiled.sidecar.switching
    )
    if len(drivers) in (0, len(model.shocks)):  # All shocks together would only repeat the data.
        drivers = model.shocks[:1]
    alone, named = fit.counterfactual(drivers), ", ".join(drivers)
    text = (
        "Smoothed values use the whole sample. Their bands allow for uncertain parameters, regimes and "
        f"states. The counterfactual starts from the estimated initial conditions and keeps only {named}."
    )
    driven, tables, figures = f"The paths driven by {named} alone", [], []
    states = "Smoothed state variables, the exogenous processes first."
    for name, bands, what, caption, variables in (
        ("smoothed", smoothed, "Every variable given all the data", states, hidden or figure_variables),
        ("counterfactual", alone, driven, f"{driven}, beside the data.", figure_variables),
    ):
        tables.append(Table(name, f"{what}, with bands.", bands.to_frame(), shown=False))
        figures.append(Figure(name, caption, band_figure(shown(bands, variables), recessions=recessions)))
    return Section("States and counterfactual paths", text, tables, figures)


def moments(fit: Analysis, seed: int, converged: bool) -> Section:
    per_year = calendars.PER_YEAR.get(calendars.frequency(fit.observations.index), 4)
    hp = 1600 * (per_year / 4) ** 4
    tables = []
    for name, smoothing in (("moments", None), ("moments_hp", hp)):
        found = fit.moments(hp=smoothing)
        caption = "Population moments" + f" after the HP filter ({hp:g})" * bool(smoothing)
        tidy = pd.concat({key: bands.to_frame() for key, bands in found.items()}, names=["moment"])
        tidy = tidy.droplevel(1).set_index(["variable", "other", "lag", "shock"], append=True)
        tables += [
            Table(f"{name}_summary", caption, _moment_summary(found)),
            Table(name, f"{caption}: correlations and variance shares too, with bands.", tidy, shown=False),
        ]
    caption = f"One sample of {_SIMULATED_PERIODS:,} periods from a posterior draw."
    sample = fit.simulate(_SIMULATED_PERIODS, seed=seed)
    tables.append(Table("simulation", caption, sample.assign(converged=converged), shown=False))
    text = (
        "Unconditional moments without measurement error, as posterior medians, with a 90% interval for the "
        "standard deviation (sd). A series with a unit root has them only after the Hodrick-Prescott (HP) "
        "filter."
    )
    return Section("Moments", text, tables)


def _moment_summary(found: dict[str, Bands]) -> pd.DataFrame:
    sd = found["sd"]
    columns = {
        "sd": sd.median,
        "sd_q05": sd.quantiles.sel(quantile=0.05),
        "sd_q95": sd.quantiles.sel(quantile=0.95),
        "autocorrelation": found["autocorrelation"].median.sel(lag=1),
    }
    frame = pd.DataFrame({name: array.to_series() for name, array in columns.items()})
    return frame.dropna(subset="sd").assign(converged=sd.converged)
