"""What the ``msvar`` commands do."""

import itertools
import math
from argparse import Namespace
from typing import Any

import pandas as pd

import mscore
import msvar
from mscore.cli import options as shared
from mscore.errors import InputError
from mscore.report import Figure, Section, Table, sections, style
from mscore.report.bandplots import band_figure
from msvar.options import locate, position
from msvar.prior import HYPER


def compare(options: Namespace) -> None:
    models = _models(options, default_regimes=[1] if options.chain else [1, 2, 3, 4])
    if options.out_of_sample is not None:
        locate(models[0].observations.index, options.out_of_sample, "--out-of-sample")
    extra = []
    with shared.estimation(options) as keywords:
        comparison = shared.fit_and_compare(models, options, keywords)
        if options.out_of_sample is not None:
            extra.append(_out_of_sample(models, options, keywords))
        if options.sensitivity:
            extra.append(_sensitivity(models, keywords))
    shared.write_comparison(comparison, options, extra)


def fit(options: Namespace) -> None:
    if options.chain and (options.regimes or options.coefficient_regimes):
        raise InputError("--chain gives the regimes, so leave out --regimes and --coefficient-regimes.")
    models = _models(options, default_regimes=[] if options.chain else [2])
    for name, _ in options.condition or ():
        position(name, list(models[0].data.columns), "--condition")
    if options.counterfactual is not None:
        regimes = min(model._laws[0].size if model._laws else 1 for model in models)
        if options.counterfactual > regimes:
            raise InputError(
                f"--counterfactual is {options.counterfactual}, but the regimes end at {regimes}."
            )
    with shared.estimation(options) as keywords:
        comparison = shared.fit_and_compare(models, options, keywords)
    extra = []
    if options.condition:
        extra.append(_conditional_forecast(comparison.best, options))
    if options.counterfactual is not None:
        extra.append(_counterfactual(comparison.best, options))
    shared.write_fit(comparison, options, extra)


def _models(options: Namespace, default_regimes: list[int]) -> list[msvar.MSVAR]:
    """Every combination of the listed regimes, lags and tightness, on the sample of the longest lag."""
    data, exogenous = _read(options)
    common = shared.given(options, "coefficient_prior", "variance_prior", "lag_decay")
    common |= {"exogenous": exogenous, "contemporaneous": _by_equation(options.contemporaneous)}
    common |= {"exclude_lags": _by_equation(options.exclude_lags), "hyper": options.hyper or HYPER}
    longest = msvar.MSVAR(data, lags=max(options.lags), **common)
    structures = _structures(options, default_regimes)
    tightness = list(dict.fromkeys(options.tightness or [common["hyper"][1]]))
    shared.check_count(math.prod(map(len, (structures, options.lags, tightness))))
    models = []
    for structure, lags, tight in itertools.product(structures, options.lags, tightness):
        hyper = [common["hyper"][0], tight, *common["hyper"][2:]]
        model = longest.replace(lags=lags, hyper=hyper, **structure)
        details = [f"{lags} lag{'s' * (lags > 1)}"] * (len(options.lags) > 1)
        details += [f"tightness {tight:g}"] * (len(tightness) > 1)
        if details:
            name = ", ".join([model.name, *details])
            model = model.replace(name=name, first_scored=longest.observations.index[0])
        models.append(model)
    return models


def _structures(options: Namespace, default_regimes: list[int]) -> list[dict[str, Any]]:
    """The keywords of MSVAR that give each model its regimes."""
    if options.switch_coefficients and not options.coefficient_regimes:
        raise InputError("--switch-coefficients needs --coefficient-regimes, as in --coefficient-regimes 2.")
    simple = shared.given(options, "switch_variance", "switch_coefficients", "transitions", "duration")
    counts = itertools.product(options.regimes or default_regimes, options.coefficient_regimes or [1])
    found = [{"volatility_regimes": v, "coefficient_regimes": c, **simple} for v, c in counts]
    if options.chain:
        if options.switch_variance and not options.regimes:
            raise InputError("With --chain, name the equations in the chain itself: --chain 2:variances=a,b.")
        defaults = shared.given(options, "transitions", "duration")
        found.append({"chains": [msvar.Chain(**{**defaults, **keywords}) for keywords in options.chain]})
    return found


def _by_equation(pairs: list[tuple[str, list[Any]]] | None) -> dict[str, list[Any]] | None:
    merged: dict[str, list[Any]] = {}
    for equation, items in pairs or ():
        merged.setdefault(equation, []).extend(items)
    return merged or None


def _read(options: Namespace) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The variables, and any exogenous regressors."""
    if options.exogenous_data is not None:
        reading = shared.given(options, "frequency", "aggregate", "decimal", "dayfirst", "encoding")
        exogenous = mscore.read_data(options.exogenous_data, variables=options.exogenous, **reading)
        return shared.read_data(options, options.data, options.variables), exogenous
    regressors = options.exogenous or []
    table = shared.read_data(options, options.data, options.variables and options.variables + regressors)
    names = [table.columns[position(name, list(table.columns), "--exogenous")] for name in regressors]
    if set(names) == set(table.columns):
        raise InputError("--exogenous names every column, which leaves no variable to model.")
    return table.drop(columns=names), table[names] if names else None


def _conditional_forecast(fitted: Any, options: Namespace) -> Section:
    conditions = dict(options.condition)
    bands = fitted.forecast(max(options.horizon, *map(len, conditions.values())), conditions=conditions)
    paths = "; ".join(f"{name} is {', '.join(f'{x:g}' for x in path)}" for name, path in conditions.items())
    text = f"Forecasts given that, from the first period on, {paths}."
    return _bands_section("Conditional forecasts", text, "conditional_forecast", bands, options)


def _counterfactual(fitted: Any, options: Namespace) -> Section:
    bands = fitted.counterfactual(regime=options.counterfactual)
    text = f"History with the same standardised shocks, had regime {options.counterfactual} held throughout."
    return _bands_section("Counterfactual", text, "counterfactual", bands, options)


def _bands_section(title: str, text: str, name: str, bands: mscore.Bands, options: Namespace) -> Section:
    drawing = band_figure(sections.shown(bands, []), recessions=options.recessions)
    table = Table(name, "Every value with its bands.", bands.to_frame(), shown=False)
    return Section(title, text, [table], [Figure(name, f"{title}, with 68% and 90% bands.", drawing)])


def _out_of_sample(models: list[msvar.MSVAR], options: Namespace, keywords: dict[str, Any]) -> Section:
    result = msvar.out_of_sample(models, start=options.out_of_sample, **keywords)
    text = "The log predictive density of each observation, from models fitted to earlier data alone."
    tables = [
        Table("out_of_sample", "Log scores out of sample", result.table),
        Table("log_scores", "The log score at each date.", result.scores, shown=False),
    ]
    drawing, axes = style.panels(legend_rows=0)
    result.plot(axes[0, 0], recessions=options.recessions)
    figure = Figure("out_of_sample", "Each model's running gain over the first.", drawing)
    return Section("Out of sample", text, tables, [figure])


def _sensitivity(models: list[msvar.MSVAR], keywords: dict[str, Any]) -> Section:
    frame = msvar.prior_sensitivity(models, **keywords)
    text = "The comparison again, with each hyperparameter of the prior halved and doubled in turn."
    table = Table(
        "sensitivity", "Log MDDs under other priors", frame, digits={"log_mdd": 2, "probability": 3}
    )
    return Section("Prior sensitivity", text, [table])
