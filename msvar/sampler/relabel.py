"""Metropolis moves between labelings of the regimes.

Labelings need not be equally likely. The Sims-Zha prior refers to the first regime, which has zeta = 1 (and
Sims-Zha factors of 1), and an adjacent-only chain makes some regimes neighbours. Each labeling is a mode of
its own, and Gibbs steps pass between them rarely or never. A move permutes one chain's regimes, rescales so
that the new first regime is the unit, and counts the Jacobian of that rescaling.
"""

import math

import numpy as np

from mscore._types import Floats, Ints
from msvar.sampler.coefficients import extent, factorise
from msvar.sampler.density import count_shared, log_transition_prior
from msvar.sampler.jit import inner
from msvar.sampler.scratch import Sums
from msvar.sampler.system import (
    ADJACENT,
    CHAIN,
    COEFFICIENT_CHAIN,
    COPIES,
    KEEPS_PATHS,
    LINEAR,
    ORDER,
    SHARED,
    SIZE,
    VARIANCE_CHAIN,
    VARIANCES,
    Equations,
    Regimes,
    State,
)


@inner
def copy(source: Floats, target: Floats) -> None:
    """Copy one flat vector into another."""
    for i in range(len(source)):
        target[i] = source[i]


@inner
def permute(equations: Equations, regimes: Regimes, rows: Ints, move: int, old: State, new: State) -> float:
    """Write the relabelled parameters into ``new`` and return the log Jacobian. ``rows`` are the shifts'."""
    table, variable, moves, share = equations.table, equations.variable, regimes.moves, regimes.share
    c, unit, log_jacobian = moves[move, CHAIN], moves[move, ORDER], 0.0
    copy(old.flat, new.flat)
    for j in range(len(table)):
        shared, size, copies = table[j, SHARED], table[j, SIZE], table[j, COPIES]
        if table[j, COEFFICIENT_CHAIN] == c:
            for r in range(copies):
                source = moves[move, ORDER + r]
                for i in range(size):
                    scale = old.scales[j, unit, variable[j, i]] if i < shared else 1.0
                    new.weights[j, r, i] = old.weights[j, source, i] * scale
                for i in range(old.scales.shape[2]):
                    count = count_shared(table, variable, j, i)
                    if count:
                        new.scales[j, r, i] = old.scales[j, source, i] / old.scales[j, unit, i]
                        log_jacobian += (count / copies - 1) * math.log(abs(old.scales[j, unit, i]))
        if table[j, VARIANCE_CHAIN] == c:
            zeta = 1.0 if len(old.tightness) else old.zeta[j, unit]
            for v in range(table[j, VARIANCES]):
                new.zeta[j, v] = old.zeta[j, moves[move, ORDER + v]] / zeta
            for r in range(copies):
                for i in range(size):
                    new.weights[j, r, i] *= math.sqrt(zeta)
            log_jacobian += ((shared + copies * (size - shared)) / 2 - table[j, VARIANCES]) * math.log(zeta)
    for s in range(len(old.shifts)):
        for r in range(old.shifts.shape[1] if rows[s, 0] == c else 0):
            new.shifts[s, r] = old.shifts[s, moves[move, ORDER + r]]

    # If the new order has other neighbours, each regime keeps its chance of staying.
    for i in range(share.shape[1]):
        source, leaving = moves[move, ORDER + i], 0.0
        for k in range(share.shape[1]):
            leaving += old.transition[c, source, k] * (k != source)
        for k in range(share.shape[1]):
            if moves[move, KEEPS_PATHS] or (moves[move, ADJACENT] and k == i):
                new.transition[c, i, k] = old.transition[c, source, moves[move, ORDER + k]]
            elif moves[move, ADJACENT]:
                new.transition[c, i, k] = share[c, i, k] * leaving
    return log_jacobian


@inner
def relabel_collapsed(
    equations: Equations,
    regimes: Regimes,
    rows: Ints,
    move: int,
    state: State,
    spare: State,
    sums: Sums,
    uniform: float,
) -> bool:
    """Try a relabelling that carries the path along, with d integrated out; the weights must be drawn next.

    Rescaling hundreds of lag coefficients against their prior would never be accepted, whatever the two
    labelings' masses. Here only a and zeta are rescaled, and the ratio is that of their marginal densities.
    It is computed under the old labels, for which the sums are at hand. Returns whether it was taken.
    """
    table, moves = equations.table, regimes.moves
    permute(equations, regimes, rows, move, state, spare)
    gain = log_transition_prior(regimes, spare.transition) - log_transition_prior(regimes, state.transition)
    copy(state.flat, spare.flat)
    for j in range(len(table)):
        if table[j, VARIANCE_CHAIN] != moves[move, CHAIN]:
            continue
        zeta, size = state.zeta[j, moves[move, ORDER]], table[j, VARIANCES]
        for v in range(size):
            spare.zeta[j, v] /= zeta
            gain -= equations.rate * (spare.zeta[j, v] - state.zeta[j, v])
        entries = table[j, COPIES] * (table[j, SIZE] - table[j, LINEAR])
        gain += (entries / 2 - equations.shape * size) * math.log(zeta)
        for r in range(table[j, COPIES]):
            for i in range(table[j, LINEAR], table[j, SIZE]):
                spare.weights[j, r, i] *= math.sqrt(zeta)
        for first in range(0, table[j, COPIES], extent(table, j)[0]):
            gain += factorise(equations, spare, sums, j, first) - factorise(equations, state, sums, j, first)
    taken = np.log(uniform) < gain
    if taken:
        permute(equations, regimes, rows, move, state, spare)
        copy(spare.flat, state.flat)
        for t in range(len(sums.path)):
            regime = 0
            while regimes.sources[move, regime] != sums.path[t]:
                regime += 1
            sums.path[t] = regime
    return taken
