"""The estimators that referees ask for, on the folded posterior. They never decide the verdict."""

import numpy as np
from scipy import optimize

from mscore._types import Floats
from mscore.bayes import classical
from msvar.evidence.coordinates import Coordinates

NAMES = (classical.LAPLACE, classical.GEWEKE, classical.SIMS_WAGGONER_ZHA)
MAX_DIMENSION = 150  # beyond this a few thousand draws no longer fix the covariance that they rest on
_STEP = 1e-3


def estimate(coordinates: Coordinates, points: Floats, kernels: Floats, seed: list[int]) -> Floats:
    """The log MDD and standard error (3, 2) of each of `NAMES`, from points (chains, count, D)."""
    flat, dimension = points.reshape(-1, points.shape[-1]), points.shape[-1]
    start = flat[kernels.argmax()]
    scatter = np.cov(flat.T)
    root = np.linalg.cholesky(scatter + np.diag(1e-9 * scatter.diagonal() + 1e-300))
    steps = _STEP * np.eye(dimension)

    def height(whitened: Floats) -> Floats:
        return np.maximum(coordinates.log_density(start + whitened @ root.T, clip=False), -1e100)

    def objective(whitened: Floats) -> tuple[float, Floats]:
        values = height(whitened + np.vstack([steps, -steps, np.zeros(dimension)]))
        return -values[-1], (values[dimension:-1] - values[:dimension]) / (2 * _STEP)

    found = optimize.minimize(objective, np.zeros(dimension), jac=True, method="L-BFGS-B", tol=1e-8)
    rows, columns = np.tril_indices(dimension)
    both = steps[rows] + steps[columns]
    curvature = np.zeros((dimension, dimension))
    curvature[rows, columns] = -(height(found.x + both) + height(found.x - both) + 2 * found.fun) / _STEP**2
    curvature += np.tril(curvature, -1).T
    alone = curvature.diagonal() / 4
    precision = (curvature - alone - alone[:, None]) / 2

    rng, mode = np.random.default_rng(seed), start + root @ found.x
    results = (
        classical.laplace(-found.fun + np.log(root.diagonal()).sum(), precision),
        classical.geweke(points, kernels),
        classical.sims_waggoner_zha(points, kernels, mode, coordinates.log_density, rng),
    )
    return np.array([(result.log_mdd, result.std_error) for result in results])
