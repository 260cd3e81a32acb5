"""The likelihood, with the regimes summed out, and the prior. Both omit `System.log_constant`."""

import math

import numpy as np

from mscore._types import Floats, Ints
from mscore.markov.filter import forward
from msvar.sampler.jit import entry, inner
from msvar.sampler.linalg import eliminate, quadratic_form
from msvar.sampler.system import (
    COEFFICIENT_CHAIN,
    COPIES,
    LINEAR,
    SCALE_SD,
    SHARED,
    SIZE,
    VARIANCE_CHAIN,
    VARIANCES,
    Equations,
    Regimes,
    State,
)
from msvar.sampler.work import Hidden


@inner
def find_residuals(equations: Equations, state: State, residuals: Floats) -> None:
    """Fill each equation's residuals under each of its coefficient regimes."""
    table, design = equations.table, equations.design
    for j in range(len(table)):
        for r in range(table[j, COPIES]):
            for t in range(design.shape[2]):
                residuals[j, r, t] = 0.0
            for i in range(table[j, SIZE]):
                weight = state.weights[j, r, i]
                if i < table[j, SHARED]:
                    weight *= state.scales[j, r, equations.variable[j, i]]
                for t in range(design.shape[2]):
                    residuals[j, r, t] += weight * design[j, i, t]


@inner
def solve_a0(
    table: Ints, variable: Ints, members: Ints, weights: Floats, regime: int, unit: int, a0: Floats
) -> float:
    """Return log |det A0| in a joint regime, and leave row ``unit`` of its inverse in ``a0[:, -1]``."""
    n = len(table)
    for j in range(n):
        for i in range(n):
            a0[j, i] = 0.0
        a0[j, n] = j == unit
        for i in range(table[j, LINEAR], table[j, SIZE]):
            a0[j, variable[j, i]] = weights[j, members[table[j, COEFFICIENT_CHAIN], regime], i]
    return eliminate(a0)


@inner
def find_log_density(equations: Equations, regimes: Regimes, state: State, hidden: Hidden) -> None:
    """Fill the log density of each period in each joint regime, from ``hidden.residuals``."""
    table, members, log_density, residuals = (
        equations.table,
        regimes.members,
        hidden.log_density,
        hidden.residuals,
    )
    penalty, periods = regimes.penalty, len(log_density)
    for k in range(members.shape[1]):
        level = 0.0
        if not equations.triangular:
            level = solve_a0(table, equations.variable, members, state.weights, k, k, hidden.a0)
        for t in range(periods):
            log_density[t, k] = penalty[t, k]
        for j in range(len(table)):
            r = members[table[j, COEFFICIENT_CHAIN], k]
            zeta = state.zeta[j, members[table[j, VARIANCE_CHAIN], k]]
            diagonal = state.weights[j, r, table[j, SIZE] - 1] if equations.triangular else 1.0
            level += 0.5 * math.log(zeta * diagonal**2)
            for t in range(periods):
                log_density[t, k] -= 0.5 * zeta * residuals[j, r, t] ** 2
        for t in range(periods):
            log_density[t, k] += level


@inner
def join_chains(members: Ints, transition: Floats, joint: Floats) -> None:
    """Fill the transition matrix of the joint regimes."""
    for k in range(len(joint)):
        for other in range(len(joint)):
            joint[k, other] = 1.0
            for c in range(len(transition)):
                joint[k, other] *= transition[c, members[c, k], members[c, other]]


@inner
def log_transition_prior(alpha: Floats, share: Floats, transition: Floats) -> float:
    """The Dirichlet log density of every chain's cells."""
    total = 0.0
    for c in range(len(alpha)):
        for i in range(alpha.shape[1]):
            for k in range(alpha.shape[1]):
                if alpha[c, i, k] > 0 and alpha[c, i, k] != 1:
                    total += (alpha[c, i, k] - 1) * math.log(transition[c, i, k] / share[c, i, k])
    return total


@inner
def log_prior(equations: Equations, regimes: Regimes, state: State) -> float:
    """The log prior density of the weights, scales, zeta and transition cells."""
    table = equations.table
    total = log_transition_prior(regimes.alpha, regimes.share, state.transition)
    for j in range(len(table)):
        for r in range(table[j, COPIES]):
            total -= 0.5 * quadratic_form(equations.precision, state.weights, j, r, table[j, SIZE])
            for i in range(state.scales.shape[2]):
                if r > 0 and count_shared(table, equations.variable, j, i):
                    total -= 0.5 * (state.scales[j, r, i] / SCALE_SD) ** 2
        for v in range(1, table[j, VARIANCES]):
            total += (equations.shape - 1) * math.log(state.zeta[j, v]) - equations.rate * state.zeta[j, v]
    return total


@inner
def count_shared(table: Ints, variable: Ints, j: int, which: int) -> int:
    """The number of equation j's shared weights that belong to variable ``which``."""
    count = 0
    for i in range(table[j, SHARED]):
        count += variable[j, i] == which
    return count


@entry
def log_kernels(
    equations: Equations, regimes: Regimes, state: State, hidden: Hidden, points: Floats, values: Floats
) -> None:
    """Fill ``values`` with the log likelihood plus the log prior of each row of ``points``."""
    for row in range(len(points)):
        for i in range(points.shape[1]):
            state.flat[i] = points[row, i]
        find_residuals(equations, state, hidden.residuals)
        find_log_density(equations, regimes, state, hidden)
        join_chains(regimes.members, state.transition, hidden.transition)
        value, _ = forward(hidden.log_density, hidden.transition, regimes.start, hidden.filtered)
        value += log_prior(equations, regimes, state)
        values[row] = value if math.isfinite(value) else -np.inf
