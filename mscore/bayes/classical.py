"""The classical MDD estimators, for the side-by-side table that referees ask for.

None decides the verdict: each assumes one roughly elliptical mode. ``draws`` are shaped
``(chains, length, dimension)`` in unconstrained coordinates and ``log_kernel`` ``(chains, length)``, the
Jacobian included. A ``log_density`` maps ``(batch, dimension)`` points to ``(batch,)`` values.
"""

import math

import numpy as np
from scipy import linalg, special, stats

from mscore._types import Floats
from mscore.bayes.bridge import FAILED, ratio_of_means
from mscore.bayes.evidence import Estimate
from mscore.bayes.target import LogDensity

LAPLACE = "Laplace"
GEWEKE = "Geweke harmonic mean"
SIMS_WAGGONER_ZHA = "Sims-Waggoner-Zha"


def laplace(peak: float, precision: Floats) -> Estimate:
    """The normal approximation at a mode, from the log kernel there and minus its Hessian."""
    root = _cholesky(precision)
    if root is None:
        return FAILED
    return Estimate(
        float(peak + len(root) / 2 * math.log(2 * math.pi) - np.log(np.diag(root)).sum()), math.nan
    )


def geweke(draws: Floats, log_kernel: Floats, mass: float = 0.9) -> Estimate:
    """Geweke's (1999) modified harmonic mean: the weight is a normal cut to its central ``mass``."""
    dimension = draws.shape[-1]
    shape = _ellipse(draws, draws.mean(axis=(0, 1)))
    if shape is None:
        return FAILED
    root, radius = shape
    log_weight = -(radius**2 + dimension * math.log(2 * math.pi)) / 2 - np.log(np.diag(root)).sum()
    inside = radius**2 <= stats.chi2.ppf(mass, dimension)
    return ratio_of_means(np.full(1, math.log(mass)), np.where(inside, log_weight - log_kernel, -np.inf))


def sims_waggoner_zha(
    draws: Floats,
    log_kernel: Floats,
    mode: Floats,
    log_density: LogDensity,
    rng: np.random.Generator,
    count: int = 4096,
) -> Estimate:
    """Sims, Waggoner and Zha's (2008) harmonic mean, with an elliptical weight centred on the mode.

    The weight's radius has density proportional to r^(v - 1) on [a, b], matched to the draws' 1st, 10th and
    90th percentiles of radius. It is cut to where the kernel exceeds its tenth percentile, and ``count``
    draws from it measure how much the cut keeps.
    """
    dimension = draws.shape[-1]
    shape = _ellipse(draws, mode)
    if shape is None:
        return FAILED
    root, radius = shape
    low, c10, c90 = np.quantile(radius, [0.01, 0.1, 0.9])
    if not 0 < low <= c10 < c90:
        return FAILED
    power = math.log(1 / 9) / math.log(c10 / c90)
    high = c90 / 0.9 ** (1 / power)
    hole = (low / high) ** power
    log_sphere = math.log(2) + dimension / 2 * math.log(math.pi) - special.gammaln(dimension / 2)
    safe = np.clip(radius, low, high)
    log_weight = math.log(power / (1 - hole)) + power * np.log(safe / high) - dimension * np.log(safe)
    log_weight -= log_sphere + np.log(np.diag(root)).sum()
    floor = np.quantile(log_kernel, 0.1)
    inside = (radius == safe) & (log_kernel >= floor)

    direction = rng.standard_normal((count, dimension))
    length = high * rng.uniform(hole, 1, count) ** (1 / power) / np.linalg.norm(direction, axis=1)
    kept = log_density(mode + (direction * length[:, None]) @ root.T) >= floor
    return ratio_of_means(np.where(kept, 0.0, -np.inf), np.where(inside, log_weight - log_kernel, -np.inf))


def _ellipse(draws: Floats, centre: Floats) -> tuple[Floats, Floats] | None:
    """The Cholesky factor of the draws' scatter about ``centre``, and each draw's distance in that metric."""
    offsets = draws.reshape(-1, draws.shape[-1]) - centre
    root = _cholesky(offsets.T @ offsets / len(offsets))
    if root is None:
        return None
    whitened = linalg.solve_triangular(root, offsets.T, lower=True)
    return root, np.linalg.norm(whitened, axis=0).reshape(draws.shape[:2])


def _cholesky(matrix: Floats) -> Floats | None:
    if not np.isfinite(matrix).all():
        return None
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None
