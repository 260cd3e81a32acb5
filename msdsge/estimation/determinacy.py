"""How much of the prior lies where the model has a steady state and one stable solution.

Elsewhere the likelihood is zero, which lowers the log MDD by minus the log of this mass. Volatility regimes
do not change it. Switching parameters do, so models that differ in those are compared after renormalising.
"""

import math

import numpy as np

from mscore.bayes.evidence import Estimate
from msdsge.estimation.likelihood import Likelihood

_ROUND, _MOST_ROUNDS, _BLOCK = 8192, 16, 256
_PRECISION = 0.01


def log_determinate_mass(likelihood: Likelihood) -> Estimate:
    """From draws of the prior with a fixed seed, which are weighted by the probability of any known dates."""
    vector, rng, logs, solved = likelihood.vector, np.random.default_rng(0), np.empty(0), np.empty(0)
    found = Estimate(-math.inf, math.inf)
    for _ in range(_MOST_ROUNDS):
        theta = vector.sample(_ROUND, rng)
        kept = np.zeros(len(theta))
        for first in range(0, len(theta), _BLOCK):
            kept[first + likelihood.systems(theta[first : first + _BLOCK])[0]] = 1
        known = sum((chain.log_known(theta) for chain in vector.chains), 0 * kept)
        logs, solved = np.append(logs, known), np.append(solved, kept)
        weights = np.exp(logs - logs.max())
        if (mass := weights @ solved / weights.sum()) > 0:
            found = Estimate(
                math.log(mass), float(np.linalg.norm(weights * (solved - mass)) / (weights @ solved))
            )
        if found.std_error <= _PRECISION:
            break
    return found
