"""Switching intercepts and means.

A variable's *shift* in a regime is taken from its current value, which moves its intercept; or also from its
lags, each in the regime of its own date, which moves its mean (Hamilton, 1989). What is left follows a VAR
without shifts. So given the path, the other blocks work as usual on the shifted data.
"""

import math

import numpy as np

from mscore._types import Floats, Ints
from msvar.sampler.adaptive import log_apart
from msvar.sampler.jit import inner
from msvar.sampler.scratch import Distances, Hidden, Sums
from msvar.sampler.system import COEFFICIENT_CHAIN, SIZE, VARIANCE_CHAIN, Equations, Regimes, Shifts, State


@inner
def find_effects(table: Ints, members: Ints, shifts: Shifts, state: State, hidden: Hidden) -> None:
    """Fill what a unit of each shift takes from each residual in each joint regime, and the shifts' total."""
    loadings, rows, effects, offsets = shifts.loadings, shifts.rows, hidden.effects, hidden.offsets
    for j in range(len(table)):
        for k in range(members.shape[1]):
            offsets[j, k] = 0.0
            for s in range(len(rows)):
                for regime in range(effects.shape[3]):
                    effects[j, k, s, regime] = 0.0
                for lag in range(rows.shape[1]):
                    effect, regime = 0.0, members[rows[s, lag], k]
                    for i in range(table[j, SIZE]):
                        effect += (
                            loadings[j, s, lag, i]
                            * state.weights[j, members[table[j, COEFFICIENT_CHAIN], k], i]
                        )
                    effects[j, k, s, regime] += effect
                    offsets[j, k] += effect * state.shifts[s, regime]


@inner
def draw_shifts(
    table: Ints, regimes: Regimes, shifts: Shifts, state: State, hidden: Hidden, path: Ints,
    distances: Distances | None, rng: np.random.Generator,
) -> None:  # fmt: skip
    """Draw each shift from its normal conditional. ``hidden`` holds the residuals and `find_effects`."""
    members, effects, offsets, residuals = regimes.members, hidden.effects, hidden.offsets, hidden.residuals
    for s in range(len(state.shifts)):
        chain = shifts.rows[s, 0]
        for regime in range(max(members[chain]) + 1):
            old = state.shifts[s, regime]
            precision, pull = 1.0, -old
            for t in range(len(path) - 1):
                k = path[t + 1]
                for j in range(len(table)):
                    weight = state.zeta[j, members[table[j, VARIANCE_CHAIN], k]] * effects[j, k, s, regime]
                    weight *= hidden.precisions[j, t]
                    precision += weight * effects[j, k, s, regime]
                    pull += weight * (
                        residuals[j, members[table[j, COEFFICIENT_CHAIN], k], t] - offsets[j, k]
                    )
            change = pull / precision + rng.standard_normal() / math.sqrt(precision)
            if distances is not None:
                needed = log_apart(table, state.shifts, distances, chain) + math.log(rng.random())
                state.shifts[s, regime] = old + change
                change *= log_apart(table, state.shifts, distances, chain) > needed
            state.shifts[s, regime] = old + change
            for j in range(len(table)):
                for k in range(members.shape[1]):
                    offsets[j, k] += change * effects[j, k, s, regime]


@inner
def take_shifts(
    equations: Equations, members: Ints, shifts: Shifts, values: Floats, shifted: Floats, sums: Sums
) -> None:
    """Fill ``shifted`` with the design less the shifts along ``sums.path``, and empty the sums."""
    table, design, loadings, rows = equations.table, equations.design, shifts.loadings, shifts.rows
    for j in range(len(table)):
        for i in range(table[j, SIZE]):
            for t in range(design.shape[2]):
                value = design[j, i, t]
                for s in range(len(rows)):
                    for lag in range(rows.shape[1]):
                        value -= loadings[j, s, lag, i] * values[s, members[rows[s, lag], sums.path[t + 1]]]
                shifted[j, i, t] = value
    sums.counted.fill(-1)
    sums.counts.fill(0.0)
    sums.cross.fill(0.0)
