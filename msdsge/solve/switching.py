"""The plain solver for models whose parameters switch."""

import contextlib

import numpy as np

from mscore._types import Floats, Ints
from msdsge.equations.form import LEAD
from msdsge.equations.regimes import RegimeEquations
from msdsge.solve.diagnosis import SolutionError
from msdsge.solve.msv import Equations, RegimeRule, find_root, require_determinate
from msdsge.solve.solver import Linearised, PlainSolver
from msdsge.statespace import StateSpace


class PlainSwitchingSolver(PlainSolver):
    """Solves for every variable, one draw at a time."""

    def root(self, draws: Linearised, draw: int) -> RegimeRule | None:
        """One draw's most stable root, whether or not it is determinate."""
        start, jacobian = None, draws.linearisation.jacobian[draw]
        with contextlib.suppress(SolutionError):
            start = self.rule(jacobian).transition
        if draws.equations:
            return find_root(self._equations(draws.equations.take(draw)), start)
        lag, current, lead, shock = (matrix[None] for matrix in self.dense(jacobian))
        return find_root(Equations(lag, current, lead[None], shock, 0 * lag[:, 0], np.ones((1, 1))), start)

    def rule_by_regime(self, draws: Linearised) -> RegimeRule:
        """The first draw's solution, or a ``SolutionError`` that says why there is none."""
        if (root := self.root(draws, 0)) is None:
            try:
                self.rule(draws.linearisation.jacobian[0])
            except SolutionError as error:
                if error.kind == "singular":
                    raise
        return require_determinate(root)

    def stacked(self, root: RegimeRule) -> Floats:
        """[transition, impact, constant] (C, n, m + k + 1)."""
        return np.concatenate([root.transition[..., self.states], root.impact, root.constant[..., None]], -1)

    def solve(self, draws: Linearised) -> tuple[Ints, StateSpace]:
        assert draws.equations is not None
        roots = ((k, self.root(draws, k)) for k in map(int, np.flatnonzero(draws.linearisation.valid)))
        rules = {draw: self.stacked(root) for draw, root in roots if root and root.determinate}
        kept, width = np.array([*rules], dtype=np.int64), len(self.states) + len(self.form.shocks) + 1
        stacked = np.reshape([*rules.values()], (len(kept), *draws.equations.constant.shape[1:], width))
        return kept, self.assemble(draws, kept, stacked)

    def _equations(self, own: RegimeEquations) -> Equations:
        lag, current, _, shock = map(np.array, zip(*map(self.dense, own.jacobian), strict=True))
        form, lead = self.form, np.zeros((len(lag), *lag.shape))
        lead[..., form.rows[form.blocks == LEAD], form.columns[form.blocks == LEAD]] = own.leads
        return Equations(lag, current, lead, shock, own.constant, own.switching)
