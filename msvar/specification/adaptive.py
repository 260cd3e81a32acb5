"""The adaptive prior on the coefficients of one equation.

The series are centred on their sample means and divided by their scales, so neither units nor the base of a
log index matter. Write the equation's first lags as ``f = rho a + d``, rho being each series' own first
autocorrelation, and its other coefficients as d. All of these are independent normals around zero:

    a                           standard deviation 1
    d, the own first lag        0.5
    d, other lags l             lambda / l for the equation's own variable, and half that for the others
    the constant                the size of the series' steps, `Specification.spread`
    exogenous regressors        1, when standardised

The tightness lambda is learned, for each equation. So is its overall scale: zeta is free in every regime, the
first too, with the prior of `mscore.markov.adaptive` around a wide level.
"""

import math

import numpy as np
from scipy import linalg

from mscore._types import Bools, Floats

LEVEL_SD = 1.0  # Of a log standard deviation, against the series' scale.
LOG_TIGHTNESS, LOG_TIGHTNESS_SD = math.log(0.4), 0.8  # From 0.1 to 1.5, at 90%.
COEFFICIENT_DISTANCE = 2.0  # The weight in D^2 of the mean squared difference in two regimes' fitted values.
_OWN_FIRST_LAG, _OTHER_VARIABLES = 0.5, 0.5


def deviations(equation: int, size: int, lags: int, constant: float, exogenous: int) -> Floats:
    """The prior standard deviations of an equation's (d, a), where lambda is one."""
    lagged = np.outer(1 / np.arange(1, lags + 1), np.where(np.arange(size) == equation, 1, _OTHER_VARIABLES))
    lagged[:1, equation] = _OWN_FIRST_LAG
    return np.r_[lagged.ravel(), constant, np.ones(exogenous + size)]


def basis(free: Floats, shrunk: Bools, linear: int, sd: Floats, data: Floats) -> Floats:
    """Directions for the weights, in which both prior and data treat the ``shrunk`` ones as independent.

    ``free`` (weights, d and a) has the entries of d in its first ``linear`` rows, and ``shrunk`` marks those
    that lambda scales. They come first in the result, with a prior of N(0, lambda^2) each. Their regressors
    are orthogonal to each other and to the rest of d's, so that a change in lambda only stretches each one.
    """
    tight, loose = free[:linear][shrunk] * sd, free[:linear][~shrunk]
    if len(tight):
        tight = tight - linalg.lstsq(data @ loose.T, data @ tight.T)[0].T @ loose
        tight = linalg.svd(data @ tight.T, full_matrices=len(tight) > len(data))[2] @ tight
    return np.vstack([tight, loose, free[linear:]])
