"""The sections that reports of both families share."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from mscore.bands import Bands
from mscore.comparison import Comparison
from mscore.fit import Fit
from mscore.report import Figure, Section, Table, words
from mscore.report.bandplots import band_figure, without_rounding_noise
from mscore.report.recessions import Recessions
from mscore.report.regimeplots import evidence_figure, regimes_figure

_BANDS = "Lines are posterior medians, with pointwise 68% and 90% bands."
_ESTIMATORS = (
    "The gap is from the reported value. Laplace's approximation, and estimators that put one ellipsoid "
    "around the mode, are shown for comparison: they can be off by more than their standard errors."
)
_MAX_VARIABLES = 12  # in one figure
_MAX_REGIMES = 3


def evidence(comparison: Comparison) -> Section:
    text = (
        "The marginal data density (MDD) is the probability density that a model gave these data before "
        "seeing them, so it rewards fit and charges for complexity. The standard error is that of the "
        f"simulation. The sample is {words.sample(comparison.best.observations)}."
    )
    figures = []
    if len(comparison.fits) > 1:
        figures.append(Figure("mdd", "The models' log MDDs.", evidence_figure(comparison.table)))
    return Section("Marginal data density", text, [comparison._table()], figures)


def _probabilities(fit: Fit) -> dict[str, pd.DataFrame]:
    return {title: fit.regime_probabilities(chain=chain) for title, chain in fit._chain_titles().items()}


def regime_findings(fit: Fit) -> list[str]:
    """When each chain's last regime was the likeliest."""
    found = []
    for title, chain in fit._chain_titles().items():
        frame = fit.regime_probabilities(chain=chain)
        last = frame.columns[-1]
        volatile = title.startswith("Volatility") and fit._is_ordered(chain)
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
    given = [title for title, chain in fit._chain_titles().items() if not fit._is_ordered(chain)]
    if len(given) == len(fit._chain_titles()):
        return "Regimes keep the numbers that the model gives them."
    return f"Regimes are numbered from calm to volatile{f', except in {words.listing(given)}' * bool(given)}."


def regime_figure(fit: Fit, name: str, caption: str, recessions: Recessions) -> Figure:
    return Figure(
        name, caption, regimes_figure(_probabilities(fit), recessions=recessions, converged=fit.converged)
    )


def regime_tables(fit: Fit) -> list[Table]:
    """The transition matrix of each chain, and the probabilities of all chains as one tidy table."""
    chains, result, rows = fit._chain_titles(), [], []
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
    tidy = pd.concat(rows, ignore_index=True).assign(converged=fit.converged)
    return [*result, Table("regimes", "Smoothed and filtered probabilities by date.", tidy, shown=False)]


def regimes(fit: Fit, recessions: Recessions) -> Section:
    if not fit._chain_titles():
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
        return bands._without("regime")
    return bands.sel(regime=regimes if len(regimes) <= _MAX_REGIMES else [regimes[0], regimes[-1]])


def response_figures(bands: Bands) -> list[Figure]:
    """One figure of variables by shocks if they are few, and otherwise one figure for each of the first."""
    bands, sizes = without_rounding_noise(bands), bands.mean.sizes
    if sizes["shock"] <= 3 and sizes["variable"] <= 6:
        return [Figure("irf", "Responses to each shock.", bands)]
    return [
        Figure(f"irf_{shock}", f"Responses to {bands._labels.get(shock, shock)}.", bands.sel(shock=shock))
        for shock in bands.mean.get_index("shock")[:_MAX_VARIABLES]
    ]


def responses(fit: Fit, horizon: int, whose: str = "") -> Section:
    bands = fit.irf(horizon)
    text = f"Responses{whose} to shocks of one standard deviation"
    if fit._chain_titles():
        text += ", with the regime held fixed"
    if bands.mean.sizes.get("regime", 1) > _MAX_REGIMES:
        text += ". The figures show the first and the last regime, and the file has them all"
    text += f". Horizons are in {words.periods(fit.observations.index)}. {_BANDS}"
    table = _data("irf", "Every response with its bands.", bands)
    return Section(
        "Impulse responses", text, [table], response_figures(shown(bands, fit._report_variables()))
    )


def share_table(bands: Bands) -> Table:
    """Mean variance shares at the last horizon, with a column for each of the first."""
    horizon = bands.mean.get_index("horizon")[-1]
    frame = bands.mean.sel(horizon=horizon, drop=True).to_series()
    wide = frame.unstack("shock", sort=False).rename_axis(columns=None)
    wide.insert(wide.shape[1], "converged", bands.converged, allow_duplicates=True)
    return Table("fevd_summary", f"Variance shares at horizon {horizon}, percent", wide, digits=1)


def variance_shares(fit: Fit, horizon: int) -> Section:
    bands = fit.fevd(horizon)
    part = shown(bands, fit._report_variables())
    text = "Each shock's share of the forecast error variance. Table and figure show posterior means."
    tables = [share_table(part), _data("fevd", "Every share with its bands.", bands)]
    return Section(
        "Variance decomposition", text, tables, [Figure("fevd", "Variance shares by horizon.", part)]
    )


def history(fit: Fit, recessions: Recessions) -> Section:
    contributions, shocks = fit.historical_decomposition(), fit.shocks()
    part = shown(contributions, fit._report_variables())
    part = part.sel(shock=[name for name in part.mean.get_index("shock") if name in shocks.mean["shock"]])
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
    text += " and future changes of regime." if fit._chain_titles() else " and nothing else."
    drawing = band_figure(shown(bands, fit._report_variables()), recessions=recessions)
    figure = Figure("forecast", f"Fan charts. {_BANDS}", drawing)
    return Section("Forecasts", text, [_data("forecast", "Every forecast with its bands.", bands)], [figure])


def parameters(fit: Fit) -> Section:
    table = Table("parameters", "Posterior summary", fit.summary(), digits={"rhat": 3, "ess": 0})
    return Section("Parameters", "", [table])


def diagnostics(fits: Mapping[str, Fit]) -> Section:
    """The checks and estimators of some fits, which need not score the same data."""
    rows, said = {}, defaultdict(list)
    for name, fit in fits.items():
        found = fit.evidence
        rows[name] = (found.draws, found.max_rhat, found.min_ess, fit.converged)
        remarks = [fit._verdict()] * (not fit.converged) + [words.sentence(note) for note in found.notes]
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
    paragraphs = [f"{'; '.join(names)}: {remarks}" for remarks, names in said.items()]
    return Section("Diagnostics", "\n\n".join([text, *paragraphs]), tables)


def settings(fits: Mapping[str, Fit]) -> Section:
    """The settings that all fits share, then those of each."""
    each = {
        name: {
            **fit._specification(),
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
