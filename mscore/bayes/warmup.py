"""From a list of modes to a population that is spread as the posterior is.

A mode's height says little about its mass, and a Laplace estimate can be e^8 off where the mode lies against
a wall or opens into a ridge. So every mode gets chains of its own. They stay in it while the mixture is
fitted around them, and each component's mass is measured by bridge sampling. A component is given up only
when even an upper bound on its mass is negligible.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from mscore._types import Floats
from mscore.bayes.chains import Population, Proposal, Trace
from mscore.bayes.mixture import Mixture, refine, split
from mscore.bayes.search import REACH, Modes
from mscore.bayes.warp import Warp
from mscore.bayes.workbench import Workbench

_NEGLIGIBLE = 7.0  # How far below the total a component's log mass must be for it to lose its chains.
_CHAINS_PER_MODE = 20
_KEPT, _THIN = 8, 3
_PROPOSALS_PER_CHAIN = 3


class _Masses(NamedTuple):
    """Each component's log share of the posterior, an upper bound on that, and its share of the chains."""

    estimate: Floats
    bound: Floats
    occupancy: Floats


def warm_up(bench: Workbench, modes: Modes, chains: int, rounds: int) -> tuple[Population, Mixture]:
    """Chains in proportion to the modes' masses, and a mixture that gives the smaller ones more weight."""
    modes = modes.heaviest(chains // _CHAINS_PER_MODE)
    mixture = modes.mixture()
    population = Population(bench, modes.points[np.arange(chains) % len(modes.values)])
    recent: list[Floats] = []
    for done in range(rounds):
        bench.status("Weighing the modes", done, rounds)
        trace = population.run(Proposal(mixture, Warp.none(bench.target.dimension)), _KEPT, _THIN, hop=False)
        masses = _weigh(bench, mixture, trace)
        progress = done / (rounds - 1)
        floor = _NEGLIGIBLE + (REACH - _NEGLIGIBLE) * max(0.0, 1 - 1.4 * progress)
        alive = masses.bound > -floor
        if done == rounds - 1:
            wanted = np.exp(masses.estimate)
        else:
            wanted = alive * np.exp(0.4 * progress * np.maximum(masses.estimate, -floor))
        if done or not alive.all():
            shares = mixture.shares(population.points)
            population.resample(shares @ (wanted / np.maximum(masses.occupancy, 1 / chains)))

        points = trace.points.reshape(-1, trace.points.shape[-1])
        recent = [*recent[-min(2, 1 + done // 3) :], points]
        points = np.vstack(recent)
        points = points[mixture.shares(points) @ alive > 0.5]
        if done >= 2 and done % 2 == 0:
            mixture = split(mixture, points, bench.rng)
        mixture = refine(mixture, points, 3, effective=len(points) / 4)
    return population, mixture


def _weigh(bench: Workbench, mixture: Mixture, trace: Trace) -> _Masses:
    """Component k's part of the posterior is the kernel times k's share of the mixture's density.

    With r = kernel / mixture, its mass is at most weight * exp(mean of log r at its chains), by Jensen's
    inequality. The bridge estimate is the level that the chains' r and the mixture's own r straddle equally.
    """
    fresh = mixture.sample(_PROPOSALS_PER_CHAIN * len(trace.points), bench.rng)
    sides = []
    for points, values in (
        (trace.points[:, 2:].reshape(-1, fresh.shape[1]), trace.values[:, 2:].ravel()),
        (fresh, bench.evaluate(fresh, of="log_ordered")),
    ):
        log_q, shares = mixture.membership(mixture.distances(points))
        sides.append(((values - log_q)[:, None], shares / (shares.sum(axis=0) + 1e-300), shares.sum(axis=0)))
    (at_chains, chain_weights, sizes), (at_fresh, fresh_weights, _) = sides

    bound = (at_chains * chain_weights).sum(axis=0)
    low, high = bound - 4 * REACH, bound
    for _ in range(12):
        level = (low + high) / 2
        above = (special.expit(at_fresh - level) * fresh_weights).sum(axis=0)
        below = (special.expit(level - at_chains) * chain_weights).sum(axis=0)
        low, high = np.where(above > below, level, low), np.where(above > below, high, level)
    log_weights = np.where(sizes > 1, np.log(mixture.weights), -np.inf)
    total = special.logsumexp(high + log_weights)
    return _Masses(high + log_weights - total, bound + log_weights - total, sizes / sizes.sum())
