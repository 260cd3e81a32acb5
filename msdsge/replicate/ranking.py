"""How many regimes the data favour, in each family."""

from typing import Any

import pandas as pd

from mscore.report.parts import Section
from mscore.results.ranking import caution, describe_lead, order, spare_regimes
from mscore.text import words
from mscore.text.tables import Table
from msdsge.replicate.printed import PRINTED
from msdsge.replicate.study import Study

_DIGITS = {
    "log_mdd": 2,
    "std_error": 2,
    "probability": 3,
    "printed": 1,
    "gap": 2,
    "gain": 1,
    "printed gain": 1,
}
_FAMILIES = {"bvar": "BVARs", "dsge": "DSGE models"}


def describe(fit: Any) -> str:
    """A fit among those of its family, such as "the 2-regime model"."""
    if fit.coefficient_regimes > 1:
        return f"the {fit.volatility_regimes} \N{MULTIPLICATION SIGN} {fit.coefficient_regimes} model"
    return (
        "the constant model" if fit.volatility_regimes == 1 else f"the {fit.volatility_regimes}-regime model"
    )


def _regimes(fit: Any) -> str:
    """A fit's regimes in words, such as "2 volatility regimes"."""
    if fit.volatility_regimes == 1:
        return "constant volatility"
    extra = f" and {fit.coefficient_regimes} coefficient regimes" if fit.coefficient_regimes > 1 else ""
    return f"{fit.volatility_regimes} volatility regimes{extra}"


def lead(named: dict[str, Any]) -> str:
    """A sentence on which of two named fits leads."""
    return words.sentence(describe_lead(named))


def mdd_table(study: Study) -> pd.DataFrame:
    return pd.concat([family.table for family in study.families.values()], ignore_index=True)


def findings(study: Study) -> list[str]:
    found = []
    for name, family in study.families.items():
        fits, best = study.group(name), family.best
        pairs = [(fits["2x1"], fits["1x1"])]
        runner_up = family.fits[order(family.fits)[1]]
        if {id(best), id(runner_up)} != set(map(id, pairs[0])):
            pairs.insert(0, (best, runner_up))
        opening = (
            f"Of the {len(fits)} {_FAMILIES[name]}, the one with {_regimes(best)} ranks first (posterior "
            f"probability {family.table['probability'].max():.2f})."
        )
        leads = [lead({describe(fit): fit for fit in pair}) for pair in pairs]
        found.append(" ".join([opening, *spare_regimes(best, "But it leads with"), *leads]))
    return found


def printed_table(study: Study) -> pd.DataFrame:
    """Our log MDDs beside the printed ones, and each side's gain over its constant model."""
    parts = []
    for name, family in study.families.items():
        ours = family.table.set_index("model")
        printed = pd.Series([PRINTED["log_mdd"][name][key] for key in study.group(name)], ours.index)
        gains = {"gain": ours["log_mdd"] - ours["log_mdd"].iloc[0], "printed gain": printed - printed.iloc[0]}
        part = ours[["log_mdd", "std_error"]].assign(printed=printed, gap=ours["log_mdd"] - printed, **gains)
        parts.append(part.assign(converged=ours["converged"]))
    return pd.concat(parts)


def printed_finding(study: Study) -> str:
    sentences = []
    for name, family in study.families.items():
        fits, printed = study.group(name), PRINTED["log_mdd"][name]
        theirs = fits[max(printed, key=printed.get)]
        choice = "as we do" if theirs is family.best else f"where we rank {describe(family.best)} first"
        largest = max(abs(fit.log_mdd - printed[key]) for key, fit in fits.items())
        sentences.append(
            f"Among the {_FAMILIES[name]} the appendix prefers {describe(theirs)}, {choice}; its log MDDs "
            f"differ from ours by up to {largest:.1f}."
        )
    return " ".join(sentences)


def section(study: Study) -> Section:
    dates = {name: family.best.observations.index for name, family in study.families.items()}
    scored = {name: f"{index[0]} to {index[-1]}" for name, index in dates.items()}
    price = study.sample.price_name
    text = (
        "The marginal data density (MDD) measures how well a model predicted the data, one quarter after "
        "another, starting from its prior. It rewards fit and charges for complexity. A gap of 3 in its "
        "logarithm is odds of 20 to 1. The standard error is that of the simulation.\n\nThe BVARs explain "
        f"the {price} and investment, {scored['bvar']}. The DSGE models explain six series, "
        f"{scored['dsge']}: hours, and the growth of the {price}, the price of investment goods, "
        "consumption, investment and business debt. So the two families are ranked apart, and a log MDD of "
        "one says nothing about the other."
    )
    cautions = [caution(family.fits) for family in study.families.values()]
    note = " ".join(
        filter(None, ["Probabilities sum to one within each family, at equal prior odds.", *cautions])
    )
    tables = [Table("mdd", "Marginal data densities", mdd_table(study), note=note, digits=_DIGITS)]
    if study.sample.authors:
        note = (
            "Gap is ours less the printed figure; gain is the rise over the constant model. The appendix "
            "states neither the BVARs' lags nor their prior, and both move the log MDD by several points. It "
            "lets only the land price's variance switch, where ours switch in both equations. Its figures "
            "have no standard errors."
        )
        caption = "Log MDDs beside those printed in Appendix F"
        tables.append(Table("mdd_printed", caption, printed_table(study), note=note, digits=_DIGITS))
    return Section("How many regimes", text, tables)
