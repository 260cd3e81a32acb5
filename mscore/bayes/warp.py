"""A monotone change of each coordinate that makes the posterior as nearly normal as such changes can.

Skewed or long-tailed parameters are the main reason that an elliptical proposal fits badly. A mixture needs a
component, and a whole covariance matrix, for every combination of their tails. A spline for each coordinate
straightens them all for a few numbers each.

The splines are fitted together. Where the data pin down a sum of parameters, the posterior is a thin ridge
that is straight in their own units and bent by logarithms; splines fitted one at a time would leave it bent.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from mscore._types import Floats, Ints
from mscore.bayes.mixture import Mixture, fit_mixture
from mscore.bayes.settings import STIFFNESS

_LEVELS = np.linspace(-2.5, 2.5, 9)
_TRIMMINGS, _NEWTON_STEPS = 3, 8


@dataclass(frozen=True)
class Warp:
    """Quadratic splines with these ``slopes`` at these ``knots``, both (levels, d), and straight beyond."""

    knots: Floats
    slopes: Floats

    @classmethod
    def none(cls, dimension: int) -> "Warp":
        """The identity."""
        knots = np.repeat(_LEVELS[:, None], dimension, axis=1)
        return cls(knots, np.ones_like(knots))

    @classmethod
    def fit(cls, points: Floats, effective: float) -> "Warp":
        """The likeliest warp for ``points`` (n, d) of one mode, worth ``effective`` independent draws."""
        knots = np.quantile(points, special.ndtr(_LEVELS), axis=0)
        widths = np.diff(knots, axis=0)
        widths = np.maximum(widths, 0.2 * widths.mean(axis=0) + 1e-12 * np.abs(knots[0]) + 1e-100)
        knots, unit = np.cumsum(np.vstack([knots[0], widths]), axis=0), widths.mean(axis=0)
        # A spline is linear in its slopes, so each unit vector of slopes gives one basis function.
        bases = [cls(knots, slopes[:, None] / unit) for slopes in np.eye(len(_LEVELS))]
        features = np.hstack([basis.forward(points) for basis in bases])
        _, piece, along = bases[0].place(points)
        near = np.array([(piece == k) * (1 - along) + (piece == k - 1) * along for k in range(len(knots))])
        slopes = np.ones_like(knots)
        for _ in range(_TRIMMINGS):  # A few stray points would bend a ridge, so they are left out.
            warped = (features.reshape(-1, *slopes.shape) * slopes).sum(axis=1)
            distances = fit_mixture(warped, 1, np.random.default_rng(0)).distances(warped)[:, 0]
            kept = distances < 2 * np.quantile(distances, 0.8) + 12
            shares = near[:, kept].mean(axis=1) + 1 / len(points)
            slopes = _likeliest_slopes(np.cov(features[kept].T), shares, STIFFNESS / effective, slopes)
        return cls(knots, slopes / unit)

    @cached_property
    def _heights(self) -> Floats:
        rises = np.diff(self.knots, axis=0) * (self.slopes[1:] + self.slopes[:-1]) / 2
        heights = np.cumsum(np.vstack([np.zeros(rises.shape[1]), rises]), axis=0)
        return heights - heights[len(heights) // 2]

    def forward(self, points: Floats) -> Floats:
        """Warped coordinates of ``points`` (n, d)."""
        return self.forward_with_slopes(points)[0]

    def forward_with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """Warped coordinates, and the splines' slopes at ``points``."""
        inside, piece, along = self.place(points)
        columns = np.arange(points.shape[1])
        first = self.slopes[piece, columns]
        slope = first + along * (self.slopes[piece + 1, columns] - first)
        rise = (inside - self.knots[piece, columns]) * (first + slope) / 2
        return self._heights[piece, columns] + rise + slope * (points - inside), slope

    def back(self, warped: Floats) -> Floats:
        """The inverse of `forward`."""
        inside, piece = _find(self._heights, warped)
        columns = np.arange(warped.shape[1])
        left, first = self.knots[piece, columns], self.slopes[piece, columns]
        bend = (self.slopes[piece + 1, columns] - first) / (self.knots[piece + 1, columns] - left)
        rise = inside - self._heights[piece, columns]
        slope = np.sqrt(first**2 + 2 * bend * rise)
        return left + 2 * rise / (first + slope) + (warped - inside) / slope

    def carry(self, mixture: Mixture, source: "Warp", rng: np.random.Generator) -> Mixture:
        """A mixture in the coordinates of ``source``, moved to these by matching moments."""
        dimension = mixture.centres.shape[1]
        noise = rng.standard_normal((20 * dimension + 100, dimension))
        noise = np.vstack([noise, -noise])
        noise = noise @ np.linalg.inv(np.linalg.cholesky(noise.T @ noise / len(noise))).T
        centres, roots = [], []
        for centre, root in zip(mixture.centres, mixture.roots, strict=True):
            cloud = self.forward(source.back(centre + noise @ root.T))
            centres.append(cloud.mean(axis=0))
            upper = np.linalg.qr(cloud - centres[-1], mode="r") / np.sqrt(len(cloud))
            roots.append(upper.T * np.sign(np.diag(upper)))
        return Mixture(mixture.weights, np.array(centres), np.array(roots), mixture.degrees)

    def place(self, points: Floats) -> tuple[Floats, Ints, Floats]:
        """`_find` among the knots, and how far along its piece each value is, from 0 to 1."""
        inside, piece = _find(self.knots, points)
        columns = np.arange(points.shape[1])
        left = self.knots[piece, columns]
        return inside, piece, (inside - left) / (self.knots[piece + 1, columns] - left)


def _find(edges: Floats, values: Floats) -> tuple[Floats, Ints]:
    """``values`` (n, d) clipped to the range of ``edges`` (levels, d), and the piece that each lies in."""
    return np.clip(values, edges[0], edges[-1]), (values[:, None] > edges[1:-1]).sum(axis=1)


def _likeliest_slopes(covariance: Floats, shares: Floats, stiffness: float, start: Floats) -> Floats:
    """The slopes a (levels, d) that minimise log det Var(warped) / 2 - sum of shares * log a, plus roughness.

    ``covariance`` is that of the basis functions, and ``shares`` the part of the points near each knot, so
    the second term stands for the mean log Jacobian. Each step holds the warped points' precision matrix
    fixed, and is a Newton step on what is left.
    """
    levels, dimension = shares.shape
    covariance = covariance + np.diag(1e-10 * np.diag(covariance) + 1e-14)
    blocks = covariance.reshape(levels, dimension, levels, dimension)
    changes = np.diff(np.eye(levels), axis=0)
    roughness = stiffness * np.kron(changes.T @ changes, np.eye(dimension))
    slopes, weights = start.flatten(), shares.ravel()
    for _ in range(_NEWTON_STEPS):
        scaled = blocks * np.outer(slopes, slopes).reshape(blocks.shape)
        precision = np.linalg.inv(scaled.sum(axis=(0, 2)))
        quadratic = (scaled * precision[None, :, None, :]).reshape(covariance.shape)
        downhill = weights - quadratic.sum(axis=1) - roughness @ np.log(slopes)
        step = np.linalg.solve(quadratic + np.diag(weights) + roughness, downhill)
        slopes *= 1 + step / max(1.0, 2 * np.abs(step).max())
    return slopes.reshape(shares.shape)
