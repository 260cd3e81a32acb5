"""What a report says about a VAR beyond the sections that both families share."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mscore.report import Figure, Section, Table, words
from msvar.chain import Law

if TYPE_CHECKING:
    from msvar.model import MSVAR
    from msvar.results import MSVARFit

_FAILS = 0.01
_MAX_ROWS = 8  # of panels on one page


def chain_titles(model: MSVAR) -> dict[str, str]:
    """A title for each chain, and its name."""
    titles = {}
    for law in model._laws:
        title = "Volatility" if law.variances else "Coefficients"
        titles[title if law.name == title.lower() else f"{title} ({law.name})"] = law.name
    return titles


def specification(model: MSVAR) -> dict[str, str]:
    """The settings in words."""
    given, names = model._options, np.array(model._variables)
    identification = f"recursive, in the order {', '.join(names)}"
    if not np.array_equal(model._current, np.tri(len(names))):
        rows = zip(names, model._current, strict=True)
        identification = "; ".join(
            f"the {name} equation holds current {', '.join(names[row])}" for name, row in rows
        )
    hyper = ", ".join(f"{mu:g}" for mu in given["hyper"])
    lines = {
        "Lags": str(model.lags),
        "Identification": identification,
        "Prior": f"Sims-Zha, mu = ({hyper}), {model._lag_decay} lag decay",
    }
    if given["exclude_lags"]:
        lines["Excluded lags"] = "; ".join(
            ", ".join(term if isinstance(term, str) else f"{term[0]}(-{term[1]})" for term in terms)
            + f" from the {equation} equation"
            for equation, terms in given["exclude_lags"].items()
        )
    if model._exogenous.shape[1]:
        lines["Exogenous"] = ", ".join(model._exogenous.columns)
    for title, law in zip(chain_titles(model), model._laws, strict=True):
        lines[f"{title} chain"] = _chain(law, model)
    return lines


def _chain(law: Law, model: MSVAR) -> str:
    names, given, parts = np.array(model._variables), model._options, []
    if law.variances:
        shape, rate = given["variance_prior"]
        parts.append(
            f"the variances of {', '.join(names[list(law.variances)])} (Gamma({shape:g}, {rate:g}) prior)"
        )
    if law.coefficients:
        prior = "Sims-Zha scaling" if given["coefficient_prior"] == "sims_zha" else "random-walk prior"
        parts.append(f"the coefficients of {', '.join(names[list(law.coefficients)])} ({prior})")
    known = (~law.possible).any(axis=1).sum()
    return (
        f"{law.size} regimes in {' and '.join(parts)}; {law.kind} transitions; prior duration "
        f"{', '.join(f'{value:.3g}' for value in law.duration)} periods"
        + f"; the regime is known in {known} periods"
        * bool(known)
    )


def findings(fit: MSVARFit) -> list[str]:
    """How much the variances differ, and any check that the shocks fail."""
    sentences = []
    for law in fit.model._laws:
        if law.variances and not law.coefficients:
            ratios = (
                fit.posterior["zeta"].isel(volatility_regime=law.size - 1).median(["chain", "draw"]) ** -0.5
            )
            sizes = [f"{float(ratios[j]):.1f} for {fit.model._variables[j]}" for j in law.variances]
            sentences.append(
                f"Against regime 1, the standard deviation of the shocks in {law.name} regime {law.size} is "
                f"multiplied by {words.listing(sizes)} (posterior medians)."
            )
    checks = fit.residual_checks(draws=250)
    if failed := [f"{check} ({shock})" for shock, check in checks.index[checks["p_value"] < _FAILS]]:
        sentences.append(
            f"The standardised shocks fail these checks at the 1% level: {words.listing(failed)}."
        )
    return sentences


def sections(fit: MSVARFit) -> list[Section]:
    """The size of the shocks, and the checks on them."""
    text = (
        "If the model is right, the shocks divided by their regime's standard deviation are independent and "
        "normal. The first two checks are Ljung-Box statistics of the shocks and of their squares. A small "
        "p-value points to too few lags or regimes."
    )
    sizes = fit.volatilities().to_frame().rename(columns={"value": "median"})
    tables = [
        Table("volatilities", "Standard deviations of the shocks, in their variables' units", sizes),
        Table("residual_checks", "Checks on the standardised shocks", fit.residual_checks(), digits=2),
    ]
    figures = []
    if len(fit.model._variables) <= _MAX_ROWS:
        drawing = fit._draw_residuals(None, None, None, pyplot=False)[0, 0].figure
        figures.append(Figure("residual_checks", "The standardised shocks against white noise.", drawing))
    return [Section("Shock sizes and residual checks", text, tables, figures)]
