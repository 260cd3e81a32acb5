"""Unconstrained coordinates for one copy of the posterior.

Flipping signs and some relabellings leave the posterior exactly as it is. It is *folded* onto the part of
the space where those choices are normalised, and its density there is multiplied by the number of copies,
so that its integral is still the MDD over all signs and labelings. Labelings that differ in prior mass are
not copies: they stay, as separate modes. If A0 is free, the orders of the equations are folded too,
and a point describes the state's straight form (see `angles`).

A point is (u, d). u is short and far from normal: the entries of a, log zeta, asinh of the Sims-Zha factors,
and the log odds of each transition cell against staying. d, the lag coefficients and constants, is long and
close to normal. Shared weights are multiplied by the root mean square of their factors.

u also holds any shifts and `Extras`, and the log of the adaptive prior's tightness. Under that prior an
equation's weights and zeta can be rescaled together, so the weights are divided by a *unit* that moves with
them: the positive diagonal entry of A0, which is then held as its log, or else zeta to the power -1/2. Each
entry of d is also divided by about its posterior standard deviation, which the tightness changes.
"""

import math

import numpy as np

from mscore._types import Floats, Ints
from msvar.evidence import angles, orderings
from msvar.sampler import gibbs, normalise
from msvar.sampler.system import COPIES, LINEAR, SHARED, SHRUNK, SIZE, VARIANCES, State, System


class Coordinates:
    """The map between states of the sampler and points. ``reference`` is the A0 that normalises signs.

    ``head`` is the length of u. ``blocks`` holds each block's equation, first regime and slice of d.
    """

    def __init__(self, system: System, reference: Floats) -> None:
        self.system, self.reference, self._free = system, reference, orderings.are_free(system)
        table, variable = system.equations.table, system.equations.variable
        at = system.view(np.arange(system.blank().flat.size, dtype=float))  # each parameter's place
        d: list[float] = []
        owners: list[int] = []
        a, zeta, scales, self.blocks = [], [], [], []
        for j, row in enumerate(table):
            shared, linear, copies = row[SHARED], row[LINEAR], row[COPIES]
            a += list(at.weights[j, :copies, linear : row[SIZE]].ravel())
            owners += [j] * (len(a) - len(owners))
            zeta += list(at.zeta[j, 1 - system.adaptive : row[VARIANCES]])
            scales += list(at.scales[j, 1:copies, np.unique(variable[j, :shared])].ravel())
            own = at.weights[j, :copies, shared:linear]
            for r, block in enumerate([np.r_[at.weights[j, 0, :shared], own.ravel()]] if shared else own):
                self.blocks.append((j, r, slice(len(d), len(d) + len(block))))
                d += list(block)
        self._cells = [np.nonzero((law.alpha > 0) & ~np.eye(law.size, dtype=bool)) for law in system.laws]
        shifts = [
            place
            for s, c in enumerate(system.shifts.rows[:, 0])
            for place in at.shifts[s, : system.laws[c].size]
        ]
        shifts += list(at.flat[len(at.flat) - system.extra_count :])
        parts = a, [*zeta, *at.tightness], scales, shifts
        self._places = [np.array(part, dtype=np.int64) for part in (*parts, d)]
        self._ends = np.cumsum([*map(len, parts), *(len(rows) for rows, _ in self._cells)])
        self._owners = np.array(owners)  # The equation of each entry of a.
        self._by_diagonal = (table[:, COPIES] == 1) & system.equations.triangular & system.adaptive
        self._in_logs = (np.cumsum(np.bincount(owners)) - 1)[self._by_diagonal]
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
        if self._free:
            orderings.reorder(self.system, state, orderings.best(self.system, state, self.reference))
        normalise.flip(self.system, state, normalise.signs(self.system, state, self.reference))
        return state.flat

    def unfold(self, states: Floats, rng: np.random.Generator) -> Floats:
        """A copy of each folded state, drawn in proportion to its posterior density."""
        state = self.system.view(states.copy())
        flipped = rng.logistic(size=state.weights.shape[:3]) < self._flip_gains(state)
        normalise.flip(self.system, state, np.where(flipped, -1.0, 1.0))
        self._sort(state, [rng.random((len(states), law.size)) for law in self.system.laws])
        if self._free:
            orderings.reorder(self.system, state, orderings.draw(self.system, state, rng))
        return state.flat

    def encode(self, states: Floats) -> Floats:
        """The points (batch, dimension) of folded states."""
        state = self.system.view(states.copy())
        if self._free:
            angles.straighten(self.system, state, self._units(state), self.reference)
        a, zeta, scales, shifts, d = (state.flat[:, places] for places in self._places)
        relative = a / self._units(state)[:, self._owners]
        relative[:, self._in_logs] = np.log(a[:, self._in_logs])
        odds = [
            np.log(state.transition[:, c, i, k] / law.share[i, k] / state.transition[:, c, i, i])
            for c, (law, (i, k)) in enumerate(zip(self.system.laws, self._cells, strict=True))
        ]
        return np.hstack([relative, np.log(zeta), np.arcsinh(scales), shifts, *odds, d * self.stretch(state)])

    def decode(self, points: Floats) -> tuple[Floats, Floats]:
        """The states of points, and the log Jacobian of that map."""
        state = self.system.blank(len(points))
        a, zeta, scales, shifts, *odds, d = np.split(points.copy(), self._ends, axis=1)
        a[:, self._in_logs] = np.exp(a[:, self._in_logs])
        for places, values in zip(self._places, (a, np.exp(zeta), np.sinh(scales), shifts), strict=False):
            state.flat[:, places] = values
        units, stretch = self._units(state)[:, self._owners], self.stretch(state)
        a[:, self._in_logs] = 1
        state.flat[:, self._places[0]], state.flat[:, self._places[-1]] = a * units, d / stretch
        log_jacobian = zeta.sum(axis=1) + np.log(np.cosh(scales)).sum(axis=1) - np.log(stretch).sum(axis=1)
        log_jacobian += np.log(units).sum(axis=1)
        if self._free:
            log_jacobian += angles.bend(self.system, state, self._units(state), self.reference)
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
        varies = self.system.adaptive or table[:, SHARED].any()
        stretch = np.ones((len(state.flat) if varies else 1, self.dimension - self.head))
        units, periods = self._units(state), len(self.system.regimes.penalty)
        for j, _, block in self.blocks:
            if self.system.adaptive:
                prior, gram = (
                    x[j].diagonal()[: table[j, LINEAR]]
                    for x in (self.system.equations.precision, self.system.gram)
                )
                precision = prior + gram * periods / table[j, COPIES] / units[:, j, None] ** 2
                precision[:, : table[j, SHRUNK]] += state.tightness[:, j, None] ** -2
                stretch[:, block] = np.sqrt(precision)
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
            values += orderings.log_copies(self.system, state) if self._free else 0
        valid = np.isfinite(values)
        if clip:
            state = self.system.view(states[valid])
            inside = (normalise.signs(self.system, state, self.reference) > 0).all(axis=(1, 2))
            for c, measure in enumerate(normalise.volatilities(self.system, state)):
                inside &= (self._order(c, measure) == np.arange(measure.shape[1])).all(axis=1)
            if self._free:
                inside &= (np.diff(orderings.best(self.system, state, self.reference)) > 0).all(axis=1)
            valid[valid] = inside
        return np.where(valid, values, -np.inf)

    def _units(self, state: State) -> Floats:
        """What each equation's weights are measured in, (batch, n)."""
        units = np.ones(state.zeta.shape[:2])
        for j, row in enumerate(self.system.equations.table if self.system.adaptive else ()):
            if self._by_diagonal[j]:
                units[:, j] = state.weights[:, j, 0, row[SIZE] - 1]
            else:
                units[:, j] = np.exp(-np.log(state.zeta[:, j, : row[VARIANCES]]).mean(axis=1) / 2)
        return units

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
