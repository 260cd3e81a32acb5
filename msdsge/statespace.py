"""The one state-space type, which solvers make and every filter, smoother and analysis reads.

With s(t) a Markov chain over K regimes, and every coefficient that of the regime s(t),

    y(t) = constant + transition y(t-1)[states] + impact e(t),    e(t) normal, with shock_sd and shock_corr,
    x(t) = mean + trend t + y(t),                                 t = 0, 1, ...
    z(t) = x(t)[observed] + m(t),                                 m(t) ~ N(0, measurement_cov).

The observables z are rows of x, so how they load on the states switches with those rows.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mscore._types import Bools, Floats, Ints
from mscore.errors import InputError
from mscore.markov import moments
from msdsge.unit_roots import moduli, stable_projector

WIDE_VARIANCE = 10.0


class Observations(NamedTuple):
    """The ``data`` (T, p), NaN where missing, whose first ``presample`` periods are filtered but not scored.

    With the ``wide`` start, the first period's y has its regime's constant as mean and 10 I as covariance.
    Otherwise every regime starts from `StateSpace.unconditional`, and unit roots need the ``diffuse`` start.
    ``possible`` (T, K) is false where a known date rules a regime out; the filters then give the joint
    density of the data and of those dates. ``resized`` (T, 2, k) holds a factor on each period's shocks'
    standard deviations, and an amount that is added to them. It leaves the first period alone.
    """

    data: Floats
    wide: bool = False
    presample: int = 0
    possible: Bools | None = None
    diffuse: bool = False
    resized: Floats | None = None

    @property
    def spells(self) -> Ints:
        """The periods in which the shocks' sizes are not last period's, from 0."""
        sizes = np.zeros((1, 0, 0)) if self.resized is None else self.resized
        return np.append(0, 1 + np.flatnonzero(np.diff(sizes, axis=0).any(axis=(1, 2))))

    def in_period(self, system: "StateSpace", t: int) -> "StateSpace":
        """The system with the shocks' sizes of period ``t``."""
        if self.resized is None:
            return system
        return system._replace(shock_sd=system.shock_sd * self.resized[t, 0] + self.resized[t, 1])

    def penalty(self, regimes: int) -> Floats:
        """(T, K): what the known dates add to each regime's log density."""
        return np.where(self.possible is None or self.possible, np.zeros((len(self.data), regimes)), -np.inf)


class StateSpace(NamedTuple):
    """D systems with n variables, m states, k shocks and p observables.

    Each array of numbers starts with an axis of draws, which `take` can remove, and then one of regimes.
    Where that is written R, its length is K, or one for "the same in every regime".

    Attributes:
        states, observed: indices among the variables.
        relevant: the positions in ``states`` of those that the observables can depend on.
        constant, mean, trend: (D, R, n).
        transition: (D, R, n, m).
        impact: (D, R, n, k).
        shock_corr: (D, R, k, k).
        measurement_cov: (D, R, p, p).
        shock_sd: (D, K, k).
        switching: (D, K, K), the chain's transition matrix, whose rows sum to one.
        initial: (D, K), the probabilities of the regime before the first period.
    """

    states: Ints
    observed: Ints
    relevant: Ints
    constant: Floats
    mean: Floats
    trend: Floats
    transition: Floats
    impact: Floats
    shock_corr: Floats
    measurement_cov: Floats
    shock_sd: Floats
    switching: Floats
    initial: Floats

    @property
    def draws(self) -> int:
        return len(self.switching)

    @property
    def regimes(self) -> int:
        return self.switching.shape[-1]

    @property
    def volatility_only(self) -> bool:
        """Whether nothing but ``shock_sd`` differs by regime."""
        return all(getattr(self, name).shape[self.switching.ndim - 2] == 1 for name in COEFFICIENTS)

    @property
    def shock_root(self) -> Floats:
        """(..., K, k, k), lower triangular: in each regime e = root u, for independent standard normal u."""
        return self.shock_sd[..., None] * lower_root(self.shock_corr)

    @property
    def past(self) -> Floats:
        """The chain's moves before the sample. An absorbing chain has always been in its first regime."""
        past = self.switching * (self.initial > 0)[..., None, :]
        return past / (past.sum(axis=-1, keepdims=True) + 1e-300)

    def take(self, draws: int | slice | Ints) -> "StateSpace":
        """Some of the draws. A single number gives one system, without the axis of draws."""
        return StateSpace._make([*self[:3], *(array[draws] for array in self[3:])])

    def reduced(self) -> "StateSpace":
        """All that the likelihood needs: a row for each observable, and then for each relevant state."""
        p, m, rows = len(self.observed), len(self.relevant), self.filter_rows
        vectors = (array.take(rows, -1) for array in (self.constant, self.mean, self.trend))
        matrices = self.transition.take(self.relevant, -1).take(rows, -2), self.impact.take(rows, -2)
        return StateSpace._make(
            [p + np.arange(m), np.arange(p), np.arange(m), *vectors, *matrices, *self[8:]]
        )

    @property
    def filter_rows(self) -> Ints:
        """The variable in each row of `reduced`. A state that is observed comes twice."""
        return np.concatenate([self.observed, self.states[self.relevant]])

    def deviations(self, data: Floats) -> Floats:
        """(T, R, p): for one system, the data less each regime's mean and trend."""
        periods = np.arange(len(data))[:, None, None]
        return data[:, None] - self.mean[:, self.observed] - periods * self.trend[:, self.observed]

    def walk(
        self, shocks: Iterable[Floats], regimes: Iterable[Ints], carried: Floats, constant: Floats | int = 1
    ) -> Iterator[Floats]:
        """Yield y(t) (N, n, c) for each period's shocks (N, k, c) and regimes (N, c or 1).

        The c columns are separate paths, and N is D unless D is one. ``carried`` (N, R, n, c) is what earlier
        periods contribute to the first, and ``constant`` (c,) says which columns get the constant.
        """
        for shock, regime in zip(shocks, regimes, strict=False):
            values = carried + self.impact @ shock[:, None] + self.constant[..., None] * constant
            yield (values := in_regime(values, regime))
            carried = self.transition @ values[:, None, self.states]

    def unconditional(self, stationary: Ints) -> tuple[Floats, Floats]:
        """The mean (m,) and covariance (m, m) of one system's states, over all regimes.

        The states at the positions ``stationary`` must have them, and may not depend on the others. Unit
        roots among the others contribute nothing.

        They are those of a past in which the regimes have the probabilities w = ``initial``. With c the
        constant, q[j] = E[y 1(s = j)] solves q[j] = T[j] sum_i P[i, j] q[i] + w[j] c[j], and the second
        moments solve the same with T[j] on both sides. No average of the T[j] will do.
        """
        step, weights, m = self.transition[:, self.states], self.initial[:, None], len(self.states)
        stable, free = np.eye(m), np.setdiff1d(np.arange(m), stationary)
        stable[np.ix_(free, free)] = stable_projector(step[:, free[:, None], free])
        step, constant = stable @ step, self.constant[:, self.states] @ stable
        first, within = moments.lumps(past := self.past, step[np.arange(self.regimes) % len(step)])
        lumped = (past @ within)[first].T, step[first % len(step), None]
        if not _is_stable(*lumped):
            raise InputError(
                "The observables depend on a unit or explosive root, so they have no unconditional "
                "distribution to start the filter from. Use init='diffuse' (--init diffuse)."
            )
        shocks = stable @ self.impact[:, self.states] @ self.shock_root
        mean, source = np.zeros(m), weights[..., None] * (shocks @ shocks.mT)
        if constant.any():
            parts = moments.solve_first(past.T, step[:, None], weights * constant)
            mean = parts.sum(axis=0)
            shift = constant + step @ mean - mean  # the constant of y less its mean
            before = np.einsum("jab,jb->ja", step, past.T @ (parts - weights * mean))
            cross = (before + weights * shift / 2)[:, :, None] * shift[:, None]
            source += cross + cross.mT
        if len(lumped[0]) == 1:
            return mean, lyapunov(lumped[1][0, 0], source.sum(axis=0))
        return mean, moments.solve_second(*lumped, np.tensordot(within.T, source, 1)).sum(axis=0)

    def inherited(self, stationary: Ints) -> tuple[Floats, Floats]:
        """a (R, n, 1) and L (R, n, m): a + L u is the transition times states drawn from `unconditional`."""
        mean, covariance = self.unconditional(stationary)
        sd = np.sqrt(np.maximum(np.diag(covariance), 1e-200))
        values, vectors = np.linalg.eigh(covariance / np.outer(sd, sd))
        # The symmetric root, unlike the eigenvectors, is unique: the same seed then draws the same states.
        root = self.transition * sd @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        return self.transition @ mean[:, None], root


COEFFICIENTS = StateSpace._fields[3:-3]  # the arrays whose axis of regimes may have length one


def in_regime(values: Floats, regimes: Ints) -> Floats:
    """``values`` (N or 1, R, rows, c or 1) in the ``regimes`` (N, c or 1), without the second axis."""
    if values.shape[1] > 1:
        values = np.take_along_axis(values, regimes[:, None, None], axis=1)
    return values[:, 0]


def lyapunov(step: Floats, noise: Floats) -> Floats:
    """Solve V = step V step' + noise (..., m, m)."""
    return sylvester(step, noise, step.mT)


def sylvester(left: Floats, source: Floats, right: Floats) -> Floats:
    """Solve X = left X right + source by doubling, whose accuracy does not depend on units."""
    total = source
    for _ in range(64):
        term = left @ total @ right
        total, left, right = total + term, left @ left, right @ right
        if not (np.abs(term) > 1e-17 * np.abs(total)).any():
            break
    return total


def lower_root(covariance: Floats) -> Floats:
    """Lower triangular L with L L' = covariance (..., n, n), which may be singular.

    A variable that earlier ones explain fully gets a column of zeros.
    """
    rest, root = covariance.copy(), np.zeros_like(covariance)
    for j in range(covariance.shape[-1]):
        pivot = rest[..., j, j]
        usable = pivot > 1e-13 * covariance[..., j, j]
        root[..., j:, j] = rest[..., j:, j] / np.sqrt(np.where(usable, pivot, np.inf))[..., None]
        rest -= root[..., :, j, None] * root[..., None, :, j]
    return root


def _is_stable(arriving: Floats, steps: Floats) -> bool:
    if len(steps) == 1:
        return bool(moduli(steps[0, 0]).max(initial=0) < 1 - 1e-12)
    return moments.is_stable(arriving, steps * (1 + 1e-12))
