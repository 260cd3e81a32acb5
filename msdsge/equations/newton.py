"""The steady state of a model without a closed form, for a batch of draws.

Each draw tries Newton's method, with a line search, from fixed starting points. The fallback is to follow a
known solution as the inputs move towards the draw's or, if none is known, Levenberg-Marquardt damping. So a
result depends neither on the rest of the batch nor on earlier calls. Where the Jacobian is singular, as with
a unit root, the step is the shortest that solves the system, so undetermined levels depend on their start.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from mscore._types import Bools, Floats, Ints
from mscore.jit import jit
from msdsge.equations.derivatives import gradient
from msdsge.equations.graph import Graph, Symbol
from msdsge.equations.tape import Tape

TOLERANCE = 2.0 ** (-52 / 3)  # on residuals; Dynare's solve_tolf
_EXACT = 1e-14  # a start with residuals this small is taken as it is
SMALLEST_LEVEL = 1e-3  # added to a variable's size wherever errors are relative to it
_SMALL = 1e-8  # a relative step or residual; Newton's next step would be lost in rounding
_FAR = 10.0  # no unknown nearer to zero has run off, since exp(-10) still counts
_SINGULAR = 1e-12  # a pivot or singular value this small, with rows of size one
_ITERATIONS = {False: 40, True: 300}  # undamped, damped
_FRACTIONS = np.split(0.5 ** np.arange(16), [1, 6])  # of a step, in the groups that are tried together
_STAGES = (63 / 64, 7 / 8, 3 / 4, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32, 1 / 128, 0)  # share of the way left
_BLOCK_ENTRIES = 2**21  # of the dense Jacobians held at once


class Newton:
    """Solves ``residuals = 0``, of which there may be more than ``unknowns``, given ``inputs``.

    ``sizes`` holds two measures of each equation, taken before terms of different dates cancel. Dividing by
    the size of its derivatives makes a row that is zero but for rounding singular, and one in small units
    not. Against the size of its terms a residual must be negligible, so that a point which has merely run
    off to where everything is small is no solution. The last ``linear`` unknowns enter linearly and have no
    guess, so they are fitted alone first.
    """

    def __init__(
        self,
        graph: Graph,
        inputs: Sequence[Symbol],
        unknowns: Sequence[Symbol],
        residuals: list[int],
        sizes: tuple[list[int], list[int]],
        linear: int,
    ) -> None:
        column = {symbol: k for k, symbol in enumerate(unknowns)}
        slopes = [gradient(graph, residual, ("variable",)) for residual in residuals]
        self._shape, self._linear = (len(residuals), len(unknowns)), linear
        self._cells = [
            row * len(unknowns) + column[symbol] for row, found in enumerate(slopes) for symbol in found
        ]
        nonzeros = [node for found in slopes for node in found.values()]
        self._residuals = Tape(graph, [*inputs, *unknowns], residuals)
        self._jacobian = Tape(graph, [*inputs, *unknowns], [*sizes[0], *nonzeros])
        self._terms = Tape(graph, [*inputs, *unknowns], sizes[1])

    def solve(
        self, inputs: Floats, starts: Sequence[Floats], home: Floats | None = None
    ) -> tuple[Floats, Bools]:
        """Return (batch, n) points and whether each is a solution; if not, it is the best point reached.

        ``home``, if given, holds inputs at which the first start is a solution.
        """
        attempts = [partial(self._iterate, start=start, damped=False) for start in starts]
        if home is None:
            attempts += [partial(self._iterate, start=start, damped=True) for start in starts]
        else:
            attempts.insert(1, partial(self._travel, home=home, start=starts[0]))
        points = np.tile(starts[0], (len(inputs), 1))
        solved, least = np.zeros(len(inputs), dtype=bool), np.full(len(inputs), np.inf)
        block = max(_BLOCK_ENTRIES // math.prod(self._shape), 1)
        for attempt in attempts:
            waiting = np.flatnonzero(~solved)
            for first in range(0, len(waiting), block):
                rows = waiting[first : first + block]
                with np.errstate(all="ignore"):
                    reached, largest, solved[rows] = attempt(inputs[rows])
                better = solved[rows] | (largest < least[rows])
                points[rows[better]], least[rows[better]] = reached[better], largest[better]
        return points, solved

    def runaways(self, inputs: Floats, point: Floats) -> list[int]:
        """The unknowns of one solution that have only run off until their terms no longer count.

        Twice as far out, such an unknown's derivatives vanish in some equations, and those still hold.
        """
        found, here = [], np.hstack([inputs, point])
        rows, columns = np.divmod(np.array(self._cells, dtype=int), self._shape[1])
        slopes, allowed = np.abs(self._jacobian(here)[0, self._shape[0] :]), 1e-4 * self._terms(here)[0]
        for k in np.flatnonzero(np.abs(point[0]) > _FAR):
            further = here.copy()
            further[0, inputs.shape[1] + k] *= 2
            vanishing = np.abs(self._jacobian(further)[0, self._shape[0] :]) < 1e-3 * slopes
            equations = rows[vanishing & (columns == k)]
            if len(equations) and (np.abs(self._residuals(further)[0]) <= allowed)[equations].all():
                found.append(int(k))
        return found

    def idle_equations(self, inputs: Floats, point: Floats, guess: Floats) -> list[int]:
        """The equations that add nothing to the rest, if one solution is arbitrary in a way that matters.

        It is so if it can move in some direction and stay a solution, the search has moved an unknown which
        that direction involves, and the derivatives change along it. A log price level is harmless.
        """
        level = np.abs(point[0]) + SMALLEST_LEVEL
        moved, derivatives = (
            np.abs(point[0] - guess) > 1e-4 * level,
            self._jacobian(np.hstack([inputs, point])),
        )
        if self._linear or not moved.any() or not np.isfinite(derivatives).all():
            return []
        left, values, right = np.linalg.svd(self._weighted(derivatives)[0][0], full_matrices=False)
        free = values <= _SINGULAR
        projection = right[free].T @ right[free]
        involved = np.flatnonzero(moved & (np.diag(projection) > _SMALL))
        steps = projection[involved] / np.abs(projection[involved] / level).max(axis=1, keepdims=True)
        nearby = self._jacobian(np.hstack([inputs.repeat(len(steps), axis=0), point + 0.01 * steps]))
        if np.allclose(nearby, derivatives, rtol=1e-5, atol=_SMALL):
            return []
        return np.flatnonzero((left[:, free] ** 2).sum(axis=1) > 1e-4).tolist()

    def _weighted(self, derivatives: Floats) -> tuple[Floats, Floats]:
        """The Jacobians with rows of size one, and the weights that make them so."""
        sizes, nonzeros = np.hsplit(derivatives, [self._shape[0]])
        weights = 1 / np.where(sizes > 1e-300, sizes, 1.0)
        jacobian = np.zeros((len(derivatives), math.prod(self._shape)))
        jacobian[:, self._cells] = nonzeros
        return jacobian.reshape(-1, *self._shape) * weights[:, :, None], weights

    def _travel(self, inputs: Floats, home: Floats, start: Floats) -> tuple[Floats, Floats, Bools]:
        """Follow the solution while the inputs move in stages from ``home`` to each draw's."""
        x, solved = np.tile(start, (len(inputs), 1)), np.ones(len(inputs), dtype=bool)
        for left in _STAGES:
            if solved.any():
                stage = inputs[solved] + left * (home - inputs[solved]) if left else inputs[solved]
                x[solved], _, solved[solved.copy()] = self._iterate(stage, x[solved], damped=False)
        return x, np.full(len(x), np.inf), solved

    def _iterate(self, inputs: Floats, start: Floats, damped: bool) -> tuple[Floats, Floats, Bools]:
        """The points reached, their largest residuals, and which are solutions."""
        x = np.broadcast_to(start, (len(inputs), self._shape[1])).copy()
        f = self._residuals(np.hstack([inputs, x]))
        exact = np.abs(f).max(axis=1) <= _EXACT
        rows = np.flatnonzero(~exact & np.isfinite(f).all(axis=1))
        for iteration in range(_ITERATIONS[damped]):
            if not len(rows):
                break
            derivatives = self._jacobian(np.hstack([inputs[rows], x[rows]]))
            finite = np.isfinite(derivatives).all(axis=1)
            rows, (jacobian, weights) = rows[finite], self._weighted(derivatives[finite])
            preparing = self._linear > 0 and iteration == 0
            if preparing:
                jacobian[:, :, : -self._linear] = 0
            step = _step(jacobian, f[rows] * weights, damped and not preparing)
            small = np.max(np.abs(step) / (np.abs(x[rows]) + SMALLEST_LEVEL), axis=1) <= _SMALL
            moved = self._search(inputs, x, f, rows, step, weights, small)
            rows = rows[(moved & ~small) | preparing]
        if exact.all():
            return x, np.zeros(len(x)), exact
        allowed = np.fmin(_SMALL * self._terms(np.hstack([inputs, x])), TOLERANCE)
        return x, np.abs(f).max(axis=1), exact | (np.abs(f) <= allowed).all(axis=1)

    def _search(
        self,
        inputs: Floats,
        x: Floats,
        f: Floats,
        rows: Ints,
        step: Floats,
        weights: Floats,
        small: Bools,
    ) -> Bools:
        """Halve each step until it lowers the weighted residuals; update x and f, and say which moved."""
        before = ((f[rows] * weights) ** 2).sum(axis=1)
        moved, trying = np.zeros(len(rows), dtype=bool), np.arange(len(rows))
        for fractions in _FRACTIONS:
            trials = x[rows[trying], None] - fractions[:, None] * step[trying, None]
            repeated = inputs[rows[trying]].repeat(len(fractions), axis=0)
            residuals = self._residuals(np.hstack([repeated, trials.reshape(-1, self._shape[1])]))
            residuals = residuals.reshape(-1, len(fractions), self._shape[0])
            after = ((residuals * weights[trying, None]) ** 2).sum(axis=2)
            lower = after < before[trying, None] * (1 - 1e-4 * fractions)
            good = lower.any(axis=1)
            first, chosen = lower[good].argmax(axis=1), trying[good]
            x[rows[chosen]], f[rows[chosen]] = trials[good, first], residuals[good, first]
            moved[chosen] = True
            trying = trying[~good & ~small[trying]]
            if not len(trying):
                break
        return moved


def _step(jacobian: Floats, f: Floats, damped: bool) -> Floats:
    """Solve J d = f by least squares, or if ``damped`` (J'J + |f|^2 I) d = J'f, for each draw."""
    size = jacobian.shape[2]
    if damped:
        transposed = jacobian.transpose(0, 2, 1)
        damping = np.minimum((f**2).sum(axis=1), 1.0)[:, None, None] * np.eye(size)
        jacobian, f = transposed @ jacobian + damping, (transposed @ f[:, :, None])[:, :, 0]
    step, singular = f[:, :size].copy(), np.full(len(f), f.shape[1] > size)
    if f.shape[1] == size:
        _eliminate(jacobian.copy(), step, singular)
    singular &= np.isfinite(jacobian).all(axis=(1, 2))
    if singular.any():
        left, values, right = np.linalg.svd(jacobian[singular], full_matrices=False)
        parts = (left * f[singular, :, None]).sum(axis=1) / np.where(values > _SINGULAR, values, np.inf)
        step[singular] = (right * parts[:, :, None]).sum(axis=1)
    return step


@jit
def _eliminate(a: Floats, b: Floats, singular: Bools) -> None:
    """Overwrite each b with the solution of a x = b, by Gaussian elimination that skips zeros."""
    batch, n = b.shape
    for draw in range(batch):
        for k in range(n):
            pivot = k
            for i in range(k + 1, n):
                if math.fabs(a[draw, i, k]) > math.fabs(a[draw, pivot, k]):
                    pivot = i
            if math.fabs(a[draw, pivot, k]) < _SINGULAR:
                singular[draw] = True
                break
            for j in range(k, n):
                a[draw, k, j], a[draw, pivot, j] = a[draw, pivot, j], a[draw, k, j]
            b[draw, k], b[draw, pivot] = b[draw, pivot], b[draw, k]
            for i in range(k + 1, n):
                if a[draw, i, k] != 0:
                    factor = a[draw, i, k] / a[draw, k, k]
                    for j in range(k + 1, n):
                        a[draw, i, j] -= factor * a[draw, k, j]
                    b[draw, i] -= factor * b[draw, k]
        for i in range(n - 1, -1, -1):
            for j in range(i + 1, n):
                b[draw, i] -= a[draw, i, j] * b[draw, j]
            b[draw, i] /= a[draw, i, i]
