"""A VAR's settings in words, its own findings, and its section on the shocks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mscore.markov.specification import DRIVEN, ChainLaw
from mscore.report.parts import Figure, Section
from mscore.results.bands import Bands
from mscore.text import words
from mscore.text.tables import Table
from msvar.report import extensions, structure
from msvar.specification.record import Specification

_FAILS = 0.01
_MAX_ROWS = 8  # of panels on one page


def chain_titles(spec: Specification) -> dict[str, str]:
    """A title for each chain, and its name."""
    titles = {}
    for law in spec.laws:
        title = (
            "Volatility"
            if law.variances
            else "Coefficients"
            if law.coefficients
            else "Mean"
            if law.means
            else "Intercept"
        )
        titles[
            title
            if law.name in (title.lower(), "coefficients") and title not in titles
            else f"{title} ({law.name})"
        ] = law.name
    return titles


def numbering(spec: Specification) -> dict[str, str]:
    """How the chains that do not run from calm to volatile are numbered."""
    rules = {}
    for title, law in zip(chain_titles(spec), spec.laws, strict=True):
        if law.numbered_by_user:
            rules[title] = words.AS_GIVEN
        elif not law.variances + law.coefficients:
            rules[title] = f"are numbered from low to high {spec.variables[law.shifted[0]]}"
    return rules


def settings(spec: Specification) -> dict[str, str]:
    """The settings in words."""
    given, names = spec.options, np.array(spec.variables)
    hyper = ", ".join(f"{mu:g}" for mu in given["hyper"])
    lines = {
        "Lags": str(spec.lags),
        "Identification": structure.identification(spec),
        "Prior": "adaptive" if spec.adaptive else f"Sims-Zha, mu = ({hyper}), {spec.lag_decay} lag decay",
    }
    if spec.stationary.any():
        lines["Stationary"] = ", ".join(names[spec.stationary])
    if given["exclude_lags"]:
        lines["Excluded lags"] = "; ".join(
            ", ".join(term if isinstance(term, str) else f"{term[0]}(-{term[1]})" for term in terms)
            + f" from the {equation} equation"
            for equation, terms in given["exclude_lags"].items()
        )
    if spec.exogenous.shape[1]:
        lines["Exogenous"] = ", ".join(spec.exogenous.columns)
    for title, law in zip(chain_titles(spec), spec.laws, strict=True):
        lines[f"{title} chain"] = _chain(law, spec)
    return lines | extensions.settings(spec)


def _chain(law: ChainLaw, spec: Specification) -> str:
    names, given, parts = np.array(spec.variables), spec.options, []
    shape, rate = given["variance_prior"]
    scaling = "Sims-Zha scaling" if given["coefficient_prior"] == "sims_zha" else "random-walk prior"
    priors = {"variances": f" (Gamma({shape:g}, {rate:g}) prior)", "coefficients": f" ({scaling})"}
    for field in DRIVEN:
        if driven := ", ".join(names[list(getattr(law, field))]):
            parts.append(f"the {field} of {driven}{priors.get(field, '') * (not spec.adaptive)}")
    known = (~law.possible).any(axis=1).sum()
    return (
        f"{law.size} regimes in {' and '.join(parts)}; {law.kind} transitions; prior duration "
        f"{', '.join(f'{value:.3g}' for value in law.duration)} periods"
        + f"; the regime is known in {known} periods"
        * bool(known)
    )


def findings(
    spec: Specification, posterior: xr.Dataset, means: Callable[[], Bands], checks: pd.DataFrame
) -> list[str]:
    """How much the variances differ, and any check that the shocks fail."""
    sentences = []
    for law in spec.laws:
        if law.variances and not law.coefficients:
            ratios = posterior["zeta"].isel(volatility_regime=law.size - 1).median(["chain", "draw"]) ** -0.5
            sizes = [f"{float(ratios[j]):.1f} for {spec.variables[j]}" for j in law.variances]
            sentences.append(
                f"Against regime 1, the standard deviation of the shocks in {law.name} regime {law.size} is "
                f"multiplied by {words.listing(sizes)} (posterior medians)."
            )
    if len(spec.laws) == 1:
        for name in (spec.variables[j] for j, _ in spec.shifts if spec.stationary[j]):
            levels = [f"{level:.3g}" for level in means().median.sel(variable=name).to_numpy()]
            sentences.append(
                f"The mean of {name} in the regimes is {words.listing(levels)} (posterior medians)."
            )
    if failed := [f"{check} ({shock})" for shock, check in checks.index[checks["p_value"] < _FAILS]]:
        sentences.append(
            f"The standardised shocks fail these checks at the 1% level: {words.listing(failed)}."
        )
    return sentences


def sections(
    spec: Specification, volatilities: Bands, checks: pd.DataFrame, draw: Callable[[], Any]
) -> list[Section]:
    """The size of the shocks, and the checks on them."""
    text = (
        "If the model is right, the shocks divided by their regime's standard deviation are independent and "
        "normal. The first two checks are Ljung-Box statistics of the shocks and of their squares. A small "
        "p-value points to too few lags or regimes."
    )
    text += " The Student-t shocks are first moved to the same quantiles of the normal law." * spec.student
    sizes = volatilities.to_frame().rename(columns={"value": "median"})
    tables = [
        Table("volatilities", "Standard deviations of the shocks, in their variables' units", sizes),
        Table("residual_checks", "Checks on the standardised shocks", checks, digits=2),
    ]
    figures = []
    if volatilities.mean.sizes["shock"] <= _MAX_ROWS:
        drawing = draw()[0, 0].figure
        figures.append(Figure("residual_checks", "The standardised shocks against white noise.", drawing))
    return [Section("Shock sizes and residual checks", text, tables, figures)]
