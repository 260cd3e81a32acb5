"""What the report on one fit, and on a comparison, holds."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from mscore._types import Recessions
from mscore.errors import InputError
from mscore.messages import notice
from mscore.options import one_of, whole_number
from mscore.report import sections
from mscore.report.page import write_report
from mscore.report.parts import Section
from mscore.report.recessions import recession_spans
from mscore.results import ranking
from mscore.results.fit import Fit
from mscore.text import words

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


def _ranking(fits: Mapping[str, Fit]) -> list[str]:
    return [*filter(None, [ranking.caution(fits)]), *ranking.findings(fits), *ranking.footing(fits)]


def _further_responses(fit: Fit, horizon: int, asked: Mapping[str, Any]) -> list[Section]:
    for option in asked:
        one_of(option, "An entry of responses", ("scale", "cumulate", "difference"))
    found = [_attempt("Adjusted responses", lambda: sections.adjusted(fit, horizon, asked))] if asked else []
    return found + ([sections.exogenous(fit, horizon)] if fit.outline.exogenous else [])


def report_fit(
    fits: Mapping[str, Fit],
    folder: Folder,
    *,
    horizon: int,
    recessions: Recessions,
    command: str | None,
    extra: Sequence[Section] = (),
    failures: Mapping[str, str] | None = None,
    responses: Mapping[str, Any] | None = None,
) -> Path:
    """The full analysis of the best fit of a comparison, which may hold that fit alone."""
    fit = fits[ranking.order(fits)[0]]
    _check(fit, horizon, recessions)
    opening = (
        f"The model was fitted to {words.sample(fit.observations)}. Its log marginal data density is "
        f"{words.log_mdd(fit.log_mdd, fit.std_error)}. {words.verdict(fit.evidence.problems)}"
    )
    findings = [
        " ".join([opening, *ranking.spare_regimes(fit)]),
        *ranking.unfitted(failures or {}),
        *(_ranking(fits) if len(fits) > 1 else []),
        *ranking.adjustments(fits),
        *map(words.sentence, fit.evidence.notes),
        *sections.regime_findings(fit),
        *fit.outline.findings(),
    ]
    parts = [
        sections.evidence(fits),
        sections.regimes(fit, recessions),
        _attempt("Impulse responses", lambda: sections.responses(fit, horizon)),
        *_further_responses(fit, horizon, responses or {}),
        _attempt("Variance decomposition", lambda: sections.variance_shares(fit, horizon)),
        _attempt("Shocks and their history", lambda: sections.history(fit, recessions)),
        _attempt("Fitted values", lambda: sections.fitted_values(fit, recessions)),
        _attempt("Forecasts", lambda: sections.forecasts(fit, horizon, recessions)),
        *extra,
        sections.parameters(fit),
        *fit.outline.sections(recessions),
        sections.diagnostics(fits),
        sections.settings(fits),
    ]
    return write_report(folder, fit.name, findings, parts, command)


def report_comparison(
    fits: Mapping[str, Fit],
    folder: Folder,
    *,
    horizon: int,
    recessions: Recessions,
    command: str | None,
    extra: Sequence[Section] = (),
    failures: Mapping[str, str] | None = None,
) -> Path:
    names = ranking.order(fits)
    best = fits[names[0]]
    _check(best, horizon, recessions)
    findings = [*ranking.unfitted(failures or {}), *_ranking(fits), *ranking.adjustments(fits)]
    if best.evidence.notes:
        findings.append(f"On '{names[0]}': {' '.join(map(words.sentence, best.evidence.notes))}")
    parts = [sections.evidence(fits), *extra]
    switching = [name for name in names if fits[name].outline.chains]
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
        _attempt("Impulse responses", lambda: sections.responses(best, horizon, f" of '{names[0]}'")),
        sections.diagnostics(fits),
        sections.settings(fits),
    ]
    title = f"Models of {words.listing(best.observations.columns, 6)}"
    return write_report(folder, title, findings, parts, command)
