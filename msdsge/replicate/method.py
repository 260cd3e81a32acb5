"""What the reader needs in order to trust the results: data, convergence and settings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from mscore.report import sections
from mscore.report.parts import Section
from mscore.text import words
from mscore.text.tables import Table
from msdsge.replicate.study import LAGS, Sample, Study


def data_finding(sample: Sample) -> str:
    span = f"{sample.levels.index[0]} to {sample.levels.index[-1]}"
    opening = "This is the regime-switching study of Liu, Wang and Zha (2013, Appendix F, section II.2)"
    if sample.authors:
        return f"{opening}, on the authors' own US series, {span}, and with their start of the DSGE filter."
    return (
        f"{opening}, on public US series, {span}. A house price (the FHFA index) stands in for the land "
        "price, so the numbers are not comparable with the printed ones."
    )


def caution(fits: Mapping[str, Any]) -> list[str]:
    """A paragraph that names the fits that did not converge, if there are any."""
    failed = [f"'{name}'" for name, fit in fits.items() if not fit.converged]
    if not failed:
        return []
    return [
        f"NOT CONVERGED: {words.listing(failed, len(failed))}. Do not rely on results that rest on "
        f"{'it' if len(failed) == 1 else 'them'}, model probabilities included. The diagnostics say why."
    ]


def mode_findings(study: Study) -> list[str]:
    """The notes, such as on separate modes, of the DSGE fits that the findings quote."""
    fits = (study.fits["dsge", key] for key in ("1x1", "2x1"))
    return [
        f"'{fit.name}': {' '.join(map(words.sentence, fit.evidence.notes))}"
        for fit in fits
        if fit.evidence.notes
    ]


def precision_finding(fits: Mapping[str, Any], *, quick: bool) -> str:
    largest = max(fit.std_error for fit in fits.values())
    passed = sum(fit.converged for fit in fits.values())
    count = f"All {passed}" if passed == len(fits) else f"{passed} of the {len(fits)}"
    hint = " This was a quick run; without --quick the errors are smaller." if quick else ""
    if any(fit.evidence.notes for fit in fits.values()):
        hint += " The diagnostics say which posteriors have separate modes or orderings of their regimes."
    return (
        f"{count} estimates passed their convergence checks. The largest standard error of a log MDD is "
        f"{largest:.2f}.{hint}"
    )


def diagnostics(fits: Mapping[str, Any], name: str = "parameters") -> Section:
    usual = sections.diagnostics(fits)
    summaries = pd.concat({key: fit.summary() for key, fit in fits.items()}, names=["model"])
    table = Table(name, "Every model's posterior, parameter by parameter.", summaries, shown=False)
    return replace(usual, tables=[*usual.tables, table])


def settings(study: Study) -> Section:
    sample, dsge = study.sample, study.fits["dsge", "1x1"]
    if sample.authors:
        data = (
            "The authors' six series, as the RISE toolbox redistributes them. The file holds growth rates, "
            "so the BVARs' levels are cumulated from starting values read off the paper's charts."
        )
        start = (
            "The filter starts as the authors' does, from a covariance of 10 times the identity, and its "
            f"first {dsge.model.presample} quarters are not counted."
        )
    else:
        data = (
            "Public US series that come with the package. The FHFA house price index over the consumption "
            "deflator stands in for the land price, which moves more. Investment is consumer durables and "
            "nonresidential fixed investment. Quantities are real and per person. The sample stops before "
            "the pandemic."
        )
        start = "The filter starts from the model's stationary distribution."
    chain = study.fits["bvar", "2x1"].model.specification.laws[0]
    prior, moves = "Sims-Zha prior at Dynare's default tightness, dummy observations included", "adjacent"
    switches = "switches"
    if sample.adaptive:
        prior, moves, switches = "adaptive prior", "any two", "switches, under the adaptive prior"
    paragraphs = [
        f"Data. {data}",
        f"BVARs. The log real {sample.price_name} and log investment, with {LAGS} lags and the {prior}. "
        f"Chains move between {moves} regimes, and their prior's duration is {chain.duration[0]:.2f} "
        "quarters. In the model with coefficient "
        f"regimes, a second, independent chain switches the {sample.price_name} equation.",
        "DSGE models. The gallery's lwz model: entrepreneurs borrow against land and capital. It has "
        f"{len(dsge.model.model.shocks)} shocks, {len(dsge.model.parameter_names)} estimated parameters "
        "with one regime, and the authors' priors. With more regimes the standard deviation of the housing "
        f"demand shock {switches}, and the likelihood comes from the Kim filter. {start} The search for the "
        "posterior starts from the prior, not from the published mode.",
        f"Run. The seed is {dsge.settings['seed']}. The fits are saved in the folder 'fits', where "
        "mscore.load_fit reads them and where the same command finds them again.",
    ]
    return Section("Data and settings", "\n\n".join(paragraphs))
