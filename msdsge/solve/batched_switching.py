"""Solves a batch of draws whose parameters switch: by Newton's method from the solution at their means.

A draw that this leaves open starts again from ever more steps of forward iteration. One on which rounding
may have decided goes to the plain solver.
"""

import numpy as np

from mscore._types import Floats, Ints
from msdsge.equations.form import LEAD, FirstOrderForm
from msdsge.equations.regimes import RegimeEquations
from msdsge.lanes.coupled import Groups
from msdsge.lanes.matrix import workspace
from msdsge.patterns import triangular_blocks
from msdsge.solve.batched import BatchedSolver
from msdsge.solve.doubling import SOLVED, UNDECIDED
from msdsge.solve.newton import DOUBTFUL, Coupling, Draws, solve_regimes
from msdsge.solve.solver import Linearised
from msdsge.solve.structure import Structure
from msdsge.solve.switching import PlainSwitchingSolver
from msdsge.statespace import StateSpace

_FORWARD_STEPS = (30, 300)
_AMPLIFIED = 1e5  # Responses this far above their units, as in a long chain, amplify rounding error as much.


class BatchedSwitchingSolver(BatchedSolver):
    """Solves for the observables and the states that they depend on."""

    def __init__(self, form: FirstOrderForm, structure: Structure) -> None:
        super().__init__(form, structure)
        layout, leads = self._layout, self._layout.blocks == LEAD
        self._leads = np.flatnonzero(np.isin(np.flatnonzero(form.blocks == LEAD), self._entries))
        looking, slots = np.unique(layout.rows[leads], return_inverse=True)
        states, nb = self._order[: layout.endogenous + layout.exogenous], layout.endogenous
        links = structure.responds[np.ix_(states, states)]
        expected = structure.responds[np.ix_(self._order[layout.forward], states[:nb])]
        self._shift = layout.shift * expected
        groups = [nb + group for group in triangular_blocks((links | links.T)[nb:, nb:])]
        stages, blocks = (
            Groups.of([np.flatnonzero(expected.any(axis=0)), *groups]),
            Groups.of(triangular_blocks(links)),
        )
        self._coupling = Coupling(looking, slots, layout.columns[leads], stages, blocks)
        self._careful = PlainSwitchingSolver(form)

    def unknowns(self, regimes: int) -> int:
        """The size of the largest linear system that is solved."""
        looking, *_, stages, blocks = self._coupling
        symmetric = max(len(looking), blocks.largest)
        return regimes * max(len(looking) * stages.largest, symmetric * (symmetric + 1) // 2)

    def solve(self, draws: Linearised) -> tuple[Ints, StateSpace]:
        assert draws.equations is not None
        layout, kept = self._layout, np.flatnonzero(draws.linearisation.valid)
        equations, nb = draws.equations.take(kept), layout.endogenous
        ns = nb + layout.exogenous
        start, status = self._by_doubling(draws.linearisation.jacobian[kept], np.arange(layout.size))
        found = np.empty((*equations.constant.shape[:2], len(layout.wanted), ns + 1 + layout.shocks))
        first = status == SOLVED
        hard = (status == UNDECIDED) | (first & (np.abs(start).max(axis=(1, 2), initial=0) > _AMPLIFIED))
        status[~first] = UNDECIDED
        found[first], status[first] = self._by_newton(equations.take(first), start[first, :, :ns], 0)
        for steps in _FORWARD_STEPS:
            if (again := status == UNDECIDED).any():
                start = np.zeros((again.sum(), layout.size, ns))
                start[:, layout.forward, :nb] = self._shift
                found[again], status[again] = self._by_newton(equations.take(again), start, steps)

        m, solved = len(self.states), status == SOLVED
        columns = np.concatenate([self._columns[:m], self._columns[m:] + 1, [ns]])
        rules = found.take(columns, -1) * np.c_[self._to_own_units, layout.units[layout.wanted]]
        for k in np.flatnonzero((status == DOUBTFUL) | (hard & ~solved)):
            if (root := self._careful.root(draws, kept[k])) and root.determinate:
                rules[k], solved[k] = self._part_of(self._careful.stacked(root)), True
        return kept[solved], self.assemble(draws, kept[solved], rules[solved])

    def _by_newton(self, equations: RegimeEquations, start: Floats, steps: int) -> tuple[Floats, Floats]:
        layout, (draws, count, _), ne = self._layout, equations.constant.shape, len(self._coupling.looking)
        arrays = (
            equations.jacobian[..., self._entries] * self._scale,
            equations.leads[..., self._leads] * self._scale[layout.blocks == LEAD],
            equations.constant[..., self._equations] * self._row_scale,
            equations.switching,
            start,
        )
        width = start.shape[2] + 1 + layout.shocks
        solution, status = np.empty((draws, count * len(layout.wanted), width)), np.empty((draws, 1, 1))
        side = count * (layout.size + ne + width + len(layout.wanted))
        memory = workspace(
            (self.unknowns(count) + 2) ** 2 + 4 * side * side + count * count * len(layout.rows)
        )
        batch = Draws._make(map(np.ascontiguousarray, arrays))
        solve_regimes(layout, self._coupling, batch, steps, solution, status, memory)
        return solution.reshape(draws, count, len(layout.wanted), width), status[:, 0, 0]
