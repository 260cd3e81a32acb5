"""The log MDD of a model of `brute_force_models.py` by importance sampling. It imports none of the packages.

The kernel and the proposal are both averaged over every numbering of the regimes. That leaves the integral
as it is, whether or not the prior is symmetric, and a mode that is found under one numbering is found under
all. Tempering carries draws from the prior to the posterior, a Student-t mixture is fitted to them and
improved on its own weighted draws, and fresh draws give the estimate. A part of them come from the prior,
which bounds the weights. All of this is done twice, independently.
"""

import math
from typing import NamedTuple

import numpy as np
from brute_force_chains import Switching
from numba import njit
from scipy import optimize

DEGREES = 7
DEFENSIVE = 0.03  # the share of draws from the prior
GOAL = 0.01  # the standard error aimed for
HEAVIEST = 0.005  # the share of all weight in one draw beyond which the standard error is in doubt
EFFORTS = (1, 3, 9)
BATCH = 4000


class Reference(NamedTuple):
    """``heaviest`` is the largest draw's share of the weight, and ``split`` the gap between the two
    independent runs in its standard errors."""

    log_mdd: float
    std_error: float
    effective_draws: float
    heaviest: float
    split: float

    @property
    def sound(self) -> bool:
        return self.heaviest < HEAVIEST and self.split < 3.5


def log_mean(logs: np.ndarray | list[np.ndarray]) -> np.ndarray:
    """The log of the mean of the exponentials along the first axis."""
    logs = np.asarray(logs)
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).mean(axis=0))


def shares(logs: np.ndarray) -> np.ndarray:
    weights = np.exp(logs - logs.max(axis=0))
    return weights / weights.sum(axis=0)


def effective(logs: np.ndarray) -> float:
    return 1 / np.sum(shares(logs) ** 2)


@njit(cache=True, fastmath=True)
def distances(columns, centres, inverse_roots):
    """Squared Mahalanobis distances (components, N) of the points in ``columns`` (dimension, N)."""
    result, term = np.zeros((len(centres), columns.shape[1])), np.empty(columns.shape[1])
    for c in range(len(centres)):
        for i in range(len(columns)):
            term[:] = 0.0
            for j in range(i + 1):
                weight, centre = inverse_roots[c, i, j], centres[c, j]
                for n in range(len(term)):
                    term[n] += weight * (columns[j, n] - centre)
            for n in range(len(term)):
                result[c, n] += term[n] ** 2
    return result


class Mixture:
    """Student-t components with the given weights, centres and scale matrices."""

    def __init__(self, weights: np.ndarray, centres: np.ndarray, scales: np.ndarray) -> None:
        self.weights, self.centres, self.roots = weights / weights.sum(), centres, np.linalg.cholesky(scales)
        self.inverses, self.power = np.linalg.inv(self.roots), (DEGREES + centres.shape[1]) / 2
        constant = math.lgamma(self.power) - math.lgamma(DEGREES / 2)
        constant -= centres.shape[1] / 2 * math.log(DEGREES * math.pi)
        self.levels = np.log(self.weights) + constant + np.linalg.slogdet(self.inverses)[1]

    @classmethod
    def around(cls, points: np.ndarray, count: int, rng: np.random.Generator) -> "Mixture":
        """Wide components at some of the points, from which to start fitting."""
        scale = np.cov(points.T) + 1e-9 * np.eye(points.shape[1])
        centres = (points[rng.choice(len(points), count, replace=False)] + points.mean(axis=0)) / 2
        return cls(np.ones(count), centres, np.array([scale] * count))

    def parts(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each component's weighted log density, and 1 + distance / DEGREES."""
        far = 1 + distances(np.ascontiguousarray(points.T), self.centres, self.inverses) / DEGREES
        return self.levels[:, None] - self.power * np.log(far), far

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return log_mean(self.parts(points)[0]) + math.log(len(self.weights))

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        points = rng.standard_normal((count, self.centres.shape[1]))
        points /= np.sqrt(rng.chisquare(DEGREES, (count, 1)) / DEGREES)
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        for c, (centre, root) in enumerate(zip(self.centres, self.roots, strict=True)):
            points[chosen == c] = centre + points[chosen == c] @ root.T
        return points

    def refit(self, points: np.ndarray, weights: np.ndarray) -> "Mixture":
        """One EM step. A component with few effective draws keeps most of its old shape."""
        logs, far = self.parts(points)
        mass = shares(logs) * weights + 1e-100
        centres, scales = [], []
        for own, pull, root in zip(mass, mass * 2 * self.power / (DEGREES * far), self.roots, strict=True):
            centres.append(pull @ points / pull.sum())
            gaps, draws = points - centres[-1], own.sum() ** 2 / (own @ own)
            trust = draws / (draws + 2 * points.shape[1])
            scales.append(trust * (gaps.T * pull) @ gaps / own.sum() + (1 - trust) * root @ root.T)
        return Mixture(mass.sum(axis=1) / mass.sum() + 0.1 / len(mass), np.array(centres), np.array(scales))


class Integral:
    """One independent run."""

    def __init__(self, model: Switching, rng: np.random.Generator) -> None:
        self.model, self.rng, self.labelings = model, rng, model.labelings()

    def densities(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log prior and the log kernel, each averaged over the numberings."""

        def under_each(density, symmetric):
            values = np.array([density(points @ m) for m in self.labelings[: 1 if symmetric else None]])
            return np.where(values > -1e100, values, -1e100)  # overflow, far out in the proposal's tails

        prior = under_each(self.model.log_prior, self.model.symmetric_prior)
        likelihood = under_each(self.model.log_likelihood, self.model.symmetric_likelihood)
        return log_mean(prior), log_mean(prior + likelihood)

    def proposal(self, mixture: Mixture, points: np.ndarray) -> np.ndarray:
        """The mixture's log density (numberings, N)."""
        return np.array([mixture.log_density(points @ matrix) for matrix in self.labelings])

    def align(self, mixture: Mixture, points: np.ndarray) -> np.ndarray:
        """Renumber each point at random, in proportion to the mixture's density."""
        chosen = (shares(self.proposal(mixture, points)).cumsum(axis=0) < self.rng.random(len(points))).sum(0)
        return np.array([points @ m for m in self.labelings])[chosen, np.arange(len(points))]

    def fit(self, mixture: Mixture, points: np.ndarray, weights: np.ndarray, rounds: int) -> Mixture:
        for _ in range(rounds):
            points = self.align(mixture, points)
            mixture = mixture.refit(points, weights).refit(points, weights)
        return mixture

    def temper(self, count: int, first: "Integral | None" = None) -> np.ndarray:
        """Rough posterior draws, by raising the likelihood's power from 0 to 1.

        The posterior of ``first``, if there is one, takes the prior's place.
        """

        def densities(points):
            prior, kernel = self.densities(points)
            return first.densities(points)[1] if first else prior, kernel

        rng, power = self.rng, 0.0
        points = first.temper(count) if first else self.model.sample_prior(count, rng)
        mixture, (prior, kernel) = Mixture.around(points, 4, rng), densities(points)
        while power < 1:
            likelihood, step = np.maximum(kernel - prior, -1e9), 1 - power
            if effective(step * likelihood) < 0.6 * count:
                step = optimize.brentq(lambda s, x: effective(s * x) - 0.6 * count, 0, step, (likelihood,))
            power, weights = min(power + step + 1e-12, 1), shares(step * likelihood)
            mixture = self.fit(mixture, points, weights, 1)
            kept = np.searchsorted(weights.cumsum(), (np.arange(count) + rng.random()) / count)
            points, prior, kernel = self.align(mixture, points[kept]), prior[kept], kernel[kept]
            for leap in (False, True, False):
                if leap:
                    new = mixture.sample(count, rng)
                    odds = log_mean(self.proposal(mixture, points)) - log_mean(self.proposal(mixture, new))
                else:
                    steps = rng.standard_normal(points.shape) @ mixture.roots[rng.integers(4)].T
                    new, odds = points + 1.5 * steps / math.sqrt(points.shape[1]), 0
                new_prior, new_kernel = densities(new)
                odds = odds + (1 - power) * (new_prior - prior) + power * (new_kernel - kernel)
                moved = odds > -rng.exponential(size=count)
                points[moved], prior[moved], kernel[moved] = new[moved], new_prior[moved], new_kernel[moved]
        return self.align(mixture, points)

    def draw(self, mixture: Mixture, batches: int) -> tuple[np.ndarray, np.ndarray]:
        """Draws from the mixture and the prior, and their log importance weights."""
        found, safe = [], round(DEFENSIVE * BATCH)
        for _ in range(batches):
            points = np.r_[mixture.sample(BATCH - safe, self.rng), self.model.sample_prior(safe, self.rng)]
            (prior, kernel), own = self.densities(points), log_mean(self.proposal(mixture, points))
            proposal = np.logaddexp(own + math.log1p(-DEFENSIVE), prior + math.log(DEFENSIVE))
            found.append((points, kernel - proposal))
        return tuple(np.concatenate(part) for part in zip(*found, strict=True))

    def log_weights(self, effort: int) -> np.ndarray:
        points = self.temper(1000 * effort)
        for hint in self.model.hints:  # Tempering from the prior can pass a narrow mode by.
            points = np.r_[points, self.temper(1000 * effort, Integral(self.model.within(hint), self.rng))]
        mixture = Mixture.around(points, 6 + 3 * effort, self.rng)
        mixture = self.fit(mixture, points, np.ones(len(points)), 3)
        for batches in (2, 2, 3, 3):
            points, logs = self.draw(mixture, batches * effort)
            # Cut the largest weights, so that no single draw captures a component, and thin the smallest.
            weights = np.minimum(shares(logs), len(logs) ** -0.5 / 2) * len(logs)
            kept = self.rng.random(len(logs)) < weights
            mixture = self.fit(mixture, points[kept], np.maximum(weights[kept], 1), 2)
        return self.draw(mixture, 12 * effort)[1]


def integrate(model: Switching, seed: int | list[int]) -> Reference:
    """Two independent runs, pooled. If they fall short, they are dropped for two with more effort.

    The standard error is the larger of those that the weights and the gap between the runs imply.
    """
    rng = np.random.default_rng(seed)
    for effort in EFFORTS:
        with np.errstate(all="ignore"):
            runs = np.array([Integral(model, rng).log_weights(effort) for _ in range(2)])
        logs = runs.ravel()
        draws = effective(logs)
        error, half_gap = math.sqrt(1 / draws - 1 / len(logs)), np.ptp(log_mean(runs.T)) / 2
        figures = log_mean(logs), max(error, half_gap), draws, shares(logs).max(), half_gap / error
        found = Reference(*map(float, figures))
        if found.sound and found.std_error <= GOAL:
            break
    return found
