"""Paths of the reported series: through the sample, into the future, and simulated.

Each function but ``simulate`` yields one period at a time, as (draws, variables, ..., columns). The last axis
holds further draws for the same parameters, which come in mirror-image pairs.
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from mscore._types import Bools, Floats, Ints
from mscore.markov import chains
from mscore.options import whole_number
from msdsge.analysis.reported import Reported
from msdsge.analysis.solved import Solved, lower_root
from msdsge.filter.smoother import Histories
from msdsge.filter.statespace import inherited_root

OTHER_PARTS = ("initial conditions", "mean and trend", "measurement error")
MAX_PERIODS = 1_000_000
_FUTURES = 4  # for each history


def _means(solved: Solved, start: int) -> Iterator[Floats]:
    """(D, n, 1): the variables' means from period ``start`` on."""
    return ((solved.mean + solved.trend * t)[..., None] for t in itertools.count(start))


def _spread(solved: Solved, errors: Iterable[Floats]) -> Iterator[Floats]:
    """Place each period's measurement errors (D, p or 0, c) among all n variables."""
    for error in errors:
        full = np.zeros((len(error), solved.mean.shape[1], error.shape[-1]))
        full[:, solved.observed[: error.shape[1]]] = error
        yield full


def _total(*parts: Iterable[Floats]) -> Iterator[Floats]:
    return (sum(rest, first) for first, *rest in zip(*parts, strict=False))


def _shock_sd(solved: Solved, regimes: Ints) -> Floats:
    """(N, k, 1): the standard deviations in each history's regime."""
    return solved.shock_sd[np.arange(len(regimes)) % len(solved), regimes, :, None]


def standardised(solved: Solved, histories: Histories) -> Iterator[Floats]:
    """The shocks in standard deviations of their regimes; zero for a shock that is switched off."""
    for shock, regimes in zip(histories.shocks, histories.regimes, strict=True):
        sd = _shock_sd(solved, regimes)
        yield shock / np.where(sd > 0, sd, 1)


def replay(
    solved: Solved,
    reported: Reported,
    histories: Histories,
    start: int,
    *,
    active: Bools,
    instead: Ints,
    initial: bool,
) -> Iterator[Floats]:
    """The sample as the ``active`` shocks would have made it, without measurement error.

    Shocks of joint regime j take the volatility of regime ``instead[j]``. ``start`` is the number of the
    first period, for the trend.
    """
    shocks = (
        shock * _shock_sd(solved, instead[regimes]) * active[:, None]
        for shock, regimes in zip(standardised(solved, histories), histories.regimes, strict=True)
    )
    return reported.track(_total(solved.walk(shocks, histories.carried * initial), _means(solved, start)))


def decompose(solved: Solved, reported: Reported, histories: Histories, start: int) -> Iterator[Floats]:
    """(draws, variables, shocks + 3, 2): the contribution of each shock, then of ``OTHER_PARTS``."""
    draws, k, _ = histories.shocks.shape[1:]
    own_column = np.eye(k, k + 1)[..., None]
    shocks = ((shock[:, :, None] * own_column).reshape(draws, k, 2 * k + 2) for shock in histories.shocks)
    carried = np.pad(histories.carried, ((0, 0), (0, 0), (2 * k, 0)))
    for dynamic, mean, error in zip(
        reported.track(solved.walk(shocks, carried)),
        reported.track(_means(solved, start)),
        reported.track(_spread(solved, histories.errors)),
        strict=False,
    ):
        parts = np.concatenate([dynamic, np.broadcast_to(mean, error.shape), error], axis=-1)
        yield parts.reshape(draws, -1, k + 3, 2)


def forecast(
    solved: Solved,
    reported: Reported,
    histories: Histories,
    start: int,
    horizon: int,
    rng: np.random.Generator,
) -> Iterator[Floats]:
    """Continue every history with new regimes, shocks and measurement errors."""
    periods, draws, k, _ = histories.shocks.shape
    source = np.arange(draws) % len(solved)
    roots, error_roots = solved.shock_root(), lower_root(solved.measurement_cov)

    def mirrored(values: Floats) -> Floats:
        return np.stack([values, -values], axis=-1).reshape(draws, -1, 2 * _FUTURES)

    def future_shocks() -> Iterator[Floats]:
        regime = np.repeat(histories.regimes[-1][:, None], _FUTURES, axis=1)
        for _ in range(horizon):
            regime = chains.draw(solved.switching[source[:, None], regime], rng)
            shock = roots[source[:, None], regime] @ rng.standard_normal((draws, _FUTURES, k, 1))
            yield mirrored(shock[..., 0].swapaxes(1, 2))

    def copies(past: Floats) -> Iterator[Floats]:
        return (np.tile(period, _FUTURES) for period in past)

    future_errors = (
        mirrored(error_roots @ rng.standard_normal((draws, len(solved.observed), _FUTURES)))
        for _ in range(horizon)
    )
    path = _total(
        solved.walk(
            itertools.chain(copies(histories.shocks), future_shocks()), np.tile(histories.carried, _FUTURES)
        ),
        _spread(solved, itertools.chain(copies(histories.errors), future_errors)),
        _means(solved, start),
    )
    return itertools.islice(reported.track(path), periods, None)


def simulate(
    solved: Solved, reported: Reported, periods: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """A new sample (periods, variables) from the first draw, and its joint regimes.

    The regime and the stationary states start from their unconditional distributions, so there is no burn-in.
    """
    periods = whole_number("periods", periods, 1, MAX_PERIODS)
    switching, (_, k) = solved.switching[0], solved.impact[0].shape
    regimes: Ints = np.zeros(periods, dtype=np.int64)
    if len(switching) > 1:
        regimes = chains.simulate(switching, chains.ergodic(switching), periods, rng)
    shocks = rng.standard_normal((periods, k))
    for regime, root in enumerate(solved.shock_root(0)):
        shocks[regimes == regime] = shocks[regimes == regime] @ root.T
    carried = inherited_root(solved, 0) @ rng.standard_normal((len(solved.states), 1))
    values = np.array([period[0, :, 0] for period in solved.walk(shocks[:, :, None], carried)])
    values += solved.mean[0] + np.arange(periods)[:, None] * solved.trend[0]
    errors = rng.standard_normal((periods, len(solved.observed)))
    values[:, solved.observed] += errors @ lower_root(solved.measurement_cov[0]).T
    return reported.of_sample(values), regimes
