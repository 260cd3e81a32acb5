"""The whole estimation of any `Target`: search, warm up, sample, and weigh the evidence."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mscore._types import Floats
from mscore.bayes import estimators
from mscore.bayes.climb import precision_at
from mscore.bayes.evidence import MIN_ESS, Estimate, Evidence
from mscore.bayes.peaks import describe_modes, highest
from mscore.bayes.sampler import Goal, Sample, sample
from mscore.bayes.search import Effort, Modes
from mscore.bayes.warmup import warm_up
from mscore.bayes.workbench import Workbench

_SAVED_PER_CHAIN = 32
_SAVED_CHAINS = 4


@dataclass(frozen=True)
class Plan:
    """How hard each step works."""

    search: Effort
    chains: int
    warm_up_rounds: int
    goal: Goal

    @classmethod
    def of(cls, settings: Mapping[str, Any], dimension: int) -> "Plan":
        """The plan for a fit's ``quick``, ``precision`` and ``max_draws``."""
        quick = settings["quick"]
        starts = int(np.clip(10_000 / dimension**2, 24, 192))  # A climb costs about dimension^2 evaluations.
        search = (
            Effort(starts * 2 // 3, rounds=3, hybrids=4) if quick else Effort(starts, rounds=5, hybrids=8)
        )
        chains = 128 if quick else 192
        draws = settings["max_draws"] or max(dimension, 10) * (4_000 if quick else 20_000)
        precision = settings["precision"] or (0.25 if quick else 0.1)
        goal = Goal(precision, MIN_ESS * (1 if quick else 2), 90 if quick else 200, math.ceil(draws / chains))
        return cls(search, chains, 5 if quick else 7, goal)


class Estimation(NamedTuple):
    """Thinned draws (chains, kept, d) and the posterior mode (d,), in unconstrained coordinates.

    The sampler's many short chains are laid end to end in four long ones, which is what other tools expect.
    """

    draws: Floats
    mode: Floats
    evidence: Evidence


def estimate_from(bench: Workbench, modes: Modes, plan: Plan) -> Estimation:
    """Sample the posterior whose ``modes`` a `Search` has found."""
    population, mixture = warm_up(bench, modes, plan.chains, plan.warm_up_rounds)
    drawn = sample(bench, population, mixture, modes.heaviest(8).mixture(), plan.goal)

    bench.status("Refining the mode")
    points, values = drawn.points.reshape(-1, bench.target.dimension), drawn.values.ravel()
    # The peak of the heaviest mode: a spike elsewhere may be higher and hold no mass.
    in_main = np.where(drawn.modes == 0, values, -np.inf).reshape(drawn.values.shape)
    chains = np.argsort(-in_main.max(axis=1))[:3]
    mode = highest(bench, drawn.points[chains, in_main[chains].argmax(axis=1)], mixture, "log_height")
    starts = np.vstack([modes.points[0], points[values.argmax()]])
    others = _classical(bench, drawn, highest(bench, starts, mixture, "log_density"))
    evidence = replace(
        drawn.evidence,
        estimators={**drawn.evidence.estimators, **others},
        notes=tuple(describe_modes(bench.target, points, drawn.modes)),
        evaluations=bench.evaluations,
    )
    thinned = drawn.points[:, :: -(-drawn.points.shape[1] // _SAVED_PER_CHAIN)]
    return Estimation(thinned.reshape(_SAVED_CHAINS, -1, bench.target.dimension), mode, evidence)


def _classical(bench: Workbench, drawn: Sample, peak: Floats) -> dict[str, Estimate]:
    def folded(points: Floats) -> Floats:
        return bench.evaluate(points, of="log_ordered")

    precision = precision_at(bench.evaluate, peak, 0.01 * drawn.points.std(axis=(0, 1)) + 1e-12)
    return {
        estimators.LAPLACE: estimators.laplace(float(folded(peak[None])[0]), precision),
        estimators.GEWEKE: estimators.geweke(drawn.points, drawn.values),
        estimators.SIMS_WAGGONER_ZHA: estimators.sims_waggoner_zha(
            drawn.points, drawn.values, peak, folded, bench.rng, count=2048
        ),
    }
