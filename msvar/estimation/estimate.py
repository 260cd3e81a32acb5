"""Sampling a VAR, and putting its draws in the order in which they are reported."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mscore._types import Floats, Ints
from mscore.bayes.evidence import Evidence
from mscore.errors import InputError
from mscore.markov import chains, labeling
from mscore.messages import notice, period_name
from mscore.run.runner import Runner
from mscore.text import words
from msvar.analysis import conflicts, heteroskedasticity
from msvar.analysis.draws import Draws
from msvar.estimation import posterior
from msvar.evidence import exact, orderings
from msvar.evidence.coordinates import Coordinates
from msvar.evidence.rounds import CHAINS, Sampling, sweep_cost
from msvar.sampler import gibbs, normalise
from msvar.sampler.layout import build
from msvar.sampler.system import System
from msvar.specification import degeneracy, suitability
from msvar.specification.record import Specification

PRECISION, QUICK_PRECISION = 0.05, 0.15
_STORED_NUMBERS = 8_000_000  # a very large model keeps fewer draws
_BLOCK = 2_000_000  # the probabilities that are smoothed at once
_MATTERS = 0.05  # the share of the posterior from which a labeling is worth a note


def estimate(
    spec: Specification, settings: dict[str, Any], run: Runner
) -> tuple[xr.Dataset, Evidence, list[str]]:
    """The posterior's draws, the evidence, and those of its notes that call for a warning."""
    degenerate, unsuited = degeneracy.find(spec), suitability.notices(spec)
    for text in (*(found.text for found in degenerate), *unsuited):
        notice(words.sentence(text))
    system = build(spec)
    try:
        coordinates, points, evidence = _sample(spec, system, settings, run)
    except (gibbs.Breakdown, np.linalg.LinAlgError) as error:
        if not degenerate:
            raise
        causes = " ".join(words.sentence(found.text) for found in degenerate)
        raise InputError(
            f"The sampler broke down on a shock that is too small to compute. {causes}"
        ) from error
    states, seed = coordinates.decode(points.reshape(-1, coordinates.dimension))[0], settings["seed"]
    orders, cautions = _identify(spec, system, states, seed)
    if spec.by_volatility:
        orderings.name(system, states, coordinates.reference)
    labelled = posterior.to_dataset(spec, system, states, CHAINS)
    if spec.by_volatility:
        draws = Draws.take(spec, labelled, heteroskedasticity.DRAWS)
        table = heteroskedasticity.check(draws, draws.paths(np.random.default_rng(seed)))
        cautions += heteroskedasticity.cautions(table)
    if not degenerate:  # or the cause has been named already
        draws = Draws.take(spec, labelled, conflicts.DRAWS)
        cautions += conflicts.cautions(draws, draws.paths(np.random.default_rng(seed)))
    problems = *(found.text for found in degenerate if found.fatal), *evidence.problems
    named = [found.text for found in degenerate if not found.fatal]
    notes = *named, *cautions, *unsuited, *_gaps(spec), *_labelings(system, orders)
    return labelled, replace(evidence, problems=problems, notes=notes), cautions


def _sample(
    spec: Specification, system: System, settings: dict[str, Any], run: Runner
) -> tuple[Coordinates, Floats, Evidence]:
    """The coordinates, the points (chains, draws, D) that are stored, and the evidence."""
    quick, seed = settings["quick"], settings["seed"]
    if not gibbs.is_loaded():
        run.status("Compiling the sampler (first use only)")
    gibbs.load(system)
    sampling, length = Sampling(spec, system, run, seed), 128 if quick else 256
    stored = int(np.clip(_STORED_NUMBERS // (CHAINS * system.blank().flat.size), 32, length))
    if spec.has_closed_form:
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
    return coordinates, points, evidence


def _identify(spec: Specification, system: System, states: Floats, seed: int) -> tuple[list[Ints], list[str]]:
    """Put the regimes of ``states`` in their reported order. Returns each chain's orders and cautions."""
    if not system.laws:
        return [], []
    state, rng = system.view(states), np.random.default_rng(seed)
    batches = np.array_split(states, -(-len(states) * system.regimes.penalty.size // _BLOCK))
    smoothed = (gibbs.regime_probabilities(system, batch) for batch in batches if len(batch))
    each = chains.marginals(smoothed, spec.joint_sizes, len(spec.laws))
    counts = gibbs.conditionals(system, states[:: max(len(states) // 256, 1)], rng)[1]
    orders, cautions = [], []
    for c, (law, volatility) in enumerate(
        zip(system.laws, normalise.volatilities(system, state), strict=True)
    ):
        orders.append(
            labeling.identify(each[c], None if law.numbered_by_user else volatility, law.relabelings)
        )
        normalise.reorder(system, state, c, orders[c])
        own = system.marginal(counts, c)
        found = words.regime_cautions(own, labeling.mean_probabilities(each[c], orders[c]), repr(law.name))
        if law.variances and not spec.adaptive and (own[:, 0] == 0).mean() > 0.5:
            found[0] += (
                ". The empty regime is the one to which the prior refers, and leaving it empty rescales "
                "that prior: a gain in log MDD may call for another tightness, not for switching"
            )
        cautions += found
    return orders, cautions


def _gaps(spec: Specification) -> list[str]:
    if not len(spec.gaps):
        return []
    cells = [f"{spec.variables[j]} in {period_name(spec.observations.index[t])}" for t, j in spec.gaps]
    return [f"missing values are treated as unknown, and integrated out: {words.listing(cells, 6)}"]


def _labelings(system: System, reported: list[Ints]) -> list[str]:
    """A note on each volatility chain whose posterior is shared among several labelings."""
    notes = []
    for law, order in zip(system.laws, reported, strict=True):
        if not law.variances or system.adaptive:
            continue
        ranks = order.argsort(axis=1) + 1
        orders, counts = np.unique(ranks, axis=0, return_counts=True)
        largest = [i for i in np.argsort(-counts)[:4] if counts[i] >= _MATTERS * len(ranks)]
        if len(largest) > 1:
            shares = ", ".join(
                f"{'-'.join(map(str, orders[i]))} ({counts[i] / len(ranks):.0%})" for i in largest
            )
            notes.append(
                f"several orders of the regimes of {law.name!r} have real mass, and all are counted: in the "
                f"numbers reported here, the prior's regimes run {shares}"
            )
    return notes
