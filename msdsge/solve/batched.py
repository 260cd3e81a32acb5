"""Solves a batch of draws for the filter: by doubling, and by QZ for the few that doubling leaves open."""

import numpy as np

from mscore._types import Bools, Floats, Ints
from msdsge.equations.form import CURRENT, LAG, LEAD, SHOCK, FirstOrderForm
from msdsge.lanes.matrix import workspace
from msdsge.solve.doubling import SOLVED, UNDECIDED, Layout, solve_draws
from msdsge.solve.scaling import Scaling
from msdsge.solve.solver import PlainSolver, Solver
from msdsge.solve.structure import Structure

# A large shift can bring an intermediate matrix close to singular, so it is only the second try.
_SHIFT, _SECOND_TRY = 0.003, -30.0


class BatchedSolver(Solver):
    """Solves for the observables and the states that they depend on.

    States with many nonzeros come first, which is the cheaper order for the filter. Equations and variables
    are put in units that suit the model's own values, once for all draws.
    """

    def __init__(self, form: FirstOrderForm, structure: Structure) -> None:
        self._entries, shocks = np.flatnonzero(np.isin(form.rows, structure.equations)), len(form.shocks)
        rows, columns, blocks = (index[self._entries] for index in (form.rows, form.columns, form.blocks))
        needed, size = structure.needed, len(structure.needed)
        lagged, exogenous = np.isin(needed, columns[blocks == LAG]), structure.exogenous[needed]
        order = np.lexsort((lagged & exogenous, ~lagged))
        self._order, self._equations = needed[order], structure.equations[order]
        position, equation = np.zeros((2, len(structure.exogenous) + shocks), dtype=np.int64)
        position[self._order] = equation[self._equations] = np.arange(size)
        columns = np.where(blocks == SHOCK, columns, position[columns]).astype(np.int64)
        forward = np.unique(columns[blocks == LEAD])
        n_lagged, n_endogenous = int(lagged.sum()), int((lagged & ~exogenous).sum())
        offsets = {CURRENT: 0, LAG: size, LEAD: size + n_lagged, SHOCK: size + n_lagged + len(forward)}
        within = np.where(blocks == LEAD, np.searchsorted(forward, columns), columns)

        fill = structure.responds[np.ix_(structure.states, structure.states)].sum(axis=1)
        states = structure.states[np.argsort(-fill, kind="stable")]
        super().__init__(form, np.union1d(form.observed, states), states, states)
        self._plain = PlainSolver(form)
        responds = structure.responds[np.ix_(self.variables, states)]
        possible = np.pad(responds, ((0, 0), (0, shocks)), constant_values=True)
        self._columns = np.concatenate([position[states], n_lagged + np.arange(shocks)])
        # Any matrix without structure will do as the shift; exogenous variables need none.
        generic = _SHIFT * np.sin(1.0 + np.arange(len(forward) * n_endogenous) ** 2)
        shift = generic.reshape(len(forward), n_endogenous) * ~exogenous[order][forward, None]
        typical, own = np.zeros((size, size + shocks)), blocks != SHOCK
        values = np.nan_to_num(np.abs(form.linearise(form.values[None]).jacobian[0]), nan=1, posinf=1)
        places = np.where(own, columns, size + columns)
        np.add.at(typical, (equation[rows], places), values[self._entries])
        self._row_scale, units, _ = Scaling.of(typical[:, :size], typical[:, size:])
        self._scale = self._row_scale[equation[rows]] * np.append(units, np.ones(shocks))[places]
        self._to_own_units = units[position[self.variables], None] * possible
        self.state_units = units[position[states]]
        self._to_own_units[:, : len(states)] /= self.state_units
        self._layout = Layout(
            size=size,
            endogenous=n_endogenous,
            exogenous=n_lagged - n_endogenous,
            shocks=shocks,
            forward=forward,
            rows=equation[rows],
            columns=columns,
            blocks=blocks,
            places=within + np.array([offsets[kind] for kind in blocks], dtype=np.int64),
            shift=shift,
            wanted=position[self.variables],
            units=units,
        )

    def rules(self, jacobian: Floats) -> tuple[Floats, Bools]:
        solution, status = self._by_doubling(jacobian)
        rules, solved = solution.take(self._columns, -1)[:, None] * self._to_own_units, status == SOLVED
        if (undecided := status == UNDECIDED).any():
            whole, solved[undecided] = self._plain.rules(jacobian[undecided])
            rules[undecided] = self._part_of(whole)
        return rules, solved

    def _part_of(self, whole: Floats) -> Floats:
        """This solver's rows and columns of the plain one's rules."""
        lags, m = np.searchsorted(self._plain.states, self.states), len(self._plain.states)
        part = whole[..., self.variables[:, None], np.r_[lags, m : whole.shape[-1]]]
        part[..., : len(lags)] *= self._to_own_units[:, : len(lags)] > 0
        return part

    def _by_doubling(self, jacobian: Floats, wanted: Ints | None = None) -> tuple[Floats, Floats]:
        """The scaled rules of the ``wanted`` variables, and each draw's status."""
        values = np.ascontiguousarray(jacobian[:, self._entries]) * self._scale
        solution, status = self._try(values, 1.0, wanted)
        if (undecided := status == UNDECIDED).any():
            solution[undecided], status[undecided] = self._try(values[undecided], _SECOND_TRY, wanted)
        return solution, status

    def _try(self, values: Floats, stretch: float, wanted: Ints | None) -> tuple[Floats, Floats]:
        layout = self._layout._replace(shift=stretch * self._layout.shift)
        layout = layout if wanted is None else layout._replace(wanted=wanted)
        width = layout.endogenous + layout.exogenous + layout.shocks
        solution, status = np.empty((len(values), len(layout.wanted), width)), np.empty((len(values), 1, 1))
        side = layout.size + width + len(layout.forward) + len(layout.wanted)
        solve_draws(layout, values[:, None, :], solution, status, workspace(10 * side * side))
        return solution, status[:, 0, 0]
