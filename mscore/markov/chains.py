"""The algebra of finite Markov chains.

``P[..., i, j]`` is the probability of moving from regime i to regime j, so rows sum to one. Leading axes
are batch axes. Independent chains combine into one joint chain in which the last varies fastest.
"""

import math
from collections.abc import Iterable, Sequence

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


def joint_with_past(transitions: Sequence[Floats], succession: Floats) -> Floats:
    """Return `joint` for joint regimes that go on to hold past regimes, with their `succession` (K, K)."""
    present = joint(transitions)
    which = np.arange(len(succession)) * present.shape[-1] // len(succession)
    return present[..., which[:, None], which] * succession


def members(sizes: Sequence[int]) -> Ints:
    """Return each chain's regime (from 0) in each joint regime, shape (chains, K)."""
    return np.indices(tuple(sizes), dtype=np.int64).reshape(len(sizes), math.prod(sizes))


def labels(sizes: Sequence[int]) -> list[int | str]:
    """Return each joint regime's label: 1, 2, ... for one chain, and "1,1", "1,2", ... for several."""
    rows = (members(sizes) + 1).T.tolist()
    return [row[0] if len(row) == 1 else ",".join(map(str, row)) for row in rows]


def holding(sizes: Sequence[int], chain: int | list[int], regime: int) -> Ints:
    """Return what each joint regime becomes when ``chain`` is held in ``regime`` (from 0), shape (K,)."""
    held = members(sizes)
    held[chain] = regime
    return np.asarray(np.ravel_multi_index(tuple(held), tuple(sizes)))


def marginal(probabilities: Floats, sizes: Sequence[int], chain: int) -> Floats:
    """Sum probabilities of joint regimes, shape (..., K), to those of one chain, (..., sizes[chain])."""
    return probabilities @ np.eye(sizes[chain])[members(sizes)[chain]]


def marginals(batches: Iterable[Floats], sizes: Sequence[int], count: int | None = None) -> list[Floats]:
    """The `marginal` of every chain, or of the first ``count``, over batches that are held one at a time.

    They are in single precision, since those of all draws and dates are the most that a long fit holds.
    """
    wanted = range(count or len(sizes))
    each = [[marginal(batch, sizes, chain).astype(np.float32) for chain in wanted] for batch in batches]
    return [np.concatenate(pieces) for pieces in zip(*each, strict=True)]


def succession(members: Ints, earlier: Sequence[tuple[int, int]]) -> Floats:
    """Return which joint regimes can follow which (K, K), where some rows of ``members`` hold past regimes.

    In each pair of ``earlier``, the second row takes the value that the first had a period before.
    """
    possible = np.ones((members.shape[1],) * 2)
    for source, row in earlier:
        possible *= members[source, :, None] == members[row]
    return possible


def draw(probabilities: Floats, rng: np.random.Generator) -> Ints:
    """Draw one regime (from 0) from each distribution along the last axis."""
    cumulative = np.cumsum(probabilities, axis=-1)
    threshold = rng.random(cumulative.shape[:-1]) * cumulative[..., -1]
    return (cumulative[..., :-1] <= threshold[..., None]).sum(axis=-1)


def simulate(transition: Floats, start: Floats, periods: int, rng: np.random.Generator) -> Ints:
    """Simulate the regimes of periods 1..periods, shape (..., periods), when period 0 has law ``start``."""
    steps = np.broadcast_to(
        transition[..., None, :, :], (*transition.shape[:-2], periods, *transition.shape[-2:])
    )
    return simulate_steps(steps, start, rng)


def simulate_steps(steps: Floats, start: Floats, rng: np.random.Generator) -> Ints:
    """As `simulate`, with a matrix for the step into each period, (..., periods, K, K)."""
    batch, periods = np.broadcast_shapes(steps.shape[:-3], start.shape[:-1]), steps.shape[-3]
    steps = np.broadcast_to(steps, batch + steps.shape[-3:])
    regime = draw(np.broadcast_to(start, batch + start.shape[-1:]), rng)
    path = np.empty((*batch, periods), dtype=np.int64)
    for t in range(periods):
        row = np.take_along_axis(steps[..., t, :, :], np.asarray(regime)[..., None, None], axis=-2)
        regime = path[..., t] = draw(row[..., 0, :], rng)
    return path
