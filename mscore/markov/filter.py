"""The Hamilton filter, the smoother and the path sampler for a hidden Markov chain.

``log_density[t, k]`` is the log density of observation t in regime k; minus infinity rules the regime out
at that date. ``start`` is the law of the regime one period before the first observation, so arrays of
probabilities and paths have T + 1 rows, the first for that earlier period. The filter is

    predicted(t) = filtered(t - 1) P,      filtered(t) proportional to predicted(t) * density(t),

and both backward passes use Pr(s(t) = i | s(t + 1) = j, data), proportional to filtered(t)[i] P[i, j].

Where P moves with time, row t of its matrices leads into observation t. The compiled functions take them one
below another, as (T K, K).

The filter runs on plain probabilities while every predicted one is far from underflow, and otherwise
starts again on their logarithms, so that outliers and forbidden transitions lose no path.
"""

import math
from typing import NamedTuple

import numpy as np

from mscore._types import Floats, Ints
from mscore.jit import jit

_SAFE = 1e-100


class Regimes(NamedTuple):
    """The filter's output; leading axes are those of its input."""

    log_scores: Floats  # (..., T): log p(y(t) | earlier observations), which sum to the log likelihood
    filtered: Floats  # (..., T + 1, K)
    smoothed: Floats  # (..., T + 1, K)


@jit
def _forward_in_logs(log_density: Floats, transition: Floats, start: Floats, weights: Floats) -> float:
    periods, size = log_density.shape
    for k in range(size):
        weights[0, k] = np.log(start[k])
    total = 0.0
    for t in range(periods):
        peak, at = -np.inf, t * size * (len(transition) > size)
        for j in range(size):
            top = -np.inf
            for i in range(size):
                if transition[at + i, j] > 0 and weights[t, i] > top:
                    top = weights[t, i]
            predicted = 0.0
            for i in range(size):
                if transition[at + i, j] > 0 and weights[t, i] > -np.inf:
                    predicted += transition[at + i, j] * math.exp(weights[t, i] - top)
            weights[t + 1, j] = top + np.log(predicted) + log_density[t, j]
            if weights[t + 1, j] > peak:
                peak = weights[t + 1, j]
        mass = 0.0
        for j in range(size):
            mass += math.exp(weights[t + 1, j] - peak)
        if not mass > 0:
            return -np.inf
        score = peak + math.log(mass)
        for j in range(size):
            weights[t + 1, j] -= score
        total += score
    return total


@jit
def forward(log_density: Floats, transition: Floats, start: Floats, weights: Floats) -> tuple[float, bool]:
    """Fill ``weights`` (T + 1, K) with filtered probabilities or their logarithms.

    Returns the log likelihood (minus infinity if no path is possible) and whether they are logarithms.
    """
    periods, size = log_density.shape
    for k in range(size):
        weights[0, k] = start[k]
    total, product = 0.0, 1.0
    for t in range(periods):
        peak, at = log_density[t, 0], t * size * (len(transition) > size)
        for j in range(size):
            peak = log_density[t, j] if log_density[t, j] > peak else peak
        mass, safe = 0.0, True
        for j in range(size):
            predicted = 0.0
            for i in range(size):  # An unsigned row spares the test for a negative index.
                predicted += weights[t, i] * transition[np.uintp(at + i), j]
            safe &= predicted > _SAFE
            weights[t + 1, j] = predicted * math.exp(log_density[t, j] - peak)
            mass += weights[t + 1, j]
        if not (safe and mass > 0):
            return _forward_in_logs(log_density, transition, start, weights), True
        for j in range(size):
            weights[t + 1, j] /= mass
        total += peak
        product *= mass
        if product < _SAFE:
            total += math.log(product)
            product = 1.0
    return total + math.log(product), False


@jit
def sample_path(weights: Floats, in_logs: bool, transition: Floats, uniforms: Floats, path: Ints) -> None:
    """Fill ``path`` (T + 1,) with a draw of the regimes, from `forward`'s output and T + 1 uniforms."""
    last, size = weights.shape[0] - 1, weights.shape[1]
    cumulative = np.empty(size)
    for t in range(last, -1, -1):
        peak, at = -np.inf, t * size * (len(transition) > size)
        if in_logs:
            for i in range(size):
                if (t == last or transition[at + i, path[t + 1]] > 0) and weights[t, i] > peak:
                    peak = weights[t, i]
        mass = 0.0
        for i in range(size):
            step = 1.0 if t == last else transition[at + i, path[t + 1]]
            if step > 0:
                mass += step * (math.exp(weights[t, i] - peak) if in_logs else weights[t, i])
            cumulative[i] = mass
        regime = 0
        for i in range(size - 1):
            regime += cumulative[i] <= uniforms[t] * mass
        path[t] = regime


def smooth(filtered: Floats, transition: Floats) -> Floats:
    """Turn ``filtered`` probabilities (B, T, K) into smoothed ones, in place, given (B, [T,] K, K)."""
    for t in range(filtered.shape[1] - 2, -1, -1):
        step = transition[:, t + 1] if transition.ndim == 4 else transition
        revision = filtered[:, t + 1] / (np.einsum("bi,bij->bj", filtered[:, t], step) + 1e-300)
        filtered[:, t] *= np.einsum("bij,bj->bi", step, revision)
    return filtered


def _log_sum(values: Floats, axis: int) -> Floats:
    peak = np.maximum(values.max(axis=axis, keepdims=True), -1e300)
    return np.log(np.exp(values - peak).sum(axis=axis)) + peak.squeeze(axis)


def hamilton(log_density: Floats, transition: Floats, start: Floats) -> Regimes:
    """Filter and smooth a batch: ``log_density`` (..., T, K), ``transition`` (..., K, K), ``start`` (..., K).

    ``transition`` may also be (..., T, K, K). This is plain NumPy in log space; samplers call `forward` and
    `sample_path` instead.
    """
    *batch, periods, size = log_density.shape
    filtered = np.empty((*batch, periods + 1, size))
    predicted = np.empty_like(log_density)
    scores = np.empty((*batch, periods))
    with np.errstate(divide="ignore"):
        steps = np.log(transition if transition.ndim > log_density.ndim else transition[..., None, :, :])
        steps = np.broadcast_to(steps, (*batch, periods, size, size))
        filtered[..., 0, :] = np.log(start)
        for t in range(periods):
            predicted[..., t, :] = _log_sum(filtered[..., t, :, None] + steps[..., t, :, :], -2)
            both = predicted[..., t, :] + log_density[..., t, :]
            scores[..., t] = _log_sum(both, -1)
            filtered[..., t + 1, :] = both - scores[..., t, None]
        smoothed = filtered.copy()
        for t in range(periods - 1, -1, -1):
            revision = smoothed[..., t + 1, :] - np.maximum(predicted[..., t, :], -1e300)
            smoothed[..., t, :] += _log_sum(steps[..., t, :, :] + revision[..., None, :], -1)
    return Regimes(scores, np.exp(filtered), np.exp(smoothed))


def sample_paths(log_density: Floats, transition: Floats, start: Floats, rng: np.random.Generator) -> Ints:
    """Draw one path (B, T + 1) for each of ``log_density`` (B, T, K) and ``transition`` (B, [T,] K, K)."""
    count, periods, size = log_density.shape
    paths = np.empty((count, periods + 1), dtype=np.int64)
    weights = np.empty((periods + 1, size))
    starts = np.array(np.broadcast_to(start, (count, size)), order="C")
    for density, matrix, first, path in zip(log_density, transition, starts, paths, strict=True):
        matrix = np.array(matrix, order="C").reshape(-1, size)
        _, in_logs = forward(np.array(density, order="C"), matrix, first, weights)
        sample_path(weights, in_logs, matrix, rng.random(periods + 1), path)
    return paths
