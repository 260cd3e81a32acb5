"""The weights given the path of regimes.

A block of weights w = (d, a) has conditional density

    exp(-w' H w / 2) * prod_k |det A0(k)|^T(k),        H = prior precision + sum_t zeta(t) design design'.

With H = L L', z = L' w is standard normal but for the determinants, which involve only its a part. So a is
drawn with d integrated out, and d then follows by back substitution. Each determinant is linear in a. If
they are all proportional, as in any recursive model, z's length along that one direction is a chi variable
and the draw is exact (Waggoner and Zha, 2003). Otherwise Metropolis steps move z one coordinate at a time.

Under Sims-Zha scaling the block stacks the shared weights, each regime's other d, and each regime's a.
"""

import math

import numpy as np

from mscore._types import Floats, Ints
from msvar.sampler.adaptive import keep_apart, remember
from msvar.sampler.density import solve_a0
from msvar.sampler.jit import inner
from msvar.sampler.linalg import cholesky, solve_transposed
from msvar.sampler.scratch import Distances, Sums
from msvar.sampler.system import (
    COEFFICIENT_CHAIN,
    COPIES,
    LINEAR,
    SHARED,
    SHRUNK,
    SIZE,
    VARIANCE_CHAIN,
    VARIANCES,
    Equations,
    State,
)

_METROPOLIS_ROUNDS = 4


@inner
def update_sums(equations: Equations, members: Ints, sums: Sums) -> None:
    """Bring the sufficient statistics up to date with ``sums.path``, visiting only periods that changed."""
    table, design, cross, column = equations.table, equations.design, sums.cross, sums.vector
    path, counted, counts = sums.path, sums.counted, sums.counts
    for t in range(len(counted)):
        old, new = counted[t], path[t + 1]
        if old == new:
            continue
        counted[t] = new
        counts[new] += 1
        if old >= 0:
            counts[old] -= 1
        for j in range(len(table)):
            coefficients, variance = table[j, COEFFICIENT_CHAIN], table[j, VARIANCE_CHAIN]
            r, v = members[coefficients, new], members[variance, new]
            old_r, old_v = members[coefficients, old], members[variance, old]
            if old >= 0 and r == old_r and v == old_v:
                continue
            for i in range(table[j, SIZE]):
                value = column[i] = design[j, i, t]
                for k in range(i + 1):
                    cross[j, r, v, i, k] += value * column[k]
                for k in range(i + 1 if old >= 0 else 0):
                    cross[j, old_r, old_v, i, k] -= value * column[k]


@inner
def extent(table: Ints, j: int) -> tuple[int, int, int]:
    """The regimes in one of equation j's blocks, where the block's a begins, and its size."""
    shared = table[j, SHARED]
    span = table[j, COPIES] if shared else 1
    return span, shared + span * (table[j, LINEAR] - shared), shared + span * (table[j, SIZE] - shared)


@inner
def place(table: Ints, j: int, r: int, i: int) -> int:
    """Where weight i of regime r stands in its block."""
    shared, linear = table[j, SHARED], table[j, LINEAR]
    if shared == 0 or i < shared:
        return i
    if i < linear:
        return i + r * (linear - shared)
    return i + (table[j, COPIES] - 1) * (linear - shared) + r * (table[j, SIZE] - linear)


@inner
def factorise(equations: Equations, state: State, sums: Sums, j: int, first: int) -> float:
    """Factorise the block of equation j that begins at regime ``first``.

    Leaves L in ``sums.factor`` and the a part of z in ``sums.vector``. Returns the log of the integral of
    exp(-w' H w / 2) over d, less a constant.
    """
    table, precision, cross = equations.table, equations.precision, sums.cross
    factor, vector, shared = sums.factor, sums.vector, table[j, SHARED]
    span, linear, size = extent(table, j)
    for i in range(size):
        for k in range(i + 1):
            factor[i, k] = 0.0 if shared else precision[j, i, k]
    for i in range(table[j, SHRUNK]):
        factor[i, i] += state.tightness[j] ** -2
    for r in range(first, first + span):
        for i in range(table[j, SIZE]):
            row = place(table, j, r, i)
            vector[row] = state.weights[j, r, i]
            if shared:
                scale = state.scales[j, r, equations.variable[j, i]] if i < shared else 1.0
                for k in range(i + 1):
                    both = scale * (state.scales[j, r, equations.variable[j, k]] if k < shared else 1.0)
                    total = precision[j, i, k]
                    for v in range(table[j, VARIANCES]):
                        total += both * state.zeta[j, v] * cross[j, r, v, i, k]
                    factor[row, place(table, j, r, k)] += total
            else:
                for v in range(table[j, VARIANCES]):
                    zeta = state.zeta[j, v]
                    for k in range(i + 1):
                        factor[i, k] += zeta * cross[j, r, v, i, k]
    cholesky(factor, size)
    total = 0.0
    for i in range(linear):
        total -= math.log(factor[i, i])
    for i in range(linear, size):
        vector[i] *= factor[i, i]
        for k in range(i + 1, size):
            vector[i] += factor[k, i] * vector[k]
        total -= 0.5 * vector[i] ** 2
    return total


@inner
def store(table: Ints, weights: Floats, factor: Floats, vector: Floats, j: int, first: int) -> None:
    """Turn z, in ``vector``, back into the block's weights."""
    span, _, size = extent(table, j)
    solve_transposed(factor, vector, size)
    for r in range(first, first + span):
        for i in range(table[j, SIZE]):
            weights[j, r, i] = vector[place(table, j, r, i)]


@inner
def _find_forms(equations: Equations, members: Ints, state: State, sums: Sums, j: int, first: int) -> int:
    """Write the determinants as unit linear forms in z, merging those that are parallel. Returns how many."""
    table, variable, factor, forms, a0 = equations.table, equations.variable, sums.factor, sums.forms, sums.a0
    span, linear, size = extent(table, j)
    count = 0
    for regime in range(members.shape[1]):
        r = members[table[j, COEFFICIENT_CHAIN], regime]
        if sums.counts[regime] == 0 or not first <= r < first + span:
            continue
        for i in range(linear, size):
            forms[count, i] = 0.0
        if equations.triangular:
            forms[count, place(table, j, r, table[j, SIZE] - 1)] = 1.0
        else:
            solve_a0(table, variable, members, state.weights, regime, j, a0)
            for i in range(table[j, LINEAR], table[j, SIZE]):
                forms[count, place(table, j, r, i)] = a0[variable[j, i], len(table)]
        length = 0.0
        for i in range(linear, size):
            for k in range(linear, i):
                forms[count, i] -= factor[i, k] * forms[count, k]
            forms[count, i] /= factor[i, i]
            length += forms[count, i] ** 2
        for i in range(linear, size):
            forms[count, i] /= math.sqrt(length)
        forms[count, -2] = 0.0
        for other in range(count + 1):
            cosine = 0.0
            for i in range(linear, size):
                cosine += forms[count, i] * forms[other, i]
            if abs(cosine) > 1 - 1e-14 or other == count:
                forms[other, -2] += sums.counts[regime]
                count += other == count
                break
    return count


@inner
def draw_weights(
    equations: Equations,
    members: Ints,
    state: State,
    sums: Sums,
    distances: Distances | None,
    rng: np.random.Generator,
) -> None:
    """Draw every block in turn.

    Where the adaptive prior keeps regimes apart, the draw is a proposal. It must then be reversible, so the
    Metropolis steps run forwards or backwards at random.
    """
    table, forms, z = equations.table, sums.forms, sums.vector
    for j in range(len(table)):
        span, linear, size = extent(table, j)
        for first in range(0, table[j, COPIES], span):
            needed, backwards = 0.0, False
            if distances is not None and table[j, COPIES] > 1:
                needed = remember(table, state, distances, j) + math.log(rng.random())
                backwards = rng.random() < 0.5
            factorise(equations, state, sums, j, first)
            count = _find_forms(equations, members, state, sums, j, first)
            for i in range(linear if count > 1 else size):
                z[i] = rng.standard_normal()
            for f in range(count):
                forms[f, -1] = 0.0
                for i in range(linear, size):
                    forms[f, -1] += forms[f, i] * z[i]
            if count == 1:
                length = math.sqrt(2 * rng.standard_gamma((forms[0, -2] + 1) / 2))
                shift = math.copysign(length, forms[0, -1]) - forms[0, -1]
                for i in range(linear, size):
                    z[i] += shift * forms[0, i]
            for step in range(_METROPOLIS_ROUNDS * (size - linear) if count > 1 else 0):
                i = size - 1 - step % (size - linear) if backwards else linear + step % (size - linear)
                shift = 2 * rng.standard_normal()
                gain = -shift * (z[i] + shift / 2)
                for f in range(count):
                    gain += forms[f, -2] * math.log(abs(1 + shift * forms[f, i] / forms[f, -1]))
                if math.log(rng.random()) < gain:
                    z[i] += shift
                    for f in range(count):
                        forms[f, -1] += shift * forms[f, i]
            store(table, state.weights, sums.factor, z, j, first)
            if distances is not None and table[j, COPIES] > 1:
                keep_apart(table, state, distances, j, needed)
