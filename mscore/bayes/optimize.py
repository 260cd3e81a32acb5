"""Ascent from many starts at once, so that every step is one batch of evaluations.

``points`` are (n, d), and ``scales`` (d,) gives each coordinate's rough range under the prior.
"""

import numpy as np

from mscore._types import Bools, Floats
from mscore.bayes.evaluator import Evaluator
from mscore.bayes.mixture import Mixture
from mscore.bayes.target import LogDensity

_DIFFERENCE = 2e-6
_MAX_MOVE = 2.0
_PATIENCE = 3


def maximize(evaluator: Evaluator, starts: Floats, mixture: Mixture, of: str) -> Floats:
    """The highest point of the target's method ``of`` that a climb from ``starts`` reaches."""
    roots = mixture.roots[mixture.shares(starts).argmax(axis=1)]
    inverse = roots @ roots.transpose(0, 2, 1)
    scales = np.sqrt(np.diagonal(inverse, axis1=1, axis2=2)).max(axis=0)
    points, values, live = starts.copy(), np.full(len(starts), -np.inf), np.ones(len(starts), dtype=bool)
    for _ in range(8):
        points[live], values[live], inverse[live], going = evaluator.spread(
            bfgs, [points[live], inverse[live]], scales, 15, 2e-4, pieces=2, of=of
        )
        live[live] = going
        live &= values > values.max() - 3
        if not live.any():
            break
    return points[values.argmax()]


def sweep(log_density: LogDensity, points: Floats, scales: Floats, rounds: int) -> Floats:
    """Move each coordinate in turn to the best of a few long jumps.

    A draw from a wide prior can be off by orders of magnitude, where gradients say little.
    """
    points, values = points.copy(), log_density(points)
    count, dimension = points.shape
    rows = np.arange(count)
    for stage in range(rounds):
        jumps = np.array([-2.5, -0.8, 0.8, 2.5]) * 0.6**stage
        for j in range(dimension):
            trials = np.repeat(points[:, None], len(jumps), axis=1)
            trials[:, :, j] += scales[j] * jumps
            found = log_density(trials.reshape(-1, dimension)).reshape(count, -1)
            best = found.argmax(axis=1)
            better = found[rows, best] > values
            points[better], values[better] = trials[rows, best][better], found[rows, best][better]
    return points


def bfgs(
    log_density: LogDensity, points: Floats, inverse: Floats, scales: Floats, steps: int, tolerance: float
) -> tuple[Floats, Floats, Floats, Bools]:
    """Up to ``steps`` BFGS steps from each point, with forward differences.

    ``inverse`` (n, d, d) approximates minus the inverse Hessian and stays positive definite. A start stops
    once it has gained less than ``tolerance`` in three steps running. Returns the points, their log
    densities, the updated ``inverse``, and whether each is still climbing.
    """
    points, inverse, values = points.copy(), inverse.copy(), log_density(points)
    slopes, idle = np.zeros_like(points), np.where(np.isfinite(values), 0, _PATIENCE)
    live = np.flatnonzero(idle < _PATIENCE)
    slopes[live] = _gradient(log_density, points[live], values[live], scales)
    for step in range(steps):
        if not live.size:
            break
        direction = np.einsum("nij,nj->ni", inverse[live], slopes[live])
        direction /= np.maximum(np.abs(direction / scales).max(axis=1, keepdims=True) / _MAX_MOVE, 1)
        moves, reached = _line_search(log_density, points[live], values[live], direction)
        idle[live] = np.where(reached - values[live] < tolerance, idle[live] + 1, 0)
        points[live], values[live] = points[live] + moves, reached
        inverse[live[~moves.any(axis=1)]] *= 0.1 * np.eye(points.shape[1])

        going = idle[live] < _PATIENCE
        live, moves = live[going], moves[going]
        if step + 1 < steps:
            fresh = _gradient(log_density, points[live], values[live], scales)
            inverse[live] = _update(inverse[live], moves, slopes[live] - fresh)
            slopes[live] = fresh
    return points, values, inverse, idle < _PATIENCE


def diagonal_inverse(log_density: LogDensity, points: Floats, scales: Floats) -> Floats:
    """A first ``inverse`` for `bfgs`, from the curvature along each axis."""
    count, dimension = points.shape
    offsets = 1e-3 * np.vstack([np.zeros(dimension), np.diag(scales), -np.diag(scales)])
    values = log_density((points[:, None] + offsets).reshape(-1, dimension)).reshape(count, -1)
    with np.errstate(invalid="ignore"):
        up, down = values[:, 1 : dimension + 1] - values[:, :1], values[:, dimension + 1 :] - values[:, :1]
        curvature = np.maximum(np.abs(up + down) / 1e-6, np.abs(up - down) / 2e-3)
    curvature = np.where(np.isfinite(curvature), np.maximum(curvature, 0.5), 1e4)
    return np.diag(scales**2) / curvature[:, None, :]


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


def _gradient(log_density: LogDensity, points: Floats, values: Floats, scales: Floats) -> Floats:
    """Forward differences. A coordinate that is against a wall of impossible values gets no slope."""
    count, dimension = points.shape
    nudged = (points[:, None] + np.diag(_DIFFERENCE * scales)).reshape(-1, dimension)
    slopes = (log_density(nudged).reshape(count, dimension) - values[:, None]) / (_DIFFERENCE * scales)
    return np.where(np.isfinite(slopes), slopes, 0.0)


def _line_search(
    log_density: LogDensity, points: Floats, values: Floats, direction: Floats
) -> tuple[Floats, Floats]:
    """The best of three step lengths, then of shorter ones until there is a gain: the moves and values."""
    moves, reached = np.zeros_like(points), values.copy()
    pending, lengths = np.arange(len(points)), np.array([2.2, 1.0, 0.4])
    while pending.size and lengths[0] > 1e-4:
        trials = lengths[None, :, None] * direction[pending, None]
        found = log_density((points[pending, None] + trials).reshape(-1, points.shape[1]))
        found = found.reshape(len(pending), -1)
        best, rows = found.argmax(axis=1), np.arange(len(pending))
        gained = found[rows, best] > values[pending]
        moves[pending[gained]] = trials[rows, best][gained]
        reached[pending[gained]] = found[rows, best][gained]
        pending, lengths = pending[~gained], lengths / 15
    return moves, reached


def _update(inverse: Floats, moves: Floats, change: Floats) -> Floats:
    """The BFGS update, skipped where the step showed no curvature."""
    curvature = np.einsum("ni,ni->n", moves, change)
    usable = curvature > 1e-6 * np.abs(moves * change).sum(axis=1)
    weight = np.where(usable, 1 / np.where(usable, curvature, 1), 0)[:, None, None]
    left = np.eye(moves.shape[1]) - weight * moves[:, :, None] * change[:, None, :]
    return left @ inverse @ left.transpose(0, 2, 1) + weight * moves[:, :, None] * moves[:, None, :]
