"""The sufficient statistics of data that change in every sweep, through their gaps or their precisions."""

import math

import numpy as np

from mscore._types import Floats, Ints
from msvar.sampler.jit import inner
from msvar.sampler.scratch import Sums
from msvar.sampler.system import COEFFICIENT_CHAIN, COPIES, SIZE, VARIANCE_CHAIN, VARIANCES, Equations

_BAND = 32


@inner
def weigh(design: Floats, precisions: Floats, weighted: Equations, members: Ints, sums: Sums) -> None:
    """Fill ``weighted.design`` with ``design`` times the precisions' roots, and sum it by regime."""
    table, target, path = weighted.table, weighted.design, sums.path
    roots, dates = np.empty(len(sums.counted)), np.empty(len(sums.counted), dtype=np.int64)
    sums.counts.fill(0.0)
    for t in range(len(roots)):
        sums.counted[t] = path[t + 1]
        sums.counts[path[t + 1]] += 1
    for j in range(len(table)):
        size, coefficients, variances = table[j, SIZE], table[j, COEFFICIENT_CHAIN], table[j, VARIANCE_CHAIN]
        for t in range(len(roots)):
            roots[t] = math.sqrt(precisions[j, t])
        for i in range(size):
            for t in range(len(roots)):
                target[j, i, t] = design[j, i, t] * roots[t]
        for r in range(table[j, COPIES]):
            for v in range(table[j, VARIANCES]):
                count = 0
                for t in range(len(roots)):
                    dates[count] = t
                    count += members[coefficients, path[t + 1]] == r and members[variances, path[t + 1]] == v
                rows = np.empty((size, count))
                for i in range(size):
                    for t in range(count):
                        rows[i, t] = target[j, i, dates[t]]
                for first in range(0, size, _BAND):  # Only the lower triangle is needed.
                    last = min(first + _BAND, size)
                    cross = np.dot(rows[first:last], rows[:last].T)
                    for i in range(first, last):
                        for k in range(i + 1):
                            sums.cross[j, r, v, i, k] = cross[i - first, k]
