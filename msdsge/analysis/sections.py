"""The sections that a DSGE fit adds to the standard report."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from mscore.bands import Bands
from mscore.report import Figure, Section, Table
from mscore.report.bandplots import band_figure
from mscore.report.recessions import Recessions
from mscore.report.sections import shown
from msdsge.analysis import learning

if TYPE_CHECKING:
    from msdsge.results import MSDSGEFit

_PANELS = 28  # parameters in one figure
_SIMULATED_PERIODS = 1000


def priors(fit: MSDSGEFit) -> Section:
    found = fit._marginals
    names, figures = list(found), []
    pages = -(-len(names) // _PANELS)
    for page in range(pages):
        part = names[page * len(names) // pages : (page + 1) * len(names) // pages]
        axes = learning.plot({name: found[name] for name in part}, fit.converged, pyplot=False)
        caption = "Priors and posteriors on one scale. A prior that lies on the axis is far more diffuse."
        figures.append(Figure("prior_posterior" + f"_{page + 1}" * (page > 0), caption, axes[0].figure))
    table = Table("prior_posterior", "Priors and posteriors", fit.prior_posterior())
    text = (
        "Implied parameters are those that the steady state sets. Their priors are simulated, over the prior "
        "draws that have a steady state."
    )
    return Section("Prior against posterior", text * ("implied" in set(table.frame.prior)), [table], figures)


def paths(fit: MSDSGEFit, recessions: Recessions) -> Section:
    """Smoothed variables, and the paths driven by the shocks that may switch."""
    model, smoothed = fit.model.model, fit.smoothed(variables="all")
    figure_variables = fit._report_variables()
    structure = fit.model._structure
    exogenous_first = sorted(structure.states, key=lambda i: not structure.exogenous[i])
    states = [model._form.variables[i] for i in exogenous_first]
    hidden = [name for name in states if name in model.variables and name not in model.observables]
    drivers = [shock for shocks, _ in fit.model._chains for shock in shocks] or list(model._sidecar.switching)
    if len(drivers) in (0, len(model.shocks)):  # All shocks together would only repeat the data.
        drivers = model.shocks[:1]
    alone, named = fit.counterfactual(drivers), ", ".join(drivers)
    text = (
        "Smoothed values use the whole sample. Their bands allow for uncertain parameters, regimes and "
        f"states. The counterfactual starts from the estimated initial conditions and keeps only {named}."
    )
    tables = [
        Table("smoothed", "Every variable given all the data, with bands.", smoothed.to_frame(), shown=False),
        Table(
            "counterfactual", f"The paths driven by {named} alone, with bands.", alone.to_frame(), shown=False
        ),
    ]
    figures = [
        Figure(
            "smoothed",
            "Smoothed state variables, the exogenous processes first.",
            band_figure(shown(smoothed, hidden or figure_variables), recessions=recessions),
        ),
        Figure(
            "counterfactual",
            f"The paths driven by {named} alone, beside the data.",
            band_figure(shown(alone, figure_variables), recessions=recessions),
        ),
    ]
    return Section("States and counterfactual paths", text, tables, figures)


def moments(fit: MSDSGEFit) -> Section:
    per_year = {"M": 12, "Y": 1, "A": 1}.get(getattr(fit.observations.index, "freqstr", "Q")[0], 4)
    hp = 1600 * (per_year / 4) ** 4
    cases = {
        "moments": ("Population moments", fit.moments()),
        "moments_hp": (f"Population moments after the HP filter ({hp:g})", fit.moments(hp=hp)),
    }
    tables = []
    for name, (caption, found) in cases.items():
        tidy = pd.concat({key: bands.to_frame() for key, bands in found.items()}, names=["moment"])
        tidy = tidy.droplevel(1).set_index(["variable", "other", "lag", "shock"], append=True)
        tables += [
            Table(f"{name}_summary", caption, _moment_summary(found)),
            Table(name, f"{caption}: correlations and variance shares too, with bands.", tidy, shown=False),
        ]
    caption = f"One sample of {_SIMULATED_PERIODS:,} periods from a posterior draw."
    sample = fit.simulate(_SIMULATED_PERIODS, seed=fit._seed)
    tables.append(Table("simulation", caption, sample.assign(converged=fit.converged), shown=False))
    text = (
        "Unconditional moments, as posterior medians, with a 90% interval for the standard deviation (sd). "
        "A series with a unit root has them only after the Hodrick-Prescott (HP) filter."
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
