"""A mixture of multivariate Student-t densities: the proposal for sampling and for bridge sampling."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special
from scipy.sparse import csgraph

from mscore._types import Floats, Ints

_OVERLAP = 0.02  # Components that share this much of their points belong to one mode.
_ROWS = 256  # Points whitened at once, so that the work stays in the cache.


@dataclass(frozen=True)
class Mixture:
    """``weights`` (c,), ``centres`` (c, d), and ``roots`` (c, d, d), the scale matrices' Cholesky factors."""

    weights: Floats
    centres: Floats
    roots: Floats
    degrees: float = 12.0

    def joined(self, other: "Mixture", share: float) -> "Mixture":
        """One mixture that takes this ``share`` of its draws from the ``other``."""
        weights = np.r_[(1 - share) * self.weights, share * other.weights]
        return Mixture(
            weights, np.r_[self.centres, other.centres], np.r_[self.roots, other.roots], self.degrees
        )

    @cached_property
    def whiteners(self) -> Floats:
        """The matrices (c, d, d) that turn a row of offsets from a centre into standard units."""
        return np.ascontiguousarray(np.linalg.inv(self.roots).transpose(0, 2, 1))

    @cached_property
    def _log_constants(self) -> Floats:
        d, v = self.centres.shape[1], self.degrees
        shared = special.gammaln((v + d) / 2) - special.gammaln(v / 2) - d / 2 * math.log(v * math.pi)
        return shared + np.log(self.weights) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)

    def distances(self, points: Floats) -> Floats:
        """Squared Mahalanobis distances (n, c) of ``points`` (n, d) from each component."""
        distances = np.empty((len(self.weights), len(points)))
        for first in range(0, len(points), _ROWS):
            rows = slice(first, first + _ROWS)
            whitened = (points[rows] - self.centres[:, None]) @ self.whiteners
            distances[:, rows] = np.einsum("cni,cni->cn", whitened, whitened)
        return distances.T

    def membership(self, distances: Floats) -> tuple[Floats, Floats]:
        """From `distances`: the log density (n,), and each component's share of it (n, c)."""
        exponent = (self.degrees + self.centres.shape[1]) / 2
        terms = self._log_constants - exponent * np.log1p(distances / self.degrees)
        top = terms.max(axis=1, keepdims=True)
        shares = np.exp(terms - top)
        total = shares.sum(axis=1, keepdims=True)
        return (top + np.log(total))[:, 0], shares / total

    def logpdf(self, points: Floats) -> Floats:
        """The normalised log density at ``points`` (n, d)."""
        return self.membership(self.distances(points))[0]

    def shares(self, points: Floats) -> Floats:
        """Each component's share (n, c) of the density at ``points`` (n, d)."""
        return self.membership(self.distances(points))[1]

    def noise(self, components: Ints, rng: np.random.Generator) -> Floats:
        """One centred normal draw with the scale matrix of each of ``components``."""
        noise = rng.standard_normal((len(components), self.centres.shape[1]))
        if len(components) <= _ROWS:
            return (self.roots[components] @ noise[:, :, None])[:, :, 0]
        for component in np.unique(components):
            rows = components == component
            noise[rows] = noise[rows] @ self.roots[component].T
        return noise

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """``count`` independent draws."""
        components = rng.choice(len(self.weights), count, p=self.weights)
        scale = np.sqrt(self.degrees / rng.chisquare(self.degrees, count))
        return self.centres[components] + scale[:, None] * self.noise(components, rng)


def fit_mixture(points: Floats, components: int, rng: np.random.Generator, steps: int = 4) -> Mixture:
    """Fit up to ``components`` components to ``points`` (n, d), by splitting them and running EM."""
    scatter = np.atleast_2d(np.cov(points.T))
    scatter += np.diag(1e-10 * np.diag(scatter) + 1e-300)
    mixture = Mixture(np.ones(1), points.mean(axis=0)[None], np.linalg.cholesky(scatter)[None])
    mixture = refine(mixture, points, steps)
    for _ in range(components - 1):
        mixture = refine(split(mixture, points, rng), points, steps)
    return mixture


def refine(mixture: Mixture, points: Floats, steps: int, effective: float | None = None) -> Mixture:
    """EM steps on ``points``, which are worth ``effective`` independent draws.

    A component that few draws support keeps part of its former centre and scale, so it cannot collapse, and
    one that has lost nearly all of them is dropped.
    """
    count, dimension = points.shape
    worth = 1.0 if effective is None else effective / count
    for _ in range(steps):
        distances = mixture.distances(points)
        shares = mixture.membership(distances)[1]
        pulls = shares * (mixture.degrees + dimension) / (mixture.degrees + distances)
        sizes = shares.sum(axis=0)
        kept = np.flatnonzero((sizes >= dimension / 2) | (sizes == sizes.max()))
        centres, roots = [], []
        for k in kept:
            rows = np.flatnonzero(shares[:, k] > 1e-3)
            pull = pulls[rows, k]
            trust = sizes[k] * worth / (sizes[k] * worth + dimension)
            centres.append(trust * pull @ points[rows] / pull.sum() + (1 - trust) * mixture.centres[k])
            offsets = (points[rows] - centres[-1]) * np.sqrt(pull)[:, None]
            former = mixture.roots[k] @ mixture.roots[k].T
            roots.append(np.linalg.cholesky(trust * offsets.T @ offsets / pull.sum() + (1 - trust) * former))
        mixture = Mixture(
            sizes[kept] / sizes[kept].sum(), np.array(centres), np.array(roots), mixture.degrees
        )
    return mixture


def split(mixture: Mixture, points: Floats, rng: np.random.Generator) -> Mixture:
    """Split in two the component whose points are most skewed, along the direction of that skew."""
    shares = mixture.shares(points)
    gains, directions = [], []
    for k, inverse in enumerate(mixture.whiteners):
        whitened = np.clip((points - mixture.centres[k]) @ inverse, -6, 6)
        weights = shares[:, k] / max(shares[:, k].sum(), 1e-300)
        whitened -= weights @ whitened
        skew = (weights * np.einsum("ij,ij->i", whitened, whitened)) @ whitened
        direction = skew + 1e-3 * rng.standard_normal(len(skew))
        for _ in range(3):
            direction = (weights * (whitened @ direction) ** 2) @ whitened + 1e-9 * direction
            direction /= np.linalg.norm(direction)
        gains.append(mixture.weights[k] * (0.05 + (weights @ (whitened @ direction) ** 3) ** 2))
        directions.append(direction)
    k = int(np.argmax(gains))
    shift = 0.6 * mixture.roots[k] @ directions[k]
    root = np.linalg.cholesky(mixture.roots[k] @ mixture.roots[k].T - np.outer(shift, shift))
    others = np.arange(len(mixture.weights)) != k
    return replace(
        mixture,
        weights=np.r_[mixture.weights[others], mixture.weights[k] * np.array([0.4, 0.6])],
        centres=np.vstack([mixture.centres[others], mixture.centres[k] + shift, mixture.centres[k] - shift]),
        roots=np.concatenate([mixture.roots[others], [root, root]]),
    )


def modes_of_points(shares: Floats) -> Ints:
    """From `Mixture.shares`, the mode that each point is in, numbered from the one with the most."""
    member = (shares @ modes_of_components(shares)).argmax(axis=1)
    return np.argsort(np.argsort(-np.bincount(member), kind="stable"))[member]


def modes_of_components(shares: Floats) -> Floats:
    """Indicators (c, modes) from `Mixture.shares`. Components are of one mode if a chain of them overlap."""
    sizes = shares.sum(axis=0) + 1
    linked = shares.T @ shares > _OVERLAP * np.minimum.outer(sizes, sizes)
    count, mode_of = csgraph.connected_components(linked, directed=False)
    return np.eye(count)[mode_of]
