"""Sampling in rounds, until the log MDD is as precise as was asked or the budget is spent.

Sixteen chains start from scattered points and run a pilot. Each round then fits a proposal to the draws of
the round before, runs the chains for twice as long, and bridges between its own draws and the proposal. So
the proposal never sees the draws that it is judged on, the first half of the run is always warm-up, and the
spread between the chains gives an error that allows for autocorrelation at every lag. A round keeps a fixed
number of points, so memory does not grow with its length.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mscore._types import Floats
from mscore.bayes import bridge, diagnostics, known_dates
from mscore.bayes.evidence import Estimate, Evidence, Stage, still_rising, verdict
from mscore.run.runner import Runner
from msvar.evidence import classical, orderings, separation, tasks
from msvar.evidence.coordinates import Coordinates
from msvar.evidence.proposal import Proposal, conditional_means, fit_proposal
from msvar.sampler import gibbs, normalise, starts
from msvar.sampler.system import COPIES, SIZE, System
from msvar.specification.record import Specification

CHAINS = 16
_COSTLY = 1e6  # from this `sweep_cost` on, a sweep takes far longer than any overhead
_KEPT = 256  # points per chain that a round keeps
_MONITORED = 24  # entries of d whose mixing is checked, beside all of u
_TASK_WORK = 4e9  # in the units of `sweep_cost`: about a second


class _Round(NamedTuple):
    points: Floats  # (chains, at most _KEPT, D)
    kernels: Floats  # at those points
    at_posterior: Floats  # (chains, draws): log kernel / proposal at every draw
    at_proposal: Floats


def sweep_cost(system: System) -> float:
    """A rough count of the arithmetic in one sweep, which sizes tasks and the default budget."""
    (periods, regimes), table = system.regimes.penalty.shape, system.equations.table
    weights = (table[:, COPIES] * table[:, SIZE] * (2 * periods + table[:, SIZE] ** 2)).sum()
    return float(weights + periods * regimes * (200 + 10 * regimes))


class Sampling:
    """One run of the sampler. Its tasks and their seeds depend on the model and ``seed`` alone."""

    def __init__(self, spec: Specification, system: System, run: Runner, seed: int) -> None:
        self._system, self._run, self._sweeps, self._evaluations = system, run, 0, 0
        self._seeds = ([seed, number] for number in itertools.count())
        self._states = starts.starting_points(spec, system, CHAINS, np.random.default_rng(next(self._seeds)))
        cost = sweep_cost(system)
        self._tasks, self._thin = (4, 4) if cost < _COSTLY else (CHAINS, 2)  # thin is sweeps per draw
        longest = _TASK_WORK / (cost * self._thin * CHAINS / self._tasks)
        self._piece = 2 ** int(np.clip(math.log2(longest), 2, 8))

    def independent(self, length: int) -> tuple[Coordinates, Floats]:
        """The coordinates and points (chains, length, D) of a model whose every sweep is an exact draw."""
        states = self._pilot("Sampling", length, 1)
        coordinates = Coordinates(self._system, self._reference(states))
        return coordinates, coordinates.encode(coordinates.fold(states)).reshape(CHAINS, length, -1)

    def estimate(self, *, precision: float, budget: int, first: int) -> tuple[Coordinates, Floats, Evidence]:
        """Return the coordinates, the last round's points (chains, draws, D) and the evidence.

        ``budget`` counts sweeps over all chains, and ``first`` is the first round's draws per chain.
        """
        thin = self._thin if budget >= 8 * self._thin * CHAINS else 1
        length = max(min(first, budget // (2 * thin * CHAINS)), 4)
        self._pilot("Warming up", length // 2, thin)
        pilot = self._pilot("Finding the modes", length, max(thin // 2, 1))
        coordinates = Coordinates(self._system, self._reference(pilot))
        points = coordinates.encode(coordinates.fold(pilot))
        offset, history, bridges = self._prior_mass(), list[Stage](), list[Estimate]()
        while True:
            drawn = self._round(coordinates, self._proposal(coordinates, points), length, thin)
            estimates = {
                bridge.BRIDGE: bridge.bridge_sampling(drawn.at_posterior, drawn.at_proposal),
                bridge.RECIPROCAL: bridge.reciprocal_importance(drawn.at_posterior, drawn.at_proposal),
                bridge.IMPORTANCE: bridge.importance_sampling(drawn.at_proposal),
            }
            checks = self._checks(coordinates, drawn)
            evidence = self._verdict(estimates, offset, checks)
            affordable = (budget - self._sweeps) // (thin * CHAINS)
            shortfalls = evidence.shortfalls(_aim(precision, offset.std_error))
            bridges.append(estimates[bridge.BRIDGE])
            # Chains that have just found mass may find more, and a rough round confirms no later one.
            rise = bridges[-1].log_mdd - bridges[-2].log_mdd if history else 0.0
            if rise > precision or still_rising(bridges[-2:]):
                shortfalls.append("the estimate is still rising")
            history.append(Stage.of(evidence, shortfalls, last := affordable <= length))
            if last and shortfalls:
                checks["problems"] = still_rising(bridges)
            if last or not shortfalls:
                break
            length, points = min(2 * length, affordable), drawn.points.reshape(-1, coordinates.dimension)

        if coordinates.dimension <= classical.MAX_DIMENSION:
            task = coordinates, drawn.points, drawn.kernels, next(self._seeds)
            values = self._run.map(classical.estimate, [task])[0].tolist()
            estimates |= {name: Estimate(*row) for name, row in zip(classical.NAMES, values, strict=True)}
        evidence = replace(self._verdict(estimates, offset, checks), history=tuple(history))
        return coordinates, drawn.points, evidence

    def _pieces(self, stage: str, length: int) -> Iterator[tuple[int, int]]:
        for done in range(0, length, self._piece):
            self._run.status(stage, done, length)
            yield done, min(self._piece, length - done)

    def _pilot(self, stage: str, length: int, thin: int) -> Floats:
        """Plain Gibbs draws of all chains, shape (draws, length of a state)."""
        pieces = []
        for _, count in self._pieces(stage, length):
            groups = np.split(self._states, self._tasks)
            jobs = [(self._system, states, count, thin, next(self._seeds)) for states in groups]
            pieces.append(np.vstack(self._run.map(tasks.sweep, jobs)))
            self._states = pieces[-1][:, -1]
        self._sweeps += CHAINS * length * thin
        return np.hstack(pieces).reshape(CHAINS * length, -1)

    def _reference(self, states: Floats) -> Floats:
        """The A0 that normalises signs: that of a high draw's most frequent regime, its diagonal positive."""
        if self._system.equations.triangular:
            return np.eye(len(self._system.equations.table))
        best = states[[gibbs.log_kernel(self._system, states).argmax()]]
        counts = gibbs.conditionals(self._system, best, np.random.default_rng(next(self._seeds)))[1]
        a0 = normalise.a0_matrices(self._system, self._system.view(best))[0, counts.argmax()]
        a0 = a0 * np.sign(a0.diagonal())
        return orderings.centre(self._system, states, a0) if orderings.are_free(self._system) else a0

    def _prior_mass(self) -> Estimate:
        """The log integral of the kernel's prior, which known dates and keeping regimes apart lower."""
        jobs: list[Any] = [(law, next(self._seeds)) for law in self._system.laws if not law.possible.all()]
        found = self._run.map(known_dates.log_probability, jobs)
        jobs = [
            (self._system, c, next(self._seeds))
            for c in range(len(self._system.laws) * self._system.adaptive)
        ]
        logs, errors = np.reshape(found + self._run.map(separation.log_constant, jobs), (-1, 2)).T
        return Estimate(float(logs.sum()), math.hypot(*errors))

    def _proposal(self, coordinates: Coordinates, points: Floats) -> Proposal:
        self._run.status("Fitting a proposal")
        jobs = [(coordinates, part, next(self._seeds)) for part in np.split(points, self._tasks)]
        means, counts = map(np.vstack, zip(*self._run.map(conditional_means, jobs), strict=True))
        task = coordinates, points, means, counts, next(self._seeds)
        return Proposal(*self._run.map(fit_proposal, [task])[0])

    def _round(self, coordinates: Coordinates, proposal: Proposal, length: int, thin: int) -> _Round:
        kept = np.linspace(0, length - 1, min(length, _KEPT)).round().astype(int)
        pieces = []
        for done, count in self._pieces(f"Sampling {CHAINS * length * thin:,} sweeps", length):
            groups = np.split(self._states, self._tasks)
            jobs = [(coordinates, proposal, states, count, thin, next(self._seeds)) for states in groups]
            results = zip(*self._run.map(tasks.sweep_and_jump, jobs), strict=True)
            self._states, points, kernels, ratios, fresh = map(np.concatenate, results)
            keep = kept[(kept >= done) & (kept < done + count)] - done
            pieces.append((points[:, keep], kernels[:, keep], ratios, fresh))
        self._sweeps += CHAINS * length * thin
        self._evaluations += 2 * CHAINS * length
        return _Round(*map(np.hstack, zip(*pieces, strict=True)))

    def _checks(self, coordinates: Coordinates, drawn: _Round) -> dict[str, Any]:
        head, dimension = coordinates.head, coordinates.dimension
        columns = np.r_[:head, head : dimension : math.ceil((dimension - head) / _MONITORED)]
        watched = np.dstack([drawn.points[..., columns], drawn.kernels])
        return {
            "max_rhat": max(diagnostics.rhat(watched).max(), diagnostics.rhat(drawn.at_posterior)),
            "min_ess": diagnostics.effective_size(watched).min(),
            "draws": self._sweeps,
            "evaluations": self._sweeps + self._evaluations,
        }

    @staticmethod
    def _verdict(estimates: dict[str, Estimate], offset: Estimate, checks: dict[str, Any]) -> Evidence:
        shifted = {
            name: Estimate(value.log_mdd - offset.log_mdd, math.hypot(value.std_error, offset.std_error))
            for name, value in estimates.items()
        }
        return verdict(shifted, method=bridge.BRIDGE, check=bridge.RECIPROCAL, **checks)


def _aim(precision: float, fixed: float) -> float:
    """The error to reach in all, given a ``fixed`` part that sampling cannot reduce."""
    return max(precision, math.hypot(fixed, precision / 2))
