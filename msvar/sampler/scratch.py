"""The scratch arrays of one call of the sampler. The compiled code allocates next to nothing itself."""

from typing import NamedTuple

import numpy as np

from mscore._types import Floats, Ints
from msvar.sampler.system import COPIES, SHARED, SIZE, VARIANCES, System


class Hidden(NamedTuple):
    """The joint regime chain given the parameters."""

    residuals: Floats  # (n, R, T), before zeta
    log_density: Floats  # (T, K)
    transition: Floats  # (K, K), or with covariates (T K, K)
    filtered: Floats  # (T + 1, K)
    a0: Floats  # (n, n + 1): A0' in one regime, beside a right-hand side
    effects: Floats  # (n, K, S, k): what a unit of each shift takes from each residual in each joint regime
    offsets: Floats  # (n, K): what all the shifts take from it
    precisions: Floats  # (n, T): of Student-t shocks, and otherwise ones


class Sums(NamedTuple):
    """The sufficient statistics of a path of regimes, and room to work on one block of weights."""

    path: Ints  # (T + 1,): joint regimes, from the period before the sample
    counted: Ints  # (T,): the path that the sums are up to date with, or -1
    counts: Floats  # (K,): periods in each joint regime
    cross: Floats  # (n, R, V, m, m): lower triangles of the sums of design design', by regime
    factor: Floats  # (M, M): the Cholesky factor of the block's precision
    vector: Floats  # (M,)
    forms: Floats  # (K, M + 2): for each factor of the determinant, its coefficients, power and value
    a0: Floats  # (n, n + 1)


class Distances(NamedTuple):
    """What the adaptive prior measures the distances between regimes with, and room for them."""

    sizes: Ints  # (C + 1,): each chain's number of regimes
    gram: Floats  # (n, m, m): the mean of design design'
    shift_sizes: Floats  # (C + 1, S): a unit shift in its variable's scales, if the chain drives it
    logs: Floats  # (n, V): the log standard deviations
    coefficients: Floats  # (n, R, R): each equation's part of the squared distances, below the diagonal
    difference: Floats  # (n, 1, m)
    saved: Floats  # (R, m): one equation's weights before a move


def distances(system: System) -> Distances | None:
    """Room to keep regimes apart. With None, for the Sims-Zha prior, the adaptive blocks are not compiled."""
    if not system.adaptive:
        return None
    (n, copies, m), sizes = (
        system.shapes[0],
        np.array([*(law.size for law in system.laws), 1], dtype=np.int64),
    )
    shift_sizes = system.shifts.sizes * (system.shifts.rows[:, 0] == np.arange(len(sizes))[:, None])
    room = map(np.zeros, (system.shapes[2], (n, copies, copies), (n, 1, m), (copies, m)))
    return Distances(sizes, system.gram, shift_sizes, *room)


def hidden(system: System) -> Hidden:
    """Room to filter one set of parameters."""
    periods, size = system.regimes.penalty.shape
    n, copies, _ = system.shapes[0]
    steps = periods if system.extras.slopes.size else 1
    shapes = (n, copies, periods), (periods, size), (steps * size, size), (periods + 1, size), (n, n + 1)
    more = (n, size, *system.shapes[-1]), (n, size)
    return Hidden._make([*map(np.zeros, (*shapes, *more)), np.ones((n, periods))])


def sums(system: System) -> Sums:
    """The statistics of no periods at all."""
    table = system.equations.table
    periods, size = system.regimes.penalty.shape
    n, copies, m = system.shapes[0]
    stacked = table[:, SHARED] + (table[:, SIZE] - table[:, SHARED]) * table[:, COPIES]
    block = max(m, (stacked * (table[:, SHARED] > 0)).max())
    return Sums(
        np.zeros(periods + 1, dtype=np.int64),
        np.full(periods, -1, dtype=np.int64),
        np.zeros(size),
        np.zeros((n, copies, table[:, VARIANCES].max(), m, m)),
        np.zeros((block, block)),
        np.zeros(block),
        np.zeros((size, block + 2)),
        np.zeros((n, n + 1)),
    )
