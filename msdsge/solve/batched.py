"""Solves a batch of draws for the filter: by doubling, and by QZ for the few that doubling leaves open."""

import numpy as np

from mscore._types import Bools, Floats, Ints
from msdsge.lanes.matrix import workspace
from msdsge.solve.diagnosis import SolutionError
from msdsge.solve.doubling import SOLVED, UNDECIDED, Layout, solve_draws
from msdsge.solve.qz import solve_qz
from msdsge.solve.structure import CURRENT, LAG, LEAD, SHOCK, Structure

# A large shift can bring an intermediate matrix close to singular, so it is only the second try.
_SHIFT, _SECOND_TRY = 0.003, -30.0


class BatchSolver:
    """Gives ``[observables(t); states(t)] = transition @ states(t-1) + impact @ shocks(t)`` for each draw.

    Attributes:
        variables: the model variable in each row. States with many nonzeros come first, which is the
            cheaper order for the filter.
        pattern: where ``transition`` can be nonzero.
    """

    def __init__(
        self, structure: Structure, rows: Ints, columns: Ints, blocks: Ints, observed: Ints, shocks: int
    ) -> None:
        self._entries = np.flatnonzero(np.isin(rows, structure.equations))
        rows, columns, blocks = (
            rows[self._entries],
            columns[self._entries],
            blocks[self._entries].astype(np.int64),
        )
        needed, size = structure.needed, len(structure.needed)
        lagged, exogenous = np.isin(needed, columns[blocks == LAG]), structure.exogenous[needed]
        order = np.lexsort((lagged & exogenous, ~lagged))
        position, equation = np.zeros((2, len(structure.exogenous) + shocks), dtype=np.int64)
        position[needed[order]] = equation[structure.equations[order]] = np.arange(size)
        columns = np.where(blocks == SHOCK, columns, position[columns]).astype(np.int64)
        forward = np.unique(columns[blocks == LEAD])
        n_lagged, n_endogenous = int(lagged.sum()), int((lagged & ~exogenous).sum())
        offsets = {CURRENT: 0, LAG: size, LEAD: size + n_lagged, SHOCK: size + n_lagged + len(forward)}
        within = np.where(blocks == LEAD, np.searchsorted(forward, columns), columns)

        fill = structure.responds[np.ix_(structure.states, structure.states)].sum(axis=1)
        states = structure.states[np.argsort(-fill, kind="stable")]
        self.variables = np.concatenate([observed, states]).astype(np.int64)
        self.pattern = structure.responds[np.ix_(self.variables, states)]
        self._state_columns = position[states]
        # Any matrix without structure will do as the shift; exogenous variables need none.
        generic = _SHIFT * np.sin(1.0 + np.arange(len(forward) * n_endogenous) ** 2)
        shift = generic.reshape(len(forward), n_endogenous) * ~exogenous[order][forward, None]
        self._layout = Layout(
            size=size,
            endogenous=n_endogenous,
            exogenous=n_lagged - n_endogenous,
            shocks=int(shocks),
            forward=forward,
            rows=equation[rows],
            columns=columns,
            blocks=blocks,
            places=within + np.array([offsets[kind] for kind in blocks], dtype=np.int64),
            shift=shift,
            wanted=position[self.variables],
        )

    def solve(self, jacobian: Floats) -> tuple[Floats, Floats, Bools]:
        """``transition``, ``impact`` and whether there is one stable solution, for each row of nonzeros."""
        values = np.ascontiguousarray(jacobian[:, self._entries])
        solution, status = self._by_doubling(values)
        if (undecided := status == UNDECIDED).any():
            solution[undecided], status[undecided] = self._by_doubling(values[undecided], _SECOND_TRY)
        solved = status == SOLVED
        for draw in np.flatnonzero(status == UNDECIDED):
            try:
                solution[draw], solved[draw] = self._by_qz(values[draw]), True
            except SolutionError:
                continue
        lagged = self._layout.endogenous + self._layout.exogenous
        return solution[:, :, self._state_columns] * self.pattern, solution[:, :, lagged:], solved

    def _by_doubling(self, values: Floats, stretch: float = 1.0) -> tuple[Floats, Floats]:
        layout = self._layout._replace(shift=stretch * self._layout.shift)
        width = layout.endogenous + layout.exogenous + layout.shocks
        solution, status = np.empty((len(values), len(layout.wanted), width)), np.empty((len(values), 1, 1))
        side = layout.size + width + len(layout.forward) + len(layout.wanted)
        solve_draws(layout, values[:, None, :], solution, status, workspace(10 * side * side))
        return solution, status[:, 0, 0]

    def _by_qz(self, values: Floats) -> Floats:
        layout = self._layout
        dense = np.zeros((4, layout.size, max(layout.size, layout.shocks)))
        dense[layout.blocks, layout.rows, layout.columns] = values
        lag, current, lead = dense[:SHOCK, :, : layout.size]
        rule = solve_qz(lag, current, lead, dense[SHOCK, :, : layout.shocks])
        lagged = layout.endogenous + layout.exogenous
        return np.hstack([rule.transition[:, :lagged], rule.impact])[layout.wanted]
