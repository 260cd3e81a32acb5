"""From a specification to a fit."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from mscore._types import Floats
from mscore.bayes.evidence import Evidence
from mscore.markov import chains
from mscore.report import words
from mscore.run import Runner
from msvar import normalise, posterior
from msvar.evidence import exact
from msvar.evidence.rounds import CHAINS, Sampling, sweep_cost
from msvar.results import MSVARFit
from msvar.sampler import gibbs
from msvar.sampler.system import System

if TYPE_CHECKING:
    from msvar.model import MSVAR

PRECISION, QUICK_PRECISION = 0.05, 0.15
_STORED_NUMBERS = 8_000_000  # a very large model keeps fewer draws
_MATTERS = 0.05  # the share of the posterior from which a labeling is worth a note


def estimate(model: MSVAR, settings: dict[str, Any], **running: Any) -> MSVARFit:
    """Fit a model. ``settings`` decide the numbers; ``running`` holds the options of `Runner`."""
    quick, seed = settings["quick"], settings["seed"]
    with Runner(model, settings, **running) as run:
        system = model._system
        if not gibbs.is_loaded():
            run.status("Compiling the sampler (first use only)")
        sampling, length = Sampling(system, run, seed), 128 if quick else 256
        stored = int(np.clip(_STORED_NUMBERS // (CHAINS * system.blank().flat.size), 32, length))
        if model._has_closed_form:
            coordinates, points = sampling.independent(stored)
            evidence = Evidence.exact(exact.log_mdd(system))
        else:
            budget = int(np.clip(4e11 / sweep_cost(system), 1e5, 1.2e6)) // (3 if quick else 1)
            coordinates, points, evidence = sampling.estimate(
                precision=settings["precision"] or (QUICK_PRECISION if quick else PRECISION),
                budget=settings["max_draws"] or budget,
                first=length,
            )
            points = points[:, :: max(points.shape[1] // stored, 1)]
        states = coordinates.decode(points.reshape(-1, coordinates.dimension))[0]
        empty = _unvisited(system, states, seed)
        evidence = replace(evidence, notes=(*empty, *_labelings(system, states)))
        fit = MSVARFit(model, posterior.to_dataset(model, states, CHAINS), evidence, settings, xr.Dataset())

    fit._warn(empty)
    return fit


def _unvisited(system: System, states: Floats, seed: int) -> list[str]:
    """A note on each chain that mostly leaves a regime empty. Which regime it is varies from draw to draw."""
    if not system.laws:
        return []
    some = states[:: max(len(states) // 256, 1)]
    counts = gibbs.conditionals(system, some, np.random.default_rng(seed))[1]
    sizes, notes = [law.size for law in system.laws], []
    for c, law in enumerate(system.laws):
        empty = chains.marginal(counts, sizes, c) == 0
        if (share := empty.any(axis=1).mean()) > 0.5:
            notes.append(words.unvisited(share, law.size, repr(law.name)))
            if law.variances and empty[:, 0].mean() > 0.5:
                notes[-1] += (
                    ". The empty regime is the one to which the prior refers, and leaving it empty rescales "
                    "that prior: a gain in log MDD may call for another tightness, not for switching"
                )
    return notes


def _labelings(system: System, states: Floats) -> list[str]:
    """A note on each volatility chain whose posterior is shared among several labelings."""
    notes = []
    for law, measure in zip(system.laws, normalise.volatilities(system, system.view(states)), strict=True):
        if not law.variances:
            continue
        ranks = measure.argsort(axis=1).argsort(axis=1) + 1
        orders, counts = np.unique(ranks, axis=0, return_counts=True)
        largest = [i for i in np.argsort(-counts)[:4] if counts[i] >= _MATTERS * len(ranks)]
        if len(largest) > 1:
            shares = ", ".join(
                f"{'-'.join(map(str, orders[i]))} ({counts[i] / len(ranks):.0%})" for i in largest
            )
            notes.append(
                f"several orders of the regimes of {law.name!r} have real mass, and all are counted: ranked "
                f"from calm to volatile, the prior's regimes run {shares}"
            )
    return notes
