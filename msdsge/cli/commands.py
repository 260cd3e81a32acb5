"""What the ``msdsge`` commands do."""

import sys
import textwrap
from argparse import Namespace
from contextlib import AbstractContextManager
from typing import Any

import pandas as pd
import xarray as xr

import mscore
from mscore.cli import options as shared
from mscore.errors import InputError
from mscore.markov import chains
from mscore.messages import notice
from mscore.report.parts import Figure, Section
from mscore.results.presentation import Presentation, scaled_variables
from mscore.results.ranking import DIGITS
from mscore.text import tables, words
from mscore.text.tables import Table
from msdsge.analysis.series import Reported
from msdsge.api.fit import MSDSGEFit
from msdsge.api.model import Model, load
from msdsge.api.solution import Dynamics
from msdsge.api.specification import MSDSGE

_KERNELS = {"solve_draws": "solver", "solve_regimes": "solver for regimes", "filter_draws": "filter"}
_HP = 1600  # the usual smoothing parameter for quarterly data


def replicate(options: Namespace) -> None:
    from msdsge.replicate import run

    with shared.estimation(options) as keywords:
        del keywords["folder"]
        study = run(**shared.given(options, "data", "study", "prior", "full", "out", "command"), **keywords)
    print(tables.to_text(Table("", "", study.mdd, digits=DIGITS)))
    for finding in study.findings:
        print(f"\n{textwrap.fill(finding, 100)}")
    print(f"\nReport: {study.report}")


def compare(options: Namespace) -> None:
    if options.chain:
        options.regimes = options.regimes or [1]
    shared.write_comparison(_fit_all(options), options)


def fit(options: Namespace) -> None:
    _refuse_both(options)
    candidates = _fit_all(options)
    best: Any = candidates.best
    extra = [_filter_error(best, options)] if options.filter_error else []
    shared.write_fit(candidates, options, extra)


def loglik(options: Namespace) -> None:
    _refuse_both(options)
    if len(options.regimes or ()) > 1:
        raise InputError("loglik evaluates one specification, so --regimes takes one value.")
    (spec,) = _specifications(_load(options), options)
    with _saying_when_compiling():
        print(f"{spec.loglik(dict(options.set)):.6f}")


def solve(options: Namespace) -> None:
    from mscore.report.page import write_report

    model = _load(options)
    if options.chain:
        solution: Dynamics = (found := model.solve_switching(_chains(options), dict(options.set)))
        inputs, text = (
            found.parameters,
            "The solution is stable, and the only one, if both radii are below one.",
        )
        verdict = Table(
            "radii", "Cho's spectral radii", found.radii.rename_axis("condition").to_frame(), digits=6
        )
        rules = pd.concat([found.constant, found.transition.add_suffix("(-1)"), found.impact], axis=1)
        more = [
            Table("rules", "Each regime's rule, in deviations from the steady state.", rules, shown=False)
        ]
    else:
        solution = (constant := model.set(dict(options.set)).solve())
        inputs, text = constant.model.parameters, "Roots of modulus below one, or equal to it, are stable."
        verdict, more = Table("roots", "Generalised eigenvalues", constant.roots, digits=6), []
    levels = solution.steady_state.rename_axis("variable").to_frame()
    steady = Table("steady_state", "Steady state", levels, digits=6)
    values = Table("parameters", "Parameter values", inputs.rename_axis("parameter").to_frame(), digits=6)
    parts = [
        *(_dynamics(solution, options) if model.shocks else []),
        Section("Steady state", tables=[steady]),
        Section("Solution", text, [verdict, values, *more]),
    ]
    page = write_report(options.out, model.title, repr(solution).split("\n  ")[1:], parts, options.command)
    print(f"{solution!r}\n\n{tables.to_text(steady)}\n\nReport: {page}")


def _saying_when_compiling() -> AbstractContextManager[Any]:
    """The solver and the filter take most of a minute to compile, and `loglik` shows no other progress."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if what := _KERNELS.get(started.data["dispatcher"].__name__):
                print(f"Compiling the {what} (first use only)", file=sys.stderr, flush=True)

        def on_end(self, ended: Any) -> None:
            """Only the start is announced."""

    return event.install_listener("numba:compile", Announcer())


def _refuse_both(options: Namespace) -> None:
    if options.chain and (options.regimes or options.switch):
        raise InputError("--chain gives the regimes and their shocks, so leave out --regimes and --switch.")


def _load(options: Namespace) -> Model:
    defines, bounds = dict(options.define) or None, getattr(options, "bounds", "truncate")
    return load(
        options.model, variant=options.variant, parameters=options.parameters, defines=defines, bounds=bounds
    )


def _chains(options: Namespace) -> list[mscore.Chain]:
    return [mscore.Chain(**chain) for chain in options.chain]


def _specifications(model: Model, options: Namespace) -> list[MSDSGE]:
    source = options.data or model.data
    if source is None:
        raise InputError(f"{model.name} names no data of its own. Give DATA, a file or a data set's name.")
    count = len(options.switch or [None])
    regimes = options.regimes or ([] if options.chain else options.usual_regimes)
    shared.check_count(len(regimes))
    for counts in regimes:
        if isinstance(counts, list) and len(counts) != count:
            raise InputError(
                f"--regimes {'x'.join(map(str, counts))} is for {len(counts)} chains. "
                "Give --switch once for each of them."
            )
    data = shared.read_data(options, source, model.observables or None)
    asked = [{"switching": options.switch, "regimes": counts} for counts in regimes]
    asked += [{"chains": _chains(options)}] if options.chain else []
    common = {
        "init": options.init,
        "presample": options.presample,
        "prior": getattr(options, "prior", "default"),
    }
    return [MSDSGE(model, data, **common, **own) for own in asked]


def _fit_all(options: Namespace) -> mscore.Comparison:
    for name in (name for name in (*dict(options.set), *options.fix) if name.endswith("]")):
        raise InputError(
            f"{name} belongs to a regime, so it is estimated: only loglik and solve take its value."
        )
    model = _load(options).set(dict(options.set)).fix(*options.fix)
    if estimated := [name for name, _ in options.set if name in model.priors]:
        notice(f"{words.listing(estimated)} will be estimated despite --set. Add --fix to hold the value.")
    specs = _specifications(model, options)
    for spec in specs:  # Options of the responses are checked before the wait.
        asked, sizes = shared.responses(options), [law.size for law in spec.specification.laws]
        usual = Reported.usual(model.definition)
        shown = Reported.of(model.definition, [*usual, *scaled_variables(asked.get("scale"))]).names
        Presentation.of(model.shocks, shown, chains.labels(sizes or [1]), **asked)
    with shared.estimation(options) as keywords:
        return shared.fit_and_compare(specs, options, keywords)


def _filter_error(fitted: MSDSGEFit, options: Namespace) -> Section:
    error = fitted.filter_error(jobs=options.jobs)
    text = (
        "The Kim filter approximates the likelihood. A particle filter, which is exact but noisy, measures "
        "its error: add the correction to the log MDD."
    )
    names = ("correction", "std_error", "spread", "noise", "particles", "converged")
    frame = pd.DataFrame({name: [getattr(error, name)] for name in names})
    return Section("The filter's error", text, [Table("filter_error", "Exact less Kim", frame, digits=4)])


def _dynamics(solution: Dynamics, options: Namespace) -> list[Section]:
    """Responses, variance shares and moments at the model's parameter values."""
    from mscore.report import sections

    model, variables = solution.model, options.variables
    featured = variables or model.definition.compiled.sidecar.report or model.observables

    def tidy(name: str, caption: str, values: xr.DataArray) -> Table:
        return Table(name, caption, values.to_dataframe().reset_index(), shown=False)

    def part(values: xr.DataArray, kind: Any, units: str) -> mscore.Bands:
        bands = mscore.Bands.from_draws(values, kind=kind, converged=True, units=units, labels=model.labels)
        return sections.shown(bands, featured)

    responses = solution.irf(options.horizon, variables=variables)
    shares = solution.fevd(options.horizon, parts="shocks", variables=variables)
    shown_shares = part(shares, "fevd", "percent")
    text = "Each shock's share of the forecast error variance."
    share_tables = [sections.share_table(shown_shares)]
    whole = solution.fevd(options.horizon, regimes="switching", parts="all", variables=variables)
    if others := [name for name in whole.get_index("shock")[-2:] if whole.sel(shock=name).max() > 1e-6]:
        text += sections.left_out(others)
        share_tables.append(sections.whole_share_table(part(whole, "fevd", "percent")))
    plain, filtered = (solution.moments(hp=hp, lags=1, variables=variables) for hp in (None, _HP))
    moments = {
        f"{name}{suffix}": found[name].to_series().to_numpy()
        for suffix, found in (("", plain), ("_hp", filtered))
        for name in ("sd", "autocorrelation")
    }
    return [
        Section(
            "Impulse responses",
            "Deviations from the steady state after a shock of one standard deviation."
            + " The regime is held fixed." * ("regime" in responses.dims),
            [tidy("irf", "Every response.", responses)],
            sections.response_figures(part(responses, "irf", "model units")),
        ),
        Section(
            "Variance decomposition",
            text,
            [*share_tables, tidy("fevd", "Every share.", shares)],
            [Figure("fevd", "Variance shares by horizon.", shown_shares)],
        ),
        Section(
            "Moments",
            f"Standard deviations and first autocorrelations, and the same after a Hodrick-Prescott filter "
            f"with the smoothing parameter {_HP}. A series with a unit root has only the latter.",
            [Table("moments", "Theoretical moments", pd.DataFrame(moments, plain.get_index("variable")))],
        ),
    ]
