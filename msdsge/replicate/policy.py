"""Good luck or good policy: did smaller shocks, or a firmer policy rule, calm the US economy after 1983?"""

from typing import Any

import pandas as pd

import mscore
from mscore.report import sections
from mscore.report.parts import Figure, Section
from mscore.report.regimeplots import regimes_figure
from mscore.results import ranking
from mscore.text import words
from mscore.text.tables import Table
from msdsge.api.specification import MSDSGE
from msdsge.replicate import method

TITLE = "Good luck or good policy?"
_CALM_FROM = "1984Q1"
_SERIES = ["output_growth", "inflation", "interest_rate"]
# The file's prior starts at one, which rules out a passive regime. This one has the same mean.
_PRIORS = {"psi_pi": {"shape": "gamma", "mean": 1.5, "sd": 0.5}}
_HELD = {
    "As it was": (None, "policy"),
    "Firm policy throughout": (2, "policy"),
    "Weak policy throughout": (1, "policy"),
    "Calm shocks throughout": (1, "volatility"),
    "Volatile shocks throughout": (2, "volatility"),
}


def specs(prior: str) -> dict[str, MSDSGE]:
    """The four models, by name. Each has the same priors for what it shares with the others."""
    rule = mscore.Chain(2, coefficients=["psi_pi", "psi_y"], name="policy")
    shocks = mscore.Chain(2, variances="all", name="volatility")
    models = {
        "constant": [],
        "switching volatility": [shocks],
        "switching rule": [rule],
        "both": [rule, shocks],
    }
    return {
        name: MSDSGE("nk", "us_monetary", chains=chains, prior=prior, priors=_PRIORS, name=name)
        for name, chains in models.items()
    }


def contents(fits: dict[str, Any], draws: int) -> tuple[list[str], list[Section]]:
    """The report's findings and sections."""
    both = fits["both"]
    leads = ranking.leads(fits, [("switching volatility", "switching rule"), ("both", "switching rule")])
    histories = _counterfactuals(both, draws)
    findings = [
        f"The gallery's small New Keynesian model is fitted to {words.sample(both.observations)}: with "
        "constant parameters, with switching volatility (luck), with a switching policy rule, and with both.",
        *method.caution(fits),
        " ".join(dict.fromkeys([*ranking.findings(fits), *leads])),
        *ranking.adjustments(fits),
        f"Under 'both': {' '.join(both.outline.findings())}",
        _explanation(histories),
    ]
    probabilities = {
        title: both.regime_probabilities(chain=c, draws=draws) for title, c in both.outline.chains.items()
    }
    drawing = regimes_figure(probabilities, recessions="nber", converged=both.converged)
    text = (
        "These are the regimes of the model with both chains. Policy regime 2 responds more to inflation, "
        "and volatility regime 2 has the larger shocks."
    )
    tidy = pd.concat(probabilities, names=["chain"]).assign(converged=both.converged)
    tables = [Table("regimes", "Smoothed probabilities by date.", tidy, shown=False)]
    note = (
        "Standard deviations of the posterior mean path, in percent a year. One chain is held in a regime, "
        "and the shocks keep their sizes in standard deviations. Agents still expect regimes to change as "
        "usual."
    )
    caption = "The sample with one chain held in one regime"
    return findings, [
        sections.evidence(fits),
        Section("Regimes", text, tables, [Figure("regimes", "The probability of each regime 2.", drawing)]),
        Section(
            "Luck against policy", "", [Table("counterfactuals", caption, histories, note=note, digits=2)]
        ),
        sections.parameters(both),
        method.diagnostics(fits, "parameters_by_model"),
        sections.settings(fits),
    ]


def _counterfactuals(fit: Any, draws: int) -> pd.DataFrame:
    rows = {}
    for name, (regime, chain) in _HELD.items():
        path = fit.counterfactual(regime=regime, chain=chain, variables=_SERIES, draws=draws).mean.to_pandas()
        later = path.index >= _CALM_FROM
        rows[name, f"before {_CALM_FROM}"], rows[name, f"from {_CALM_FROM}"] = (
            path[~later].std(),
            path[later].std(),
        )
    frame = pd.DataFrame(rows).T.rename_axis(index=["history", "period"], columns=None)
    return frame.assign(converged=fit.converged)


def _explanation(histories: pd.DataFrame) -> str:
    sentences = []
    for name in _SERIES[:2]:
        before, after = (histories[name].xs(f"{x} {_CALM_FROM}", level="period") for x in ("before", "from"))
        sentences.append(
            f"The standard deviation of {name.replace('_', ' ')} went from {before['As it was']:.1f} before "
            f"{_CALM_FROM} to {after['As it was']:.1f} after. The first would have been "
            f"{before['Firm policy throughout']:.1f} with firm policy throughout, and "
            f"{before['Calm shocks throughout']:.1f} with calm shocks."
        )
    return " ".join(sentences)
