"""Prepares the batched Kim filter for one model and data set, and calls its kernel."""

from itertools import pairwise

import numpy as np

from mscore._types import Bools, Floats, Ints
from msdsge.filter.diffuse import Head, first_periods
from msdsge.filter.kernel import Output, Setup, filter_draws
from msdsge.filter.start import BatchedStart
from msdsge.lanes.matrix import workspace
from msdsge.lanes.sparse import find_pattern
from msdsge.patterns import closure
from msdsge.statespace import COEFFICIENTS, Observations, StateSpace


class BatchedFilter:
    """The Kim filter for many draws at once.

    Args:
        observations: the data, and how the filter starts.
        pattern: (p + m, m), where the transition of a `StateSpace.reduced` can be nonzero in any regime.
        lone: the only shock that differs between regimes with the same coefficients, if it is uncorrelated
            with the rest; otherwise -1.
        member: (K,), the same number for regimes that share their coefficients, from 0. These groups must
            form a Markov chain themselves. By default all regimes share them, or none do.
        units: (m,), about the states' sizes.
    """

    def __init__(
        self,
        observations: Observations,
        pattern: Bools,
        lone: int = -1,
        member: Ints | None = None,
        units: Floats | None = None,
    ) -> None:
        # The stationary start takes powers of the states' transition.
        self._observations, own = observations, closure(pattern[observations.data.shape[1] :])
        self._data, self._lone = np.array(observations.data, float, order="C"), lone
        self._zeros = find_pattern(pattern), find_pattern(own)
        self._member, self._start, self._spells = member, BatchedStart(own, units), observations.spells
        periods, changed = np.arange(len(self._data)), np.diff(np.isnan(self._data), axis=0, prepend=False)
        self._repeats = periods - np.maximum.accumulate(periods * changed.any(axis=1))

    def __call__(self, system: StateSpace, record: bool = False) -> tuple[Floats, Floats]:
        """Each draw's log likelihood and, if asked to ``record`` them, its P(s(t) | data to t) (D, T, K)."""
        variables, system, regimes = system.filter_rows, system.reduced(), system.regimes
        member = np.arange(regimes) if self._member is None else self._member
        member = (member * (not system.volatility_only)).astype(np.int64)
        observations, (count, _, rows, shocks), n = (
            self._observations,
            system.impact.shape,
            len(system.states),
        )
        head = Head(np.empty((count, 0)), np.empty((count, 0, regimes)), np.empty((count, 0, n + 1, n)))
        if observations.diffuse and count:
            head = first_periods(system, observations)
        if not system.volatility_only:
            first, arrays = np.unique(member, return_index=True)[1], system._asdict()
            system = system._replace(**{x: arrays[x].take(first, 1, mode="wrap") for x in COEFFICIENTS})
        # The kernel finds the start itself if the states have one transition and no constant.
        stationary = not (observations.wide or observations.diffuse)
        if stationary and (not system.volatility_only or system.constant.any()):
            head = head._replace(moments=self._start(system, member)[:, None].repeat(regimes, axis=1))

        done, periods, systems = head.terms.shape[1], len(self._data), system.impact.shape[1]
        loglik = head.terms[:, observations.presample :].sum(axis=1)
        loglik[~np.isfinite(head.terms).all(axis=1)] = -np.inf
        start = np.ascontiguousarray(head.moments).reshape(count, head.moments.shape[1] * (n + 1), n)
        chance, filtered = head.probabilities[:, -1] if done else system.initial, [head.probabilities]
        area = (rows + shocks + regimes + 4) ** 2
        memory = workspace(((systems + 7) * regimes + 5 * systems + 13) * area + periods * record * regimes)
        for begin, end in pairwise([done, *self._spells[self._spells > done].tolist(), periods]):
            own = observations.in_period(system, min(begin, periods - 1))
            own = own._replace(initial=chance, mean=system.mean + begin * system.trend)
            own, penalty = StateSpace._make(map(np.ascontiguousarray, own)), observations.penalty(regimes)
            recorded, handed_on = (end - begin) * record, regimes * (n + 1) * (end < periods)
            shapes = (1, 1), (recorded, regimes), (handed_on, n), (1, regimes)
            out, setup = Output._make(np.empty((count, *x)) for x in shapes), self._setup(begin, end, member)
            filter_draws(setup, own, variables, np.ascontiguousarray(penalty[begin:end]), start, out, memory)
            loglik, start, chance = loglik + out.loglik[:, 0, 0], out.moments, out.chance[:, 0]
            filtered.append(out.filtered)
        return loglik, np.concatenate(filtered, axis=1)

    def _setup(self, begin: int, end: int, member: Ints) -> Setup:
        """For a spell of periods in which the shocks' sizes are constant."""
        repeats = np.minimum(self._repeats[begin:end], np.arange(end - begin))
        presample, wide = self._observations.presample - begin, self._observations.wide and not begin
        order = np.argsort(member, kind="stable")
        return Setup(self._data[begin:end], repeats, presample, wide, self._lone, *self._zeros, member, order)
