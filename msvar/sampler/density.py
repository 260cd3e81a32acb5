"""The likelihood, with the regimes summed out, and the prior. Both omit `System.log_constant`."""

import math

import numpy as np

from mscore._types import Floats, Ints
from mscore.markov.filter import forward
from msvar.sampler import adaptive, tails
from msvar.sampler.covariates import tilt
from msvar.sampler.gaps import fill_gaps
from msvar.sampler.jit import entry, inner
from msvar.sampler.linalg import eliminate, quadratic_form
from msvar.sampler.scratch import Distances, Hidden
from msvar.sampler.shifts import find_effects
from msvar.sampler.system import (
    COEFFICIENT_CHAIN,
    COPIES,
    LINEAR,
    SCALE_SD,
    SHARED,
    SHRUNK,
    SIZE,
    VARIANCE_CHAIN,
    VARIANCES,
    Equations,
    Extras,
    Regimes,
    Shifts,
    State,
)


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
def find_log_density(
    equations: Equations,
    regimes: Regimes,
    shifts: Shifts,
    extras: Extras | None,
    state: State,
    hidden: Hidden,
) -> None:
    """Fill the log density of each period in each joint regime, from ``hidden.residuals``."""
    table, members, log_density, residuals = (
        equations.table,
        regimes.members,
        hidden.log_density,
        hidden.residuals,
    )
    penalty, periods = regimes.penalty, len(log_density)
    if extras is not None and len(state.shifts):
        find_effects(table, members, shifts, state, hidden)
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
            offset = hidden.offsets[j, k]
            if extras is not None and len(extras.degrees):
                standard = state.flat[extras.degrees[j]]
                tails.add_log_density(residuals[j, r], offset, zeta, standard, log_density[:, k])
                continue
            for t in range(periods):
                log_density[t, k] -= 0.5 * zeta * (residuals[j, r, t] - offset) ** 2
        for t in range(periods):
            log_density[t, k] += level


@inner
def join_chains(regimes: Regimes, extras: Extras | None, state: State, joint: Floats) -> None:
    """Fill the transition matrix of the joint regimes, or with covariates one for each period."""
    members, succession, transition = regimes.members, regimes.succession, state.transition
    for k in range(len(succession)):
        for other in range(len(succession)):
            joint[k, other] = succession[k, other]
            for c in range(len(transition)):
                joint[k, other] *= transition[c, members[c, k], members[c, other]]
    if extras is not None and extras.slopes.size:
        tilt(members, extras, state, joint)


@inner
def log_transition_prior(regimes: Regimes, transition: Floats) -> float:
    """The log density of every chain's cells."""
    alpha, evenness, share, total = regimes.alpha, regimes.evenness, regimes.share, 0.0
    for c in range(len(alpha)):
        for i in range(alpha.shape[1]):
            leaving = even = 0.0
            for k in range(alpha.shape[1]):
                power = alpha[c, i, k] + evenness[c, i, k] - 1
                if alpha[c, i, k] > 0 and power != 0:
                    total += power * math.log(transition[c, i, k] / share[c, i, k])
                leaving, even = leaving + transition[c, i, k] * (k != i), even + evenness[c, i, k]
            if even > 0:
                total -= even * math.log(leaving)
    return total


@inner
def log_prior(equations: Equations, regimes: Regimes, state: State) -> float:
    """The log prior density of the weights, scales, shifts and transition cells, and Sims-Zha's of zeta."""
    table = equations.table
    total = log_transition_prior(regimes, state.transition)
    for j in range(len(table)):
        for r in range(table[j, COPIES]):
            total -= 0.5 * quadratic_form(equations.precision, state.weights, j, r, table[j, SIZE])
            for i in range(table[j, SHRUNK]):
                total -= 0.5 * (state.weights[j, r, i] / state.tightness[j]) ** 2
            for i in range(state.scales.shape[2]):
                if r > 0 and count_shared(table, equations.variable, j, i):
                    total -= 0.5 * (state.scales[j, r, i] / SCALE_SD) ** 2
        if len(state.tightness):
            total -= table[j, COPIES] * table[j, SHRUNK] * math.log(state.tightness[j])
            continue
        for v in range(1, table[j, VARIANCES]):
            total += (equations.shape - 1) * math.log(state.zeta[j, v]) - equations.rate * state.zeta[j, v]
    for shift in state.shifts.flat:
        total -= 0.5 * shift**2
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
    equations: Equations, regimes: Regimes, shifts: Shifts, extras: Extras | None, state: State,
    hidden: Hidden, distances: Distances | None, points: Floats, values: Floats, filtered: Floats,
) -> None:  # fmt: skip
    """Fill ``values`` with the log kernel of each row of ``points``, and ``filtered`` (rows, T or 0, K)."""
    for row in range(len(points)):
        for i in range(points.shape[1]):
            state.flat[i] = points[row, i]
        if extras is not None:
            fill_gaps(extras, state, equations.design)
        find_residuals(equations, state, hidden.residuals)
        find_log_density(equations, regimes, shifts, extras, state, hidden)
        join_chains(regimes, extras, state, hidden.transition)
        value, in_logs = forward(hidden.log_density, hidden.transition, regimes.start, hidden.filtered)
        for t in range(filtered.shape[1]):
            for k in range(filtered.shape[2]):
                weight = hidden.filtered[t + 1, k]
                filtered[row, t, k] = math.exp(weight) if in_logs else weight
        value += log_prior(equations, regimes, state)
        if distances is not None:
            value += adaptive.log_prior(equations.table, state, distances)
        if extras is not None:
            for place in extras.normal:
                value -= 0.5 * state.flat[place] ** 2
        values[row] = value if math.isfinite(value) else -np.inf
