"""A set of posterior draws beside the data: the matrices of each regime, and the regimes at each date.

Rows are equations here, so that in joint regime k

    a0(k) y(t) = aplus(k) x(t) + offset(k) + sd(k) e(t),

where the offset comes from switching intercepts and means.

This is plain NumPy, and so also the check on the sampler's compiled likelihood.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from mscore._types import Floats, Ints
from mscore.markov import chains
from mscore.markov.covariates import tilted
from mscore.markov.filter import Regimes, forward, hamilton, sample_paths
from msvar.analysis import student
from msvar.specification.record import Specification, suffix

BLOCK = 4_000_000  # the numbers that one step of an analysis works on at a time


@dataclass(frozen=True, eq=False)
class Draws:
    """B draws of the parameters, laid out as in `msvar.estimation.posterior`."""

    spec: Specification
    a0: Floats  # (B, R, n, n)
    aplus: Floats  # (B, R, n, regressors)
    zeta: Floats  # (B, V, n)
    shift: Floats  # (B, k, S)
    transitions: tuple[Floats, ...]  # (B, k, k) for each chain
    rotation: Floats | None = None  # (B, K, equation, shock), where the shocks are not the equations' own
    degrees: Floats | None = None  # (B, n), of Student-t shocks
    gaps: Floats | None = None  # (B, G): the missing values, less their stand-ins
    tilts: tuple[
        Floats, ...
    ] = ()  # (B, 1 + covariates, k) for each chain: what moves the log odds of staying

    @classmethod
    def take(cls, spec: Specification, posterior: xr.Dataset, count: int) -> Draws:
        """``count`` draws, evenly spread over the chains. Beyond those there are, draws are repeated."""
        total = posterior.sizes["chain"] * posterior.sizes["draw"]
        where = np.divmod(np.arange(count) * total // count, posterior.sizes["draw"])
        a0, aplus, zeta = (posterior[name].to_numpy()[where] for name in ("a0", "aplus", "zeta"))
        matrices = (posterior[f"transition{suffix(c)}"].to_numpy()[where] for c in range(len(spec.laws)))
        shift = posterior["shift"].to_numpy()[where] if spec.shifts else np.zeros((count, 1, 0))
        degrees = posterior["degrees"].to_numpy()[where] if spec.student else None
        gaps = posterior["missing"].to_numpy()[where] - spec.stand_ins if len(spec.gaps) else None
        tilts = []
        for c in range(len(spec.laws) if spec.covariates.shape[1] else 0):
            slopes = posterior[f"slope{suffix(c)}"].to_numpy()[where].swapaxes(1, 2)
            tilts.append(np.hstack([-posterior["centre"].to_numpy()[None] @ slopes, slopes]))
        return cls(spec, a0, aplus, zeta, shift, tuple(matrices), None, degrees, gaps, tuple(tilts))

    def __len__(self) -> int:
        return len(self.a0)

    def batches(self, numbers: int) -> Iterator[Draws]:
        """Split the draws so that a batch holds about `BLOCK` numbers, if each draw takes ``numbers``."""
        step = max(BLOCK // numbers, 1)
        for begin in range(0, len(self), step):
            yield self.select(slice(begin, begin + step))

    def select(self, rows: slice | Ints) -> Draws:
        """Some of the draws."""
        named = ((field.name, getattr(self, field.name)) for field in fields(self))
        arrays: dict[str, Any] = {name: x[rows] for name, x in named if isinstance(x, np.ndarray)}
        arrays |= {name: tuple(x[rows] for x in getattr(self, name)) for name in ("transitions", "tilts")}
        return replace(self, **arrays)

    @property
    def regimes(self) -> int:
        """K, the number of joint regimes."""
        return len(self.spec.start)

    @cached_property
    def transition(self) -> Floats:
        """Of the joint regimes, (B, K, K), with any covariates at their means."""
        joint = chains.joint_with_past(self.transitions, self.spec.succession)
        return np.broadcast_to(joint, (len(self), self.regimes, self.regimes))

    def chain_steps(self, chain: int, signals: Floats) -> Floats:
        """One chain's matrices (B, periods, k, k), given the ``signals`` (periods, covariates)."""
        return tilted(self.transitions[chain], np.c_[np.ones(len(signals)), signals] @ self.tilts[chain])

    def steps(self, signals: Floats) -> Floats:
        """The same for the joint regimes, (B, periods, K, K), in a model with or without covariates."""
        if not self.tilts:
            return np.broadcast_to(
                self.transition[:, None], (len(self), len(signals), self.regimes, self.regimes)
            )
        each = [self.chain_steps(c, signals) for c in range(len(self.tilts))]
        return chains.joint_with_past(each, self.spec.succession)

    @property
    def moves(self) -> Floats:
        """What the filter takes: (B, K, K), or with covariates (B, T, K, K)."""
        return self.steps(self.spec.signals) if self.tilts else self.transition

    def observations(self, periods: slice = slice(None)) -> Floats:
        """The scored rows with each draw's missing values, (B, periods, n)."""
        known, dates = self.spec.observations.to_numpy(), np.arange(len(self.spec.regressors))[periods]
        values = np.tile(known[periods], (len(self), 1, 1))
        if self.gaps is not None:
            inside = np.isin(self.spec.gaps[:, 0], dates)
            date, variable = self.spec.gaps[inside].T
            values[:, np.searchsorted(dates, date), variable] += self.gaps[:, inside]
        return values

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
        return self._own_impact if self.rotation is None else self._own_impact @ self.rotation

    @cached_property
    def _own_impact(self) -> Floats:
        return self._inverse[:, self.coefficient_set] * self.sd[:, :, None, :]

    @property
    def exogenous_impact(self) -> Floats:
        """The effect of a unit of each exogenous regressor, (B, K, variable, regressor)."""
        return self.reduced[:, self.coefficient_set, :, self.a0.shape[2] * self.spec.lags + 1 :]

    @cached_property
    def slopes(self) -> Floats:
        """The reduced form's lag coefficients by joint regime, (B, K, n, n p); zeros if it has no lags."""
        slopes = self.reduced[:, self.coefficient_set, :, : self.a0.shape[2] * self.spec.lags]
        return slopes if self.spec.lags else np.zeros_like(self.impact)

    @cached_property
    def offset(self) -> Floats:
        """What the shifts add to each equation in each joint regime, (B, K, n)."""
        n, offset = self.a0.shape[2], np.zeros_like(self.sd)
        for s, (j, rows) in enumerate(self.spec.shifts):
            for lag, row in enumerate(rows):
                weights = -self.aplus[..., (lag - 1) * n + j] if lag else self.a0[..., j]
                offset += (
                    self._by_set(weights)[:, self.coefficient_set]
                    * self.shift[:, self.spec.members[row], s, None]
                )
        return offset

    def means(self) -> Floats:
        """Where the variables settle if a combination of regimes lasts, (B, combinations, n)."""
        (count, _, n, _), lasting = self.a0.shape, self.spec.lasting
        paths, width = np.tile(lasting, (count, 1)), n * self.spec.lags
        drift = self.drift(paths, np.tile(self.spec.regressors[:, width:].mean(axis=0), (len(lasting), 1)))
        total = self.slopes[:, lasting].reshape(count, len(lasting), n, -1, n).sum(axis=3)
        return np.linalg.solve(np.eye(n) - total, drift[..., None])[..., 0]

    def merged(self, chain: int, weights: Floats) -> Draws:
        """The draws in which a chain's regime k has the mean of its regimes under ``weights[:, k]``."""
        law, a0, aplus, shift = self.spec.laws[chain], self.a0.copy(), self.aplus.copy(), self.shift.copy()
        variance, own = 1 / self.zeta, [s for s, (_, rows) in enumerate(self.spec.shifts) if rows[0] == chain]
        for array, driven in (
            (a0, law.coefficients),
            (aplus, law.coefficients),
            (variance, law.variances),
            (shift, own),
        ):
            for j in driven:
                array[:, : law.size, j] = np.einsum("bkl,bl...->bk...", weights, array[:, : law.size, j])
        return replace(self, a0=a0, aplus=aplus, zeta=1 / variance, shift=shift)

    def errors(self, periods: slice = slice(None)) -> Floats:
        """a0 y(t) - aplus x(t) under each set of coefficients, (B, periods, S, n)."""
        observed = self.spec.observations.to_numpy()[periods]
        errors = (
            self._by_set(self.a0) @ observed.T - self._by_set(self.aplus) @ self.spec.regressors[periods].T
        )
        if self.gaps is not None:
            n, dates = self.a0.shape[2], range(len(self.spec.regressors))[periods]
            by_lag = self._by_set(np.concatenate([self.a0, -self.aplus[..., : n * self.spec.lags]], axis=-1))
            for (date, j), gap in zip(self.spec.gaps, self.gaps.T, strict=True):
                for t in range(max(date, dates.start), min(date + self.spec.lags + 1, dates.stop)):
                    errors[..., t - dates.start] += by_lag[..., (t - date) * n + j] * gap[:, None, None]
        return np.moveaxis(errors, -1, 1)

    def shocks(self, paths: Ints, periods: slice = slice(None)) -> Floats:
        """The standardised shocks (B, periods, n) given the regimes ``paths`` (B, T)."""
        path, rows = paths[:, periods], np.arange(len(self))[:, None]
        errors = self.errors(periods)[rows, np.arange(path.shape[1]), self.coefficient_set[path]]
        own = (errors - self.offset[rows, path]) / self.sd[rows, path]
        return own if self.rotation is None else (own[..., None, :] @ self.rotation[rows, path])[..., 0, :]

    def normal_shocks(self, paths: Ints) -> Floats:
        """`shocks`, moved to the same quantiles of the standard normal law if theirs is Student's."""
        return student.normal_scores(self.shocks(paths), self.degrees)

    def fitted(self) -> Floats:
        """The expected value of each observation given the earlier ones, (B, T, n)."""
        pieces = []
        for batch in self.batches(self._numbers_to_filter):
            chances = hamilton(batch.log_density(), batch.moves, self.spec.start).filtered[:, :-1]
            chances = np.einsum("bti,btik->btk", chances, batch.steps(self.spec.signals))
            surprises = np.einsum("bkij,btkj->bti", batch.impact, batch.standard() * chances[..., None])
            pieces.append(batch.observations() - surprises)
        return np.concatenate(pieces)

    def standard(self) -> Floats:
        """What each equation's standardised shock would be in each joint regime, (B, T, K, n)."""
        return (self.errors()[:, :, self.coefficient_set] - self.offset[:, None]) / self.sd[:, None]

    def log_density(self) -> Floats:
        """Of each period in each joint regime, (B, T, K). Known dates rule regimes out."""
        level = np.linalg.slogdet(self.impact)[1]
        return self.spec.penalty + student.log_density(self.standard(), self.degrees) - level[:, None]

    def filter(self) -> Iterator[Regimes]:
        """The filter's output, batch by batch."""
        for batch in self.batches(self._numbers_to_filter):
            yield hamilton(batch.log_density(), batch.moves, self.spec.start)

    def paths(self, rng: np.random.Generator) -> Ints:
        """One draw of the joint regimes of the scored periods for each draw of the parameters, (B, T)."""
        start, pieces = self.spec.start, []
        for batch in self.batches(self._numbers_to_filter):
            pieces.append(sample_paths(batch.log_density(), batch.moves, start, rng)[:, 1:].astype(np.uint8))
        return np.vstack(pieces)

    def last_probabilities(self) -> tuple[Floats, Floats]:
        """Of the joint regimes in the sample's last period, (B, K); and the log likelihoods, (B,)."""
        weights, rows, values = np.empty((len(self.spec.regressors) + 1, self.regimes)), [], []
        for batch in self.batches(self._numbers_to_filter):
            densities, matrices = (np.array(x, order="C") for x in (batch.log_density(), batch.moves))
            for density, matrix in zip(densities, matrices, strict=True):
                value, in_logs = forward(density, matrix.reshape(-1, self.regimes), self.spec.start, weights)
                rows.append(np.exp(weights[-1]) if in_logs else weights[-1].copy())
                values.append(value)
        return np.array(rows), np.array(values)

    def propagate(self, paths: Ints, inputs: Floats, past: Floats) -> tuple[Floats, Floats]:
        """Run y(t) = lag coefficients(regime(t)) @ (y(t-1), ..., y(t-p)) + input(t) on several columns.

        ``paths`` is (B, H), ``inputs`` (B, H, n, columns) and ``past`` (n p, columns) or a batch of those,
        the latest period first. Returns y, shaped as ``inputs``, and the ``past`` of the next period.
        """
        count, horizon, n, columns = inputs.shape
        width, rows = n * self.spec.lags, np.arange(count)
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
        """The effect (B, H, n) of shifts, the constant and exogenous regressors (H, 1 + exogenous)."""
        effects = self.reduced[..., -deterministic.shape[1] :] @ deterministic.T
        rows = np.arange(len(self))[:, None]
        shifted = (self._own_impact @ (self.offset / self.sd)[..., None])[rows, paths, :, 0]
        return effects[rows, self.coefficient_set[paths], :, np.arange(paths.shape[1])] + shifted

    @property
    def _numbers_to_filter(self) -> int:
        width = max(self.a0.shape[2], self.regimes * bool(self.tilts))
        return self.regimes * max(len(self.spec.regressors) * width, self.regimes)

    def _follows(self, what: str) -> Ints:
        """The regime of each equation's variances, or coefficients, in each joint regime, (K, n)."""
        regime = np.zeros((self.regimes, self.a0.shape[2]), dtype=np.int64)
        for law, members in zip(self.spec.laws, self.spec.members, strict=False):
            regime[:, list(getattr(law, what))] = members[:, None]
        return regime

    def _by_set(self, matrices: Floats) -> Floats:
        return matrices[:, self._distinct[0], np.arange(self.a0.shape[2])]
