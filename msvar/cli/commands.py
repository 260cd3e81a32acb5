"""What the ``msvar`` commands do."""

import itertools
import math
from argparse import Namespace
from typing import Any

import pandas as pd

import mscore
import msvar
from mscore.cli import options as shared
from mscore.data.calendars import locate
from mscore.errors import InputError
from mscore.markov import chains
from mscore.options import position
from mscore.report import sections, style
from mscore.report.bandplots import band_figure
from mscore.report.parts import Figure, Section
from mscore.results.presentation import Presentation
from mscore.text.tables import Table
from msvar.specification.prior import HYPER


def compare(options: Namespace) -> None:
    models = _models(options, default_regimes=[1] if options.chain else [1, 2, 3, 4], comparing=True)
    if options.out_of_sample is not None:
        locate(models[0].observations.index, options.out_of_sample, "--out-of-sample")
    extra = []
    with shared.estimation(options) as keywords:
        comparison = shared.fit_and_compare(models, options, keywords)
        models = [fit.model for fit in comparison.fits.values()]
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
    for spec in (model.specification for model in models):
        labels = spec.shocks, spec.variables, chains.labels(spec.sizes or [1])
        Presentation.of(*labels, **shared.responses(options), own_units=False)
    if options.ragged_end and models[0].ragged_end.empty:
        raise InputError(f"--ragged-end finds no series with a value after {models[0].data.index[-1]}.")
    if options.counterfactual is not None:
        regimes = min(model.specification.laws[0].size if model.specification.laws else 1 for model in models)
        if options.counterfactual > regimes:
            raise InputError(
                f"--counterfactual is {options.counterfactual}, but the regimes end at {regimes}."
            )
    with shared.estimation(options) as keywords:
        comparison = shared.fit_and_compare(models, options, keywords)
    extra = []
    if options.condition or options.ragged_end:
        extra.append(_conditional_forecast(comparison.best, options))
    if options.counterfactual is not None:
        extra.append(_counterfactual(comparison.best, options))
    shared.write_fit(comparison, options, extra)


def _models(options: Namespace, default_regimes: list[int], comparing: bool = False) -> list[msvar.MSVAR]:
    """Every combination of the listed regimes, lags and tightness, on the sample of the longest lag."""
    data, exogenous, covariates = _read(options)
    common = shared.given(options, "prior", "coefficient_prior", "variance_prior", "lag_decay")
    common["stationary"] = "all" if options.stationary == ["all"] else options.stationary
    common |= {"exogenous": exogenous, "contemporaneous": _by_equation(options.contemporaneous)}
    common |= {"exclude_lags": _by_equation(options.exclude_lags), "hyper": options.hyper or HYPER}
    if options.tightness and options.prior == "adaptive":
        raise InputError("The adaptive prior learns its tightness, so leave out --tightness.")
    longest = msvar.MSVAR(data, lags=max(options.lags), **common)
    structures = _variants(_structures(options, default_regimes), options, covariates, comparing)
    tightness = list(dict.fromkeys(options.tightness or [common["hyper"][1]]))
    shared.check_count(math.prod(map(len, (structures, options.lags, tightness))))
    models = []
    for structure, lags, tight in itertools.product(structures, options.lags, tightness):
        hyper = [common["hyper"][0], tight, *common["hyper"][2:]]
        model = longest.replace(lags=lags, hyper=hyper, signs=options.sign, **structure)
        details = [f"{lags} lag{'s' * (lags != 1)}"] * (len(options.lags) > 1)
        details += [f"tightness {tight:g}"] * (len(tightness) > 1)
        if details:
            name = ", ".join([model.name, *details])
            model = model.replace(name=name, first_scored=longest.observations.index[0])
        models.append(model)
    return models


def _structures(options: Namespace, default_regimes: list[int]) -> list[dict[str, Any]]:
    """The keywords of MSVAR that give each model its regimes."""
    if (options.switch_coefficients or options.switch_only) and not options.coefficient_regimes:
        flag = "--switch-only" if options.switch_only else "--switch-coefficients"
        raise InputError(f"{flag} needs --coefficient-regimes, as in --coefficient-regimes 2.")
    simple = shared.given(
        options, "switch_variance", "switch_coefficients", "switch_only", "transitions", "duration"
    )
    counts = itertools.product(options.regimes or default_regimes, options.coefficient_regimes or [1])
    found = [{"volatility_regimes": v, "coefficient_regimes": c, **simple} for v, c in counts]
    if options.chain:
        if options.switch_variance and not options.regimes:
            raise InputError("With --chain, name the equations in the chain itself: --chain 2:variances=a,b.")
        defaults = shared.given(options, "transitions", "duration")
        found.append({"chains": [msvar.Chain(**{**defaults, **keywords}) for keywords in options.chain]})
    return found


def _variants(
    structures: list[dict[str, Any]], options: Namespace, covariates: pd.DataFrame | None, comparing: bool
) -> list[dict[str, Any]]:
    """Each structure under each identification and distribution, and if ``comparing`` without covariates too.

    Among several structures, one that lacks the regimes for an option goes without it.
    """
    found, several = [], len(structures) > 1
    moved = [False] if covariates is None else [False, True] if comparing else [True]
    for structure, scheme, distribution, moving in itertools.product(
        structures, options.identification or [None], options.distribution or ["normal"], moved
    ):
        calm = several and structure.get("volatility_regimes") == 1
        usual = scheme == "recursive" or (scheme == "volatility" and calm)
        variant = structure | {"identification": None if usual else scheme, "distribution": distribution}
        variant["covariates"] = moving and not (calm and structure["coefficient_regimes"] == 1)
        found += [variant] * (variant not in found)
    return [variant | {"covariates": covariates if variant["covariates"] else None} for variant in found]


def _by_equation(pairs: list[tuple[str, list[Any]]] | None) -> dict[str, list[Any]] | None:
    merged: dict[str, list[Any]] = {}
    for equation, items in pairs or ():
        merged.setdefault(equation, []).extend(items)
    return merged or None


def _read(options: Namespace) -> tuple[pd.DataFrame, pd.DataFrame | None, pd.DataFrame | None]:
    """The variables, any exogenous regressors and any covariates. A covariate may be among --variables."""
    reading = shared.given(
        options, "frequency", "aggregate", "decimal", "dayfirst", "encoding", "date_origin", "missing"
    )
    sides = {
        "--exogenous": (options.exogenous, options.exogenous_data),
        "--covariates": (options.covariates, options.covariate_data),
    }
    inside = [name for names, file in sides.values() if file is None for name in names or ()]
    wanted = options.variables and list(
        {name.casefold(): name for name in options.variables + inside}.values()
    )
    table, beside, dropped = shared.read_data(options, options.data, wanted), [], []
    for flag, (names, file) in sides.items():
        if file is not None:
            beside.append(mscore.read_data(file, variables=names, **reading))
            continue
        found = [table.columns[position(name, list(table.columns), flag)] for name in names or ()]
        beside.append(table[found] if found else None)
        modelled = table.columns[: len(options.variables or ()) * (flag == "--covariates")]
        dropped += [name for name in found if name not in modelled]
    if set(dropped) == set(table.columns):
        flag = "--exogenous" if options.exogenous else "--covariates"
        raise InputError(f"{flag} names every column, which leaves no variable to model.")
    return table.drop(columns=dropped), beside[0], beside[1]


def _conditional_forecast(fitted: Any, options: Namespace) -> Section:
    conditions = dict(options.condition or ())
    horizon = max([options.horizon, *map(len, conditions.values())])
    bands = fitted.forecast(horizon, conditions=conditions, ragged_end=options.ragged_end)
    paths = "; ".join(f"{name} is {', '.join(f'{x:g}' for x in path)}" for name, path in conditions.items())
    given = ["the values that some series have after the sample"] * options.ragged_end
    given += [f"that, from the first period on, {paths}"] * bool(paths)
    text = f"Forecasts given {', and '.join(given)}."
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
