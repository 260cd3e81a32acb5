"""A model as the arrays that the compiled sampler reads.

Restrictions and scaling are absorbed here. Equation j has free *weights* w, such that its residual is
``w @ design[j]`` and its prior is N(0, precision[j]^-1). The weights come in three runs:

    shared      lag coefficients that all regimes share under Sims-Zha scaling (otherwise none)
    the rest of d, up to ``linear[j]``      these and the shared ones enter the likelihood as a regression
    a           the free entries of A0's column, the diagonal last; they also enter its determinant

Unless it has shared weights, d is rotated so that the constant model's posterior for it is standard normal
given a. Series in levels then cost no accuracy.

An equation's variance and its coefficients each follow one chain. A last chain with a single regime stands
for "does not switch". A *block* is a set of weights that are drawn together: one equation in one
coefficient regime, or in all of them if they share weights.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import linalg, special

from mscore._types import Bools, Floats, Ints
from mscore.markov import chains
from msvar import prior, restrictions
from msvar.chain import Law

if TYPE_CHECKING:
    from msvar.model import MSVAR

SCALE_SD = 50.0  # prior standard deviation of a Sims-Zha scaling factor

# The columns of Equations.table, and of Regimes.moves, which go on with the new order of the regimes.
SHARED, LINEAR, SIZE, VARIANCE_CHAIN, VARIANCES, COEFFICIENT_CHAIN, COPIES = range(7)
CHAIN, KEEPS_PATHS, ADJACENT, COLLAPSES, ORDER = range(5)


class Equations(NamedTuple):
    """n equations, each padded to m weights, over T periods."""

    table: Ints  # (n, 7): where the runs of weights end; each chain and its number of regimes
    variable: Ints  # (n, m): the variable that a shared weight or an entry of a multiplies
    design: Floats  # (n, m, T)
    precision: Floats  # (n, m, m)
    triangular: bool  # whether det A0 is the product of its diagonal
    shape: float  # of the gamma prior on zeta
    rate: float


class Regimes(NamedTuple):
    """C chains, each padded to k regimes, and their K joint regimes."""

    members: Ints  # (C + 1, K)
    alpha: Floats  # (C, k, k), as are cell and share; see chain.Law
    cell: Ints
    share: Floats
    start: Floats  # (K,)
    penalty: Floats  # (T, K): minus infinity where a known date rules a regime out
    moves: Ints  # (relabellings, 4 + k)


class State(NamedTuple):
    """Views of one flat vector of parameters, or of a batch of them."""

    flat: Floats
    weights: Floats  # (n, R, m), by coefficient regime; shared weights are repeated
    scales: Floats  # (n, R, n): the factor on the shared weights of each variable, 1 in the first regime
    zeta: Floats  # (n, V), 1 in the first regime
    transition: Floats  # (C, k, k)


@dataclass(frozen=True, eq=False)
class System:
    """The arrays, and what NumPy code needs beside them."""

    equations: Equations
    regimes: Regimes
    laws: tuple[Law, ...]
    basis: Floats  # (n, m, regressors + n): weights @ basis is (f, a) in the data's units
    log_constant: float  # what the compiled log kernel leaves out

    @cached_property
    def shapes(self) -> list[tuple[int, ...]]:
        """Of the parts of a `State`."""
        table = self.equations.table
        n, m = self.equations.variable.shape
        copies = int(table[:, COPIES].max())
        scaled = n if table[:, SHARED].any() else 0
        return [(n, copies, m), (n, copies, scaled), (n, table[:, VARIANCES].max()), self.regimes.alpha.shape]

    def view(self, flat: Floats) -> State:
        """Name the parts of ``flat`` (..., length) without copying them."""
        parts, begin = [], 0
        for shape in self.shapes:
            end = begin + math.prod(shape)
            parts.append(flat[..., begin:end].reshape(flat.shape[:-1] + shape))
            begin = end
        return State(flat, *parts)

    def blank(self, *batch: int) -> State:
        """Parameters with zero weights and unit factors."""
        state = self.view(np.zeros((*batch, sum(map(math.prod, self.shapes)))))
        state.scales[:] = state.zeta[:] = 1
        return state

    def is_symmetry(self, chain: int, order: Ints) -> bool:
        """Whether a relabelling changes neither likelihood nor prior."""
        return _is_symmetry(self.laws[chain], self.equations.table, order)


def build(model: MSVAR) -> System:
    """Lay a model out for the sampler."""
    laws, lags, n = model._laws, model.lags, len(model._variables)
    values = model._sample.to_numpy() / model._scales
    exogenous = model._exogenous.loc[model.observations.index].to_numpy()
    centre, spread = exogenous.mean(axis=0), exogenous.std(axis=0)
    periods, slopes = len(exogenous), lags * n
    past = prior.lagged_values(values, lags).reshape(periods, slopes)
    data = np.c_[-past, -np.ones(periods), (centre - exogenous) / spread, values[lags:] - past[:, :n]]
    root = prior.precision_root(values[:lags], len(centre), model._options["hyper"], model._lag_decay)

    # From (d, a) for scaled and centred series to (f, a) in the data's units.
    units = np.diag(1 / np.r_[np.tile(model._scales, lags), 1, spread, model._scales])
    units[-n:, :n] = np.diag(1 / model._scales)
    units[slopes + 1 : -n, slopes] = -centre / spread

    table = np.tile([0, 0, 0, len(laws), 1, len(laws), 1], (n, 1)).astype(np.int64)
    for c, law in enumerate(laws):
        table[list(law.variances), VARIANCE_CHAIN : VARIANCES + 1] = c, law.size
        table[list(law.coefficients), COEFFICIENT_CHAIN : COPIES + 1] = c, law.size
    free_slopes = model._past.sum(axis=(1, 2))
    table[:, LINEAR] = free_slopes + 1 + len(centre)
    table[:, SIZE] = table[:, LINEAR] + model._current.sum(axis=1)
    if model._options["coefficient_prior"] == "sims_zha":
        table[:, SHARED] = free_slopes * (table[:, COPIES] > 1)

    m = table[:, SIZE].max()
    variable, basis = np.zeros((n, m), dtype=np.int64), np.zeros((n, m, len(units)))
    design, precision = np.zeros((n, m, periods)), np.zeros((n, m, m))
    shape, rate = model._options["variance_prior"]
    constant = -periods * (n / 2 * math.log(2 * math.pi) + np.log(model._scales).sum())
    for j, (shared, linear, size, _, variances, _, copies) in enumerate(table):
        free, variable[j, :size] = _free(j, model._current[j], model._past[j], len(units))
        if not shared:
            free = _whiten(free, np.vstack([root, data]), linear)
        basis[j, :size], design[j, :size] = free @ units, free @ data.T
        rows = root @ free.T
        precision[j, :size, :size] = rows.T @ rows
        constant += _log_gaussian_constant(rows, shared, copies)
        constant += (variances - 1) * (shape * math.log(rate) - math.lgamma(shape))
        constant -= (copies - 1) * len(set(variable[j, :shared])) * math.log(2 * math.pi * SCALE_SD**2) / 2
    constant += sum(log_dirichlet_constant(law.alpha) for law in laws)
    triangular = bool(restrictions.is_triangular(model._current))
    equations = Equations(table, variable, design, precision, triangular, shape, rate)
    return System(equations, _regimes(laws, table, periods), laws, basis, float(constant))


def log_dirichlet_constant(alpha: Floats) -> Floats:
    """The log normalising constant of independent Dirichlet rows with weights (..., K, K), zeros skipped."""
    cells = special.gammaln(np.where(alpha > 0, alpha, 1)).sum(axis=(-2, -1))
    return special.gammaln(alpha.sum(axis=-1)).sum(axis=-1) - cells


def _free(j: int, current: Bools, past: Bools, width: int) -> tuple[Floats, Ints]:
    """The directions in (d, a) that equation j's restrictions leave, and each one's variable."""
    n = len(current)
    linear = np.r_[np.flatnonzero(past), past.size : width - n]
    present = np.array([*(i for i in np.flatnonzero(current) if i != j), j])
    free = np.eye(width)[np.r_[linear, width - n + present]]
    free[len(linear) + np.arange(len(present)), present] = np.where(past[0, present], 0, -1)  # f = a + d = 0
    return free, np.r_[linear % n, present]


def _whiten(free: Floats, rows: Floats, linear: int) -> Floats:
    """Change the basis of d so that it is orthonormal, and orthogonal to a, in the metric ``rows' rows``."""
    upper = linalg.qr(rows @ free.T, mode="r")[0][: len(free)]
    upper[linear:, linear:] = np.eye(len(free) - linear)
    return linalg.solve_triangular(upper, free, trans="T")


def _log_gaussian_constant(rows: Floats, shared: int, copies: int) -> float:
    """Of the prior exp(-sum_r |rows @ w(r)|^2 / 2), where the w(r) have their first weights in common."""
    own = rows.shape[1] - shared
    logs = np.log(np.abs(linalg.qr(rows[:, ::-1], mode="r")[0].diagonal())) - math.log(2 * math.pi) / 2
    return copies * logs[:own].sum() + logs[own:].sum() + shared * math.log(copies) / 2


def _regimes(laws: tuple[Law, ...], table: Ints, periods: int) -> Regimes:
    members = chains.members([*(law.size for law in laws), 1])
    k = max((law.size for law in laws), default=1)
    alpha, share = np.zeros((2, len(laws), k, k))
    cell = np.zeros((len(laws), k, k), dtype=np.int64)
    start, penalty = np.ones(members.shape[1]), np.zeros((periods, members.shape[1]))
    moves = []
    for c, law in enumerate(laws):
        inside = np.s_[c, : law.size, : law.size]
        alpha[inside], cell[inside], share[inside] = law.alpha, law.cell, law.share
        start *= law.start[members[c]]
        penalty[~law.possible[:, members[c]]] = -np.inf
        for order in _orders(law.size):
            if np.array_equal(law.possible[:, order], law.possible) and not _is_symmetry(law, table, order):
                keeps = law.keeps_paths(order)
                collapses = keeps and order[0] != 0 and law.variances and not _scaled(law, table)
                flags = [keeps, law.kind == "adjacent", bool(collapses)]
                moves.append([c, *flags, *order, *range(law.size, k)])
    return Regimes(
        members, alpha, cell, share, start, penalty, np.array(moves, dtype=np.int64).reshape(-1, ORDER + k)
    )


def _orders(size: int) -> list[Ints]:
    """Relabellings to propose, each with its inverse: all of them, or else swaps and reversals of a run."""
    if size <= 4:
        return [np.array(order) for order in itertools.permutations(range(size))]
    orders = set()
    for low, high in itertools.combinations(range(size), 2):
        if low == 0 or high - low <= 3 or high == size - 1:
            before, between, after = range(low), range(low + 1, high), range(high + 1, size)
            orders |= {(*before, high, *middle, low, *after) for middle in (between, between[::-1])}
    return [np.array(order) for order in sorted(orders)]


def _scaled(law: Law, table: Ints) -> bool:
    return bool(table[list(law.coefficients), SHARED].any())


def _is_symmetry(law: Law, table: Ints, order: Ints) -> bool:
    same_prior = np.array_equal(law.alpha.diagonal()[order], law.alpha.diagonal())
    keeps_unit = order[0] == 0 or not (law.variances or _scaled(law, table))
    return same_prior and keeps_unit and law.keeps_paths(order)
