"""Impulse responses and forecast error variance shares, by the regime at impact.

An impulse is one standard deviation in the regime. Correlated shocks are made orthogonal by a Cholesky
factor in the order of their declaration, as Dynare does. With ``regimes="fixed"`` that regime lasts over the
whole horizon, although agents expect that it may not. With ``"switching"`` the results are expectations over
the regimes to come.

A forecast's error has two more parts, each uncorrelated with the shocks': how the forecast itself varies over
the paths of regimes, and measurement error.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from mscore._types import Floats
from mscore.markov.moments import variances_over_paths
from mscore.options import one_of, whole_number
from mscore.results.shares import wants_all
from mscore.text.words import MEASUREMENT_ERROR, REGIME_CHANGES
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
    system: StateSpace, reported: Reported, horizon: int, regimes: str, parts: str | None, period: int = 0
) -> tuple[Iterator[Floats], list[str]]:
    """Each horizon's shares of the forecast error variance, and the labels of those after the shocks'.

    They are shaped like the responses. ``period`` numbers the first horizon, for trends that switch.
    """
    evolves, horizon = (
        _evolves(regimes) and system.regimes > 1,
        whole_number("horizon", horizon, 1, MAX_HORIZON),
    )
    if evolves:
        each = itertools.accumulate(
            _expected_squares(system, reported), lambda later, own: own + _ahead(system, later)
        )
    else:
        each = itertools.accumulate(map(np.square, responses(system, reported, horizon)))
    if not wants_all(parts, other_parts(system, reported)):
        return map(percent, itertools.islice(each, horizon)), []
    if evolves:
        by_regimes = _regime_variances(system, reported, period)
    else:
        system = system._replace(switching=np.eye(system.regimes) + 0 * system.switching)
        by_regimes = itertools.repeat(np.zeros((system.draws, system.regimes, len(reported.names))))
    triples = zip(each, by_regimes, _error_variances(system, reported), strict=False)
    whole = (np.concatenate([own, np.stack(others, axis=-1)], axis=-1) for own, *others in triples)
    return map(percent, itertools.islice(whole, horizon)), [REGIME_CHANGES, MEASUREMENT_ERROR]


def other_parts(system: StateSpace, reported: Reported) -> list[str]:
    """What else than the shocks makes forecasts of these series err."""
    found = []
    if system.constant.any() or np.ptp(system.mean, axis=1).any() or np.ptp(system.trend, axis=1).any():
        found.append(REGIME_CHANGES)
    if next(_error_variances(system, reported)).any():
        found.append(MEASUREMENT_ERROR)
    return found


def _regime_variances(system: StateSpace, reported: Reported, period: int) -> Iterator[Floats]:
    """(draws, regimes, variables): the variance of the path from the steady state, if no shock comes.

    That path is linear in z = (the states, the levels' running sums, the period's number, one).
    """
    m, levels = len(system.states), np.flatnonzero(reported.cumulated.any(axis=1))
    start = np.r_[np.zeros(m + len(levels)), period, 1]
    y = np.zeros((*system.switching.shape[:2], system.mean.shape[2], len(start)))
    y[..., :m], y[..., -1] = system.transition, system.constant
    x = y.copy()  # Only a mean's differences between regimes have a variance.
    x[..., -2] += system.trend - system.trend[:, :1]
    x[..., -1] += system.mean - system.mean[:, :1]
    steps = np.tile(np.eye(len(start)), (*y.shape[:2], 1, 1))
    steps[..., :m, :], steps[..., -2, -1] = y[:, :, system.states], 1
    steps[..., m:-2, :] += reported.cumulated[levels] @ x
    loadings = reported.direct @ x
    loadings[:, :, levels] += steps[..., m:-2, :]
    each = [variances_over_paths(system.switching, steps, loadings, start, j) for j in range(system.regimes)]
    return (np.stack(by_regime, axis=1) for by_regime in zip(*each, strict=True))


def _error_variances(system: StateSpace, reported: Reported) -> Iterator[Floats]:
    """(draws, regimes, variables): the variance of the measurement errors. A level sums the earlier ones."""

    def variance(rows: Floats) -> Floats:
        own = rows[:, system.observed]
        return (own @ system.measurement_cov * own).sum(axis=-1) + np.zeros((system.regimes, 1))

    total, earlier = variance(reported.direct + reported.cumulated), variance(reported.cumulated)
    while True:
        yield total
        total = earlier + _ahead(system, total)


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
