"""From a list of modes to a population that is spread as the posterior is.

A mode's height says little about its mass, and a Laplace estimate can be e^8 too low where the mode lies
against a wall or opens into a ridge. So every mode gets chains of its own. They stay in it while the mixture
is fitted around them, and each component's mass is read off the ratio r = kernel / mixture at its chains:
the mean of log r errs upwards, most where the fit is worst, so a mode is given up only once it is understood.
"""

import numpy as np
from scipy import special

from mscore._types import Floats
from mscore.bayes.chains import Population, Trace
from mscore.bayes.mixture import Mixture, refine, split
from mscore.bayes.search import REACH, Modes
from mscore.bayes.workbench import Workbench

_NEGLIGIBLE = 7.0  # A component this far below the total in log mass loses its chains.
_CHAINS_PER_MODE = 20
_STEPS = (8, 3)  # Draws kept in a round, and steps between them.


def warm_up(bench: Workbench, modes: Modes, chains: int, rounds: int) -> tuple[Population, Mixture]:
    """Chains in proportion to the modes' masses, and a mixture that gives the smaller ones more weight."""
    modes = Modes(*(part[: chains // _CHAINS_PER_MODE] for part in modes))
    mixture = modes.mixture()
    population = Population(bench, modes.points[np.arange(chains) % len(modes.values)])
    recent: list[Floats] = []
    for done in range(rounds):
        bench.status("Weighing the modes", done, rounds)
        trace = population.run(mixture, *_STEPS, hop=False)
        masses, occupancy = _masses(mixture, trace)
        progress = done / (rounds - 1)
        floor = _NEGLIGIBLE + (REACH - _NEGLIGIBLE) * max(0.0, 1 - 1.4 * progress)
        wanted = np.exp((1.0 if done == rounds - 1 else 0.4 * progress) * masses) * (masses > -floor)
        shares = mixture.membership(mixture.distances(population.points))[1]
        if done:
            population.resample(shares @ (wanted / np.maximum(occupancy, 1 / chains)))

        points = trace.points.reshape(-1, trace.points.shape[-1])
        alive = mixture.membership(mixture.distances(points))[1] @ (masses > -floor) > 0.5
        recent = [*recent[-min(2, 1 + done // 3) :], points[alive]]
        points = np.vstack(recent)
        if done >= 2 and done % 2 == 0:
            mixture = split(mixture, points, bench.rng)
        mixture = refine(mixture, points, 3, effective=len(points) / 4)
    return population, mixture


def _masses(mixture: Mixture, trace: Trace) -> tuple[Floats, Floats]:
    """Each component's log share of the posterior, and its share of the draws."""
    points, values = trace.points[:, 2:].reshape(-1, trace.points.shape[-1]), trace.values[:, 2:].ravel()
    log_q, shares = mixture.membership(mixture.distances(points))
    sizes = shares.sum(axis=0)
    masses = np.log(mixture.weights) + (values - log_q) @ shares / np.maximum(sizes, 1e-300)
    masses = np.where(sizes > 1, masses, -1e300)
    return masses - special.logsumexp(masses), sizes / sizes.sum()
