"""The algebra of finite Markov chains.

``P[..., i, j]`` is the probability of moving from regime i to regime j, so rows sum to one. Leading axes
are batch axes. Independent chains combine into one joint chain in which the last varies fastest.
"""

import math
from collections.abc import Sequence

import numpy as np

from mscore._types import Floats, Ints

_SQUARINGS = 64


def ergodic(transition: Floats) -> Floats:
    """Return the long-run share of time in each regime, shape (..., K).

    It solves ``pi P = pi`` by Grassmann, Taksar and Heyman's elimination, which never subtracts. Where that
    breaks down, as in a reducible chain, it is the limit of ``u ((I + P) / 2)^n`` from a uniform ``u``.
    """
    transition = np.asarray(transition, dtype=float)
    reduced, shares = transition.copy(), np.ones(transition.shape[:-1])
    with np.errstate(all="ignore"):
        for k in range(transition.shape[-1] - 1, 0, -1):
            reduced[..., :k, k] /= reduced[..., k, :k].sum(axis=-1, keepdims=True)
            reduced[..., :k, :k] += reduced[..., :k, k, None] * reduced[..., k, None, :k]
        for k in range(1, transition.shape[-1]):
            shares[..., k] = (shares[..., :k] * reduced[..., :k, k]).sum(axis=-1)
        shares /= shares.sum(axis=-1, keepdims=True)
    if (failed := np.isnan(shares).any(axis=-1)).any():
        shares[failed] = _limit(transition[failed])
    return shares


def _limit(transition: Floats) -> Floats:
    power = (transition + np.eye(transition.shape[-1])) / 2
    for _ in range(_SQUARINGS):
        power = power @ power
        power /= power.sum(axis=-1, keepdims=True)
        if not (np.abs(power - power[..., :1, :]) > 1e-15 * power).any():
            break
    return power.mean(axis=-2)


def durations(transition: Floats) -> Floats:
    """Return the expected length ``1 / (1 - P[k, k])`` of a spell in each regime; infinite if absorbing."""
    transition = np.asarray(transition, dtype=float)
    leaving = (transition * (1 - np.eye(transition.shape[-1]))).sum(axis=-1)
    with np.errstate(divide="ignore"):
        return 1 / leaving


def joint(transitions: Sequence[Floats]) -> Floats:
    """Return the transition matrix of independent chains taken together: their Kronecker product."""
    result = np.ones((1, 1))
    for transition in transitions:
        product = result[..., :, None, :, None] * np.asarray(transition)[..., None, :, None, :]
        size = product.shape[-1] * product.shape[-2]
        result = product.reshape(*product.shape[:-4], size, size)
    return result


def members(sizes: Sequence[int]) -> Ints:
    """Return each chain's regime (from 0) in each joint regime, shape (chains, K)."""
    return np.indices(tuple(sizes), dtype=np.int64).reshape(len(sizes), math.prod(sizes))


def labels(sizes: Sequence[int]) -> list[int | str]:
    """Return each joint regime's label: 1, 2, ... for one chain, and "1,1", "1,2", ... for several."""
    rows = (members(sizes) + 1).T.tolist()
    return [row[0] if len(row) == 1 else ",".join(map(str, row)) for row in rows]


def holding(sizes: Sequence[int], chain: int, regime: int) -> Ints:
    """Return what each joint regime becomes when ``chain`` is held in ``regime`` (from 0), shape (K,)."""
    held = members(sizes)
    held[chain] = regime
    return np.asarray(np.ravel_multi_index(tuple(held), tuple(sizes)))


def marginal(probabilities: Floats, sizes: Sequence[int], chain: int) -> Floats:
    """Sum probabilities of joint regimes, shape (..., K), to those of one chain, (..., sizes[chain])."""
    return probabilities @ np.eye(sizes[chain])[members(sizes)[chain]]


def draw(probabilities: Floats, rng: np.random.Generator) -> Ints:
    """Draw one regime (from 0) from each distribution along the last axis."""
    cumulative = np.cumsum(probabilities, axis=-1)
    threshold = rng.random(cumulative.shape[:-1]) * cumulative[..., -1]
    return (cumulative[..., :-1] <= threshold[..., None]).sum(axis=-1)


def simulate(transition: Floats, start: Floats, periods: int, rng: np.random.Generator) -> Ints:
    """Simulate the regimes of periods 1..periods, shape (..., periods), when period 0 has law ``start``."""
    batch = np.broadcast_shapes(transition.shape[:-2], start.shape[:-1])
    transition = np.broadcast_to(transition, batch + transition.shape[-2:])
    regime = draw(np.broadcast_to(start, batch + start.shape[-1:]), rng)
    path = np.empty((*batch, periods), dtype=np.int64)
    for t in range(periods):
        row = np.take_along_axis(transition, np.asarray(regime)[..., None, None], axis=-2)
        regime = path[..., t] = draw(row[..., 0, :], rng)
    return path
