"""Optimal policy without commitment, by the iteration of Dennis (2007), for a batch of draws.

Each period's planner minimises y' V y subject to the model's equations, and takes as given that later
planners follow y(t+1) = H y(t). The value V = W + beta H' V H adds their losses to today's, y' W y. The
answer is a new H, and the iteration runs from H = 0 until that is the old one.
"""

from dataclasses import dataclass

import numpy as np

from mscore._types import Bools, Floats, Ints
from msdsge.equations.form import CURRENT, LAG, LEAD, SHOCK

_ITERATIONS = 3000  # as in Dynare
_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Discretion:
    """Replaces the equations that bind the planner by their solution, y - H y(-1) - G e = 0.

    ``entries`` (3, nonzeros) holds the rows, columns and blocks of the model's Jacobian, and ``chosen`` the
    variables that the planner's problem holds. The equations marked ``kept`` only define other variables.
    ``cells`` (2, weights) places the second derivatives of the objective.
    """

    entries: Ints
    kept: Bools
    chosen: Ints
    cells: Ints
    shocks: int

    @classmethod
    def of(cls, entries: Ints, cells: Ints, variables: int, shocks: int) -> "Discretion":
        rows, columns, blocks = entries
        kept, chosen = np.zeros(len(rows), dtype=bool), np.ones(variables, dtype=bool)
        while True:
            size = chosen.sum()
            for k in np.setdiff1d(np.flatnonzero(chosen), cells):
                own = ~kept & (columns == k) & (blocks != SHOCK)
                if len({*rows[own]}) == 1 and blocks[own].max() == CURRENT:
                    kept, chosen[k] = kept | (rows == rows[own][0]), False
            if size == chosen.sum():
                return cls(entries, kept, np.flatnonzero(chosen), cells, shocks)

    @property
    def _states(self) -> Ints:
        return np.unique(self.entries[1, ~self.kept & (self.entries[2] == LAG)])

    def layout(self) -> Ints:
        """The rows, columns and blocks of the Jacobian that a call gives."""
        rows, columns, blocks = self.entries[:, self.kept]
        found = [np.array([len(self.chosen) + np.unique(rows, return_inverse=True)[1], columns, blocks])]
        for row, variable in enumerate(self.chosen):
            terms = [(variable, CURRENT), *((k, LAG) for k in self._states)]
            terms += [(k, SHOCK) for k in range(self.shocks)]
            found.append(np.array([(row, *term) for term in terms]).T)
        return np.hstack(found).astype(np.int64)

    def __call__(self, jacobian: Floats, objective: Floats, valid: Bools) -> Floats:
        """The new Jacobian. ``valid`` is cleared where the iteration finds no policy.

        Each row of ``objective`` holds the discount factor, and then the second derivatives.
        """
        discount, weights = objective[:, 0], objective[:, 1:]
        rows, columns, blocks = self.entries[:, ~self.kept]
        rows, n = np.unique(rows, return_inverse=True)[1], len(self.chosen)
        columns = np.where(blocks == SHOCK, columns, np.searchsorted(self.chosen, columns))
        parts = np.zeros((len(jacobian), 4, rows.max(initial=-1) + 1, max(n, self.shocks)))
        parts[:, blocks, rows, columns] = jacobian[:, ~self.kept]
        loss = np.zeros((len(jacobian), n, n))
        loss[:, *np.searchsorted(self.chosen, self.cells)] = weights
        states = np.searchsorted(self.chosen, self._states)
        given = np.concatenate([parts[:, LAG][..., states], parts[:, SHOCK, :, : self.shocks]], axis=2)
        rule, waiting = np.zeros((len(jacobian), n, given.shape[2])), np.flatnonzero(valid)
        with np.errstate(all="ignore"):
            loss /= np.abs(loss).max(axis=(1, 2), keepdims=True)
            for _ in range(_ITERATIONS):
                if not len(waiting):
                    break
                old = rule[waiting]
                model = parts[waiting, CURRENT, :, :n], parts[waiting, LEAD, :, :n], given[waiting]
                new = rule[waiting] = _improved(old, states, loss[waiting], discount[waiting], *model)
                change = np.abs(new - old).max(axis=(1, 2), initial=0)
                waiting = waiting[change > _TOLERANCE * np.abs(new).max(axis=(1, 2), initial=1)]
        valid[waiting] = False
        valid &= np.isfinite(rule).all(axis=(1, 2))
        solved = np.concatenate([np.ones((len(rule), n, 1)), -rule], axis=2)
        return np.hstack([jacobian[:, self.kept], solved.reshape(len(rule), n * solved.shape[2])])


def _improved(
    rule: Floats, states: Ints, loss: Floats, discount: Floats, current: Floats, lead: Floats, given: Floats
) -> Floats:
    """Today's best response to the past states and the shocks, if ``rule`` is followed from tomorrow on."""
    (count, m, n), step = current.shape, rule[:, :, : len(states)]
    later = discount[:, None, None] * step.mT @ loss @ step
    power = np.sqrt(discount)[:, None, None] * step[:, states]
    for _ in range(40):  # by doubling; each draw stops on its own, so that none depends on another
        term = power.mT @ later @ power
        later, power = later + term, power @ power
        power[~(np.abs(term) > 1e-17 * np.abs(later)).any(axis=(1, 2))] = 0
        if not power.any():
            break
    system = np.zeros((count, n + m, n + m))
    system[:, :n, :n], system[:, n:, :n] = loss, current
    system[:, states[:, None], states] += later
    system[:, n:, states] += lead @ step
    system[:, :n, n:] = system[:, n:, :n].mT
    singular = ~np.isfinite(system).all(axis=(1, 2))
    system[singular] = np.eye(n + m)
    singular |= np.linalg.slogdet(system)[0] == 0
    system[singular] = np.eye(n + m)
    found = np.linalg.solve(system, np.concatenate([np.zeros_like(rule), -given], axis=1))[:, :n]
    return np.where(singular[:, None, None], np.nan, found)
