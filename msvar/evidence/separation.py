"""The adaptive prior's constant: the local prior's mean of the factor that keeps regimes apart."""

import numpy as np
from scipy import linalg

from mscore._types import Floats
from mscore.bayes.bridge import importance_sampling
from mscore.markov import adaptive
from msvar.sampler.system import COPIES, SHRUNK, SIZE, System
from msvar.specification.adaptive import COEFFICIENT_DISTANCE, LOG_TIGHTNESS, LOG_TIGHTNESS_SD

_DRAWS, _FEWEST = 20_000, 500
_NUMBERS = 1_000_000  # With many coefficients regimes are nearly always far apart, and fewer draws will do.


def log_constant(system: System, chain: int, seed: list[int]) -> tuple[float, float]:
    """The log of one chain's constant, and its standard error."""
    law, rng = system.laws[chain], np.random.default_rng(seed)
    weights = law.size * system.equations.table[list(law.coefficients), SIZE].sum()
    count = int(np.clip(_NUMBERS // (weights + 1), _FEWEST, _DRAWS))
    sizes = system.shifts.sizes[system.shifts.rows[:, 0] == chain]
    parts = [
        adaptive.sample_spreads(count, law.size, len(law.variances), rng),
        np.sqrt(COEFFICIENT_DISTANCE) * sizes * rng.standard_normal((count, law.size, len(sizes))),
    ]
    for j in law.coefficients:
        tightness = rng.lognormal(LOG_TIGHTNESS, LOG_TIGHTNESS_SD, count)
        parts.append(coefficient_places(system, j, sample_weights(system, j, tightness, rng)))
    found = importance_sampling(adaptive.log_apart(adaptive.squared_distances(np.dstack(parts))))
    return found.log_mdd, found.std_error


def sample_weights(system: System, j: int, tightness: Floats, rng: np.random.Generator) -> Floats:
    """Equation j's weights (count, regimes, size) from the local prior, given each ``tightness``."""
    copies, shrunk, size = system.equations.table[j, [COPIES, SHRUNK, SIZE]]
    precision = system.equations.precision[j, shrunk:size, :size]
    tight, loose = np.split(rng.standard_normal((len(tightness), copies, size)), [shrunk], axis=2)
    tight = tight * tightness[:, None, None]
    root = linalg.inv(linalg.cholesky(precision[:, shrunk:], lower=True))
    return np.dstack([tight, (loose - tight @ precision[:, :shrunk].T @ root.T) @ root])


def coefficient_places(system: System, j: int, weights: Floats) -> Floats:
    """Points whose squared distances are equation j's part of those between its regimes."""
    own = weights.shape[2] - 1
    spreads, axes = np.linalg.eigh(COEFFICIENT_DISTANCE * system.gram[j, :own, :own])
    fitted = weights[..., :own] / weights[..., own:] @ (axes * np.sqrt(spreads.clip(0)))
    return np.dstack([np.log(np.abs(weights[..., own])), fitted])
