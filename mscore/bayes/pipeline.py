"""The whole estimation of any `Target`: search, warm up, sample, and weigh the evidence."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mscore._types import Floats
from mscore.bayes import classical
from mscore.bayes.evaluator import Evaluator
from mscore.bayes.evidence import Estimate, Evidence
from mscore.bayes.modes import Modes, describe_modes
from mscore.bayes.optimize import maximize, precision_at
from mscore.bayes.sampler import Sample, sample
from mscore.bayes.settings import Plan
from mscore.bayes.warmup import warm_up

_SAVED_PER_CHAIN = 32
_SAVED_CHAINS = 4


class Estimation(NamedTuple):
    """Thinned draws (chains, kept, d) and the posterior mode (d,), in unconstrained coordinates.

    ``rhat`` and ``sizes`` (d,) are the verdict's statistics, from the chains as they were run.

    The sampler's many short chains are laid end to end in four long ones, which is what other tools expect.
    """

    draws: Floats
    mode: Floats
    rhat: Floats
    sizes: Floats
    evidence: Evidence


def sample_posterior(evaluator: Evaluator, modes: Modes, plan: Plan) -> Estimation:
    """Sample the posterior whose ``modes`` a `Search` has found."""
    plan = plan.for_modes(modes.holding())
    population, warm = warm_up(evaluator, modes, plan)
    drawn = sample(evaluator, population, warm, plan.goal)

    evaluator.status("Refining the mode")
    points, values = drawn.points.reshape(-1, evaluator.target.dimension), drawn.values.ravel()
    # The peak of the heaviest mode: a spike elsewhere may be higher and hold no mass.
    in_main = np.where(drawn.modes == 0, values, -np.inf).reshape(drawn.values.shape)
    chains = np.argsort(-in_main.max(axis=1))[:3]
    mode = maximize(
        evaluator, drawn.points[chains, in_main[chains].argmax(axis=1)], warm.mixture, "log_height"
    )
    starts = np.vstack([modes.points[modes.values.argmax()], points[values.argmax()]])
    others = _classical(evaluator, drawn, maximize(evaluator, starts, warm.mixture, "log_density"))

    evaluator.status("Matching the regimes of the draws")
    thin = np.s_[:, :: -(-drawn.points.shape[1] // _SAVED_PER_CHAIN)]
    kept = np.vstack([*drawn.points[thin], mode])
    columns = evaluator.target.labelled(kept)
    kept = np.take_along_axis(kept, columns, axis=1)
    evidence = replace(
        drawn.evidence,
        estimators={**drawn.evidence.estimators, **others},
        problems=(*modes.problems, *drawn.evidence.problems),
        notes=tuple(
            describe_modes(evaluator.target, kept[:-1], drawn.modes.reshape(drawn.values.shape)[thin].ravel())
        ),
        evaluations=evaluator.evaluations,
    )
    orders, counts = np.unique(columns, axis=0, return_counts=True)
    usual = orders[counts.argmax()]
    draws = kept[:-1].reshape(_SAVED_CHAINS, -1, evaluator.target.dimension)
    return Estimation(draws, kept[-1], drawn.rhat[usual], drawn.sizes[usual], evidence)


def _classical(evaluator: Evaluator, drawn: Sample, peak: Floats) -> dict[str, Estimate]:
    """These estimators see one copy of the posterior: the labeling that the proposal describes."""
    log_copies, peak = math.log(drawn.proposal.symmetry.count), drawn.proposal.locate(peak[None]).points[0]

    def folded(points: Floats) -> Floats:
        own = (drawn.proposal.locate(points).points == points).all(axis=1)
        return np.where(own, evaluator.evaluate(points) + log_copies, -np.inf)

    precision = precision_at(evaluator.evaluate, peak, 0.01 * drawn.points.std(axis=(0, 1)) + 1e-12)
    return {
        classical.LAPLACE: classical.laplace(float(folded(peak[None])[0]), precision),
        classical.GEWEKE: classical.geweke(drawn.points, drawn.values + log_copies),
        classical.SIMS_WAGGONER_ZHA: classical.sims_waggoner_zha(
            drawn.points, drawn.values + log_copies, peak, folded, evaluator.rng, count=2048
        ),
    }
