"""The update and the collapse of the batched Kim filter; `msdsge.filter.kernel` explains the notation.

A prediction ``v`` is (m + 2, m): the covariance V of [y; s], then the mean (less the data, in y's columns),
then the impact u of the lone switching shock. An update is (n + 2, n) in the same way: P, the mean, and what
is left of u once the observations are known.
"""

import math

from mscore._types import Floats
from msdsge.lanes.elementary import exp, log
from msdsge.lanes.linalg import add_outer
from msdsge.lanes.matrix import Matrix, block
from msdsge.lanes.sparse import mirror
from msdsge.lanes.vector import Lane, fill, inner, maximum, sqrt, where

_LOG_2PI = math.log(2 * math.pi)
_ROUNDING = 1e-14


@inner
def update(
    out: Matrix, v: Matrix, w: Matrix, observed: Floats, m: int, lone: bool, gains: Matrix
) -> tuple[Lane, Lane, Lane]:
    """Condition V + W on the observations; ``out`` gets V - L L', still without W.

    ``gains`` is (m + 2, 2 p) and gets L, with its diagonal inverted. A missing observation leaves a column of
    zeros.

    The standardised forecast errors are split into a multiple x of the standardised u, whose squared length
    is S, and the rest. Returns the log density without the term -S x^2 / 2, then S and x.
    """
    p, last = len(observed), m + 1 + lone
    scale, log_scale, seen = fill(1.0), fill(0.0), 0
    for k in range(p):
        if math.isnan(observed[k]):
            for a in range(k, last):
                gains[a, k] = 0.0
            continue
        variance = v[k, k] + w[k, k]
        for c in range(k):
            variance -= gains[k, c] * gains[k, c]
        # If the other observables determine this one, rounding error is all that is left of its variance.
        inverse = 1.0 / sqrt(where(variance > _ROUNDING * (v[k, k] + w[k, k]), variance, math.nan))
        gains[k, k] = inverse
        for a in range(k + 1, last):
            entry = v[a, k] + w[a, k]
            for c in range(k):
                entry -= gains[a, c] * gains[k, c]
            gains[a, k] = entry * inverse
        scale *= inverse
        seen += 1
        if seen % 12 == 0:
            log_scale, scale = log_scale + log(scale), fill(1.0)

    for a in range(p, last):
        for c in range(p):
            gains[a, p + c] = 0.0 - gains[a, c]
    n, negated, states = m - p, block(gains, p, p), block(gains, p, 0)
    add_outer(out, block(v, p, p), negated, states, n, n, p, True)
    add_outer(block(out, n, 0), block(v, m, p), block(negated, n, 0), states, 1 + lone, n, p, False)

    length, along, squares = fill(1e-300), fill(0.0), fill(0.0)
    for c in range(p):
        length += gains[m + 1, c] * gains[m + 1, c]
        along -= gains[m + 1, c] * gains[m, c]
    along /= length
    for c in range(p):
        rest = gains[m, c] + along * gains[m + 1, c]
        squares += rest * rest
    return log_scale + log(scale) - 0.5 * (squares + seen * _LOG_2PI), length, along


@inner
def update_mean(mean: Matrix, v: Matrix, gains: Matrix, m: int, p: int) -> Lane:
    """The states' ``mean`` by the ``gains`` of an earlier `update`. Returns the `squared_errors`."""
    for k in range(p):
        entry = v[m, k]
        for c in range(k):
            entry -= gains[m, c] * gains[k, c]
        gains[m, k] = where(gains[k, k] == 0.0, 0.0, entry * gains[k, k])
    for a in range(p, m):
        entry = v[m, a]
        for c in range(p):
            entry -= gains[m, c] * gains[a, c]
        mean[0, a - p] = entry
    return squared_errors(gains, m, p)


@inner
def squared_errors(gains: Matrix, m: int, p: int) -> Lane:
    """The sum of squares of the standardised forecast errors in the last update."""
    total = fill(0.0)
    for k in range(p):
        total += gains[m, k] * gains[m, k]
    return total


@inner
def collapse(
    moments: Matrix,
    updates: Matrix,
    w: Matrix,
    pairs: Matrix,
    n: int,
    regimes: int,
    lone: bool,
    spread: Matrix,
) -> None:
    """One regime's covariance and mean, from the K ``updates`` that lead to it.

    The rows of ``pairs`` hold each update's weight, and the mean and variance of the lone shock's extra part.
    ``w`` is the states' block of W, and ``spread`` (n, 4 K) is scratch.
    """
    weighted = block(spread, 0, 2 * regimes)
    for a in range(n):
        mean = fill(0.0)
        for i in range(regimes):
            loading = updates[i * (n + 2) + n + 1, a]
            spread[a, i] = updates[i * (n + 2) + n, a] + pairs[1, i] * loading
            mean += pairs[0, i] * spread[a, i]
            spread[a, regimes + i], weighted[a, regimes + i] = loading, pairs[0, i] * pairs[2, i] * loading
        for i in range(regimes):
            spread[a, i] -= mean
            weighted[a, i] = pairs[0, i] * spread[a, i]
        moments[n, a] = mean
        for i in range(regimes):
            before, weight, own = moments if i else w, pairs[0, i], block(updates, i * (n + 2), 0)
            for b in range(a + 1):
                moments[a, b] = before[a, b] + weight * own[a, b]
    if regimes > 1:
        add_outer(moments, moments, weighted, spread, n, n, regimes * (1 + lone), True)
    mirror(moments, n)


@inner
def normalise(weights: Matrix, count: int) -> Lane:
    """Turn a row of log weights into probabilities, and return the log of their sum."""
    if count == 1:
        only = weights[0, 0]
        weights[0, 0] = 1.0
        return only
    top, total = fill(-1e300), fill(0.0)
    for i in range(count):
        top = maximum(top, weights[0, i])
    for i in range(count):
        weights[0, i] = exp(weights[0, i] - top)
        total += weights[0, i]
    inverse = where(total == 0.0, 0.0, 1.0 / total)
    for i in range(count):
        weights[0, i] = where(total == 0.0, 1.0 / count, weights[0, i] * inverse)
    return top + log(total)
