"""Quasi-Newton ascent from many starts at once, so that every step is one batch of evaluations."""

import numpy as np

from mscore._types import Floats
from mscore.bayes.estimators import LogDensity

_DIFFERENCE = 1e-6
_MAX_MOVE = 2.0
_HALVINGS = 8


def climb(
    log_density: LogDensity, points: Floats, inverse: Floats, steps: int, tolerance: float
) -> tuple[Floats, Floats, Floats, Floats, int]:
    """Up to ``steps`` BFGS steps from each of ``points`` (n, d), with forward differences.

    ``inverse`` (n, d, d) approximates minus the inverse Hessian and stays positive definite. A start stops
    once it has gained less than ``tolerance`` in three steps running.

    Returns the points, their log densities, the updated ``inverse``, whether each is still climbing (as 0 or
    1), and the number of evaluations.
    """
    points, inverse = points.copy(), inverse.copy()
    evaluations = 0

    def counted(batch: Floats) -> Floats:
        nonlocal evaluations
        evaluations += len(batch)
        return log_density(batch)

    values = counted(points)
    slopes, idle = np.zeros_like(points), np.where(np.isfinite(values), 0, 3)
    live = np.flatnonzero(idle < 3)
    slopes[live] = _gradient(counted, points[live], values[live])
    for _ in range(steps):
        if not live.size:
            break
        direction = np.einsum("nij,nj->ni", inverse[live], slopes[live])
        moves, reached = _line_search(counted, points[live], values[live], slopes[live], direction)
        idle[live] = np.where(reached - values[live] < tolerance, idle[live] + 1, 0)
        points[live], values[live] = points[live] + moves, reached
        stuck = live[~moves.any(axis=1)]
        inverse[stuck] *= 0.1 * np.eye(points.shape[1])

        going = idle[live] < 3
        live, moves = live[going], moves[going]
        fresh = _gradient(counted, points[live], values[live])
        inverse[live] = _update(inverse[live], moves, slopes[live] - fresh)
        slopes[live] = fresh
    return points, values, inverse, (idle < 3).astype(float), evaluations


def diagonal_inverse(log_density: LogDensity, points: Floats) -> Floats:
    """A first ``inverse`` for `climb`, from the curvature along each axis. It takes 2 d + 1 evaluations."""
    count, dimension = points.shape
    offsets = 1e-3 * np.vstack([np.zeros(dimension), np.eye(dimension), -np.eye(dimension)])
    values = log_density((points[:, None] + offsets).reshape(-1, dimension)).reshape(count, -1)
    with np.errstate(invalid="ignore"):
        up, down = values[:, 1 : dimension + 1] - values[:, :1], values[:, dimension + 1 :] - values[:, :1]
        curvature = np.maximum(np.abs(up + down) / 1e-6, np.abs(up - down) / 2e-3)
    return np.eye(dimension) / np.where(np.isfinite(curvature), np.maximum(curvature, 0.5), 1e4)[:, None, :]


def precision_at(log_density: LogDensity, point: Floats, steps: Floats) -> Floats:
    """Minus the Hessian by central differences of the given sizes; NaN where a neighbour is impossible."""
    dimension = len(point)
    i, j = np.tril_indices(dimension, -1)
    axes = np.diag(steps)
    offsets = np.vstack([axes, axes[i] + axes[j]])
    values = log_density(point + np.vstack([np.zeros(dimension), offsets, -offsets]))
    with np.errstate(invalid="ignore"):
        bend = 2 * values[0] - values[1:].reshape(2, -1).sum(axis=0)
        precision = np.diag(bend[:dimension])
        precision[i, j] = precision[j, i] = (bend[dimension:] - bend[i] - bend[j]) / 2
    return np.where(np.isfinite(precision), precision, np.nan) / np.outer(steps, steps)


def _gradient(log_density: LogDensity, points: Floats, values: Floats) -> Floats:
    """Forward differences. A coordinate that is against a wall of impossible values gets no slope."""
    count, dimension = points.shape
    nudged = points[:, None] + _DIFFERENCE * np.eye(dimension)
    slopes = (
        log_density(nudged.reshape(-1, dimension)).reshape(count, dimension) - values[:, None]
    ) / _DIFFERENCE
    return np.where(np.isfinite(slopes), slopes, 0.0)


def _line_search(
    log_density: LogDensity, points: Floats, values: Floats, slopes: Floats, direction: Floats
) -> tuple[Floats, Floats]:
    """The best of a long and a full step, then shorter ones until there is a gain: the moves and values."""
    direction = direction / np.maximum(np.abs(direction).max(axis=1, keepdims=True) / _MAX_MOVE, 1)
    promised = np.einsum("ni,ni->n", slopes, direction)
    moves, reached = np.zeros_like(points), values.copy()
    pending, lengths = np.arange(len(points)), np.array([2.2, 1.0, 0.4])
    for _ in range(_HALVINGS // 2):
        trials = lengths[None, :, None] * direction[pending, None]
        found = log_density((points[pending, None] + trials).reshape(-1, points.shape[1]))
        found = found.reshape(len(pending), -1)
        best, rows = found.argmax(axis=1), np.arange(len(pending))
        gained = found[rows, best] > values[pending] + 1e-4 * lengths[best] * promised[pending]
        moves[pending[gained]], reached[pending[gained]] = (
            trials[rows, best][gained],
            found[rows, best][gained],
        )
        pending, lengths = pending[~gained], lengths / 15
        if not pending.size:
            break
    return moves, reached


def _update(inverse: Floats, moves: Floats, change: Floats) -> Floats:
    """The BFGS update, skipped where the step showed no curvature."""
    curvature = np.einsum("ni,ni->n", moves, change)
    usable = curvature > 1e-8 * np.linalg.norm(moves, axis=1) * np.linalg.norm(change, axis=1)
    weight = np.where(usable, 1 / np.where(usable, curvature, 1), 0)[:, None, None]
    left = np.eye(moves.shape[1]) - weight * moves[:, :, None] * change[:, None, :]
    return left @ inverse @ left.transpose(0, 2, 1) + weight * moves[:, :, None] * moves[:, None, :]
