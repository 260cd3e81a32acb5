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
from msdsge.patterns import closure, triangular_blocks
from msdsge.solve.diagnosis import SolutionError
from msdsge.solve.scaling import TOLERANCE, Scaling, relative_residual, without_noise
from msdsge.unit_roots import STABLE_MODULUS, moduli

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

    @property
    def size(self) -> Floats:
        """(n, n): that of each variable's coefficients in each equation."""
        return (np.abs(self.lag) + np.abs(self.current) + np.abs(self.lead).mean(axis=1)).mean(axis=0)

    def absolute(self) -> "Equations":
        return Equations._make(map(np.abs, self))

    def errors(self, rule: Floats) -> Floats:
        """What a ``rule`` [T, R, k] (C, n, n + k + 1) leaves in the equations."""
        given = np.concatenate([self.lag, self.shock, self.constant[..., None]], axis=-1)
        given[..., -1:] += (self.switching[:, :, None, None] * self.lead @ rule[..., -1:]).sum(axis=1)
        return self.today(rule[..., : rule.shape[1]]) @ rule + given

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
        return _is_stable(self.switching, self.past / STABLE_MODULUS)

    @cached_property
    def determinate(self) -> bool:
        return self.stable and _is_stable(self.switching, self.future * STABLE_MODULUS)

    @cached_property
    def radii(self) -> tuple[float, float]:
        """The radius for T, and that for F."""
        return _radius(self.switching, self.past), _radius(self.switching, self.future)


def _diagonal_blocks(maps: Floats) -> Iterator[tuple[Floats, float | None]]:
    """The radius of ``maps`` is the largest of its blocks'. One that does not switch comes with its own.

    That is found from its roots, which alone can be relied on if they are repeated.
    """
    for members in triangular_blocks(np.abs(maps).sum(axis=(0, 1)) > 0):
        block = maps[..., members[:, None], members]
        constant = np.abs(block - block[0, 0]).max() <= 1e-13 * np.abs(block).max()
        yield block, moduli(block[0, 0]).max() ** 2 if constant else None


def _is_stable(switching: Floats, maps: Floats) -> bool:
    blocks = _diagonal_blocks(maps)
    return all(moments.is_stable(switching, block) if own is None else own < 1 for block, own in blocks)


def _radius(switching: Floats, maps: Floats) -> float:
    radii = (
        moments.radius(switching, block) if own is None else own for block, own in _diagonal_blocks(maps)
    )
    return float(max(radii, default=0))


def find_root(equations: Equations, start: Floats | None = None) -> RegimeRule | None:
    """The determinate root if there is one; or else a stable one; or else the forward solution, if any.

    ``start`` (n, n) is the transition of the model with constant parameters.
    """
    lag, current, lead, shock, constant, switching = equations
    rows, units, matched = Scaling.of(equations.size, np.abs(shock).max(axis=0))
    order = np.concatenate(triangular_blocks(equations.size[matched] > 0)[::-1])
    taken, back = matched[order], np.argsort(order)
    rows, units = rows[taken, None], units[order]
    square = (rows * matrix[..., taken[:, None], order] * units for matrix in (lag, current, lead))
    scaled = Equations._make([*square, rows * shock[:, taken], rows[:, 0] * constant[:, taken], switching])
    found: list[RegimeRule] = []
    if start is not None:
        start = start[np.ix_(order, order)] * units / units[:, None]
    for guess in _guesses(scaled, start):
        with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            rule = _newton(scaled, guess, units)
            if _residual(scaled, rule, units) < TOLERANCE:
                found.insert(0, _in_own_units(scaled, rule, units, back))
                if found[0].determinate:
                    break
    return min(found, key=lambda root: not root.stable, default=None)


def require_determinate(root: RegimeRule | None) -> RegimeRule:
    """The root, or a ``SolutionError`` with Cho's verdict."""
    if root is None:
        raise SolutionError(
            "undecided",
            "With these regimes no solution was found: neither Newton's method nor forward iteration "
            "converges to a rule that solves the equations. The most stable solution may be complex, so "
            "determinacy is undecided.",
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


def _newton(equations: Equations, transition: Floats, units: Floats) -> Floats:
    """The rule [T, R, k] near a ``transition``, for equations that are scaled to these ``units``.

    A step solves dT[i] - sum_j P[i, j] F[i, j] dT[j] T[i] = gap[i] in the rows that have a lead, which gives
    the rest. The gap is -inv(U) times the errors, so each step also removes the last one's rounding error.
    """
    forward, states, n, last = equations.forward, equations.states, len(units), np.inf
    weights = equations.switching[:, :, None, None]
    # Elsewhere a step holds only rounding error, which would hide the blocks of the solution.
    possible = closure((equations.size > 0) | transition.any(axis=0))[forward[:, None], states]
    rule = np.concatenate([transition, 0 * equations.shock, 0 * equations.constant[..., None]], axis=-1)
    for _ in range(_NEWTON_STEPS):
        inverse = -np.linalg.inv(equations.today(rule[..., :n]))
        errors, error = equations.errors(rule), _residual(equations, rule, units, noise=1e-16)
        if error < 1e-15 or last / 2 < error < 1e-10:  # Only rounding error is left.
            break
        gap, f, last = inverse @ errors, (inverse[:, None] @ equations.lead)[..., forward], error
        rule, own, ahead = rule + gap, gap[:, forward[:, None], states], f[..., forward, :]
        # A linear solve is the costly part, and a start that is a root needs none.
        if (np.abs(own) > 1e-15 * np.abs(rule[:, forward[:, None], states])).any():
            maps = np.einsum("ijac,idb->ijabcd", ahead, rule[:, states[:, None], states])
            maps = maps.reshape(*f.shape[:2], own[0].size, own[0].size)
            step = moments.solve_first(equations.switching, maps, own.reshape(len(own), -1))
            rule += (weights * f @ (step.reshape(own.shape) * possible)).sum(axis=1) @ rule[:, states]
        if gap[:, forward, -1].any():
            step = moments.solve_first(equations.switching, ahead, gap[:, forward, -1])
            rule[..., -1:] += (weights * f @ step[..., None]).sum(axis=1)
    return without_noise(rule, inverse, equations.absolute().today(np.abs(rule[..., :n])))


def _residual(equations: Equations, rule: Floats, units: Floats, **options: float) -> float:
    sizes = equations.absolute()
    terms, coefficients = sizes.errors(np.abs(rule)), sizes.today(np.eye(len(units)))
    return relative_residual(equations.errors(rule), terms, coefficients, rule, units, **options)


def _in_own_units(equations: Equations, rule: Floats, units: Floats, back: Ints) -> RegimeRule:
    """A ``rule`` of the scaled ``equations``, with the variables ``back`` in their own order."""
    forward, states, n = equations.forward, equations.states, len(units)
    f = -np.linalg.inv(equations.today(rule[..., :n]))[:, None] @ equations.lead
    past, future = rule[None][..., states[:, None], states].mT, f[..., forward[:, None], forward]
    own = (units[:, None] * rule)[:, back]
    transition = (own[..., :n] / units)[..., back]
    return RegimeRule(transition, own[..., n:-1], own[..., -1], equations.switching, past, future)
