"""Metropolis-Hastings chains that move together, so that each step is one batch of evaluations.

Every step leaves a fitted `Proposal` q invariant, and is accepted by the ratio r = kernel / q. Every second
step proposes a fresh draw from q. That is what carries a chain between modes, and bridge sampling needs such
draws anyway. In the steps between, a chain picks the labeling, component and scale that could have produced
its point x and proposes

    centre + sqrt(1 - b^2) (x - centre) + b * noise.

A small stride b is a random walk shaped by that component. Given the proposal and the odds of each stride,
the chains are independent of each other.
"""

from typing import Any, NamedTuple

import numpy as np

from mscore._types import Floats
from mscore.bayes.evaluator import TASKS, Evaluator
from mscore.bayes.proposal import Location, Proposal
from mscore.bayes.settings import LEAST_ODDS, STRIDES
from mscore.bayes.target import LogDensity
from mscore.markov.chains import draw

_STEPS_PER_TASK = 48


class Trace(NamedTuple):
    """Some steps of some chains.

    Attributes:
        points: (chains, kept, d), the last being the chains' current state.
        values: (chains, kept), the log kernel there.
        log_ratios: (chains, steps), log r after every step.
        fresh_ratios: (chains, steps / 2), log r at the fresh draws, accepted or not.
        moves: (2, strides), how often each stride was tried and accepted.
    """

    points: Floats
    values: Floats
    log_ratios: Floats
    fresh_ratios: Floats
    moves: Floats


class Population:
    """The chains' current points, and the odds of each stride, which are retuned after every run."""

    def __init__(self, evaluator: Evaluator, points: Floats) -> None:
        self._evaluator = evaluator
        self.points, self.values = points, evaluator.evaluate(points)
        self._odds: Floats = np.ones(len(STRIDES))

    def run(self, proposal: Proposal, kept: int, thin: int, *, hop: bool, stage: str | None = None) -> Trace:
        """Take ``kept * thin`` steps. Without ``hop`` there are no fresh draws, so chains keep their mode."""
        groups = np.array_split(np.arange(len(self.points)), TASKS)
        pieces, at_once = [], max(1, _STEPS_PER_TASK // thin)
        for done in range(0, kept, at_once):
            if stage:
                self._evaluator.status(stage, done, kept)
            shared = proposal, self._odds, hop, min(at_once, kept - done), thin
            seeds = self._evaluator.seeds(TASKS)
            tasks = [(self.points[g], self.values[g], seeds[k], *shared) for k, g in enumerate(groups)]
            pieces.append(_join(self._evaluator.map(_advance, tasks), axis=0))
            self.points, self.values = pieces[-1].points[:, -1], pieces[-1].values[:, -1]
        trace = _join(pieces, axis=1)
        self._odds = _tune(trace.moves)
        return trace

    def resample(self, weights: Floats) -> None:
        """Copy chains in proportion to ``weights``, by systematic resampling.

        The chains of a mode must stand together. If they took turns, evenly spaced ticks could miss them all.
        """
        count = len(weights)
        ticks = (self._evaluator.rng.random() + np.arange(count)) / count * weights.sum()
        chosen = np.minimum(np.searchsorted(np.cumsum(weights), ticks), count - 1)
        self.points, self.values = self.points[chosen], self.values[chosen]


def _advance(
    log_density: LogDensity, points: Floats, values: Floats, seed: int,
    proposal: Proposal, odds: Floats, hop: bool, kept: int, thin: int,
) -> Trace:  # fmt: skip
    """Move chains that are at ``points`` by ``kept * thin`` steps, choosing strides with these ``odds``."""
    rng, count, values = np.random.default_rng(seed), len(points), values.copy()
    trace = Trace(
        points=np.empty((count, kept, points.shape[1])),
        values=np.empty((count, kept)),
        log_ratios=np.empty((count, kept * thin)),
        fresh_ratios=np.empty((count, (kept * thin + 1) // 2 * hop)),
        moves=np.zeros((2, len(STRIDES))),
    )
    now = proposal.locate(points)
    for step in range(kept * thin):
        fresh, kind = hop and step % 2 == 0, rng.choice(len(odds), count, p=odds / odds.sum())
        moved = proposal.sample(count, rng) if fresh else _stride(proposal, now, STRIDES[kind, None], rng)
        found, proposed = log_density(moved), proposal.locate(moved)
        ratios = found - proposed.log_density
        accept = ratios - (values - now.log_density) > -rng.exponential(size=count)
        for old, new in zip((values, *now), (found, *proposed), strict=True):
            old[accept] = new[accept]
        if fresh:
            trace.fresh_ratios[:, step // 2] = ratios
        else:
            trace.moves[:] += [np.bincount(each, minlength=len(STRIDES)) for each in (kind, kind[accept])]
        trace.log_ratios[:, step] = values - now.log_density
        trace.points[:, step // thin], trace.values[:, step // thin] = now.points, values
    return trace


def _stride(proposal: Proposal, now: Location, stride: Floats, rng: np.random.Generator) -> Floats:
    mixture, (count, dimension) = proposal.mixture, now.points.shape
    chains, pair = np.arange(count), draw(now.shares, rng)
    copy, component = np.divmod(pair, len(mixture.weights))
    spread = (mixture.degrees + now.distances[chains, pair]) / rng.chisquare(
        mixture.degrees + dimension, count
    )
    centre, noise = mixture.centres[component], np.sqrt(spread)[:, None] * mixture.noise(component, rng)
    return proposal.warp.back(
        centre + np.sqrt(1 - stride**2) * (now.warped[chains, copy] - centre) + stride * noise
    )


def _join(parts: list[Any], axis: int) -> Trace:
    points, values, ratios, fresh = (np.concatenate([part[k] for part in parts], axis) for k in range(4))
    return Trace(points, values, ratios, fresh, np.sum([part[4] for part in parts], axis=0))


def _tune(moves: Floats) -> Floats:
    """Odds that favour the strides which carried the chains furthest, and keep some of each."""
    progress = (moves[1] + 0.2) / (moves[0] + 1) * (1 - np.sqrt(1 - STRIDES**2))
    return progress**2 / (progress @ progress) + LEAST_ODDS
