"""The parts of the adaptive prior that both families share: durations, volatilities, and keeping apart.

The log standard deviation of shock j in regime k is

    level(j) + position(k) + deviation(j, k),

where a family supplies the level, and the other two are independent normals. No regime is special. That
*local* prior is then multiplied by a factor for each pair of a chain's regimes, 1 - exp(-(D / 0.75)^6), which
vanishes as their distance D does, and is normalised again (Fuquene, Steel and Rossell, 2019). D^2 is the sum
of the squared differences in log standard deviations, plus what a family adds for coefficients.
"""

import numpy as np

from mscore._types import Floats
from mscore.markov.specification import Convention

# Leaving a regime has probability Beta(2, 30) for any number of regimes, so spells of 7 to 80 periods are
# usual. Where to go has Dirichlet weights of 3: a regime that is never visited must be paid for.
CONVENTION = Convention("unrestricted", 16.0, leaving=2.0, destination=3.0)

POSITION_SD = 1.1  # Regimes whose shocks all differ threefold are usual, and tenfold is no surprise.
DEVIATION_SD = 0.7  # One shock may move alone, or against the others.
APART = 0.75  # Regimes a factor of 1.5 apart in one shock keep 2% of their density, and of 2 apart 46%.


def sample_spreads(count: int, regimes: int, shocks: int, rng: np.random.Generator) -> Floats:
    """Position plus deviation under the local prior, shape (count, regimes, shocks)."""
    positions = rng.normal(0, POSITION_SD, (count, regimes, 1))
    return positions + rng.normal(0, DEVIATION_SD, (count, regimes, shocks))


def squared_distances(values: Floats) -> Floats:
    """Between each pair of regimes, (count, pairs), from their ``values`` (count, regimes, any)."""
    first, second = np.triu_indices(values.shape[1], 1)
    return ((values[:, first] - values[:, second]) ** 2).sum(axis=2)


def log_apart(distances: Floats) -> Floats:
    """The log of the factor that keeps regimes apart, from their `squared_distances` (count, pairs)."""
    with np.errstate(divide="ignore"):
        return np.log(-np.expm1(-((distances / APART**2) ** 3))).sum(axis=1)
