"""Impulse responses and forecast error variance shares, within each regime.

An impulse is one standard deviation in the regime. Correlated shocks are made orthogonal by a Cholesky
factor in the order of their declaration, as Dynare does. Volatility does not change the decision rule,
so a regime scales the responses; the shares suppose that it lasts over the whole horizon.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from mscore._types import Floats
from mscore.options import whole_number
from msdsge.analysis.reported import Reported
from msdsge.analysis.solved import Solved

MAX_HORIZON = 10_000


def responses(solved: Solved, reported: Reported, horizon: int) -> Iterator[Floats]:
    """Yield (draws, regimes, variables, shocks) for each horizon, impact first."""
    horizon = whole_number("horizon", horizon, 1, MAX_HORIZON)
    unit = np.eye(solved.impact.shape[-1])
    impulse = itertools.chain([unit], itertools.repeat(0 * unit, horizon - 1))
    root = solved.shock_root()
    return (values[:, None] @ root for values in reported.track(solved.walk(impulse)))


def variance_shares(solved: Solved, reported: Reported, horizon: int) -> Iterator[Floats]:
    """Yield each shock's share of the forecast error variance, shaped like the responses."""
    return map(percent, itertools.accumulate(map(np.square, responses(solved, reported, horizon))))


def percent(parts: Floats) -> Floats:
    """Shares of the sum over the last axis; NaN where there is nothing to share."""
    with np.errstate(invalid="ignore"):
        return 100 * parts / parts.sum(axis=-1, keepdims=True)
