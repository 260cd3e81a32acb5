"""The steady state of a model without a closed form, for a batch of draws.

Each draw tries the same fixed starting points in turn, first with Newton's method and a line search and
then with Levenberg-Marquardt damping. So its result depends neither on the rest of the batch nor on earlier
calls. Where the Jacobian is singular, as with a unit root, the step is the shortest that solves the system,
and the undetermined levels stay close to where they started.
"""

import math
from collections.abc import Sequence

import numpy as np
from numba import njit

from mscore._types import Bools, Floats, Ints
from msdsge.language.derivatives import gradient
from msdsge.language.graph import Graph, Symbol
from msdsge.language.tape import Tape

TOLERANCE = 2.0 ** (-52 / 3)  # on residuals; Dynare's solve_tolf
_EXACT = 1e-14  # a start with residuals this small is taken as it is
_SMALL_STEP = 1e-8  # relative; Newton's next step would be lost in rounding
_SINGULAR = 1e-12  # a pivot or singular value this small, with rows of size one
_ITERATIONS = {False: 60, True: 200}  # undamped, damped
_HALVINGS = 25
_BLOCK_ENTRIES = 2**21  # of the dense Jacobians held at once


class Newton:
    """Solves ``residuals = 0``, of which there may be more than ``unknowns``, given ``inputs``.

    Each equation is divided by its entry of ``sizes``, the size of its derivatives before any cancel. So a
    row that is zero but for rounding counts as singular, and one in small units does not.
    """

    def __init__(
        self,
        graph: Graph,
        inputs: Sequence[Symbol],
        unknowns: Sequence[Symbol],
        residuals: list[int],
        sizes: list[int],
    ) -> None:
        column = {symbol: k for k, symbol in enumerate(unknowns)}
        slopes = [gradient(graph, residual, ("variable",)) for residual in residuals]
        self._shape = len(residuals), len(unknowns)
        self._cells = [
            row * len(unknowns) + column[symbol] for row, found in enumerate(slopes) for symbol in found
        ]
        nonzeros = [node for found in slopes for node in found.values()]
        self._residuals = Tape(graph, [*inputs, *unknowns], residuals)
        self._jacobian = Tape(graph, [*inputs, *unknowns], [*sizes, *nonzeros])

    def solve(self, inputs: Floats, starts: Sequence[Floats]) -> tuple[Floats, Bools]:
        """Return (batch, n) points and whether each is a solution; if not, it is the best point reached."""
        points = np.tile(starts[0], (len(inputs), 1))
        solved, least = np.zeros(len(inputs), dtype=bool), np.full(len(inputs), np.inf)
        block = max(_BLOCK_ENTRIES // math.prod(self._shape), 1)
        for damped in (False, True):
            for start in starts:
                waiting = np.flatnonzero(~solved)
                for first in range(0, len(waiting), block):
                    rows = waiting[first : first + block]
                    with np.errstate(all="ignore"):
                        reached, largest, solved[rows] = self._iterate(inputs[rows], start, damped)
                    better = solved[rows] | (largest < least[rows])
                    points[rows[better]], least[rows[better]] = reached[better], largest[better]
        return points, solved

    def _iterate(self, inputs: Floats, start: Floats, damped: bool) -> tuple[Floats, Floats, Bools]:
        x = np.tile(start, (len(inputs), 1))
        f = self._residuals(np.hstack([inputs, x]))
        stopped = np.abs(f).max(axis=1) <= _EXACT
        rows = np.flatnonzero(~stopped & np.isfinite(f).all(axis=1))
        for _ in range(_ITERATIONS[damped]):
            if not len(rows):
                break
            derivatives = self._jacobian(np.hstack([inputs[rows], x[rows]]))
            finite = np.isfinite(derivatives).all(axis=1)
            rows, (sizes, nonzeros) = rows[finite], np.hsplit(derivatives[finite], [self._shape[0]])
            weights = 1 / np.where(sizes > 1e-300, sizes, 1.0)
            jacobian = np.zeros((len(rows), math.prod(self._shape)))
            jacobian[:, self._cells] = nonzeros
            jacobian = jacobian.reshape(-1, *self._shape) * weights[:, :, None]
            step = _step(jacobian, f[rows] * weights, damped)
            small = (np.abs(step) <= _SMALL_STEP * (np.abs(x[rows]) + 1e-3)).all(axis=1)
            moved = self._search(inputs, x, f, rows, step, weights, small)
            stopped[rows] = small | ~moved
            rows = rows[~stopped[rows]]
        largest = np.abs(f).max(axis=1)
        return x, largest, stopped & (largest <= TOLERANCE)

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
        for halving in range(_HALVINGS):
            trial = x[rows[trying]] - 0.5**halving * step[trying]
            residuals = self._residuals(np.hstack([inputs[rows[trying]], trial]))
            after = ((residuals * weights[trying]) ** 2).sum(axis=1)
            good = after < before[trying] * (1 - 1e-4 * 0.5**halving)
            x[rows[trying[good]]], f[rows[trying[good]]] = trial[good], residuals[good]
            moved[trying[good]] = True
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


@njit(cache=True, nogil=True, error_model="numpy")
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
