"""A change of each coordinate that makes its posterior roughly normal.

Skewed or long-tailed parameters are the main reason that an elliptical proposal fits badly. A mixture needs a
component, and a whole covariance matrix, for every combination of their tails. A piecewise-linear map through
a few quantiles straightens them all for a few numbers each.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from mscore._types import Floats
from mscore.bayes.mixture import Mixture

_LEVELS = np.linspace(-2.25, 2.25, 7)
_SPACING = _LEVELS[1] - _LEVELS[0]


@dataclass(frozen=True)
class Warp:
    """Sends ``knots`` (levels, d) to evenly spaced normal scores, and continues straight beyond them."""

    knots: Floats

    @classmethod
    def none(cls, dimension: int) -> "Warp":
        """The identity."""
        return cls(np.repeat(_LEVELS[:, None], dimension, axis=1))

    @classmethod
    def fit(cls, points: Floats) -> "Warp":
        """The warp for ``points`` (n, d) from one mode. No piece may be much narrower than the rest."""
        knots = np.quantile(points, special.ndtr(_LEVELS), axis=0)
        widths = np.diff(knots, axis=0)
        widths = np.maximum(widths, 0.4 * np.median(widths, axis=0) + 1e-12 * np.abs(knots[0]) + 1e-300)
        return cls(np.cumsum(np.vstack([knots[0], widths]), axis=0))

    def forward(self, points: Floats) -> Floats:
        """Warped coordinates of ``points`` (n, d)."""
        piece = (points[:, None] > self.knots[1:-1]).sum(axis=1)
        columns = np.arange(points.shape[1])
        left, right = self.knots[piece, columns], self.knots[piece + 1, columns]
        return _LEVELS[piece] + _SPACING * (points - left) / (right - left)

    def back(self, warped: Floats) -> tuple[Floats, Floats]:
        """The original points, and the log Jacobian that turns their density into that of ``warped``."""
        position = (warped - _LEVELS[0]) / _SPACING
        piece = np.clip(position, 0, len(_LEVELS) - 2).astype(int)
        columns = np.arange(warped.shape[1])
        left = self.knots[piece, columns]
        width = self.knots[piece + 1, columns] - left
        return left + width * (position - piece), np.log(width / _SPACING).sum(axis=1)

    def carry(self, mixture: Mixture, source: "Warp", rng: np.random.Generator) -> Mixture:
        """A mixture in the coordinates of ``source``, moved to these by matching moments."""
        dimension = mixture.centres.shape[1]
        noise = rng.standard_normal((20 * dimension + 100, dimension))
        noise = np.vstack([noise, -noise])
        noise = noise @ np.linalg.inv(np.linalg.cholesky(noise.T @ noise / len(noise))).T
        centres, roots = [], []
        for centre, root in zip(mixture.centres, mixture.roots, strict=True):
            cloud = self.forward(source.back(centre + noise @ root.T)[0])
            centres.append(cloud.mean(axis=0))
            upper = np.linalg.qr(cloud - centres[-1], mode="r") / np.sqrt(len(cloud))
            roots.append(upper.T * np.sign(np.diag(upper)))
        return Mixture(mixture.weights, np.array(centres), np.array(roots), mixture.degrees)
