"""The scratch arrays of one call of the sampler. The compiled code allocates next to nothing itself."""

from typing import NamedTuple

import numpy as np

from mscore._types import Floats, Ints
from msvar.sampler.system import COPIES, SHARED, SIZE, VARIANCES, System


class Hidden(NamedTuple):
    """The joint regime chain given the parameters."""

    residuals: Floats  # (n, R, T), before zeta
    log_density: Floats  # (T, K)
    transition: Floats  # (K, K)
    filtered: Floats  # (T + 1, K)
    a0: Floats  # (n, n + 1): A0' in one regime, beside a right-hand side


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


def hidden(system: System) -> Hidden:
    """Room to filter one set of parameters."""
    periods, size = system.regimes.penalty.shape
    n, copies, _ = system.shapes[0]
    shapes = (n, copies, periods), (periods, size), (size, size), (periods + 1, size), (n, n + 1)
    return Hidden(*map(np.zeros, shapes))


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
