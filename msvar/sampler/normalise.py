"""One choice among the parameter values that have the same likelihood: signs, and the order of regimes.

Signs follow Waggoner and Zha (2003): equation j is flipped unless entry (j, j) of ``A0^-1 reference`` is
positive, so that no draw is separated from the reference by a singular A0. In a recursive model this is a
positive diagonal. In others a positive diagonal would cut through the posterior and inflate the bands.

Regimes are ranked by the log determinant of the one-step forecast error's covariance, averaged over the
regimes of the other chains; those of a chain that drives only intercepts or means, by the first of these.
Every function takes a batch of states, and some change it in place.
"""

import numpy as np

from mscore._types import Floats, Ints
from msvar.sampler.system import (
    COEFFICIENT_CHAIN,
    COPIES,
    LINEAR,
    SHARED,
    SIZE,
    VARIANCE_CHAIN,
    State,
    System,
)


def a0_matrices(system: System, state: State) -> Floats:
    """A0 of the scaled variables in each joint regime, shape (batch, K, variable, equation)."""
    table, members = system.equations.table, system.regimes.members
    a0 = np.zeros((len(state.flat), members.shape[1], len(table), len(table)))
    for j, row in enumerate(table):
        entries = slice(row[LINEAR], row[SIZE])
        variables = system.equations.variable[j, entries]
        a0[..., j][..., variables] = state.weights[:, j, members[row[COEFFICIENT_CHAIN]], entries]
    return a0


def signs(system: System, state: State, reference: Floats) -> Floats:
    """The sign, 1 or -1, that normalises each equation in each coefficient regime; shape (batch, n, R)."""
    table, members = system.equations.table, system.regimes.members
    scores = np.zeros(state.weights.shape[:3])
    if not system.equations.triangular:
        votes = np.einsum("bkji,ij->bkj", np.linalg.inv(a0_matrices(system, state)), reference).clip(-1, 1)
    for j, row in enumerate(table):
        if system.equations.triangular:
            scores[:, j] = state.weights[:, j, :, row[SIZE] - 1]
        else:
            scores[:, j] = votes[..., j] @ np.eye(state.weights.shape[2])[members[row[COEFFICIENT_CHAIN]]]
        scores[:, j, row[COPIES] :] = 0
    return np.where(scores < 0, -1.0, 1.0)


def flip(system: System, state: State, sign: Floats) -> None:
    """Multiply each equation in each coefficient regime by its sign."""
    for j, shared in enumerate(system.equations.table[:, SHARED]):
        state.weights[:, j, :, shared:] *= sign[:, j, :, None]
        if shared:
            state.weights[:, j, :, :shared] *= sign[:, j, :1, None]
            state.scales[:, j] *= (sign[:, j] * sign[:, j, :1])[..., None]


def volatilities(system: System, state: State) -> list[Floats]:
    """For each chain, the measure (batch, regimes) by which its regimes are ranked."""
    table, members = system.equations.table, system.regimes.members
    measure = np.zeros((len(state.flat), members.shape[1]))
    for j, row in enumerate(table):
        measure -= np.log(state.zeta[:, j, members[row[VARIANCE_CHAIN]]])
        if system.equations.triangular:
            measure -= np.log(state.weights[:, j, members[row[COEFFICIENT_CHAIN]], row[SIZE] - 1] ** 2)
    if not system.equations.triangular:
        measure -= 2 * np.linalg.slogdet(a0_matrices(system, state))[1]
    measures = [
        system.marginal(measure, c) * law.size / members.shape[1] for c, law in enumerate(system.laws)
    ]
    for c, law in enumerate(system.laws):
        if not law.variances + law.coefficients:
            measures[c] = state.shifts[:, np.argmax(system.shifts.rows[:, 0] == c), : law.size].copy()
    return measures


def reorder(system: System, state: State, chain: int, order: Ints) -> None:
    """Call regime ``order[b, k]`` of a chain regime k, in each state b. Nothing is rescaled."""
    law, rows = system.laws[chain], np.arange(len(order))[:, None]
    for array, equations in (
        (state.weights, law.coefficients),
        (state.scales, law.coefficients),
        (state.zeta, law.variances),
        (state.shifts, np.flatnonzero(system.shifts.rows[:, 0] == chain)),
    ):
        for j in equations:
            array[:, j, : law.size] = array[rows, j, order]
    places = system.extras.slopes[chain, : law.size]
    state.flat[:, places] = state.flat[rows[..., None], places[order]]
    reordered = state.transition[rows[..., None], chain, order[:, :, None], order[:, None, :]]
    state.transition[:, chain, : law.size, : law.size] = reordered
