"""The law of the standardised shocks: normal if ``degrees`` is None, or else Student's with variance one.

``degrees`` is (B, n), and shocks are (B, ..., n).
"""

import math

import numpy as np
from scipy import special

from mscore._types import Floats


def log_density(shocks: Floats, degrees: Floats | None) -> Floats:
    """Of the n shocks together, (B, ...)."""
    if degrees is None:
        return -(np.einsum("...j,...j->...", shocks, shocks) + shocks.shape[-1] * math.log(2 * math.pi)) / 2
    nu = _beside(degrees, shocks.ndim)
    height = -special.betaln(nu / 2, 0.5) - np.log(nu - 2) / 2
    return (height - (nu + 1) / 2 * np.log1p(shocks**2 / (nu - 2))).sum(axis=-1)


def normal_scores(shocks: Floats, degrees: Floats | None) -> Floats:
    """The standard normal values with the same tail probabilities."""
    if degrees is None:
        return shocks
    nu = _beside(degrees, shocks.ndim)
    tail = special.stdtr(nu, -np.abs(shocks) * np.sqrt(nu / (nu - 2)))
    return -np.sign(shocks) * special.ndtri(tail.clip(1e-300))


def draw_sizes(shape: tuple[int, ...], degrees: Floats | None, rng: np.random.Generator) -> Floats:
    """Factors that give standard normal draws this law."""
    if degrees is None:
        return np.ones(shape)
    nu = _beside(degrees, len(shape))
    return np.sqrt((nu - 2) / rng.chisquare(nu, shape))


def _beside(degrees: Floats, dimensions: int) -> Floats:
    return degrees.reshape(len(degrees), *[1] * (dimensions - 2), -1)
