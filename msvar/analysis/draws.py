"""A set of posterior draws beside the data: the matrices of each regime, and the regimes at each date.

Rows are equations here, so that in joint regime k

    a0(k) y(t) = aplus(k) x(t) + sd(k) e(t),        y(t) = reduced(k) x(t) + impact(k) e(t).

This is plain NumPy, and so also the check on the sampler's compiled likelihood.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from mscore._types import Floats, Ints
from mscore.markov import chains
from mscore.markov.filter import Regimes, forward, hamilton, sample_paths
from msvar.posterior import suffix
from msvar.prior import lagged_values

if TYPE_CHECKING:
    from msvar.model import MSVAR

BLOCK = 4_000_000  # the numbers that one step of an analysis works on at a time


@dataclass(frozen=True, eq=False)
class Draws:
    """B draws of the parameters, laid out as in `msvar.posterior`."""

    model: MSVAR
    a0: Floats  # (B, R, n, n)
    aplus: Floats  # (B, R, n, regressors)
    zeta: Floats  # (B, V, n)
    transitions: tuple[Floats, ...]  # (B, k, k) for each chain

    @classmethod
    def take(cls, model: MSVAR, posterior: xr.Dataset, count: int) -> Draws:
        """``count`` draws, evenly spread over the chains. Beyond those there are, draws are repeated."""
        total = posterior.sizes["chain"] * posterior.sizes["draw"]
        where = np.divmod(np.arange(count) * total // count, posterior.sizes["draw"])
        a0, aplus, zeta = (posterior[name].to_numpy()[where] for name in ("a0", "aplus", "zeta"))
        matrices = (posterior[f"transition{suffix(c)}"].to_numpy()[where] for c in range(len(model._laws)))
        return cls(model, a0, aplus, zeta, tuple(matrices))

    def __len__(self) -> int:
        return len(self.a0)

    def batches(self, numbers: int) -> Iterator[Draws]:
        """Split the draws so that a batch holds about `BLOCK` numbers, if each draw takes ``numbers``."""
        step = max(BLOCK // numbers, 1)
        for begin in range(0, len(self), step):
            rows = slice(begin, begin + step)
            arrays = {name: getattr(self, name)[rows] for name in ("a0", "aplus", "zeta")}
            yield replace(self, transitions=tuple(matrix[rows] for matrix in self.transitions), **arrays)

    @property
    def sizes(self) -> list[int]:
        """The number of regimes of each chain."""
        return [law.size for law in self.model._laws]

    @property
    def regimes(self) -> int:
        """K, the number of joint regimes."""
        return math.prod(self.sizes)

    @cached_property
    def transition(self) -> Floats:
        """Of the joint regimes, (B, K, K)."""
        return np.broadcast_to(chains.joint(self.transitions), (len(self), self.regimes, self.regimes))

    @cached_property
    def sd(self) -> Floats:
        """The standard deviation of each equation's error, (B, K, n)."""
        return self.zeta[:, self._follows("variances"), np.arange(self.a0.shape[2])] ** -0.5

    @cached_property
    def _distinct(self) -> tuple[Ints, Ints]:
        """Each equation's regime in the S distinct sets of coefficients, (S, n); each joint regime's set."""
        sets, index = np.unique(self._follows("coefficients"), axis=0, return_inverse=True)
        return sets, index.ravel()

    @property
    def coefficient_set(self) -> Ints:
        """The set of coefficients that each joint regime uses, (K,)."""
        return self._distinct[1]

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self._by_set(self.a0))

    @cached_property
    def reduced(self) -> Floats:
        """The reduced-form coefficients of each set, (B, S, n, regressors)."""
        return self._inverse @ self._by_set(self.aplus)

    @cached_property
    def impact(self) -> Floats:
        """The effect of a one-standard-deviation shock in each joint regime, (B, K, variable, shock)."""
        return self._inverse[:, self.coefficient_set] * self.sd[:, :, None, :]

    @cached_property
    def regressors(self) -> Floats:
        """x(t) of the scored periods, (T, regressors)."""
        model = self.model
        past = lagged_values(model._sample.to_numpy(), model.lags)
        exogenous = model._exogenous.loc[model.observations.index].to_numpy()
        return np.c_[past.reshape(len(past), -1), np.ones(len(past)), exogenous]

    def errors(self, periods: slice = slice(None)) -> Floats:
        """a0 y(t) - aplus x(t) under each set of coefficients, (B, periods, S, n)."""
        observed = self.model.observations.to_numpy()[periods]
        errors = self._by_set(self.a0) @ observed.T - self._by_set(self.aplus) @ self.regressors[periods].T
        return np.moveaxis(errors, -1, 1)

    def shocks(self, paths: Ints, periods: slice = slice(None)) -> Floats:
        """The standardised shocks (B, periods, n) given the regimes ``paths`` (B, T)."""
        path, rows = paths[:, periods], np.arange(len(self))[:, None]
        errors = self.errors(periods)[rows, np.arange(path.shape[1]), self.coefficient_set[path]]
        return errors / self.sd[rows, path]

    def log_density(self) -> Floats:
        """Of each period in each joint regime, (B, T, K). Known dates rule regimes out."""
        standard = self.errors()[:, :, self.coefficient_set] / self.sd[:, None]
        level = np.linalg.slogdet(self.impact)[1] + self.a0.shape[2] / 2 * math.log(2 * math.pi)
        squares = np.einsum("btkj,btkj->btk", standard, standard)
        return self.model._system.regimes.penalty - squares / 2 - level[:, None]

    def filter(self) -> Iterator[Regimes]:
        """The filter's output, batch by batch."""
        for batch in self.batches(self._numbers_to_filter):
            yield hamilton(batch.log_density(), batch.transition, self.model._system.regimes.start)

    def paths(self, rng: np.random.Generator) -> Ints:
        """One draw of the joint regimes of the scored periods for each draw of the parameters, (B, T)."""
        start, pieces = self.model._system.regimes.start, []
        for batch in self.batches(self._numbers_to_filter):
            pieces.append(
                sample_paths(batch.log_density(), batch.transition, start, rng)[:, 1:].astype(np.uint8)
            )
        return np.vstack(pieces)

    def last_probabilities(self) -> Floats:
        """Of the joint regimes in the sample's last period, (B, K)."""
        start, rows = self.model._system.regimes.start, []
        weights = np.empty((len(self.regressors) + 1, self.regimes))
        for batch in self.batches(self._numbers_to_filter):
            densities, matrices = (np.array(x, order="C") for x in (batch.log_density(), batch.transition))
            for density, matrix in zip(densities, matrices, strict=True):
                in_logs = forward(density, matrix, start, weights)[1]
                rows.append(np.exp(weights[-1]) if in_logs else weights[-1].copy())
        return np.array(rows)

    def propagate(self, paths: Ints, inputs: Floats, past: Floats) -> tuple[Floats, Floats]:
        """Run y(t) = lag coefficients(regime(t)) @ (y(t-1), ..., y(t-p)) + input(t) on several columns.

        ``paths`` is (B, H), ``inputs`` (B, H, n, columns) and ``past`` (n p, columns) or a batch of those,
        the latest period first. Returns y, shaped as ``inputs``, and the ``past`` of the next period.
        """
        count, horizon, n, columns = inputs.shape
        width, rows = n * self.model.lags, np.arange(count)
        history = np.empty((count, horizon * n + width, columns))
        history[:, horizon * n :] = past
        slopes, sets = self.reduced[..., :width], self.coefficient_set[paths]
        with np.errstate(over="ignore", invalid="ignore"):  # an explosive draw may run off to infinity
            for t in range(horizon):
                now = (horizon - 1 - t) * n
                if t == 0 or (sets[:, t] != sets[:, t - 1]).any():
                    lagged = slopes[rows, sets[:, t]]
                history[:, now : now + n] = lagged @ history[:, now + n : now + n + width] + inputs[:, t]
        return history[:, : horizon * n].reshape(inputs.shape)[:, ::-1], history[:, :width]

    def drift(self, paths: Ints, deterministic: Floats) -> Floats:
        """The effect (B, H, n) of the constant and exogenous regressors, given as (H, 1 + exogenous)."""
        effects = self.reduced[..., -deterministic.shape[1] :] @ deterministic.T
        rows = np.arange(len(self))[:, None]
        return effects[rows, self.coefficient_set[paths], :, np.arange(paths.shape[1])]

    @property
    def _numbers_to_filter(self) -> int:
        return self.regimes * max(len(self.regressors) * self.a0.shape[2], self.regimes)

    def _follows(self, what: str) -> Ints:
        """The regime of each equation's variances, or coefficients, in each joint regime, (K, n)."""
        regime = np.zeros((self.regimes, self.a0.shape[2]), dtype=np.int64)
        for law, members in zip(self.model._laws, chains.members(self.sizes), strict=True):
            regime[:, list(getattr(law, what))] = members[:, None]
        return regime

    def _by_set(self, matrices: Floats) -> Floats:
        return matrices[:, self._distinct[0], np.arange(self.a0.shape[2])]
