"""Fit the study's models and write its report."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import mscore
from mscore.errors import InputError
from mscore.options import one_of
from mscore.report.page import write_report
from mscore.run.files import OutputFolder
from mscore.run.threads import using_cores
from msdsge.replicate import (
    method,
    parameter_regimes,
    policy,
    ranking,
    regimes,
    shares,
    variants,
    working_paper,
)
from msdsge.replicate.study import Sample, Study

_DRAWS, _QUICK_DRAWS = 400, 120  # behind each DSGE band


class Replication(NamedTuple):
    """The path of ``report.html``, the table of ``mdd.csv``, the findings in words, and the fits by name."""

    report: Path
    mdd: pd.DataFrame
    findings: list[str]
    fits: dict[str, Any]


def run(
    data: str = "us",
    *,
    study: str = "land-prices",
    prior: str = "default",
    quick: bool = False,
    full: bool = False,
    out: str | os.PathLike[str] = "msdsge-replicate",
    command: str | None = None,
    **fit_options: Any,
) -> Replication:
    """Fit a study's models, and write the report, tables and figures into ``out``.

    Parameters
    ----------
    data : {"us", "authors"}, default "us"
        ``"us"`` for the public series, or ``"authors"`` for the paper's own and its start of the filter.
    study : {"land-prices", "policy"}, default "land-prices"
        ``"land-prices"`` is Appendix F's, with five BVARs and three DSGE models. ``"policy"`` asks whether
        good luck or good policy calmed the US economy, with four versions of ``nk``; it has only the public
        data.
    prior : {"default", "adaptive"}
        ``"adaptive"`` gives every model the prior that is made for counting regimes.
    quick : bool, default False
        Accept larger standard errors in exchange for time.
    full : bool, default False
        Add the model's variants, the rest of Appendix F and the working paper's tables and figures, and the
        models whose credit channel or adjustment costs switch.
    out : str or path, default "msdsge-replicate"
        The output folder. Fits that it already holds are reused, and interrupted ones are resumed.
    command : str, optional
        Shown in the report as the way to reproduce it.
    **fit_options
        ``seed``, ``jobs`` and the other options of ``fit``.

    Returns
    -------
    Replication
        The ``report``'s path, the ``mdd`` table, the ``findings`` in words and the ``fits`` by name.

    Examples
    --------
    >>> import msdsge
    >>> study = msdsge.replicate.run(study="policy", quick=True)  # doctest: +SKIP
    """
    of_policy = one_of(study, "study", ("land-prices", "policy")) == "policy"
    if of_policy and (full or data != "us"):
        raise InputError("The policy study has one size and one data set, so leave out --full and --data.")
    sample, folder = Sample.named(data, prior), OutputFolder(out)
    folder.check("report.html", "mdd.csv")
    specs: dict[Any, Any] = policy.specs(prior) if of_policy else sample.specs(full=full)
    fitted = mscore.fit_all(specs.values(), folder=folder.path / "fits", quick=quick, **fit_options)
    fits, draws = dict(zip(specs, fitted, strict=True)), _QUICK_DRAWS if quick else _DRAWS
    if command is None:
        given = {"data": data, "quick": quick, "full": full} | fit_options
        given |= ({"study": study} if of_policy else {}) | ({"prior": prior} if sample.adaptive else {})
        shown = ("data", "study", "prior", "quick", "full", "seed", "precision", "max_draws")
        options = ", ".join(f"{name}={given[name]!r}" for name in shown if name in given)
        command = f"msdsge.replicate.run({options})"
    with using_cores(fit_options.get("jobs")):
        if of_policy:
            findings, sections = policy.contents(fits, draws)
            page = write_report(folder.path, policy.TITLE, findings, sections, command)
            return Replication(page, mscore.compare(fits).table, findings, fits)
        return write(Study(sample, fits, draws), folder.path, command, quick=quick)


def write(study: Study, folder: Path, command: str, *, quick: bool) -> Replication:
    """Write the report on finished fits, with the further tables and figures if the variants are there."""
    fits = {fit.name: fit for fit in study.fits.values()}
    summary, investment = regimes.summary(study), shares.by_regime(study)
    findings = [
        method.data_finding(study.sample),
        *method.caution(fits),
        *ranking.findings(study),
        regimes.finding(study, summary),
        shares.finding(study, investment),
    ]
    sections = [
        ranking.section(study),
        regimes.dates_section(study, summary),
        regimes.responses_section(study),
        shares.section(study, investment),
    ]
    if study.sample.authors:
        findings.append(ranking.printed_finding(study))
    if study.group("variant"):
        findings.append(variants.finding(study))
        sections += [*variants.sections(study, investment), *working_paper.sections(study)]
    if study.group("switching"):
        findings += parameter_regimes.findings(study)
        sections.append(parameter_regimes.section(study))
    findings += [*method.mode_findings(study), method.precision_finding(fits, quick=quick)]
    sections += [method.diagnostics(fits), method.settings(study)]
    title = f"Volatility regimes in US {study.sample.price_name}s and investment"
    page = write_report(folder, title, findings, sections, command)
    return Replication(page, ranking.mdd_table(study), findings, fits)
