"""Impulse responses and forecast error variance shares, by the regime at impact.

An impulse is one standard deviation in the regime. Correlated shocks are made orthogonal by a Cholesky
factor in the order of their declaration, as Dynare does. With ``regimes="fixed"`` that regime lasts over the
whole horizon, although agents expect that it may not. With ``"switching"`` the results are expectations over
the regimes to come. Shares are then those of the variance that the shocks cause, without that of the regimes'
means.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from mscore._types import Floats
from mscore.options import one_of, whole_number
from msdsge.analysis.series import Reported
from msdsge.statespace import StateSpace

MAX_HORIZON = 10_000


def responses(
    system: StateSpace, reported: Reported, horizon: int, regimes: str = "fixed"
) -> Iterator[Floats]:
    """Yield (draws, regimes, variables, shocks) for each horizon, impact first."""
    horizon, root = whole_number("horizon", horizon, 1, MAX_HORIZON), system.shock_root
    if _evolves(regimes) and not system.volatility_only:
        unit = _expected(system)
    else:
        unit = itertools.accumulate(
            itertools.count(), lambda y, _: system.transition @ y[:, :, system.states], initial=system.impact
        )
    return (values @ root for values in reported.track(itertools.islice(unit, horizon)))


def variance_shares(
    system: StateSpace, reported: Reported, horizon: int, regimes: str = "fixed"
) -> Iterator[Floats]:
    """Yield each shock's share of the forecast error variance, shaped like the responses."""
    if not _evolves(regimes) or system.regimes == 1:
        return map(percent, itertools.accumulate(map(np.square, responses(system, reported, horizon))))
    each = itertools.islice(
        _expected_squares(system, reported), whole_number("horizon", horizon, 1, MAX_HORIZON)
    )
    return map(percent, itertools.accumulate(each, lambda later, own: own + _ahead(system, later)))


def _evolves(regimes: str) -> bool:
    return one_of(regimes, "regimes", ("fixed", "switching")) == "switching"


def _ahead(system: StateSpace, values: Floats) -> Floats:
    """The expectation of next period's ``values`` (draws, regimes or 1, ...), given each regime."""
    flat = values.reshape(*values.shape[:2], -1)
    return values if flat.shape[1] == 1 else (system.switching @ flat).reshape(values.shape)


def _expected(system: StateSpace) -> Iterator[Floats]:
    """The mean response to a unit shock. ``loading`` takes the states to the variables h periods on."""
    yield system.impact
    loading = _ahead(system, system.transition)
    while True:
        yield loading @ system.impact[:, :, system.states]
        loading = _ahead(system, loading @ system.transition[:, :, system.states])


def _expected_squares(system: StateSpace, reported: Reported) -> Iterator[Floats]:
    """The mean square of the response to one standard deviation, at each horizon.

    A series h periods on is a linear form in today's states and in its own running sum, the last element
    here. ``form`` (draws, regimes, variables, m + 1, m + 1) is the expectation of its square.
    """
    states, m, shocks = system.states, len(system.states), system.impact @ system.shock_root

    def extended(matrix: Floats) -> Floats:
        own = matrix[:, :, None, states].repeat(len(reported.names), axis=2)
        return np.concatenate([own, (reported.cumulated @ matrix)[..., None, :]], axis=-2)

    whole = reported.direct + reported.cumulated
    yield (whole @ shocks) ** 2
    step, impact = np.pad(extended(system.transition), [(0, 0)] * 4 + [(0, 1)]), extended(shocks)
    step[..., m, m] = 1
    first = np.pad(whole @ system.transition, [(0, 0)] * 3 + [(0, 1)], constant_values=1)
    form = _ahead(system, first[..., None] * first[..., None, :])
    while True:
        yield np.maximum((form @ impact * impact).sum(axis=-2), 0)
        form = _ahead(system, step.mT @ form @ step)


def percent(parts: Floats) -> Floats:
    """Shares of the sum over the last axis; NaN where there is nothing to share."""
    with np.errstate(invalid="ignore"):
        return 100 * parts / parts.sum(axis=-1, keepdims=True)
