"""Fit the study's models and write its report."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import mscore
from mscore.report import write_report
from mscore.run.files import OutputFolder
from msdsge.replicate import method, ranking, regimes, shares, variants, working_paper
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
    quick: bool = False,
    full: bool = False,
    out: str | os.PathLike[str] = "msdsge-replicate",
    command: str | None = None,
    **fit_options: Any,
) -> Replication:
    """Fit five BVARs and three DSGE models, and write the report, tables and figures into ``out``.

    Parameters
    ----------
    data : ``"us"`` for the public series, or ``"authors"`` for the paper's own and its start of the filter.
    quick : accept larger standard errors in exchange for time.
    full : add the model's variants, the rest of Appendix F and the working paper's tables and figures.
    out : the output folder. Fits that it already holds are reused, and interrupted ones are resumed.
    command : shown in the report as the way to reproduce it.
    fit_options : ``seed``, ``jobs`` and the other options of ``fit``.
    """
    sample = Sample.named(data)
    folder = OutputFolder(out)
    folder.check("report.html", "mdd.csv")
    specs = sample.specs(full=full)
    fits = mscore.fit_all(specs.values(), folder=folder.path / "fits", quick=quick, **fit_options)
    study = Study(sample, dict(zip(specs, fits, strict=True)), _QUICK_DRAWS if quick else _DRAWS)
    if command is None:
        given = {"data": data, "quick": quick, "full": full} | fit_options
        shown = ("data", "quick", "full", "seed", "precision", "max_draws")
        options = ", ".join(f"{name}={given[name]!r}" for name in shown if name in given)
        command = f"msdsge.replicate.run({options})"
    return write(study, folder.path, command, quick=quick)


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
    findings += [*method.mode_findings(study), method.precision_finding(fits, quick=quick)]
    sections += [method.diagnostics(fits), method.settings(study)]
    title = f"Volatility regimes in US {study.sample.price_name}s and investment"
    page = write_report(folder, title, findings, sections, command)
    return Replication(page, ranking.mdd_table(study), findings, fits)
