"""The interface of a solver, from linearised equations to state-space systems, and the plain solver."""

import contextlib
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mscore._types import Bools, Floats, Ints
from msdsge.equations.form import LAG, SHOCK, FirstOrderForm, Linearisation
from msdsge.equations.regimes import RegimeEquations
from msdsge.solve.diagnosis import SolutionError
from msdsge.solve.qz import DecisionRule, solve_qz
from msdsge.statespace import StateSpace


class Linearised(NamedTuple):
    """D draws of a model's equations, of ``shock_sd`` and of the chain, as `StateSpace` has them.

    ``first_period`` is the number that the observables' trends give to the sample's first period, one
    for all or one for each. If parameters switch, ``linearisation`` is at their means, and joint regime j has
    the ``equations`` of the regime ``member[j]``.
    """

    linearisation: Linearisation
    shock_sd: Floats
    switching: Floats
    initial: Floats
    first_period: float | Floats
    equations: RegimeEquations | None = None
    member: Ints | None = None


class Solver(ABC):
    """Solves for the model's ``variables`` (sorted) in terms of the lags of its ``states``.

    The observables depend only on the ``relevant`` states. All three are indices among the form's variables.
    """

    def __init__(self, form: FirstOrderForm, variables: Ints, states: Ints, relevant: Ints) -> None:
        self.form, self.variables, self.states = form, variables, states
        self._rows = np.searchsorted(variables, states), np.searchsorted(variables, form.observed)
        self._relevant = np.flatnonzero(np.isin(states, relevant))

    @abstractmethod
    def rules(self, jacobian: Floats) -> tuple[Floats, Bools]:
        """For each row of nonzeros, [transition, impact] (R, n, m + k) and whether it is the stable rule."""

    def solve(self, draws: Linearised) -> tuple[Ints, StateSpace]:
        """The draws that have a steady state and one stable solution, and their systems."""
        kept = np.flatnonzero(draws.linearisation.valid)
        rules, solved = self.rules(draws.linearisation.jacobian[kept])
        return kept[solved], self.assemble(draws, kept[solved], rules if solved.all() else rules[solved])

    def assemble(self, draws: Linearised, kept: Ints, rules: Floats) -> StateSpace:
        """The systems of the ``kept`` draws, given their ``rules``. A further last column is the constant."""
        linear, m, k = draws.linearisation, len(self.states), len(self.form.shocks)
        own = [x[:, None] for x in (linear.trend, linear.shock_corr, linear.measurement_cov)]
        slopes, *errors = (x[kept] for x in (draws.equations[-3:] if draws.equations else own))
        if draws.equations:
            rules, slopes, *errors = (
                x[:, draws.member] if x.shape[1] > 1 else x for x in (rules, slopes, *errors)
            )
        trend = np.zeros((*slopes.shape[:2], len(self.variables)))
        trend[..., self._rows[1]] = slopes
        mean = linear.steady[kept[:, None, None], self.variables] + 0 * trend
        mean[..., self._rows[1]] += slopes * draws.first_period
        constant = rules[..., m + k :].sum(axis=-1)
        arrays = self._relevant, constant, mean, trend, rules[..., :m], rules[..., m : m + k]
        chain = draws.shock_sd[kept], draws.switching[kept], draws.initial[kept]
        return StateSpace._make([*self._rows, *arrays, *errors, *chain])


class PlainSolver(Solver):
    """Solves for every variable by QZ, one draw at a time."""

    def __init__(self, form: FirstOrderForm, relevant: Ints | None = None) -> None:
        states = np.unique(form.columns[form.blocks == LAG])
        relevant = states if relevant is None else relevant
        super().__init__(form, np.arange(len(form.variables)), states, relevant)

    def rule(self, jacobian: Floats) -> DecisionRule:
        """One draw's solution, or a ``SolutionError`` that says why there is none."""
        lag, current, lead, shock = self.dense(jacobian)
        return solve_qz(lag, current, lead, shock, self.form.variables, self.form.equations)

    def dense(self, jacobian: Floats) -> list[Floats]:
        """The matrices lag, current, lead and shock, from one row of nonzeros."""
        form, n, k = self.form, len(self.form.variables), len(self.form.shocks)
        dense = np.zeros((4, n, max(n, k)))
        np.add.at(dense, (form.blocks, form.rows, form.columns), jacobian)
        return [*dense[:SHOCK, :, :n], dense[SHOCK, :, :k]]

    def rules(self, jacobian: Floats) -> tuple[Floats, Bools]:
        rules = np.zeros((len(jacobian), 1, len(self.variables), len(self.states) + len(self.form.shocks)))
        solved = np.zeros(len(jacobian), dtype=bool)
        for draw, values in enumerate(jacobian):
            with contextlib.suppress(SolutionError):
                rule = self.rule(values)
                rules[draw], solved[draw] = np.hstack([rule.transition[:, self.states], rule.impact]), True
        return rules, solved
