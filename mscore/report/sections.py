"""The sections that reports of both families share."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mscore._types import Recessions
from mscore.report.bandplots import band_figure, without_rounding_noise
from mscore.report.parts import Figure, Section
from mscore.report.regimeplots import evidence_figure, regimes_figure
from mscore.results import presentation, ranking
from mscore.results.bands import Bands
from mscore.results.fit import Fit
from mscore.text import words
from mscore.text.tables import Table

_BANDS = "Lines are posterior medians, with pointwise 68% and 90% bands."
_ESTIMATORS = (
    "The gap is from the reported value. Laplace's approximation, and estimators that put one ellipsoid "
    "around the mode, are shown for comparison: they can be off by more than their standard errors."
)
_DISTINCT = "A regime counts in a draw if merging it with any other would cost 3 points of log likelihood."
_WHOLE = "Every share of the whole variance with its bands."
_MAX_VARIABLES = 12  # in one figure
_MAX_REGIMES = 3


def evidence(fits: Mapping[str, Fit], name: str = "mdd") -> Section:
    text = (
        "The marginal data density (MDD) is the probability density that a model gave these data before "
        "seeing them, so it rewards fit and charges for complexity. The standard error is that of the "
        f"simulation. The sample is {words.sample(next(iter(fits.values())).observations)}."
    )
    tables, figures, frame, caption = (
        [ranking.table(fits, name)],
        [],
        ranking.frame(fits),
        "The models' log MDDs.",
    )
    if ranking.is_renormalised(fits):
        text += (
            "\n\nThe likelihood is zero where a model has no unique stable solution. The renormalised MDD is "
            "that under the prior confined to the rest, whose mass the table gives. The likelihood is also "
            "Kim's approximation. A particle filter, which is exact but noisy, measures its error on "
            "posterior draws."
        )
        frame = frame.assign(log_mdd=frame.renormalised, std_error=frame.renormalised_error)
        caption, corrected = "The models' renormalised log MDDs.", ranking.corrected(fits)
        digits = {"correction": 3, "correction_error": 3, "log_mdd": 2, "renormalised": 2, "std_error": 3}
        tables.append(
            Table(f"{name}_corrected", "Corrected for the filter's error", corrected, digits=digits)
        )
    if len(fits) > 1:
        figures.append(Figure(name, caption, evidence_figure(frame)))
    return Section("Marginal data density", text, tables, figures)


def _probabilities(fit: Fit) -> dict[str, pd.DataFrame]:
    return {title: fit.regime_probabilities(chain=chain) for title, chain in fit.outline.chains.items()}


def regime_findings(fit: Fit) -> list[str]:
    """When each chain's last regime was the likeliest."""
    found = []
    for title, chain in fit.outline.chains.items():
        frame = fit.regime_probabilities(chain=chain)
        last = frame.columns[-1]
        volatile = title.startswith("Volatility") and title not in fit.outline.numbering
        name = f"{title} regime {last}" + ", the most volatile," * volatile
        likeliest = frame.idxmax(axis=1) == last
        if likeliest.any():
            found.append(
                f"{name} is the likeliest regime in {words.listing(words.spells(likeliest))}, "
                f"with a probability of {frame[last][likeliest].mean():.2f} on average."
            )
        else:
            found.append(f"{name} is not the likeliest regime at any date.")
    return found


def numbering(fit: Fit) -> str:
    other = fit.outline.numbering
    sentences = [f"{title} regimes {rule}." for title, rule in other.items()]
    if len(other) < len(fit.outline.chains):
        sentences.append(f"{'Other regimes' if other else 'Regimes'} are numbered from calm to volatile.")
    return " ".join(sentences)


def regime_figure(fit: Fit, name: str, caption: str, recessions: Recessions) -> Figure:
    return Figure(
        name, caption, regimes_figure(_probabilities(fit), recessions=recessions, converged=fit.converged)
    )


def regime_tables(fit: Fit) -> list[Table]:
    """The transition matrix of each chain, and the probabilities of all chains as one tidy table."""
    chains, result, rows = fit.outline.chains, [], []
    for title, chain in (chains or {"Volatility": None}).items():
        smoothed, filtered = (fit.regime_probabilities(kind, chain) for kind in ("smoothed", "filtered"))
        labels = pd.MultiIndex.from_product([smoothed.index, [title], smoothed.columns])
        frame = labels.to_frame(index=False, name=["date", "chain", "regime"])
        rows.append(frame.assign(smoothed=np.ravel(smoothed), filtered=np.ravel(filtered)))
        if chains:
            matrix = pd.DataFrame(
                np.asarray(fit.transition_matrix(chain)), smoothed.columns, smoothed.columns
            )
            matrix = (
                matrix.add_prefix("to ")
                .rename_axis(index="regime", columns=None)
                .assign(
                    duration=np.asarray(fit.durations(chain)),
                    share=100 * smoothed.mean(),
                    converged=fit.converged,
                )
            )
            note = (
                "Posterior means; rows sum to one. Duration is the posterior median of the expected stay, in "
                f"{words.periods(smoothed.index)}; share is the percentage of the sample spent in the regime."
            )
            name = "transitions" if len(chains) == 1 else f"transitions_{title.lower()}"
            digits = {**dict.fromkeys(matrix.columns, 3), "duration": 1, "share": 1}
            result.append(Table(name, f"{title}: transition probabilities", matrix, note=note, digits=digits))
            count = fit.regime_count(chain).to_frame().assign(converged=fit.converged)
            caption = f"{title}: the number of regimes that are visited and distinct"
            result.append(
                Table(name.replace("transitions", "regime_count"), caption, count, note=_DISTINCT, digits=2)
            )
    tidy = pd.concat(rows, ignore_index=True).assign(converged=fit.converged)
    return [*result, Table("regimes", "Smoothed and filtered probabilities by date.", tidy, shown=False)]


def regimes(fit: Fit, recessions: Recessions) -> Section:
    if not fit.outline.chains:
        return Section("Regimes", "This model has one regime throughout.", regime_tables(fit))
    text = " ".join([numbering(fit), *regime_findings(fit)])
    figure = regime_figure(
        fit, "regimes", "The probability of each regime, given the whole sample.", recessions
    )
    return Section("Regimes", text, regime_tables(fit), [figure])


def _data(name: str, caption: str, bands: Bands) -> Table:
    return Table(name, caption, bands.to_frame(), shown=False)


def shown(bands: Bands, variables: list[str]) -> Bands:
    """The part that a figure has room for: the chosen variables, and of many regimes the first and last."""
    have = bands.mean.get_index("variable")
    bands = bands.sel(variable=([name for name in variables if name in have] or list(have))[:_MAX_VARIABLES])
    if "regime" not in bands.mean.dims:
        return bands
    regimes = list(bands.mean.get_index("regime"))
    if len(regimes) == 1:
        return bands.without("regime")
    return bands.sel(regime=regimes if len(regimes) <= _MAX_REGIMES else [regimes[0], regimes[-1]])


def response_figures(bands: Bands, name: str = "irf") -> list[Figure]:
    """One figure of variables by shocks if they are few, and otherwise one figure for each of the first."""
    bands, sizes = without_rounding_noise(bands), bands.mean.sizes
    if sizes["shock"] <= 3 and sizes["variable"] <= 6:
        return [Figure(name, "Responses to each shock.", bands)]
    return [
        Figure(f"{name}_{shock}", f"Responses to {bands.labels.get(shock, shock)}.", bands.sel(shock=shock))
        for shock in bands.mean.get_index("shock")[:_MAX_VARIABLES]
    ]


def responses(fit: Fit, horizon: int, whose: str = "") -> Section:
    text = f"Responses{whose} to shocks of one standard deviation"
    return _responses(fit, fit.irf(horizon), "Impulse responses", "irf", text)


def adjusted(fit: Any, horizon: int, asked: Mapping[str, Any]) -> Section:
    """The responses under further options of ``irf``."""
    bands = fit.irf(horizon, **asked)
    text = f"{presentation.describe(**asked)} The rest is as above"
    return _responses(fit, bands, "Adjusted responses", "irf_adjusted", text)


def exogenous(fit: Any, horizon: int) -> Section:
    text = "Responses to a rise of one unit in each exogenous regressor that lasts one period"
    bands = fit.irf(horizon, exogenous=True)
    return _responses(fit, bands, "Responses to exogenous regressors", "irf_exogenous", text)


def _responses(fit: Fit, bands: Bands, title: str, name: str, text: str) -> Section:
    if fit.outline.chains:
        text += ", with the regime held fixed"
    part = bands
    if chosen := list(fit.outline.regimes):
        part = bands.sel(regime=chosen)
        text += (
            ". The figures compare the parameters' regimes under the same shocks; the file has all regimes"
        )
    elif bands.mean.sizes.get("regime", 1) > _MAX_REGIMES:
        text += ". The figures show the first and the last regime, and the file has them all"
    text += f". Horizons are in {words.periods(fit.observations.index)}. {_BANDS}"
    table = _data(name, "Every response with its bands.", bands)
    return Section(title, text, [table], response_figures(shown(part, fit.outline.variables), name))


def share_table(bands: Bands, name: str = "fevd", of: str = "Variance shares") -> Table:
    """Mean variance shares at the last horizon, with a column for each of the first."""
    horizon = bands.mean.get_index("horizon")[-1]
    frame = bands.mean.sel(horizon=horizon, drop=True).to_series()
    wide = frame.unstack("shock", sort=False).rename_axis(columns=None)
    wide.insert(wide.shape[1], "converged", bands.converged, allow_duplicates=True)
    return Table(f"{name}_summary", f"{of} at horizon {horizon}, percent", wide, digits=1)


def variance_shares(fit: Any, horizon: int) -> Section:
    others = fit.outline.other_parts()
    bands = fit.fevd(horizon, parts="shocks") if others else fit.fevd(horizon)
    part = shown(bands, fit.outline.variables)
    text = "Each shock's share of the forecast error variance. Table and figure show posterior means."
    tables = [share_table(part), _data("fevd", "Every share with its bands.", bands)]
    if others:
        whole = fit.fevd(horizon, regimes="switching", parts="all")
        text += left_out(others)
        tables += [whole_share_table(shown(whole, fit.outline.variables)), _data("fevd_whole", _WHOLE, whole)]
    return Section(
        "Variance decomposition", text, tables, [Figure("fevd", "Variance shares by horizon.", part)]
    )


def left_out(others: list[str]) -> str:
    return f" The figure and the first table leave out {words.listing(others)}. The second table has it all."


def whole_share_table(bands: Bands) -> Table:
    switching = ", as regimes go on switching," if "regime" in bands.mean.dims else ""
    return share_table(bands, "fevd_whole", f"Shares of the whole variance{switching}")


def history(fit: Fit, recessions: Recessions) -> Section:
    contributions, shocks = fit.historical_decomposition(), fit.shocks()
    part = shown(contributions, fit.outline.variables)
    moving = part.mean.where(part.mean["shock"] == words.REGIME_CHANGES, 0).any()
    drawn = [*shocks.mean.get_index("shock"), *[words.REGIME_CHANGES] * bool(moving)]
    part = part.sel(shock=[name for name in part.mean.get_index("shock") if name in drawn])
    some_shocks = shocks.sel(shock=list(shocks.mean.get_index("shock")[:_MAX_VARIABLES]))
    tables = [
        _data("historical_decomposition", "Every contribution with its bands.", contributions),
        _data("shocks", "The structural shocks with their bands.", shocks),
    ]
    figures = [
        Figure("shocks", f"Structural shocks. {_BANDS}", band_figure(some_shocks, recessions=recessions)),
        Figure(
            "historical_decomposition",
            "Each shock's contribution to each variable, as posterior means.",
            band_figure(part, recessions=recessions),
        ),
    ]
    text = (
        "The figure of contributions leaves out what the shocks do not explain, such as trends and initial "
        "conditions. The file includes it, and there the means add up to the data."
    )
    return Section("Shocks and their history", text, tables, figures)


def forecasts(fit: Fit, horizon: int, recessions: Recessions) -> Section:
    bands = fit.forecast(horizon)
    text = "The bands allow for uncertain parameters, future shocks"
    text += " and future changes of regime." if fit.outline.chains else " and nothing else."
    drawing = band_figure(shown(bands, fit.outline.variables), recessions=recessions)
    figure = Figure("forecast", f"Fan charts. {_BANDS}", drawing)
    return Section("Forecasts", text, [_data("forecast", "Every forecast with its bands.", bands)], [figure])


def fitted_values(fit: Fit, recessions: Recessions) -> Section:
    bands = fit.fitted()
    text = "Each observation's expected value given the earlier ones. The bands show doubt about parameters."
    drawing = band_figure(shown(bands, list(fit.observations.columns)), recessions=recessions)
    table = _data("fitted", "Every fitted value with its bands.", bands)
    return Section("Fitted values", text, [table], [Figure("fitted", "Fitted values and the data.", drawing)])


def parameters(fit: Fit) -> Section:
    table = Table("parameters", "Posterior summary", fit.summary(), digits={"rhat": 3, "ess": 0})
    return Section("Parameters", "", [table])


def diagnostics(fits: Mapping[str, Fit]) -> Section:
    """The checks and estimators of some fits, which need not score the same data."""
    rows, said = {}, defaultdict(list)
    for name, fit in fits.items():
        found = fit.evidence
        rows[name] = (found.draws, found.max_rhat, found.min_ess, fit.converged)
        remarks = [words.verdict(found.problems)] * (not fit.converged) + [
            words.sentence(note) for note in found.notes
        ]
        if remarks:
            said[" ".join(remarks)].append(name)
    checks = pd.DataFrame(
        rows.values(), pd.Index(rows, name="model"), ["draws", "max_rhat", "min_ess", "converged"]
    )
    estimators = pd.concat({name: fit.evidence.table() for name, fit in fits.items()}, names=["model"])
    text = (
        "Each log MDD comes from bridge sampling, or from a closed form where there is one. An estimate "
        "counts as converged when a second estimator agrees with it, the chains have mixed (R-hat near one) "
        "and the effective sample size (ESS) is large enough."
    )
    digits = {"max_rhat": 3, "min_ess": 0, "log_mdd": 2, "std_error": 3, "gap": 2}
    tables = [
        Table("diagnostics", "Convergence checks", checks, digits=digits),
        Table("estimators", "The log MDD by each estimator", estimators, note=_ESTIMATORS, digits=digits),
    ]
    if stages := {name: fit.evidence.stages() for name, fit in fits.items() if fit.evidence.history}:
        caption = "The stages of sampling, and why each run went on or stopped"
        tables.append(Table("stages", caption, pd.concat(stages, names=["model"]), digits=digits))
    paragraphs = [f"{'; '.join(names)}: {remarks}" for remarks, names in said.items()]
    return Section("Diagnostics", "\n\n".join([text, *paragraphs]), tables)


def settings(fits: Mapping[str, Fit]) -> Section:
    """The settings that all fits share, then those of each."""
    each = {
        name: {
            **fit.outline.settings,
            **{key: str(value) for key, value in fit.settings.items() if value is not None},
        }
        for name, fit in fits.items()
    }
    first = next(iter(each.values()))
    shared = {
        key: value for key, value in first.items() if all(own.get(key) == value for own in each.values())
    }
    rows = [("all", key, value) for key, value in shared.items()]
    rows += [
        (name, key, value) for name, own in each.items() for key, value in own.items() if key not in shared
    ]
    frame = pd.DataFrame(rows, columns=["model", "setting", "value"])
    if len(fits) == 1:
        frame = frame.drop(columns="model")
    return Section("Settings", "", [Table("settings", "Model and run", frame)])
