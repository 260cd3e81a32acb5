"""What the ``msdsge`` commands do."""

from __future__ import annotations

import sys
import textwrap
from argparse import Namespace
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

import pandas as pd

import mscore
import msdsge
from mscore.cli import options as shared
from mscore.data.messages import notice
from mscore.errors import InputError
from mscore.report import Section, Table, tables, words

if TYPE_CHECKING:
    import xarray as xr

_KERNELS = {"solve_draws": "solver", "filter_draws": "filter"}
_HP = 1600  # the usual smoothing parameter for quarterly data


def replicate(options: Namespace) -> None:
    from msdsge.replicate import run

    with shared.estimation(options) as keywords:
        del keywords["folder"]
        study = run(
            data=options.data, full=options.full, out=options.out, command=options.command, **keywords
        )
    print(tables.to_text(Table("", "", study.mdd, digits={"log_mdd": 2, "std_error": 3, "probability": 3})))
    for finding in study.findings:
        print(f"\n{textwrap.fill(finding, 100)}")
    print(f"\nReport: {study.report}")


def compare(options: Namespace) -> None:
    shared.write_comparison(_fit_all(options), options)


def fit(options: Namespace) -> None:
    candidates = _fit_all(options)
    best: Any = candidates.best
    extra = [_filter_error(best, options)] if options.filter_error else []
    shared.write_fit(candidates, options, extra)


def loglik(options: Namespace) -> None:
    if len(options.regimes) > 1:
        raise InputError("loglik evaluates one specification, so --regimes takes one value.")
    (spec,) = _specifications(_load(options), options)
    with _saying_when_compiling():
        print(f"{spec.loglik(dict(options.set)):.6f}")


def solve(options: Namespace) -> None:
    from mscore.report import write_report

    model = _load(options).set(dict(options.set))
    solution = model.solve()
    levels = solution.steady_state.rename_axis("variable").to_frame()
    steady = Table("steady_state", "Steady state", levels, digits=6)
    roots = Table("roots", "Generalised eigenvalues", solution.roots, digits=6)
    inputs = model.parameters.rename_axis("parameter").to_frame()
    values = Table("parameters", "Parameter values", inputs, digits=6)
    parts = [
        *(_dynamics(solution, options) if model.shocks else []),
        Section("Steady state", tables=[steady]),
        Section("Solution", "Roots of modulus below one, or equal to it, are stable.", [roots, values]),
    ]
    page = write_report(options.out, model.title, solution._description(), parts, options.command)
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


def _load(options: Namespace) -> msdsge.Model:
    defines = dict(options.define) or None
    return msdsge.load(options.model, variant=options.variant, parameters=options.parameters, defines=defines)


def _specifications(model: msdsge.Model, options: Namespace) -> list[msdsge.MSDSGE]:
    source = options.data or model.data
    if source is None:
        raise InputError(f"{model.name} names no data of its own. Give DATA, a file or a data set's name.")
    chains = len(options.switch or [None])
    for counts in options.regimes:
        if isinstance(counts, list) and len(counts) != chains:
            raise InputError(
                f"--regimes {'x'.join(map(str, counts))} is for {len(counts)} chains. "
                "Give --switch once for each of them."
            )
    data = shared.read_data(options, source, model.observables or None)
    keywords = {"switching": options.switch, "init": options.init, "presample": options.presample}
    return [msdsge.MSDSGE(model, data, regimes=counts, **keywords) for counts in options.regimes]


def _fit_all(options: Namespace) -> mscore.Comparison:
    model = _load(options).set(dict(options.set)).fix(*options.fix)
    if estimated := [name for name, _ in options.set if name in model.priors]:
        notice(f"{words.listing(estimated)} will be estimated despite --set. Add --fix to hold the value.")
    shared.check_count(len(options.regimes))
    specs = _specifications(model, options)
    with shared.estimation(options) as keywords:
        return shared.fit_and_compare(specs, options, keywords)


def _filter_error(fitted: msdsge.MSDSGEFit, options: Namespace) -> Section:
    error = fitted.filter_error(jobs=options.jobs)
    text = (
        "The Kim filter approximates the likelihood. A particle filter, which is exact but noisy, measures "
        "its error: add the correction to the log MDD."
    )
    names = ("correction", "std_error", "spread", "noise", "particles", "converged")
    frame = pd.DataFrame({name: [getattr(error, name)] for name in names})
    return Section("The filter's error", text, [Table("filter_error", "Exact less Kim", frame, digits=4)])


def _dynamics(solution: msdsge.Solution, options: Namespace) -> list[Section]:
    """Responses, variance shares and moments at the model's parameter values."""
    from mscore.report import Figure, sections

    model, variables = solution.model, options.variables
    featured = variables or model._report or model.observables

    def tidy(name: str, caption: str, values: xr.DataArray) -> Table:
        return Table(name, caption, values.to_dataframe().reset_index(), shown=False)

    def part(values: xr.DataArray, kind: Any, units: str) -> mscore.Bands:
        bands = mscore.Bands.from_draws(values, kind=kind, converged=True, units=units, labels=model.labels)
        return sections.shown(bands, featured)

    responses = solution.irf(options.horizon, variables=variables)
    shares = solution.fevd(options.horizon, variables=variables)
    shown_shares = part(shares, "fevd", "percent")
    plain, filtered = (solution.moments(hp=hp, lags=1, variables=variables) for hp in (None, _HP))
    moments = {
        f"{name}{suffix}": found[name].to_series().to_numpy()
        for suffix, found in (("", plain), ("_hp", filtered))
        for name in ("sd", "autocorrelation")
    }
    return [
        Section(
            "Impulse responses",
            "Deviations from the steady state after a shock of one standard deviation.",
            [tidy("irf", "Every response.", responses)],
            sections.response_figures(part(responses, "irf", "model units")),
        ),
        Section(
            "Variance decomposition",
            "Each shock's share of the forecast error variance.",
            [sections.share_table(shown_shares), tidy("fevd", "Every share.", shares)],
            [Figure("fevd", "Variance shares by horizon.", shown_shares)],
        ),
        Section(
            "Moments",
            f"Standard deviations and first autocorrelations, and the same after a Hodrick-Prescott filter "
            f"with the smoothing parameter {_HP}. A series with a unit root has only the latter.",
            [Table("moments", "Theoretical moments", pd.DataFrame(moments, plain.get_index("variable")))],
        ),
    ]
