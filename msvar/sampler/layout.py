"""Laying a specification out as the sampler's `System`."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import linalg

from mscore._types import Bools, Floats, Ints
from mscore.markov.adaptive import DEVIATION_SD, POSITION_SD
from msvar.sampler.system import (
    COEFFICIENT_CHAIN,
    COPIES,
    LINEAR,
    ORDER,
    SCALE_SD,
    SHARED,
    SHRUNK,
    SIZE,
    SLOPE_SD,
    VARIANCE_CHAIN,
    VARIANCES,
    Equations,
    Extras,
    Regimes,
    Shifts,
    System,
)
from msvar.specification import adaptive, prior, restrictions
from msvar.specification.record import Specification

_SHIFT_SD = 2.0  # of a switching intercept or mean, in units of `Specification.spread`


def build(spec: Specification) -> System:
    """The arrays of a model."""
    n, table, (data, units) = len(spec.variables), _table(spec), _standardised(spec)
    periods, m = len(data), table[:, SIZE].max()
    variable, basis = np.zeros((n, m), dtype=np.int64), np.zeros((n, m, len(units)))
    design, precision = np.zeros((n, m, periods)), np.zeros((n, m, m))
    constant = -periods * (n / 2 * math.log(2 * math.pi) + np.log(spec.scales).sum())
    for j, (shared, linear, size, *_, copies, shrunk) in enumerate(table):
        free, variable[j, :size] = _free(j, spec.current[j], spec.past[j], spec.persistence, len(units))
        if spec.adaptive:
            free, rows = _adaptive_prior(spec, j, free, linear, data)
        else:
            root = _sims_zha_root(spec, j)
            free = free if shared else _whiten(free, np.vstack([root, data]), linear)
            rows = root @ free.T
        basis[j, :size], design[j, :size] = free @ units, free @ data.T
        precision[j, :size, :size] = rows[shrunk:].T @ rows[shrunk:]
        constant += _log_gaussian_constant(rows, shared, copies)
        constant -= (copies - 1) * len(set(variable[j, :shared])) * math.log(2 * math.pi * SCALE_SD**2) / 2
    constant += _log_variance_constant(spec, table)
    constant += sum(law.log_constant for law in spec.laws)
    constant -= sum(law.size * len(law.shifted) for law in spec.laws) * math.log(2 * math.pi) / 2
    extras = _extras(spec, basis, design)
    constant += np.log(spec.scales[spec.gaps[:, 1]]).sum() - len(extras.normal) * math.log(2 * math.pi) / 2
    triangular = bool(restrictions.is_triangular(spec.current))
    equations = Equations(table, variable, design, precision, triangular, *spec.options["variance_prior"])
    system = System(
        equations,
        _regimes(spec),
        _shifts(spec, basis),
        extras,
        spec.laws,
        spec.adaptive,
        basis,
        design @ design.swapaxes(1, 2) / periods,
        float(constant),
    )
    return replace(system, regimes=_with_moves(spec, system))


def _standardised(spec: Specification) -> tuple[Floats, Floats]:
    """What multiplies (d, a) in each residual, and the map from them to (f, a) in the data's units."""
    lags, n, centre = spec.lags, len(spec.variables), spec.centre / spec.scales
    values = spec.sample.to_numpy() / spec.scales - centre
    exogenous = spec.exogenous.loc[spec.observations.index].to_numpy()
    mean, spread = exogenous.mean(axis=0), exogenous.std(axis=0)
    periods, slopes = len(exogenous), lags * n
    past = prior.lagged_values(values, lags).reshape(periods, slopes)
    news = values[lags:] - spec.persistence * past[:, :n] if lags else values
    units = np.diag(1 / np.r_[np.tile(spec.scales, lags), 1, spread, spec.scales])
    if lags:
        units[-n:, :n] = np.diag(spec.persistence / spec.scales)
    units[:, slopes] = np.r_[-np.tile(centre, lags), 1, -mean / spread, (1 - spec.persistence) * centre]
    return np.c_[-past, -np.ones(periods), (mean - exogenous) / spread, news], units


def _table(spec: Specification) -> Ints:
    unswitched = len(spec.laws)
    table = np.tile([0, 0, 0, unswitched, 1, unswitched, 1, 0], (len(spec.variables), 1)).astype(np.int64)
    for c, law in enumerate(spec.laws):
        table[list(law.variances), VARIANCE_CHAIN : VARIANCES + 1] = c, law.size
        table[list(law.coefficients), COEFFICIENT_CHAIN : COPIES + 1] = c, law.size
    free_slopes = spec.past.sum(axis=(1, 2))
    table[:, LINEAR] = free_slopes + 1 + spec.exogenous.shape[1]
    table[:, SIZE] = table[:, LINEAR] + spec.current.sum(axis=1)
    if spec.options["coefficient_prior"] == "sims_zha":
        table[:, SHARED] = free_slopes * (table[:, COPIES] > 1)
    if spec.adaptive:
        table[:, SHRUNK] = free_slopes - np.einsum("jlj->j", spec.past[:, :1].astype(int))
    return table


def _constant_sd(spec: Specification, j: int) -> float:
    """Small for a variable that has shifts or is a Sims-Zha random walk; otherwise the constant is free."""
    shifted = any(shift.variable == j for shift in spec.shifts)
    return (
        spec.spread[j] if (spec.adaptive or spec.stationary[j]) and not shifted else spec.options["hyper"][2]
    )


def _sims_zha_root(spec: Specification, j: int) -> Floats:
    hyper, initial = list(spec.options["hyper"]), spec.sample.to_numpy()[: spec.lags] / spec.scales
    hyper[2] = _constant_sd(spec, j)
    return prior.precision_root(initial, spec.exogenous.shape[1], hyper, spec.lag_decay, spec.stationary)


def _adaptive_prior(
    spec: Specification, j: int, free: Floats, linear: int, data: Floats
) -> tuple[Floats, Floats]:
    """Equation j's directions, and a root of their prior precision at lambda = 1, the shrunk rows first."""
    n = len(spec.variables)
    sd = adaptive.deviations(j, n, spec.lags, _constant_sd(spec, j), spec.exogenous.shape[1])
    entries = free.argmax(axis=1)
    shrunk = (entries[:linear] < n * spec.lags) & (entries[:linear] != j)
    free = adaptive.basis(free, shrunk, linear, sd, data)
    loose = np.r_[entries[:linear][~shrunk], entries[linear:]]
    return free, np.vstack([np.eye(shrunk.sum(), len(free)), free[:, loose].T / sd[loose, None]])


def _log_variance_constant(spec: Specification, table: Ints) -> float:
    """Of the prior on zeta, and under the adaptive prior on lambda."""
    if not spec.adaptive:
        shape, rate = spec.options["variance_prior"]
        return (table[:, VARIANCES] - 1).sum() * (shape * math.log(rate) - math.lgamma(shape))
    groups = [(len(law.variances), law.size) for law in spec.laws if law.variances]
    total = -len(table) * math.log(2 * math.pi * adaptive.LOG_TIGHTNESS_SD**2) / 2
    for count, size in groups + [(1, 1)] * int((table[:, VARIANCES] == 1).sum()):
        level, position = size * adaptive.LEVEL_SD**2, count * POSITION_SD**2
        variances = DEVIATION_SD**2 + np.array([[0, position], [level, level + position]])
        total -= [size - 1, 1] @ np.log(8 * math.pi * variances) @ [count - 1, 1] / 2
    return total


def _shifts(spec: Specification, basis: Floats) -> Shifts:
    n, depth = len(basis), max((len(rows) for _, rows in spec.shifts), default=1)
    loadings = np.zeros((n, len(spec.shifts), depth, basis.shape[1]))
    all_rows = np.full(loadings.shape[1:3], len(spec.laws), dtype=np.int64)
    sizes = _SHIFT_SD * spec.spread[[j for j, _ in spec.shifts]]
    for s, (j, rows) in enumerate(spec.shifts):
        all_rows[s, : len(rows)] = rows
        loadings[:, s, : len(rows)] = _loadings(basis, j, len(rows)) * sizes[s] * spec.scales[j]
    return Shifts(loadings, all_rows, sizes)


def _loadings(basis: Floats, j: int, depth: int) -> Floats:
    """What a unit of variable j at lags 0 to depth - 1 adds to each row of the design, (n, depth, m)."""
    columns = basis[:, :, [j - len(basis), *range(j, len(basis) * (depth - 1), len(basis))]]
    return columns.swapaxes(1, 2) * np.where(np.arange(depth), -1, 1)[:, None]


def _extras(spec: Specification, basis: Floats, design: Floats) -> Extras:
    (n, m, _), signals = basis.shape, spec.signals
    counts = [n * spec.student, *(size * signals.shape[1] for size in spec.sizes), len(spec.gaps)]
    degrees, *each, gaps = np.split(np.arange(-sum(counts), 0), np.cumsum(counts)[:-1])
    slopes = np.zeros((len(spec.laws), max(spec.sizes, default=1), signals.shape[1]), dtype=np.int64)
    for c, size in enumerate(spec.sizes):
        slopes[c, :size] = each[c].reshape(size, signals.shape[1])
    variables, series = np.unique(spec.gaps[:, 1], return_inverse=True)
    loadings = np.zeros((n, len(variables), spec.lags + 1, m))
    for s, j in enumerate(variables):
        loadings[:, s] = _loadings(basis, j, spec.lags + 1) * spec.scales[j]
    covariates = np.ascontiguousarray(SLOPE_SD * (signals - signals.mean(axis=0)) / signals.std(axis=0))
    cells = np.column_stack([spec.gaps[:, 0], series])
    return Extras(
        degrees, slopes, gaps, np.concatenate([degrees, *each]), covariates, cells, loadings, design
    )


def _free(j: int, current: Bools, past: Bools, persistence: Floats, width: int) -> tuple[Floats, Ints]:
    """The directions in (d, a) that equation j's restrictions leave, and each one's variable."""
    n = len(current)
    linear = np.r_[np.flatnonzero(past), past.size : width - n]
    present = np.array([*(i for i in np.flatnonzero(current) if i != j), j])
    free = np.eye(width)[np.r_[linear, width - n + present]]
    if len(past):  # An excluded first lag has f = rho a + d = 0.
        free[len(linear) + np.arange(len(present)), present] = np.where(past[0], 0, -persistence)[present]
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


def _regimes(spec: Specification) -> Regimes:
    """Without relabellings."""
    k = max(spec.sizes, default=1)
    alpha, evenness, share = np.zeros((3, len(spec.laws), k, k))
    cell, none = np.zeros((len(spec.laws), k, k), dtype=np.int64), np.zeros((0, 0), dtype=np.int64)
    for c, law in enumerate(spec.laws):
        inside = np.s_[c, : law.size, : law.size]
        alpha[inside], evenness[inside] = law.alpha, law.evenness
        cell[inside], share[inside] = law.cell, law.share
    cells = alpha, evenness, cell, share
    return Regimes(spec.members, *cells, spec.start, spec.penalty, spec.succession, none, none)


def _with_moves(spec: Specification, system: System) -> Regimes:
    """With the relabellings that are possible but no symmetries, so that the sampler must propose them."""
    k, moves, sources = system.regimes.alpha.shape[1], [], []
    for c, law in enumerate(spec.laws):
        scaled = system.equations.table[list(law.coefficients), SHARED].any()
        for order in _orders(law.size):
            if np.array_equal(law.possible[:, order], law.possible) and not system.is_symmetry(c, order):
                keeps = law.keeps_paths(order)
                collapses = keeps and order[0] != 0 and system.has_unit(c) and not scaled
                moves.append([c, keeps, law.kind == "adjacent", collapses, *order, *range(law.size, k)])
                former = spec.members.copy()
                former[spec.rows_of(c)] = order[former[spec.rows_of(c)]]
                sources.append(np.ravel_multi_index(tuple(former), spec.joint_sizes))
    return system.regimes._replace(
        moves=np.array(moves, dtype=np.int64).reshape(-1, ORDER + k),
        sources=np.array(sources, dtype=np.int64).reshape(-1, len(spec.start)),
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
