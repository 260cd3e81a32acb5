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
from mscore.bayes.estimators import LogDensity
from mscore.bayes.mixture import Mixture
from mscore.bayes.warp import Warp
from mscore.bayes.workbench import TASKS, Workbench
from mscore.markov.chains import draw

STRIDES = np.array([1.0, 0.97, 0.8, 0.6, 0.4, 0.25, 0.12, 0.04])
_STEPS_PER_TASK = 48
_DRAWS_PER_TASK = 2048


class Proposal(NamedTuple):
    """A mixture over warped coordinates."""

    mixture: Mixture
    warp: Warp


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


class Population:
    """The chains' current points, and the odds of each stride, which are retuned after every run."""

    def __init__(self, bench: Workbench, points: Floats) -> None:
        self._bench = bench
        self.points, self.values = points, bench.evaluate(points, of="log_ordered")
        self._odds: Floats = np.ones(len(STRIDES))

    def run(self, proposal: Proposal, kept: int, thin: int, *, hop: bool, stage: str | None = None) -> Trace:
        """Take ``kept * thin`` steps. Without ``hop`` there are no fresh draws, so chains keep their mode."""
        odds = self._odds * np.r_[hop, np.ones(len(STRIDES) - 1)]
        groups = np.array_split(np.arange(len(self.points)), TASKS)
        pieces, at_once = [], max(1, _STEPS_PER_TASK // thin)
        for done in range(0, kept, at_once):
            if stage:
                self._bench.status(stage, done, kept)
            tasks = [
                (
                    proposal,
                    self.points[group],
                    self.values[group],
                    odds,
                    min(at_once, kept - done),
                    thin,
                    seed,
                )
                for group, seed in zip(groups, self._bench.seeds(TASKS), strict=True)
            ]
            pieces.append(_join(self._bench.map(_advance, tasks, of="log_ordered"), axis=0))
            self.points, self.values = pieces[-1].points[:, -1], pieces[-1].values[:, -1]
        trace = _join(pieces, axis=1)
        self._odds = _tune(trace.moves)
        return trace

    def resample(self, weights: Floats) -> None:
        """Copy chains in proportion to ``weights``, by systematic resampling."""
        count = len(weights)
        ticks = (self._bench.rng.random() + np.arange(count)) / count * weights.sum()
        chosen = np.minimum(np.searchsorted(np.cumsum(weights), ticks), count - 1)
        self.points, self.values = self.points[chosen], self.values[chosen]


def proposal_ratios(bench: Workbench, proposal: Proposal, count: int) -> Floats:
    """log r at about ``count`` independent draws from the mixture."""
    tasks = TASKS * -(-count // (TASKS * _DRAWS_PER_TASK))
    work = [(proposal, -(-count // tasks), seed) for seed in bench.seeds(tasks)]
    return np.concatenate([ratios for (ratios,) in bench.map(_ratios, work, of="log_ordered")])


def _advance(
    log_density: LogDensity, proposal: Proposal, points: Floats, values: Floats, odds: Floats,
    kept: int, thin: int, seed: int,
) -> Trace:  # fmt: skip
    """Move chains that are at ``points`` by ``kept * thin`` steps, choosing strides with these ``odds``."""
    rng, (mixture, warp) = np.random.default_rng(seed), proposal
    count, dimension = points.shape
    trace = Trace(
        points=np.empty((count, kept, dimension)),
        values=np.empty((count, kept)),
        log_ratios=np.empty((count, kept * thin)),
        moves=np.zeros((2, len(STRIDES))),
    )
    now = _locate(proposal, warp.forward(points), lambda _: values.copy())
    for step in range(kept * thin):
        kind = draw(np.broadcast_to(odds, (count, len(odds))), rng)
        fresh, stride = kind == 0, STRIDES[kind, None]
        component = draw(np.where(fresh[:, None], mixture.weights, now.shares), rng)
        spread = mixture.degrees + np.where(fresh, 0, now.distances[np.arange(count), component])
        scale = np.sqrt(spread / rng.chisquare(mixture.degrees + np.where(fresh, 0, dimension)))[:, None]
        centre = mixture.centres[component]
        warped = (
            centre
            + np.sqrt(1 - stride**2) * (now.warped - centre)
            + stride * scale * mixture.noise(component, rng)
        )

        proposed = _locate(proposal, warped, log_density)
        accept = proposed.log_ratios - now.log_ratios > -rng.exponential(size=count)
        for old, new in zip(now, proposed, strict=True):
            old[accept] = new[accept]
        trace.moves[0] += np.bincount(kind, minlength=len(STRIDES))
        trace.moves[1] += np.bincount(kind[accept], minlength=len(STRIDES))
        trace.log_ratios[:, step] = now.log_ratios
        trace.points[:, step // thin], trace.values[:, step // thin] = now.points, now.values
    return trace


class _State(NamedTuple):
    """Points in both coordinates, with the kernel and the mixture there."""

    points: Floats
    warped: Floats
    values: Floats
    log_ratios: Floats
    distances: Floats
    shares: Floats


def _locate(proposal: Proposal, warped: Floats, log_density: LogDensity) -> _State:
    points, log_jacobian = proposal.warp.back(warped)
    values, distances = log_density(points), proposal.mixture.distances(warped)
    log_q, shares = proposal.mixture.membership(distances)
    return _State(points, warped, values, values + log_jacobian - log_q, distances, shares)


def _ratios(log_density: LogDensity, proposal: Proposal, count: int, seed: int) -> Floats:
    return _locate(
        proposal, proposal.mixture.sample(count, np.random.default_rng(seed)), log_density
    ).log_ratios


def _join(parts: list[Any], axis: int) -> Trace:
    *arrays, moves = zip(*parts, strict=True)
    points, values, log_ratios = (np.concatenate(array, axis=axis) for array in arrays)
    return Trace(points, values, log_ratios, np.sum(moves, axis=0))


def _tune(moves: Floats) -> Floats:
    """Odds that favour the strides which carried the chains furthest, and keep some of each."""
    progress = (moves[1] + 0.2) / (moves[0] + 1) * (1 - np.sqrt(1 - STRIDES**2))
    progress[0] = progress[0] if moves[0, 0] else progress[1]
    odds = (progress / progress.max()) ** 2
    return odds / odds.sum() + np.r_[0.15, np.full(len(STRIDES) - 1, 0.02)]
