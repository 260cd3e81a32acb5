"""Refitting a mixture to the chains' draws, of which few are independent.

A covariance from n effective draws costs about d^2 / 4n in the log of the acceptance ratio. Early in a run
that is more than the posterior's departure from normality costs, and it keeps n small. So the noise is taken
out. Such a fit is also too narrow, and chains are slow to leave a narrow proposal. So it is widened.
"""

from dataclasses import replace

import numpy as np

from mscore._types import Floats
from mscore.bayes.mixture import Mixture, modes_of_components, refine, split
from mscore.bayes.settings import HALF_TRUSTED, MAX_COMPONENTS, NOISE_BAND, WIDENING

_SWEEPS = 6


def adapt(mixture: Mixture, points: Floats, effective: float, rng: np.random.Generator) -> Mixture:
    """Refit to ``points`` (n, d), with as many components as ``effective`` independent draws can support."""

    def fit(mixture: Mixture) -> Mixture:
        return denoise(refine(mixture, points, 2, effective), points, effective)

    mixture, dimension = fit(mixture), points.shape[1]
    supported = min(MAX_COMPONENTS, int(effective / (6 * dimension + 60)))
    for _ in range(min(supported - len(mixture.weights), 4)):
        mixture = fit(split(mixture, points, rng))
    mixture = fit(mixture)
    widening = np.sqrt(1 + WIDENING * dimension / (dimension + mixture.weights * effective))
    return replace(mixture, roots=widening[:, None, None] * mixture.roots)


def denoise(mixture: Mixture, points: Floats, effective: float) -> Mixture:
    """Give the components of each mode one scale matrix, except where ``points`` show a difference.

    Noise spreads the log eigenvalues of a covariance from n draws over about +-2 sqrt(d / n), by Marchenko
    and Pastur's law. A component keeps only those differences from its mode that lie outside a wider band.
    """
    scales, roots = mixture.roots @ mixture.roots.transpose(0, 2, 1), mixture.roots.copy()
    for members in modes_of_components(mixture.shares(points)).T > 0:
        weights = mixture.weights[members]
        common = np.tensordot(weights / weights.sum(), scales[members], 1)
        axes, spreads, _ = np.linalg.svd(np.linalg.solve(np.linalg.cholesky(common), roots[members]))
        noise = points.shape[1] / effective * (1 / weights - 1 / weights.sum())
        logs = 2 * np.log(spreads)
        logs = np.sign(logs) * np.sqrt(np.maximum(logs**2 - NOISE_BAND**2 * noise[:, None], 0))
        root = np.linalg.cholesky(_weaken_links(common, effective * weights.sum()))
        shaped = root @ axes * np.exp(logs / 2)[:, None]
        roots[members] = np.linalg.cholesky(shaped @ shaped.transpose(0, 2, 1))
    return replace(mixture, roots=roots)


def _weaken_links(covariance: Floats, effective: float) -> Floats:
    """Shrink each partial correlation by its t ratio, with a ridge regression of each variable on the rest.

    This is the graphical lasso's algorithm with a quadratic penalty. Variances do not change.
    """
    scale = np.sqrt(np.diag(covariance))
    observed = covariance / np.outer(scale, scale)
    precision = np.linalg.inv(observed)
    residual = 1 / np.diag(precision)
    squared_t = effective * precision**2 * np.outer(residual, residual)
    penalty = residual * HALF_TRUSTED**2 / (squared_t + 1e-6)
    fitted = observed.copy()
    for j in list(range(len(scale))) * _SWEEPS:
        others = np.arange(len(scale)) != j
        block = fitted[np.ix_(others, others)]
        slopes = np.linalg.solve(block + np.diag(penalty[j, others]), observed[j, others])
        if slopes @ block @ slopes < 1 - residual[j] / 2:  # The matrix stays well inside the definite ones.
            fitted[j, others] = fitted[others, j] = block @ slopes
    return fitted * np.outer(scale, scale)
