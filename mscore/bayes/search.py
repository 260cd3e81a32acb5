"""Finding the posterior's modes, starting from nothing but the prior.

The local modes of a DSGE posterior are mostly combinations of a few separate choices: this shock process is
nearly a unit root or it is not, that shock is absent or it is not. A climb from a random start rarely gets
every choice right, but a few dozen climbs show every alternative. So after those climbs the search breeds:
it copies a linked group of parameters from one local mode into a heavy one, or adds to one mode the
difference between two others, and climbs again from the hybrids that the known modes explain least. A target
may add starts and leaps of its own. Modes are ranked by mass, since the highest may be a spike with little.

Breeding stays near the modes that it has, and a mode that differs from them in several choices at once is
out of its reach. So a search ends only when a fresh set of climbs from the prior has added no mass. No
count of rounds ends it while the mass still grows; only more modes than the sampler can take do.
"""

import itertools

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial import distance

from mscore._types import Bools, Floats
from mscore.bayes.evaluator import Evaluator
from mscore.bayes.mixture import Mixture
from mscore.bayes.modes import Modes
from mscore.bayes.optimize import bfgs, diagonal_inverse, precision_at, sweep
from mscore.bayes.settings import (
    MAX_TESTED,
    MODE_MATTERS,
    NEWS,
    REACH,
    SAME_MODE,
    TRIALS_PER_HYBRID,
    VALLEY,
    Effort,
)

_STEPS_PER_TASK = 12
_WIDEST = 1.5  # No standard deviation of a mode's first approximation exceeds this many of the prior's.


class Search:
    """The modes found so far, and the pool of all points climbed to, which supplies the donors."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._target = evaluator, evaluator.target
        self._prior_draws = self._target.sample_prior(1024, evaluator.rng)
        low, high = np.quantile(self._prior_draws, [0.16, 0.84], axis=0)
        self._scales = np.clip(
            (high - low) / 2, 1e-12, np.where(self._target.transform.is_linear, np.inf, 1.0)
        )
        dimension = self._target.dimension
        self.pool: Floats = np.empty((0, dimension))
        self.modes = Modes(self.pool, np.empty(0), np.empty((0, dimension, dimension)))

    def explore(self, effort: Effort) -> None:
        """Climb from the prior and breed, until fresh climbs add no mass.

        If no draw from the prior has a likelihood, there are no modes.
        """
        if not self.from_prior(effort.starts):
            return
        self.breed(effort)
        while not self.modes.problems:
            evaluator, modes, pool = self._evaluator, self.modes, self.pool
            self._evaluator = evaluator.aside()  # A check that finds nothing changes no number.
            news, self._evaluator = self.from_prior(effort.starts), evaluator
            if not news:
                self.modes, self.pool = modes, pool
                return
            self.breed(effort)
            if not self._has_grown(modes):
                return

    def _has_grown(self, before: Modes) -> bool:
        """Whether the mass has grown by a share that matters, or among many modes by half of one of them."""
        return self.modes.log_mass - before.log_mass > min(MODE_MATTERS, 0.5 / self.modes.holding(0.9))

    def from_prior(self, starts: int) -> bool:
        """Climb from prior draws that have a likelihood, and say whether a heavy mode is new.

        A few starts are the best of several draws and get long jumps, which is a sure way to a high mode.
        It also favours wide basins, so the rest are left to the target.
        """
        self._evaluator.status("Searching for modes from the prior")
        points, values = self.pool[:0], np.empty(0)
        for attempt in range(24):
            draws = self._target.sample_prior(4 * starts * 2 ** min(attempt, 4), self._evaluator.rng)
            found = self._evaluator.evaluate(draws)
            points, values = (
                np.vstack([points, draws[found > -np.inf]]),
                np.r_[values, found[found > -np.inf]],
            )
            if len(points) >= starts:
                break
        if not len(points):
            return False
        best = np.argsort(-values)[: min(starts // 4, 24)]
        jumped = self._evaluator.spread(sweep, [points[best]], self._scales, 3)[0]
        others = self._target.other_starts(points[: starts - len(best)], self._evaluator.rng)
        return self.climb_from(np.vstack([jumped, others]), rough=3)

    def breed(self, effort: Effort) -> None:
        """Climb from hybrids until two rounds in a row bring no new mode of some mass.

        Past the rounds of its ``effort`` it goes on only while the mass grows. There is a hybrid for each
        heavy mode, so that their number can double in a round.
        """
        quiet = 0
        for done in itertools.count():
            self._evaluator.status("Searching for further modes", done, max(effort.rounds, done + 1))
            before, hybrids = self.modes, max(effort.hybrids, self.modes.holding(0.9))
            quiet = 0 if self.climb_from(self._offspring(hybrids), rough=1) else quiet + 1
            spent = done + 1 >= effort.rounds and not self._has_grown(before)
            if quiet == 2 or spent or self.modes.problems:
                break

    def climb_from(self, points: Floats, rough: int) -> bool:
        """Climb, add the results to the pool and the modes, and say whether a heavy mode is new.

        Far from a mode the curvature changes fast, so it is measured afresh in the first ``rough`` rounds.
        A climb is dropped when it reaches a known mode, or is too low and too slow to catch up.
        """
        evaluator, dimension = self._evaluator, self._target.dimension
        points, values = points.copy(), np.full(len(points), -np.inf)
        inverse, live = np.empty((len(points), dimension, dimension)), np.ones(len(points), dtype=bool)
        for stage in range(rough + 3 + dimension // 4):
            if stage < rough:
                inverse[live] = evaluator.spread(diagonal_inverse, [points[live]], self._scales)[0]
            before = values.copy()
            points[live], values[live], inverse[live], going = evaluator.spread(
                bfgs, [points[live], inverse[live]], self._scales, _STEPS_PER_TASK, 0.01
            )
            live[live] = going > 0
            best = max(values.max(), self.modes.values.max(initial=-np.inf))
            live &= ~self._known(self._aligned(points, values))
            if stage + 1 >= rough:
                live[live] = values[live] + 2 * (values[live] - before[live]) > best - REACH
            if not live.any():
                break
        points = self._aligned(points, values)
        self.pool = np.vstack([self.pool, points[np.isfinite(values)]])
        return self._record(points, values)

    def _aligned(self, points: Floats, values: Floats) -> Floats:
        """``points`` in the labeling of the heaviest mode, or of their highest if there is none yet."""
        reference = self.modes.points[0] if len(self.modes.values) else points[values.argmax()]
        return self._target.symmetry.around(reference).nearest(points)

    def _known(self, points: Floats) -> Bools:
        if not len(self.modes.values):
            return np.zeros(len(points), dtype=bool)
        return self.modes.mixture().distances(points).min(axis=1) < SAME_MODE

    def _record(self, points: Floats, values: Floats) -> bool:
        news, best = False, max(values.max(), self.modes.values.max(initial=-np.inf))
        tested = 0
        for k in np.argsort(-values):
            if not values[k] > best - REACH or tested == MAX_TESTED:
                break
            if self._known(points[k, None])[0] and values[k] < best:
                continue
            tested += 1
            same = self._same_hill(points[k], values[k])
            if (self.modes.values[same] > values[k] - 1).any():
                continue
            fresh = Modes(points[k, None], values[k, None], self._covariance(points[k])[None])
            others = self.modes.take(np.flatnonzero(~same & (self.modes.values > best - REACH)))
            merged = Modes(*map(np.concatenate, zip(others, fresh, strict=True)))
            self.modes = merged.take(np.argsort(-merged.masses))
            heavy = fresh.masses[0] > self.modes.masses[0] - NEWS
            news |= heavy and (not same.any() or values[k] == best)
            if heavy and not same.any():  # The limit must not cost a mode that matters.
                tested -= 1
        return news

    def _same_hill(self, point: Floats, value: float) -> Bools:
        """Which modes the straight line from ``point`` reaches without crossing a valley.

        Climbs stop at many places along a ridge or a wall, and those are not separate modes.
        """
        modes, along = self.modes, np.array([0.15, 0.38, 0.62, 0.85])
        if not len(modes.values):
            return np.zeros(0, dtype=bool)
        line = point + along[:, None, None] * (modes.points - point)
        floor = self._evaluator.evaluate(line.reshape(-1, len(point))).reshape(len(along), -1).min(axis=0)
        return floor > np.minimum(modes.values, value) - VALLEY

    def _covariance(self, point: Floats) -> Floats:
        """From the Hessian, made positive definite; a direction blocked by a wall keeps its own curvature."""
        precision = precision_at(self._evaluator.evaluate, point, 1e-3 * self._scales)
        precision *= np.outer(self._scales, self._scales)
        own = np.where(np.isfinite(np.diag(precision)), np.diag(precision), 100.0)
        roots, axes = np.linalg.eigh(np.where(np.isfinite(precision), precision, np.diag(own)))
        axes = axes * self._scales[:, None]
        return axes / np.clip(np.abs(roots), 1 / _WIDEST**2, 1e10) @ axes.T

    def _offspring(self, hybrids: int) -> Floats:
        return np.vstack(
            [self._hybrids(hybrids), self._target.leaps(self.modes.points[0], self._evaluator.rng)]
        )

    def _hybrids(self, count: int) -> Floats:
        """Of many hybrids, the ``count`` that are highest after allowing for what is already explained."""
        rng, modes = self._evaluator.rng, self.modes
        trials = TRIALS_PER_HYBRID * count
        groups = np.vstack([self._linked_groups(matrix) for matrix in self._correlations()])
        if len(related := self._target.related(modes.points[0])):
            pairs = related[rng.integers(len(related), size=(len(groups), 2))].any(axis=1)
            groups = np.vstack([groups, pairs])
        odds = np.exp((modes.masses - modes.masses[0]) / 3)
        bases = modes.points[rng.choice(len(odds), trials, p=odds / odds.sum())]
        donors = self.pool[rng.integers(len(self.pool), size=trials)]
        unseen = self._prior_draws[rng.integers(len(self._prior_draws), size=trials)]
        donors = np.where(rng.random((trials, 1)) < 0.15, unseen, donors)
        points = np.where(groups[rng.integers(len(groups), size=trials)], donors, bases)
        first, second, third = modes.points[rng.integers(len(odds), size=(3, trials // 2))]
        points[::2] = first + second - third
        values = self._evaluator.evaluate(points)
        points = self._aligned(points, values)

        known = modes.mixture()
        gaps = known.distances(points)
        nearest, gap = gaps.argmin(axis=1), gaps.min(axis=1)
        chosen = []
        for _ in range(count):
            # Near a mode, or near a hybrid already chosen, a high value is no news.
            k = int(np.argmax(values + np.minimum(gap, 4 * REACH) / 2 + 4 * np.log(gap + 1e-9)))
            chosen.append(k)
            around = Mixture(np.ones(1), points[k, None], known.roots[nearest[k], None])
            gap = np.minimum(gap, around.distances(points)[:, 0] / 4)
        return points[chosen]

    def _correlations(self) -> list[Floats]:
        """How parameters move together: within the best modes, and from one local mode to another."""
        spread = np.atleast_2d(np.cov(np.argsort(np.argsort(self.pool, axis=0), axis=0).T, ddof=0))
        matrices = [*self.modes.covariances[:3], spread + 1e-9 * np.eye(len(spread))]
        return [matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix))) for matrix in matrices]

    @staticmethod
    def _linked_groups(correlation: Floats) -> Bools:
        """Every cluster in the tree of correlated parameters, one to a row."""
        dimension = len(correlation)
        groups = list(np.eye(dimension, dtype=bool))
        if dimension > 1:
            apart = distance.squareform(np.clip(1 - np.abs(correlation), 0, 1), checks=False)
            for left, right in hierarchy.linkage(apart, "average")[:, :2].astype(int):
                groups.append(groups[left] | groups[right])
        return np.array(groups)
