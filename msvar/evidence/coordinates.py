"""Unconstrained coordinates for one copy of the posterior.

Flipping signs and some relabellings leave the posterior exactly as it is. It is *folded* onto the part of
the space where those choices are normalised, and its density there is multiplied by the number of copies,
so that its integral is still the MDD over all signs and labelings. Labelings that differ in prior mass are
not copies: they stay, as separate modes.

A point is (u, d). u is short and far from normal: the entries of a, log zeta, asinh of the Sims-Zha factors,
and the log odds of each transition cell against staying. d, the lag coefficients and constants, is long and
close to normal. Shared weights are multiplied by the root mean square of their factors.
"""

import math

import numpy as np

from mscore._types import Floats, Ints
from msvar import normalise
from msvar.sampler import gibbs
from msvar.sampler.system import COPIES, LINEAR, SHARED, SIZE, VARIANCES, State, System


class Coordinates:
    """The map between states of the sampler and points. ``reference`` is the A0 that normalises signs.

    ``head`` is the length of u. ``blocks`` holds each block's equation, first regime and slice of d.
    """

    def __init__(self, system: System, reference: Floats) -> None:
        self.system, self.reference = system, reference
        table, variable = system.equations.table, system.equations.variable
        at = system.view(np.arange(system.blank().flat.size, dtype=float))  # each parameter's place
        d: list[float] = []
        a, zeta, scales, self.blocks = [], [], [], []
        for j, row in enumerate(table):
            shared, linear, copies = row[SHARED], row[LINEAR], row[COPIES]
            a += list(at.weights[j, :copies, linear : row[SIZE]].ravel())
            zeta += list(at.zeta[j, 1 : row[VARIANCES]])
            scales += list(at.scales[j, 1:copies, np.unique(variable[j, :shared])].ravel())
            own = at.weights[j, :copies, shared:linear]
            for r, block in enumerate([np.r_[at.weights[j, 0, :shared], own.ravel()]] if shared else own):
                self.blocks.append((j, r, slice(len(d), len(d) + len(block))))
                d += list(block)
        self._cells = [np.nonzero((law.alpha > 0) & ~np.eye(law.size, dtype=bool)) for law in system.laws]
        self._places = [np.array(part, dtype=np.int64) for part in (a, zeta, scales, d)]
        self._ends = np.cumsum([len(a), len(zeta), len(scales), *(len(rows) for rows, _ in self._cells)])
        self.head, self.dimension = int(self._ends[-1]), int(self._ends[-1]) + len(d)
        self._groups = [_interchangeable(system, c) for c in range(len(system.laws))]
        self._mirrored = [
            not groups and system.is_symmetry(c, np.arange(law.size)[::-1])
            for c, (law, groups) in enumerate(zip(system.laws, self._groups, strict=True))
        ]
        self._log_copies = math.log(2) * (len(self.blocks) + sum(self._mirrored))
        self._log_copies += sum(math.lgamma(len(group) + 1) for groups in self._groups for group in groups)

    def fold(self, states: Floats) -> Floats:
        """Each state's normalised copy."""
        state = self.system.view(states.copy())
        self._sort(state, normalise.volatilities(self.system, state))
        normalise.flip(self.system, state, normalise.signs(self.system, state, self.reference))
        return state.flat

    def unfold(self, states: Floats, rng: np.random.Generator) -> Floats:
        """A copy of each folded state, drawn in proportion to its posterior density."""
        state = self.system.view(states.copy())
        flipped = rng.logistic(size=state.weights.shape[:3]) < self._flip_gains(state)
        normalise.flip(self.system, state, np.where(flipped, -1.0, 1.0))
        self._sort(state, [rng.random((len(states), law.size)) for law in self.system.laws])
        return state.flat

    def encode(self, states: Floats) -> Floats:
        """The points (batch, dimension) of folded states."""
        state = self.system.view(states)
        a, zeta, scales, d = (states[:, places] for places in self._places)
        odds = [
            np.log(state.transition[:, c, i, k] / law.share[i, k] / state.transition[:, c, i, i])
            for c, (law, (i, k)) in enumerate(zip(self.system.laws, self._cells, strict=True))
        ]
        return np.hstack([a, np.log(zeta), np.arcsinh(scales), *odds, d * self.stretch(state)])

    def decode(self, points: Floats) -> tuple[Floats, Floats]:
        """The states of points, and the log Jacobian of that map."""
        state = self.system.blank(len(points))
        a, zeta, scales, *odds, d = np.split(points, self._ends, axis=1)
        for places, values in zip(self._places, (a, np.exp(zeta), np.sinh(scales)), strict=False):
            state.flat[:, places] = values
        stretch = self.stretch(state)
        state.flat[:, self._places[3]] = d / stretch
        log_jacobian = zeta.sum(axis=1) + np.log(np.cosh(scales)).sum(axis=1) - np.log(stretch).sum(axis=1)
        for j, shared in enumerate(self.system.equations.table[:, SHARED]):
            state.weights[:, j, 1:, :shared] = state.weights[:, j, :1, :shared]
        for c, (law, (i, k)) in enumerate(zip(self.system.laws, self._cells, strict=True)):
            cells = np.tile(np.eye(law.size), (len(points), 1, 1))
            cells[:, i, k] = np.exp(odds[c])
            state.transition[:, c, : law.size, : law.size] = law.matrices(cells)
            log_jacobian += odds[c].sum(axis=1) - np.log(cells.sum(axis=2)) @ (law.alpha > 0).sum(axis=1)
        return state.flat, log_jacobian

    def stretch(self, state: State) -> Floats:
        """What multiplies each entry of d on its way into a point: (batch, entries), or ones (1, entries)."""
        table, variable = self.system.equations.table, self.system.equations.variable
        stretch = np.ones((len(state.flat) if table[:, SHARED].any() else 1, self.dimension - self.head))
        for j, _, block in self.blocks:
            if shared := table[j, SHARED]:
                size = np.sqrt(np.mean(state.scales[:, j, : table[j, COPIES]] ** 2, axis=1))
                stretch[:, block.start : block.start + shared] = size[:, variable[j, :shared]]
        return stretch

    def log_density(self, points: Floats, *, clip: bool = True) -> Floats:
        """The folded log kernel. It is minus infinity outside the normalised part, unless ``clip`` is off."""
        with np.errstate(all="ignore"):
            states, values = self.decode(points)
            state = self.system.view(states)
            values += gibbs.log_kernel(self.system, states) + self._log_copies
            values += np.logaddexp(0, self._flip_gains(state)).sum(axis=(1, 2))
        valid = np.isfinite(values)
        if clip:
            state = self.system.view(states[valid])
            inside = (normalise.signs(self.system, state, self.reference) > 0).all(axis=(1, 2))
            for c, measure in enumerate(normalise.volatilities(self.system, state)):
                inside &= (self._order(c, measure) == np.arange(measure.shape[1])).all(axis=1)
            valid[valid] = inside
        return np.where(valid, values, -np.inf)

    def _order(self, chain: int, keys: Floats) -> Ints:
        """The exact symmetry that brings ``keys`` (batch, regimes) nearest to ascending order."""
        order = np.tile(np.arange(keys.shape[1]), (len(keys), 1))
        for group in self._groups[chain]:
            order[:, group] = group[np.argsort(keys[:, group], axis=1)]
        if self._mirrored[chain]:
            order = np.where(keys[:, :1] > keys[:, -1:], order[:, ::-1], order)
        return order

    def _sort(self, state: State, keys: list[Floats]) -> None:
        for c, key in enumerate(keys):
            if self._groups[c] or self._mirrored[c]:
                normalise.reorder(self.system, state, c, self._order(c, key))

    def _flip_gains(self, state: State) -> Floats:
        """The log prior's gain from flipping one later regime of an equation with shared weights.

        The prior ties each regime's constant to the shared weights, so these copies are unequal and their
        densities are added up. The gain is minus infinity where there is no such flip. Shape (batch, n, R).
        """
        gains = np.full(state.weights.shape[:3], -np.inf)
        for j, row in enumerate(self.system.equations.table):
            if shared := row[SHARED]:
                weights = state.weights[:, j, 1 : row[COPIES]]
                pull = weights[..., :shared] @ self.system.equations.precision[j, :shared, shared:]
                gains[:, j, 1 : row[COPIES]] = 2 * (pull * weights[..., shared:]).sum(axis=-1)
        return gains


def _interchangeable(system: System, chain: int) -> list[Ints]:
    """The groups of two or more regimes within which any permutation is an exact symmetry."""
    size = system.laws[chain].size
    groups: list[list[int]] = []
    for regime in range(size):
        for group in groups:
            swap = np.arange(size)
            swap[[group[0], regime]] = regime, group[0]
            if system.is_symmetry(chain, swap):
                group.append(regime)
                break
        else:
            groups.append([regime])
    return [np.array(group) for group in groups if len(group) > 1]
