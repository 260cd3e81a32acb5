"""The pieces of sampling that run in parallel. Each is a pure function of its arguments and a seed."""

import numpy as np

from mscore._types import Floats
from mscore.markov import chains
from msvar.evidence.coordinates import Coordinates
from msvar.evidence.proposal import Proposal
from msvar.sampler import gibbs
from msvar.sampler.system import System

_DRAWS_BETWEEN_JUMPS = 16
_CANDIDATES = 8


def sweep(system: System, states: Floats, count: int, thin: int, seed: list[int]) -> Floats:
    """Plain Gibbs draws, shape (chains, count, length)."""
    return gibbs.run(system, states, count, thin, np.random.default_rng(seed))


def sweep_and_jump(
    coordinates: Coordinates, proposal: Proposal, states: Floats, count: int, thin: int, seed: list[int]
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Gibbs draws, between which each chain may jump to a draw from the proposal.

    A jump picks among the current point and a few candidates in proportion to kernel / proposal density.
    That leaves the posterior invariant, and shares the chains among its modes by mass, however deep the
    valleys between them.

    Returns the last states; the points (chains, count, D) with their log kernels and their log ratios of
    kernel to proposal (chains, count); and that ratio at as many independent draws from the proposal.
    """
    rng, head, size = np.random.default_rng(seed), coordinates.head, len(states)
    lengths = np.diff([*range(0, count, _DRAWS_BETWEEN_JUMPS), count])
    fresh = proposal.sample(size * (count + len(lengths) * _CANDIDATES), head, rng)
    at_fresh = coordinates.log_density(fresh) - proposal.logpdf(fresh, head)
    candidates = np.arange(size * count, len(fresh)).reshape(len(lengths), size, _CANDIDATES)

    points, kernels, ratios = [], [], []
    for length, offered in zip(lengths, candidates, strict=True):
        drawn = gibbs.run(coordinates.system, states, length, thin, rng)
        flat = coordinates.encode(coordinates.fold(drawn.reshape(size * length, -1)))
        points.append(flat.reshape(size, length, -1))
        kernels.append(coordinates.log_density(flat, clip=False).reshape(size, length))
        ratios.append(kernels[-1] - proposal.logpdf(flat, head).reshape(size, length))

        states = drawn[:, -1]
        weights = np.c_[ratios[-1][:, -1], at_fresh[offered]]
        choice = chains.draw(np.exp(weights - weights.max(axis=1, keepdims=True)), rng)
        if (moving := np.flatnonzero(choice)).size:
            landed = coordinates.decode(fresh[offered[moving, choice[moving] - 1]])[0]
            states[moving] = coordinates.unfold(landed, rng)
    return states, np.hstack(points), np.hstack(kernels), np.hstack(ratios), at_fresh[: size * count]
