"""Metropolis-Hastings chains that move together, so that each step is one batch of evaluations.

Every proposal leaves a fitted Student-t mixture q invariant, and is accepted by the ratio r = kernel / q.
A chain picks the component and scale that could have produced its point x and proposes

    centre + sqrt(1 - b^2) (x - centre) + b * noise.

A small stride b is a random walk shaped by that component; b = 1 is a fresh draw from the whole mixture,
which is what carries a chain between modes. Given the mixture and the odds of each stride, the chains are
independent of each other.
"""

from typing import Any, NamedTuple

import numpy as np

from mscore._types import Floats
from mscore.bayes.mixture import Mixture
from mscore.bayes.target import Target
from mscore.markov.chains import draw

STRIDES = np.array([1.0, 0.85, 0.6, 0.4, 0.25, 0.12, 0.04])


class Trace(NamedTuple):
    """Some steps of some chains.

    Attributes:
        points: (chains, kept, d), the last being the chains' current state.
        values: (chains, kept), the log kernel there.
        log_ratios: (chains, steps), log r after every step.
        moves: (2, strides), how often each stride was tried and accepted.
    """

    points: Floats
    values: Floats
    log_ratios: Floats
    moves: Floats

    @classmethod
    def stack(cls, parts: list[Any]) -> "Trace":
        """The same steps of several groups of chains, as one trace."""
        points, values, log_ratios, moves = zip(*parts, strict=True)
        return cls(
            np.concatenate(points), np.concatenate(values), np.concatenate(log_ratios), np.sum(moves, axis=0)
        )


def advance(
    target: Target,
    mixture: Mixture,
    points: Floats,
    values: Floats,
    odds: Floats,
    kept: int,
    thin: int,
    seed: int,
) -> Trace:
    """Move chains that are at ``points`` by ``kept * thin`` steps, choosing strides with these ``odds``."""
    rng = np.random.default_rng(seed)
    count, dimension = points.shape
    points, values, chains = points.copy(), values.copy(), np.arange(count)
    distances = mixture.distances(points)
    log_q, shares = mixture.membership(distances)
    trace = Trace(
        np.empty((count, kept, dimension)), np.empty((count, kept)), np.empty((count, kept * thin)),
        np.zeros((2, len(STRIDES))),
    )  # fmt: skip
    for step in range(kept * thin):
        kind = draw(np.broadcast_to(odds, (count, len(odds))), rng)
        fresh, stride = kind == 0, STRIDES[kind, None]
        component = draw(np.where(fresh[:, None], mixture.weights, shares), rng)
        spread = mixture.degrees + np.where(fresh, 0, distances[chains, component])
        scale = np.sqrt(spread / rng.chisquare(mixture.degrees + np.where(fresh, 0, dimension)))[:, None]
        centre = mixture.centres[component]
        proposed = (
            centre
            + np.sqrt(1 - stride**2) * (points - centre)
            + stride * scale * mixture.noise(component, rng)
        )

        new_values, new_distances = target.log_ordered(proposed), mixture.distances(proposed)
        new_log_q, new_shares = mixture.membership(new_distances)
        accept = (new_values - new_log_q) - (values - log_q) > -rng.exponential(size=count)
        for state, new in (
            (points, proposed), (values, new_values), (distances, new_distances), (log_q, new_log_q),
            (shares, new_shares),
        ):  # fmt: skip
            state[accept] = new[accept]
        trace.moves[0] += np.bincount(kind, minlength=len(STRIDES))
        trace.moves[1] += np.bincount(kind[accept], minlength=len(STRIDES))
        trace.log_ratios[:, step] = values - log_q
        trace.points[:, step // thin], trace.values[:, step // thin] = points, values
    return trace


def tune(moves: Floats) -> Floats:
    """Odds that favour the strides which have carried the chains furthest, and keep some of each."""
    progress = (moves[1] + 0.5) / (moves[0] + 1) * (1 - np.sqrt(1 - STRIDES**2))
    odds = (progress / progress.max()) ** 2
    return 0.86 * odds / odds.sum() + 0.02


def proposal_ratios(target: Target, mixture: Mixture, count: int, seed: int) -> Floats:
    """log r at ``count`` independent draws from the mixture."""
    points = mixture.sample(count, np.random.default_rng(seed))
    return target.log_ordered(points) - mixture.logpdf(points)
