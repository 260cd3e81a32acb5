"""Maps between parameters and unconstrained coordinates, chosen by each parameter's support.

A half line is mapped by the logarithm and an interval by the probit. The probit gives normal tails where the
logit gives exponential ones, so a root piled up near zero or one stays close to the proposal's shape.

A parameter whose prior keeps it well away from the end of its half line gains nothing from a logarithm, which
would bend any ridge that it lies on. It is mapped by the softplus, which is straight except near that end.
"""

import math

import numpy as np
from scipy import special

from mscore._types import Floats

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2
_EDGE = 1e-15
_SHARPNESS = 4.0  # The softplus turns straight within about a quarter of its unit from the end.


class Transform:
    """The map for parameters with the given (lower, upper) supports. Arrays are (batch, parameters).

    ``units`` is positive for the parameters on a half line that take the softplus, and is its slope.
    """

    def __init__(self, supports: Floats, units: Floats | None = None) -> None:
        lower, upper = supports.reshape(-1, 2).T
        self.is_linear = np.isinf(lower) & np.isinf(upper)
        self.is_interval = np.isfinite(lower) & np.isfinite(upper)
        self._interval = np.flatnonzero(self.is_interval)
        self._lower, self._width = lower[self._interval], (upper - lower)[self._interval]
        self._half = np.flatnonzero(np.isfinite(lower) != np.isfinite(upper))
        self._end = np.where(np.isfinite(lower), lower, upper)[self._half]
        self._sign = np.where(np.isfinite(lower), 1.0, -1.0)[self._half]
        units = np.zeros(len(self._half)) if units is None else units[self._half]
        self._is_soft, self._soft, self._units = units > 0, self._half[units > 0], units[units > 0]

    def constrain(self, points: Floats) -> Floats:
        """The parameters at unconstrained ``points``."""
        values = np.array(points, dtype=float)
        values[:, self._interval] = self._lower + self._width * special.ndtr(points[:, self._interval])
        distances = np.exp(np.minimum(points[:, self._half], 700))
        distances[:, self._is_soft] = (
            self._units / _SHARPNESS * np.logaddexp(0, _SHARPNESS * points[:, self._soft])
        )
        values[:, self._half] = self._end + self._sign * distances
        return values

    def unconstrain(self, values: Floats) -> Floats:
        """The inverse of `constrain`; a value on a bound is moved just inside."""
        points = np.array(values, dtype=float)
        share = (values[:, self._interval] - self._lower) / self._width
        points[:, self._interval] = special.ndtri(np.clip(share, _EDGE, 1 - _EDGE))
        distances = np.clip(self._sign * (values[:, self._half] - self._end), 1e-300, 1e300)
        points[:, self._half] = np.log(distances)
        scaled = _SHARPNESS * distances[:, self._is_soft] / self._units
        points[:, self._soft] = (scaled + np.log(-np.expm1(-scaled))) / _SHARPNESS
        return points

    def log_slopes(self, points: Floats) -> Floats:
        """log |d parameter / d coordinate|, whose sum over parameters is the log Jacobian."""
        slopes = np.zeros_like(points)
        slopes[:, self._interval] = np.log(self._width) - _LOG_ROOT_2PI - points[:, self._interval] ** 2 / 2
        slopes[:, self._half] = points[:, self._half]
        slopes[:, self._soft] = np.log(self._units) + special.log_expit(_SHARPNESS * points[:, self._soft])
        return slopes
