"""Paths of the reported series: through the sample, into the future, and simulated.

Each function but ``simulate`` yields one period at a time, as (draws, variables, ..., columns). The last axis
holds further draws for the same parameters, which come in mirror-image pairs.
"""

import itertools
import operator
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mscore._types import Bools, Floats, Ints
from mscore.markov import chains
from mscore.options import whole_number
from mscore.text.words import MEASUREMENT_ERROR, REGIME_CHANGES
from msdsge.analysis.draws import Draws
from msdsge.analysis.series import Reported
from msdsge.filter.smoother import Histories
from msdsge.statespace import StateSpace, in_regime, lower_root

_OTHER_PARTS = ("initial conditions", "mean and trend", MEASUREMENT_ERROR)
MAX_PERIODS = 1_000_000
_FUTURES = 4  # for each history


def _means(system: StateSpace, regimes: Iterable[Ints], start: int) -> Iterator[Floats]:
    """(N or D, n, c or 1): the variables' means from period ``start`` on."""
    for t, regime in enumerate(regimes, start):
        yield in_regime((system.mean + system.trend * t)[..., None], regime)


def _spread(system: StateSpace, errors: Iterable[Floats]) -> Iterator[Floats]:
    """Place each period's measurement errors (N, p or 0, c) among all n variables."""
    for error in errors:
        full = np.zeros((len(error), system.mean.shape[2], error.shape[-1]))
        full[:, system.observed[: error.shape[1]]] = error
        yield full


def _total(*parts: Iterable[Floats]) -> Iterator[Floats]:
    return (sum(rest, first) for first, *rest in zip(*parts, strict=False))


def _sizes(sample: Draws, regimes: Ints) -> Iterator[Floats]:
    """(N, k, 1): the shocks' standard deviations in each scored period, given its ``regimes`` (T, N)."""
    for t, regime in enumerate(regimes, sample.histories.start):
        yield in_regime(sample.observations.in_period(sample.system, t).shock_sd[..., None], regime[:, None])


def standardised(sample: Draws) -> Iterator[Floats]:
    """The shocks in standard deviations of their regimes; zero for a shock that is switched off."""
    for shock, sd in zip(sample.histories.shocks, _sizes(sample, sample.histories.regimes), strict=True):
        yield shock / np.where(sd > 0, sd, 1)


def replay(
    sample: Draws, reported: Reported, active: Bools, instead: Ints, initial: bool
) -> Iterator[Floats]:
    """The sample as the ``active`` shocks would have made it, without measurement error.

    Regime ``instead[j]`` stands in for joint regime j. The shocks keep their sizes in standard deviations,
    and where their correlations differ, the parts that a Cholesky factor makes orthogonal do.
    """
    system, histories = sample.system, sample.histories
    regimes, each = instead[histories.regimes][..., None], standardised(sample)
    if np.ptp(system.shock_corr, axis=1).any():
        roots = lower_root(system.shock_corr)
        change = roots[:, instead] @ np.linalg.pinv(roots)
        each = (
            in_regime(change @ shock[:, None], regime[:, None])
            for shock, regime in zip(each, histories.regimes, strict=True)
        )
    shocks = (
        shock * sd * active[:, None] for shock, sd in zip(each, _sizes(sample, regimes[..., 0]), strict=True)
    )
    path = system.walk(shocks, regimes, histories.carried * initial)
    return reported.track(_total(path, _means(system, regimes, histories.start)))


def other_parts(system: StateSpace) -> list[str]:
    """What `decompose` gives after the shocks."""
    return [REGIME_CHANGES] * (not system.volatility_only) + list(_OTHER_PARTS)


def decompose(system: StateSpace, reported: Reported, histories: Histories) -> Iterator[Floats]:
    """(draws, variables, parts, 2): the contribution of each shock, then of the `other_parts`.

    That of the regime changes is what the regimes' constants add up to.
    """
    (draws, k, _), regimes = histories.shocks.shape[1:], histories.regimes[..., None]
    count = k + len(other_parts(system))
    part = np.repeat(np.eye(count), 2, axis=1)  # each part's two columns
    shocks = (np.tile(shock, count) * part[:k] for shock in histories.shocks)
    constants = part[-2] if system.volatility_only else part[k]
    path = _total(
        system.walk(shocks, regimes, np.tile(histories.carried, count) * part[-3], constants),
        (mean * part[-2] for mean in _means(system, regimes, histories.start)),
        (np.tile(error, count) * part[-1] for error in _spread(system, histories.errors)),
    )
    return (parts.reshape(draws, -1, count, 2) for parts in reported.track(path))


def forecast(
    system: StateSpace, reported: Reported, histories: Histories, horizon: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Continue every history with new regimes, shocks and measurement errors."""
    periods, draws, k, _ = histories.shocks.shape
    roots = system.shock_root, lower_root(system.measurement_cov)

    def continued() -> Iterator[tuple[Any, ...]]:
        """Each period's regimes, shocks and measurement errors."""
        for regime, *past in zip(
            histories.regimes[..., None], histories.shocks, histories.errors, strict=True
        ):
            yield regime, *(np.tile(values, _FUTURES) for values in past)
        regime = regime.repeat(_FUTURES, axis=1)
        for _ in range(horizon):
            regime = chains.draw(system.switching[np.arange(draws)[:, None] % system.draws, regime], rng)
            shock = roots[0] @ rng.standard_normal((draws, 1, _FUTURES, k)).mT
            error = roots[1] @ rng.standard_normal((draws, 1, len(system.observed), _FUTURES))
            mirrored = (
                in_regime(x, regime).repeat(2, axis=-1) * ([1, -1] * _FUTURES) for x in (shock, error)
            )
            yield regime.repeat(2, axis=1), *mirrored

    copies = zip(map(operator.itemgetter, (0, 0, 1, 2)), itertools.tee(continued(), 4), strict=True)
    regimes, again, shocks, errors = itertools.starmap(map, copies)
    path = system.walk(shocks, regimes, np.tile(histories.carried, _FUTURES))
    path = _total(path, _spread(system, errors), _means(system, again, histories.start))
    return itertools.islice(reported.track(path), periods, None)


def simulate(
    system: StateSpace, reported: Reported, periods: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """A new sample (periods, variables) from a batch of one system, and its joint regimes.

    The regime and the stationary states start as they do in the filter, so there is no burn-in.
    """
    periods, one = whole_number("periods", periods, 1, MAX_PERIODS), system.take(0)
    regimes: Ints = np.zeros(periods, dtype=np.int64)
    if one.regimes > 1:
        regimes = chains.simulate(one.switching, one.initial, periods, rng)

    def normal(roots: Floats) -> Floats:
        values = rng.standard_normal((periods, roots.shape[-1]))
        for j, root in enumerate(roots):
            values[regimes % len(roots) == j] @= root.T
        return values

    shocks, (offset, root) = normal(one.shock_root), one.inherited(one.relevant[:0])
    carried = offset + root @ rng.standard_normal((len(one.states), 1))
    path = system.walk(shocks[:, None, :, None], regimes[:, None, None], carried[None])
    values = np.array([period[0, :, 0] for period in path])
    mean, trend = (array[regimes % len(array)] for array in (one.mean, one.trend))
    values += mean + np.arange(periods)[:, None] * trend
    values[:, one.observed] += normal(lower_root(one.measurement_cov))
    return reported.of_sample(values), regimes
