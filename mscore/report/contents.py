"""What the report on one fit, and on a comparison, holds."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from mscore.comparison import Comparison
from mscore.data.messages import notice
from mscore.errors import InputError
from mscore.fit import Fit
from mscore.options import whole_number
from mscore.report import Section, sections, words, write_report
from mscore.report.recessions import Recessions, recession_spans

Folder = str | os.PathLike[str]

_MAX_REGIME_FIGURES = 4


def _attempt(title: str, build: Callable[[], Section]) -> Section:
    """An analysis that this model does not allow must not cost the rest of the report."""
    try:
        return build()
    except InputError as error:
        notice(f"The report leaves out '{title}'. {error}")
        return Section(title, f"Not available: {error}")


def _check(fit: Fit, horizon: int, recessions: Recessions) -> None:
    whole_number("horizon", horizon)
    recession_spans(recessions, fit.observations.index)


def report_fit(
    comparison: Comparison,
    folder: Folder,
    *,
    horizon: int,
    recessions: Recessions,
    command: str | None,
    extra: Sequence[Section] = (),
) -> Path:
    """The full analysis of the best fit of a comparison, which may hold that fit alone."""
    fit = comparison.best
    _check(fit, horizon, recessions)
    choice = [*filter(None, [comparison._caution()]), *comparison._findings()] * (len(comparison.fits) > 1)
    findings = [
        f"The model was fitted to {words.sample(fit.observations)}. Its log marginal data density is "
        f"{words.log_mdd(fit.log_mdd, fit.std_error)}. {fit._verdict()}",
        *choice,
        *map(words.sentence, fit.evidence.notes),
        *sections.regime_findings(fit),
        *fit._findings(),
    ]
    parts = [
        sections.evidence(comparison),
        sections.regimes(fit, recessions),
        _attempt("Impulse responses", lambda: sections.responses(fit, horizon)),
        _attempt("Variance decomposition", lambda: sections.variance_shares(fit, horizon)),
        _attempt("Shocks and their history", lambda: sections.history(fit, recessions)),
        _attempt("Forecasts", lambda: sections.forecasts(fit, horizon, recessions)),
        *extra,
        sections.parameters(fit),
        *fit._report_sections(recessions),
        sections.diagnostics(comparison.fits),
        sections.settings(comparison.fits),
    ]
    return write_report(folder, fit.name, findings, parts, command)


def report_comparison(
    comparison: Comparison,
    folder: Folder,
    *,
    horizon: int,
    recessions: Recessions,
    command: str | None,
    extra: Sequence[Section] = (),
) -> Path:
    _check(comparison.best, horizon, recessions)
    ranking, fits = comparison._ranking(), comparison.fits
    findings = [*filter(None, [comparison._caution()]), *comparison._findings()]
    parts = [sections.evidence(comparison), *extra]
    switching = [name for name in ranking if fits[name]._chain_titles()]
    if switching:
        leader = fits[switching[0]]
        findings.append(f"Under '{switching[0]}': {' '.join(sections.regime_findings(leader))}")
        figures = [
            sections.regime_figure(
                fits[name], f"regimes_{name}" if rank else "regimes", f"{name}.", recessions
            )
            for rank, name in enumerate(switching[:_MAX_REGIME_FIGURES])
        ]
        text = (
            f"{sections.numbering(leader)} The tables are those of "
            f"'{switching[0]}', the best of the models that switch."
        )
        parts.append(Section("Regimes", text, sections.regime_tables(leader), figures))
    parts += [
        _attempt(
            "Impulse responses", lambda: sections.responses(comparison.best, horizon, f" of '{ranking[0]}'")
        ),
        sections.diagnostics(comparison.fits),
        sections.settings(fits),
    ]
    title = f"Models of {words.listing(comparison.best.observations.columns, 6)}"
    return write_report(folder, title, findings, parts, command)
