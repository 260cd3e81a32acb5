"""The minimum-state-variable solution of a model whose parameters switch, and whether it is the only one.

With i today's regime and j tomorrow's, the equations are those of `RegimeEquations`, and the solution is

    y(t) = k[i] + T[i] y(t-1) + R[i] e(t),      U[i] = current[i] + sum_j P[i, j] lead[i, j] T[j],
    U[i] T[i] = -lag[i],    U[i] R[i] = -shock[i],    U[i] k[i] + sum_j P[i, j] lead[i, j] k[j] = -c[i].

Agents know that the regime can change, so the regimes cannot be solved one by one. Newton's method finds T
from the constant model's solution. If that root is not determinate, forward iteration from zero chooses the
root.

Cho (2021) judges a root by two spectral radii. The solution is stable in mean square if that of the blocks
P[i, j] T[j] (x) T[j] is below one. No other solution is, sunspots included, if that of the blocks
P[i, j] F[i, j] (x) F[i, j] is too, where F[i, j] = -inv(U[i]) lead[i, j].

This is the reference solver: it handles any model, and says why when there is no unique solution.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mscore._types import Floats, Ints
from mscore.markov import moments
from msdsge.solve.diagnosis import STABLE_MODULUS, SolutionError
from msdsge.solve.qz import equilibrate

_NEWTON_STEPS = 25
_FORWARD_STEPS = 4000


class Equations(NamedTuple):
    """One draw's matrices, with a first axis for today's regime; ``lead`` has a second for tomorrow's."""

    lag: Floats
    current: Floats
    lead: Floats
    shock: Floats
    constant: Floats
    switching: Floats

    @property
    def states(self) -> Ints:
        return np.flatnonzero(self.lag.any(axis=(0, 1)))

    @property
    def forward(self) -> Ints:
        return np.flatnonzero(self.lead.any(axis=(0, 1, 2)))

    def today(self, transition: Floats) -> Floats:
        """U (C, n, n)."""
        return self.current + (self.switching[:, :, None, None] * self.lead @ transition).sum(axis=1)


@dataclass(frozen=True)
class RegimeRule:
    """A root: T (C, n, n), R (C, n, k) and k (C, n). ``past`` and ``future`` are its radii's blocks."""

    transition: Floats
    impact: Floats
    constant: Floats
    switching: Floats
    past: Floats
    future: Floats

    @cached_property
    def stable(self) -> bool:
        """Whether the solution is stable in mean square. As without regimes, unit roots are allowed."""
        return moments.is_stable(self.switching, self.past / STABLE_MODULUS)

    @cached_property
    def determinate(self) -> bool:
        return self.stable and moments.is_stable(self.switching, self.future * STABLE_MODULUS)

    @cached_property
    def radii(self) -> tuple[float, float]:
        """The radius for T, and that for F."""
        return moments.radius(self.switching, self.past), moments.radius(self.switching, self.future)


def find_root(equations: Equations, start: Floats | None = None) -> RegimeRule | None:
    """The determinate root if there is one; or else a stable one; or else the forward solution, if any.

    ``start`` (n, n) is the transition of the model with constant parameters.
    """
    lag, current, lead, shock, constant, switching = equations
    rows, columns = equilibrate((np.abs(lag) + np.abs(current) + np.abs(lead).mean(axis=1)).mean(axis=0))
    square = (rows[:, None] * matrix * columns for matrix in (lag, current, lead))
    scaled = Equations._make([*square, rows[:, None] * shock, rows * constant, switching])
    found: list[RegimeRule] = []
    for guess in _guesses(scaled, None if start is None else start * columns / columns[:, None]):
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            found.insert(0, _complete(scaled, _newton(scaled, guess), columns))
            if found[0].determinate:
                break
    return min(found, key=lambda root: not root.stable, default=None)


def require_determinate(root: RegimeRule | None) -> RegimeRule:
    """The root, or a ``SolutionError`` with Cho's verdict."""
    if root is None:
        raise SolutionError(
            "undecided",
            "With these regimes no solution was found: neither Newton's method nor forward iteration "
            "converges. The most stable solution may be complex, so determinacy is undecided.",
        )
    if root.determinate:
        return root
    past, future = root.radii
    if root.stable:
        raise SolutionError(
            "indeterminate",
            f"The model is indeterminate with these regimes: its solution is stable in mean square (radius "
            f"{past:.6g}), but so are sunspots, since the radius of its forward-looking part is "
            f"{future:.6g}, not below one.\nCommon causes: a regime in which policy responds too weakly "
            "lasts too long.",
        )
    explodes = f"the radius of its solution's second moments is {past:.6g}, not below one"
    if past * future < 1:
        raise SolutionError(
            "unstable",
            f"The model has no stable solution with these regimes: {explodes}.\nCommon causes: a regime with "
            "a persistence above one that lasts too long.",
        )
    raise SolutionError(
        "undecided",
        f"No stable solution was found with these regimes: {explodes}. That of its forward-looking part is "
        f"{future:.6g}, so whether another solution is stable is undecided.",
    )


def _guesses(equations: Equations, start: Floats | None) -> Iterator[Floats]:
    """The start, then forward iteration. From zero that can miss the stable root of a recursive model."""
    if start is not None:
        yield start + 0 * equations.lag
    generic = 0.003 * np.sin(1.0 + np.arange(equations.lag[0].size) ** 2).reshape(equations.lag[0].shape)
    for shift in (0, generic * equations.lag.any(axis=(0, 1))):
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            transition = shift + 0 * equations.lag
            for _ in range(_FORWARD_STEPS):
                transition, last = -np.linalg.solve(equations.today(transition), equations.lag), transition
                if not np.abs(transition - last).max() > 1e-7:
                    break
        yield transition


def _newton(equations: Equations, transition: Floats) -> Floats:
    """A step solves dT[i] - sum_j P[i, j] F[i, j] dT[j] T[i] = gap[i], in the entries that matter."""
    forward, states, last = equations.forward, equations.states, np.inf
    for _ in range(_NEWTON_STEPS):
        inverse = -np.linalg.inv(equations.today(transition))
        target = inverse @ equations.lag
        gap = (target - transition)[:, forward[:, None], states]
        size = np.abs(gap).max(initial=0) / (1 + np.abs(target).max())
        if size < 1e-15 or last / 2 < size < 1e-10:
            return target
        f = (inverse[:, None] @ equations.lead)[..., forward[:, None], forward]
        maps = np.einsum("ijac,idb->ijabcd", f, target[:, states[:, None], states])
        maps = maps.reshape(*f.shape[:2], gap[0].size, gap[0].size)
        step = moments.solve_first(equations.switching, maps, gap.reshape(len(gap), -1))
        transition, last = transition.copy(), size
        transition[:, forward[:, None], states] += step.reshape(gap.shape)
    raise np.linalg.LinAlgError("Newton's method does not converge")


def _complete(equations: Equations, transition: Floats, units: Floats) -> RegimeRule:
    """The rule for a root of the scaled ``equations``, in the variables' own ``units``."""
    forward, states, today = equations.forward, equations.states, equations.today(transition)
    inverse, n = -np.linalg.inv(today), len(units)
    solved, f = (
        inverse @ np.concatenate([equations.lag, equations.shock], -1),
        inverse[:, None] @ equations.lead,
    )
    # What is left of terms that cancel must not give a constant variable a variance, and so variance shares.
    terms = Equations._make(map(np.abs, equations)).today(np.abs(transition))
    solved[np.abs(solved) <= 1e-15 * np.abs(inverse) @ terms @ np.abs(solved)] = 0
    constant = (inverse @ equations.constant[..., None])[..., 0]
    if constant.any():
        constant = moments.solve_first(equations.switching, f, constant)
    return RegimeRule(
        units[:, None] * solved[..., :n] / units,
        units[:, None] * solved[..., n:],
        units * constant,
        equations.switching,
        transition[None][..., states[:, None], states].mT,
        f[..., forward[:, None], forward],
    )
