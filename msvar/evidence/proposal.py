"""A density close to the posterior, even with hundreds of lag coefficients.

It is a mixture. In each component u is Student-t and d given u is normal. A covariance of D entries cannot
be learnt from fewer than about D^2 draws, but most of it need not be: given a path of regimes and u, d is
exactly normal, with a known mean m and covariance V. So each training draw stands for that whole normal law,

    Cov(u, d) = Cov(u, m) + E[V] in the d block,

and only the small part that comes from doubt about the path is left to the draws. They are sorted into
components by u, the time spent in each regime, and the few directions in which m varies most.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from mscore._types import Floats
from mscore.bayes.mixture import fit_mixture
from msvar.evidence.coordinates import Coordinates
from msvar.sampler import gibbs

_MAX_COMPONENTS = 12
_DIRECTIONS = 6
_PATHS_PER_COMPONENT = 32
_INFLATION = 1.05  # of u's covariance, and of the part of d's that follows from it


class Proposal(NamedTuple):
    """Each component maps standardised noise z to ``centre + root @ z``."""

    weights: Floats  # (c,)
    centres: Floats  # (c, D)
    roots: Floats  # (c, D, D), lower triangular
    inverses: Floats  # of the roots

    def sample(self, count: int, head: int, rng: np.random.Generator) -> Floats:
        """Independent points (count, D), whose first ``head`` coordinates are u."""
        components = rng.choice(len(self.weights), count, p=self.weights)
        points = rng.standard_normal((count, self.centres.shape[1]))
        points[:, :head] *= np.sqrt((_degrees(head) - 2) / rng.chisquare(_degrees(head), (count, 1)))
        for k in np.unique(components):
            points[components == k] = self.centres[k] + points[components == k] @ self.roots[k].T
        return points

    def logpdf(self, points: Floats, head: int) -> Floats:
        """The normalised log density at points (count, D)."""
        degrees, tail = _degrees(head), points.shape[1] - head
        near, far = np.empty((2, len(self.weights), len(points)))
        for k, (centre, inverse) in enumerate(zip(self.centres, self.inverses, strict=True)):
            noise = ((points - centre) @ inverse.T) ** 2
            near[k], far[k] = noise[:, :head].sum(axis=1), noise[:, head:].sum(axis=1)
        scales = np.log(self.weights) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        terms = scales[:, None] - (degrees + head) / 2 * np.log1p(near / (degrees - 2)) - far / 2
        constant = math.lgamma((degrees + head) / 2) - math.lgamma(degrees / 2)
        constant -= (head * math.log((degrees - 2) * math.pi) + tail * math.log(2 * math.pi)) / 2
        return np.logaddexp.reduce(terms, axis=0) + constant


def _degrees(head: int) -> float:
    """Heavy tails cost more the longer u is, so the degrees of freedom grow with it."""
    return 8.0 + head


def conditional_means(coordinates: Coordinates, points: Floats, seed: list[int]) -> tuple[Floats, Floats]:
    """For training points: the points (u, m), and the periods spent in each joint regime."""
    states = coordinates.decode(points)[0]
    means, counts, _ = gibbs.conditionals(coordinates.system, states, np.random.default_rng(seed))
    return coordinates.encode(means), counts


def fit_proposal(
    coordinates: Coordinates, points: Floats, means: Floats, counts: Floats, seed: list[int]
) -> Proposal:
    """Fit the mixture to training ``points`` and their `conditional_means`."""
    rng, head = np.random.default_rng(seed), coordinates.head
    count, dimension = points.shape
    features = _features(coordinates, points, means, counts, rng)
    # The last bound keeps an evaluation of the mixture about as cheap as a Gibbs sweep.
    components = min(_MAX_COMPONENTS, count // (12 * features.shape[1]), 2 + 1_000_000 // dimension**2)
    shares: Floats = np.ones((count, 1))
    if components > 1 and coordinates.system.laws:
        mixture = fit_mixture(features, components, rng, steps=2)
        shares = mixture.membership(mixture.distances(features))[1]

    # A component with few draws borrows u's covariance over all. Variances alone would blur any ridge.
    overall = np.atleast_2d(np.cov(means[:, :head].T))
    overall += np.diag(np.diag(overall) * (head / count) ** 2 + 1e-12)
    centres, roots = [], []
    for share in shares.T:
        weights = share / share.sum()
        rows = np.flatnonzero(share > 1e-3)
        centres.append(weights @ means)
        offsets = (means[rows] - centres[-1]) * np.sqrt(weights[rows, None])
        covariance = offsets.T @ offsets
        covariance[:head, :head] += overall * min(0.5 / share.sum(), 1)
        covariance[head:, head:] += _covariance(coordinates, points, weights, rng)
        roots.append(np.linalg.cholesky(covariance))
        roots[-1][:, :head] *= math.sqrt(_INFLATION)
    return Proposal(shares.mean(axis=0), np.array(centres), np.array(roots), np.linalg.inv(roots))


def _covariance(
    coordinates: Coordinates, points: Floats, weights: Floats, rng: np.random.Generator
) -> Floats:
    """E[V] under ``weights``, from a few of the points."""
    size = coordinates.dimension - coordinates.head
    count = _PATHS_PER_COMPONENT if size < 200 else _PATHS_PER_COMPONENT // 4
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(count) + rng.random()) / (count + 1e-6))
    states = coordinates.decode(points[chosen])[0]
    factors = gibbs.conditionals(coordinates.system, states, rng, factors=True)[2]
    stretch = coordinates.stretch(coordinates.system.view(states))
    total = np.zeros((size, size))
    for j, r, block in coordinates.blocks:
        length = block.stop - block.start
        inverse = np.linalg.inv(np.tril(factors[:, j, r, :length, :length])) * stretch[:, None, block]
        stacked = inverse.reshape(-1, length)
        total[block, block] = stacked.T @ stacked / count
    return total


def _features(
    coordinates: Coordinates, points: Floats, means: Floats, counts: Floats, rng: np.random.Generator
) -> Floats:
    head, count = coordinates.head, len(points)
    centred = means - means.mean(axis=0)
    u, m = centred[:, :head], centred[:, head:]
    root = np.linalg.cholesky(_covariance(coordinates, points, np.full(count, 1 / count), rng))
    rest = linalg.solve_triangular(root, (m - u @ np.linalg.lstsq(u, m)[0]).T, lower=True).T
    sketch = rest.T @ (rest @ rng.standard_normal((rest.shape[1], 2 * _DIRECTIONS)))
    projected = rest @ np.linalg.qr(rest.T @ (rest @ sketch))[0]
    leading = projected @ np.linalg.eigh(projected.T @ projected)[1][:, -_DIRECTIONS:]
    spent = [coordinates.system.marginal(counts, c)[:, 1:] for c in range(len(coordinates.system.laws))]
    spent = [special.logit((part + rng.random(part.shape) + 1) / (counts[0].sum() + 3)) for part in spent]
    return np.hstack([u, leading + 0.3 * rng.standard_normal(leading.shape), *spent])
