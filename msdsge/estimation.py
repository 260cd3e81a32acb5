"""Estimating an `MSDSGE`: the checks before sampling, the search for modes, and the fit that results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mscore._types import Floats
from mscore.bayes.estimate import Plan, estimate_from
from mscore.bayes.search import Effort, Modes, Search
from mscore.bayes.workbench import Workbench
from mscore.errors import InputError
from mscore.run.runner import Runner
from msdsge.checks import explain_failure, structural_problem
from msdsge.filter.kernel import filter_draws
from msdsge.likelihood import Likelihood
from msdsge.parameters import ParameterVector
from msdsge.posterior import SwitchingTarget
from msdsge.results import MSDSGEFit, unvisited_regimes

if TYPE_CHECKING:
    from msdsge.model import MSDSGE


def estimate(spec: "MSDSGE", settings: Mapping[str, Any], **running: Any) -> MSDSGEFit:
    """Fit ``spec``. ``settings`` decide the numbers, and ``running`` only where and how they are computed."""
    for message in spec.model._options.unsupported_fit:
        raise InputError(message)
    if not spec.parameter_names:
        raise InputError(
            f"{spec.model.name} has no priors (no estimated_params block), so nothing is estimated."
        )
    with Runner(spec, settings, **running) as run:
        if not filter_draws.signatures:
            run.status("Loading the filter (the first use compiles it)")
        target = SwitchingTarget(spec._vector, spec._likelihood)
        bench = Workbench(target, run, np.random.default_rng(settings["seed"]))
        trial = target.vectors(target.sample_prior(256, bench.rng))
        kept, systems = spec._likelihood.systems(trial)
        if kept.size and (problem := structural_problem(spec, systems)):
            raise InputError(problem)

        plan = Plan.of(settings, target.dimension)
        found = estimate_from(bench, _find_modes(spec, bench, target, plan.search), plan)
        theta = target.vectors(found.draws.reshape(-1, target.dimension)).reshape(*found.draws.shape[:2], -1)
        mode = dict(zip(spec.parameter_names, target.vectors(found.mode[None])[0], strict=True))
        height = float(spec._likelihood(np.array([list(mode.values())]))[0]) + spec.log_prior(mode)

    posterior = xr.Dataset(
        {name: (("chain", "draw"), theta[:, :, k]) for k, name in enumerate(spec.parameter_names)},
        coords={"chain": np.arange(theta.shape[0]), "draw": np.arange(theta.shape[1])},
    )
    extras = xr.Dataset(
        {"mode": ("parameter", list(mode.values())), "log_kernel": height}, coords={"parameter": list(mode)}
    )
    fit = MSDSGEFit(spec, posterior, found.evidence, dict(settings), extras)
    cautions = unvisited_regimes(fit)
    fit.evidence = replace(found.evidence, notes=(*found.evidence.notes, *cautions))
    fit._warn(cautions)
    return fit


def _find_modes(spec: "MSDSGE", bench: Workbench, target: SwitchingTarget, effort: Effort) -> Modes:
    """Search from the prior. With regimes, search the cheaper model without them first."""
    search = Search(bench)
    if spec._chains:
        vector = spec._vector.without_regimes()
        constant = SwitchingTarget(vector, Likelihood(spec, vector))
        first = Search(bench.on(constant))
        first.from_prior(effort.starts)
        if len(first.modes.values):
            first.breed(replace(effort, rounds=(effort.rounds + 1) // 2))
            bench.status("Searching for modes with regimes")
            best = np.vstack([first.modes.points[:1], first.modes.points[: effort.hybrids]])
            starts: Floats = np.resize(best, (effort.hybrids + 4, constant.dimension))
            search.pool, starts = (
                target.points(_with_regimes(spec._vector, vector.names, constant.vectors(points), bench.rng))
                for points in (first.pool, starts)
            )
            search.climb_from(starts, rough=1)
    if not len(search.modes.values):
        search.from_prior(effort.starts)
    if not len(search.modes.values):
        raise _nothing_solves(spec, target)
    search.breed(effort)
    return search.modes


def _with_regimes(
    vector: ParameterVector, names: Sequence[str], constant: Floats, rng: np.random.Generator
) -> Floats:
    """Parameter vectors with persistent regimes, spread at random around the ``constant`` model's."""
    count = len(constant)
    theta = np.empty((count, len(vector.names)))
    for name, values in zip(names, constant.T, strict=True):
        theta[:, [vector.names.index(copy) for copy in vector.copies.get(name, [name])]] = values[:, None]
    for columns in vector.columns:
        regimes, shocks = columns.sd.shape
        level = np.linspace(-1, 1, regimes)[:, None] * rng.uniform(0.2, 0.7, (count, 1, 1))
        theta[:, columns.sd] *= np.exp(level + 0.2 * rng.standard_normal((count, regimes, shocks)))
        stay = rng.uniform(0.75, 0.97, (count, regimes, 1))
        theta[:, columns.transition] = np.where(np.eye(regimes), stay, (1 - stay) / (regimes - 1))
    for column, prior in enumerate(vector.priors.values()):
        if not np.isfinite(prior.logpdf(theta[:, column])).all():
            theta[:, column] = np.clip(theta[:, column], *prior.ppf([1e-6, 1 - 1e-6]))
    return theta


def _nothing_solves(spec: "MSDSGE", target: SwitchingTarget) -> InputError:
    medians = np.median(target.sample_prior(255, np.random.default_rng(0)), axis=0)
    try:
        cause = explain_failure(spec, target.vectors(medians[None])[0])
    except InputError as error:
        cause = error
    return InputError(
        f"None of many thousands of draws from the prior has a likelihood. At its median: {cause}"
    )
