"""Estimating a specification: the checks before sampling, the search for modes, and the draws."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from mscore._types import Floats
from mscore.bayes.evaluator import Evaluator
from mscore.bayes.evidence import Evidence
from mscore.bayes.modes import Modes
from mscore.bayes.pipeline import sample_posterior
from mscore.bayes.search import Search
from mscore.bayes.settings import MODE_MATTERS, MOST_MODES, Effort, Plan
from mscore.errors import InputError
from mscore.markov import chains, stretches
from mscore.messages import notice
from mscore.run.runner import Runner
from mscore.text import words
from msdsge.estimation import conflicts
from msdsge.estimation.checks import explain_failure
from msdsge.estimation.likelihood import Likelihood
from msdsge.estimation.parameters import ParameterVector
from msdsge.estimation.restarts import RestartingTarget
from msdsge.estimation.specification import Specification
from msdsge.filter.smoother import draw_paths


def estimate(
    spec: Specification, settings: Mapping[str, Any], run: Runner
) -> tuple[xr.Dataset, Evidence, xr.Dataset, list[str]]:
    """A fit's draws, evidence, extras and cautions. ``run`` decides only where they are computed."""
    for message in spec.model.options.unsupported_prior:
        raise InputError(message)
    lacking = [name for name, prior in spec.model.estimated.items() if prior is None]
    for name, message in zip(lacking, spec.model.options.unsupported_fit, strict=True):
        if name not in spec.priors and name not in spec.vector.copies:
            raise InputError(message)
    spec.require_priors()
    if not spec.vector.names:
        raise InputError(
            f"{spec.model.name} has no priors (no estimated_params block), so nothing is estimated."
        )
    pegs = _constant_stretches(spec)
    for text in pegs:
        notice(words.sentence(text))
    run.status("Loading the filter (the first use compiles it)")
    target = RestartingTarget(spec.likelihood, spec.prior_mass.log_mdd)
    bench = Evaluator(target, run, np.random.default_rng(settings["seed"]))
    spec.check(target.vectors(target.sample_prior(256, bench.rng)))

    plan = Plan.of(settings, target.dimension)
    found = sample_posterior(bench, _find_modes(spec, bench, target, plan.search), plan)
    theta = target.vectors(found.draws.reshape(-1, target.dimension)).reshape(*found.draws.shape[:2], -1)
    mode = target.vectors(found.mode[None])[0]
    height = float(spec.likelihood(mode[None])[0]) + spec.log_prior(mode)

    draws = {name: (("chain", "draw"), theta[:, :, k]) for k, name in enumerate(spec.vector.names)}
    posterior = xr.Dataset(draws, {"chain": np.arange(theta.shape[0]), "draw": np.arange(theta.shape[1])})
    extras = {
        "mode": ("parameter", mode),
        "rhat": ("parameter", target.by_parameter(found.rhat, np.max)),
        "ess": ("parameter", target.by_parameter(found.sizes, np.min)),
        "log_kernel": ((), height),
    }
    pooled = np.vstack(list(theta))
    cautions = conflicts.cautions(spec, pooled, settings["seed"])
    if spec.laws:
        cautions += regime_cautions(spec, pooled, settings["seed"], run)
    problems = found.evidence.problems
    if (orders := math.prod(len(own.others) + 1 for own in target.contests)) > MOST_MODES:
        problems += (
            f"the regimes have {orders} distinct orders, and only {MOST_MODES} at a time were tried",
        )
    error = math.hypot(found.evidence.std_error, spec.prior_mass.std_error)
    evidence = replace(
        found.evidence, std_error=error, problems=problems, notes=(*pegs, *found.evidence.notes, *cautions)
    )
    return posterior, evidence, xr.Dataset(extras, {"parameter": list(spec.vector.names)}), cautions


def _constant_stretches(spec: Specification) -> list[str]:
    """The observables that stand still for so long that a regime could fit them without a shock."""
    found, data = [], spec.sample.frame
    for name in data.columns if spec.laws else ():
        if (still := stretches.constant(data[name].diff().to_numpy())).any():
            found.append(
                f"{words.constant_stretch(name, still, data.index)}. If a regime can fit that exactly, the "
                "prior alone sets how much it gains. Give the series a calibrated measurement error, or use "
                "one that moves"
            )
    return found


def regime_cautions(spec: Specification, theta: Floats, seed: int, run: Runner) -> list[str]:
    """A warning for each chain that mostly leaves a regime empty, or whose regimes cannot be told apart."""
    rng, sizes, messages = np.random.default_rng([seed, 7]), [law.size for law in spec.laws], []
    system = spec.likelihood.systems(theta[rng.choice(len(theta), 50)])[1]
    paths = run.map(draw_paths, [(system, spec.likelihood.observations, 1, rng, 1)])[0][:, spec.presample :]
    smoothed = spec.likelihood.regime_probabilities(theta[:: -(-len(theta) // 512)]).mean(axis=0)
    for c, own in enumerate(spec.vector.members):
        driven = ", ".join(spec.coefficients[c] + spec.switching[c])
        counts = np.eye(sizes[c])[own[paths]].sum(axis=1)
        marginal = chains.marginal(smoothed, sizes, c)
        messages += words.regime_cautions(counts, marginal, driven, foreseen=bool(spec.coefficients[c]))
    return messages


def _find_modes(spec: Specification, bench: Evaluator, target: RestartingTarget, effort: Effort) -> Modes:
    """Search from the prior. With regimes, search the cheaper model without them first."""
    search = Search(bench)
    if spec.laws:
        vector = spec.vector.without_regimes()
        observations = spec.likelihood.observations._replace(possible=None)
        constant = RestartingTarget(Likelihood(vector, spec.structure, observations))
        first = Search(bench.on(constant))
        first.explore(replace(effort, rounds=(effort.rounds + 1) // 2))
        if len(first.modes.values):
            bench.status("Searching for modes with regimes")
            count = max(effort.hybrids, first.modes.holding(1 - MODE_MATTERS))
            best = np.vstack([first.modes.points[:1], first.modes.points[:count]])
            starts: Floats = np.resize(best, (count + 4, constant.dimension))
            search.pool, starts = (
                target.points(_with_regimes(spec.vector, vector.names, constant.vectors(points), bench.rng))
                for points in (first.pool, starts)
            )
            search.climb_from(np.vstack([starts, target.relabelled(starts[0], bench.rng)]), rough=1)
    if len(search.modes.values):
        search.breed(effort)
    else:
        search.explore(effort)
    if not len(search.modes.values):
        medians = np.median(target.sample_prior(255, np.random.default_rng(0)), axis=0)
        cause = explain_failure(spec.model, spec.likelihood, target.vectors(medians[None])[0])
        raise InputError(
            f"None of many thousands of draws from the prior has a likelihood. At its median: {cause}"
        )
    return search.modes


def _with_regimes(
    vector: ParameterVector, names: Sequence[str], constant: Floats, rng: np.random.Generator
) -> Floats:
    """Parameter vectors with persistent regimes, spread at random around the ``constant`` model's."""
    count = len(constant)
    theta = np.empty((count, len(vector.names)))
    for name, values in zip(names, constant.T, strict=True):
        theta[:, [vector.names.index(copy) for copy in vector.copies.get(name, [name])]] = values[:, None]
    for chain in vector.chains:
        regimes, shocks = chain.sd.shape
        level = np.linspace(-1, 1, regimes)[:, None] * rng.uniform(0.2, 0.7, (count, 1, 1))
        theta[:, chain.sd] *= np.exp(level + 0.2 * rng.standard_normal((count, regimes, shocks)))
        for (
            columns
        ) in chain.coefficients.T:  # In normal scores, by a tenth of the prior's width up to all of it.
            steps = rng.standard_normal((count, regimes)) * 10 ** rng.uniform(-1, 0, (count, 1))
            for column, step in zip(columns, steps.T, strict=True):
                prior = vector.priors[vector.names[column]]
                scores = special.ndtri(np.clip(prior.cdf(theta[:, column]), 1e-4, 1 - 1e-4))
                theta[:, column] = prior.ppf(special.ndtr(scores + step))
        stay = rng.uniform(0.75, 0.97, (count, regimes, 1))
        leaving = (1 - stay) / np.maximum((chain.law.alpha > 0).sum(axis=1, keepdims=True) - 1, 1)
        theta[:, chain.entries] = chain.law.matrices(np.where(np.eye(regimes), stay, leaving))[:, chain.free]
    for column, prior in enumerate(vector.priors.values()):
        if not np.isfinite(prior.logpdf(theta[:, column])).all():
            theta[:, column] = np.clip(theta[:, column], *prior.ppf([1e-6, 1 - 1e-6]))
    return theta
