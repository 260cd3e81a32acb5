"""From a list of modes to a population that is spread as the posterior is.

A mode's height says little about its mass, and a Laplace estimate can be e^8 off where the mode lies against
a wall or opens into a ridge. So every mode gets chains of its own. They stay in it while the mixture is
fitted around them, and each component's mass is measured by bridge sampling. Components are given up only
when even an upper bound on their mass together is negligible.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from mscore._types import Floats
from mscore.bayes import settings
from mscore.bayes.adaptation import adapt
from mscore.bayes.evaluator import Evaluator
from mscore.bayes.metropolis import Population, Trace
from mscore.bayes.modes import Modes
from mscore.bayes.proposal import Proposal
from mscore.bayes.settings import NEGLIGIBLE, REACH, Plan
from mscore.bayes.warp import Warp


class _Masses(NamedTuple):
    """Each component's log share of the posterior, an upper bound on that, and its share of the chains."""

    estimate: Floats
    bound: Floats
    occupancy: Floats


def warm_up(evaluator: Evaluator, modes: Modes, plan: Plan) -> tuple[Population, Proposal]:
    """Chains in proportion to the modes' masses, and a proposal that gives the smaller ones more weight."""
    symmetry, chains, rounds = (
        evaluator.target.symmetry.around(modes.points[0]),
        plan.chains,
        plan.warm_up_rounds,
    )
    modes = modes.take(slice(chains // settings.CHAINS_PER_MODE))
    proposal = Proposal(modes.mixture(), Warp.none(symmetry.dimension), symmetry)
    population = Population(evaluator, modes.points[np.arange(chains) * len(modes.values) // chains])
    recent: list[Floats] = []
    for done in range(rounds):
        evaluator.status("Weighing the modes", done, rounds)
        trace = population.run(proposal, settings.WARM_UP_KEPT, settings.WARM_UP_THIN, hop=False)
        masses = _weigh(evaluator, proposal, trace)
        lighter = np.where(masses.bound <= masses.bound[:, None], masses.bound, -np.inf)
        alive = np.logaddexp.reduce(lighter, axis=1) > -np.interp(done, [0, rounds - 2], [REACH, NEGLIGIBLE])
        tempered = settings.TEMPERING * np.maximum(masses.estimate, -NEGLIGIBLE)
        wanted = alive * np.exp(tempered if done < rounds - 1 else masses.estimate)
        shares = proposal.membership(population.points)[1]
        population.resample(shares @ (wanted / np.maximum(masses.occupancy, 1 / chains)))

        recent = [*recent[1 - settings.WARM_UP_MEMORY :], trace.points.reshape(-1, symmetry.dimension)]
        points = np.vstack(recent)
        points = points[proposal.membership(points)[1] @ alive > 0.5]
        mixture = adapt(proposal.mixture, points, settings.WARM_UP_WORTH * len(points), evaluator.rng)
        proposal = proposal._replace(mixture=mixture)
    return population, proposal


def _weigh(evaluator: Evaluator, proposal: Proposal, trace: Trace) -> _Masses:
    """Component k's part of the posterior is the kernel times k's share of the mixture's density.

    With r = kernel / mixture, its mass is at most weight * exp(mean of log r at its chains), by Jensen's
    inequality. The bridge estimate is the level that the chains' r and the mixture's own r straddle equally.
    """
    fresh = proposal.sample(3 * len(trace.points), evaluator.rng)
    sides = []
    for points, values in (
        (trace.points[:, 2:].reshape(-1, fresh.shape[1]), trace.values[:, 2:].ravel()),
        (fresh, evaluator.evaluate(fresh)),
    ):
        log_q, shares = proposal.membership(points)
        sides.append(((values - log_q)[:, None], shares / (shares.sum(axis=0) + 1e-300), shares.sum(axis=0)))
    (at_chains, chain_weights, sizes), (at_fresh, fresh_weights, _) = sides

    bound = (at_chains * chain_weights).sum(axis=0)
    low, high = bound - 4 * REACH, bound
    for _ in range(12):
        level = (low + high) / 2
        above = (special.expit(at_fresh - level) * fresh_weights).sum(axis=0)
        below = (special.expit(level - at_chains) * chain_weights).sum(axis=0)
        low, high = np.where(above > below, level, low), np.where(above > below, high, level)
    log_weights = np.where(sizes > 1, np.log(proposal.mixture.weights), -np.inf)
    total = special.logsumexp(high + log_weights)
    return _Masses(high + log_weights - total, bound + log_weights - total, sizes / sizes.sum())
