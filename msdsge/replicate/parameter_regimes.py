"""The model that Appendix F calls infeasible: the credit channel, or adjustment costs, switch too."""

from typing import Any

import pandas as pd

from mscore.report import sections
from mscore.report.parts import Figure, Section
from mscore.report.regimeplots import regimes_figure
from mscore.results import ranking
from mscore.text.tables import Table
from msdsge.replicate.study import SWITCHING, Study

_ALONE = "switching volatility alone"
_PAIRS = (
    ("switching adjustment costs", _ALONE),
    ("switching credit channel", _ALONE),
    ("switching credit channel", "constant credit channel"),
)
_TEXT = (
    "Every model here has two regimes for the volatility of housing demand. In two of them a second, "
    "independent chain switches a parameter, and agents know that it does. Omega is the cost of adjusting "
    "investment. xi is the elasticity of the credit limit to the value of collateral: 1 in the benchmark, "
    "and 0 with a fixed limit. Its prior is ours, a gamma with mean 1 and standard deviation 0.5. 'constant "
    "credit channel' estimates one xi, which tells a channel that switches from one that is merely stronger "
    "or weaker than the benchmark's."
)


def _fits(study: Study) -> dict[str, Any]:
    return {_ALONE: study.fits["dsge", "2x1"], **study.group("switching")}


def findings(study: Study) -> list[str]:
    fits = _fits(study)
    opening = (
        "The appendix calls a DSGE model with switching coefficients infeasible. Of the four versions with "
        f"two volatility regimes, '{ranking.order(fits)[0]}' ranks first. {ranking.RENORMALISED}"
    )
    spare = [text for name, fit in fits.items() for text in ranking.spare_regimes(fit, f"'{name}' has")]
    spare += ["An empty regime can still raise an MDD, because agents allow for it."] * bool(spare)
    return [" ".join([opening, *spare, *ranking.leads(fits, _PAIRS)]), *ranking.adjustments(fits)]


def section(study: Study) -> Section:
    fits, rows, chains = _fits(study), {}, {}
    for name, (_, parameter) in SWITCHING.items():
        summary = fits[name].summary()
        own = summary.index.str.match(rf"{parameter or 'xi'}\b|p2\[(1,1|2,2)")
        rows[name] = summary.loc[own, ["q05", "median", "q95", "converged"]]
        if parameter:
            chains[f"High {parameter}"] = fits[name].regime_probabilities(
                chain="parameter", draws=study.draws
            )
    table = Table(
        "switching_parameters", "The parameters that switch", pd.concat(rows, names=["model"]), digits=3
    )
    drawing = regimes_figure(chains, recessions="nber", converged=all(fit.converged for fit in fits.values()))
    figure = Figure("switching_regimes", "The probability of the regime with the higher value.", drawing)
    usual = sections.evidence(fits, "mdd_switching")
    text = "\n\n".join([_TEXT, usual.text.partition("\n\n")[2]])
    return Section("Switching parameters", text, [*usual.tables, table], [*usual.figures, figure])
