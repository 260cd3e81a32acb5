"""The first-order solution by the generalised Schur (QZ) decomposition.

The model is

    lead E[y(t+1)] + current y(t) + lag y(t-1) + shock e(t) = 0,

and its solution is y(t) = transition y(t-1) + impact e(t). Call the variables that appear with a lag
the states, s, and those that appear with a lead forward-looking, f. Once the static variables are
eliminated, the model is a first-order system in (s(t-1), f(t)). Its stable subspace gives
f(t) = rule s(t-1) (Klein, 2000), so that E[f(t+1)] = rule s(t), and one linear solve gives the rest.

QZ is applied to one block of variables at a time (`msdsge.solve.scaling`), which gives the transition within
each. Newton's method on the whole model then adds the links between the blocks, and removes rounding error.

This is the reference solver: it handles any model, and says why when there is no unique solution.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from mscore._types import Bools, Floats, Ints
from msdsge.patterns import triangular_blocks
from msdsge.solve.diagnosis import SolutionError, diagnose, inaccurate
from msdsge.solve.scaling import TOLERANCE, Scaling, relative_residual, without_noise
from msdsge.statespace import sylvester
from msdsge.unit_roots import STABLE_MODULUS, merged

Names = Sequence[str]
_SINGULAR = 1e-12
_NEWTON_STEPS = 16  # Each doubles the length of the chains of blocks that are solved.


@dataclass(frozen=True)
class DecisionRule:
    """y(t) = transition y(t-1) + impact e(t), with shapes (n, n) and (n, k).

    ``roots`` holds the generalised eigenvalues by rising modulus, one for each state and one for each
    forward-looking variable. Columns of ``transition`` that belong to no state are exactly zero.
    """

    transition: Floats
    impact: Floats
    roots: np.ndarray


def solve_qz(
    lag: Floats, current: Floats, lead: Floats, shock: Floats, variables: Names = (), equations: Names = ()
) -> DecisionRule:
    """Return the unique stable solution, or raise a ``SolutionError`` that says why there is none.

    ``lag``, ``current`` and ``lead`` are (n, n) and ``shock`` is (n, k). A root is stable if its modulus
    is below 1 + 1e-6, so unit roots are allowed. The names serve only the error message.
    """
    n = len(current)
    variables = variables or [f"y{i + 1}" for i in range(n)]
    equations = equations or [f"equation {i + 1}" for i in range(n)]
    broken = ~np.isfinite(np.hstack([lag, current, lead, shock])).all(axis=1)
    if broken.any():
        raise SolutionError(
            "singular",
            f"A derivative of {equations[int(broken.argmax())]} is not a finite number at the steady state. "
            "Look for a division by zero, or for a log, root or power of zero.",
        )
    size = np.abs(lag) + np.abs(current) + np.abs(lead)
    rows, units, matched = Scaling.of(size, shock)
    model, shock = rows[:, None] * np.stack([lag, current, lead]) * units, rows[:, None] * shock
    try:
        blocks, start, roots = _solve_blocks(model[:, matched])
    except linalg.LinAlgError:
        raise diagnose(model, variables, equations) from None

    order = np.concatenate(blocks[::-1])
    model, shock = model[:, matched[order, None], order], shock[matched[order]]
    with np.errstate(all="ignore"):
        rule = _refine(model, shock, start[np.ix_(order, order)], units[order])
        error = _residual(model, shock, rule, units[order])[1]
    if not error < TOLERANCE:
        raise inaccurate(error)
    back = np.argsort(order)
    rule = units[:, None] * rule[back]
    # A state whose lag enters only other blocks has a root at zero, and such a lead has one at infinity.
    states, forward = lag.any(axis=0).sum(), lead.any(axis=0).sum()
    stable = (np.abs(roots) < STABLE_MODULUS).sum()
    roots = np.r_[np.zeros(states - stable), roots, np.full(forward - len(roots) + stable, np.inf)]
    return DecisionRule(rule[:, back] / units, rule[:, n:], roots[np.argsort(np.abs(roots), kind="stable")])


def _solve_blocks(model: Floats) -> tuple[list[Ints], Floats, np.ndarray]:
    """The blocks of a ``model`` (3, n, n) whose equation k is variable k's, their transitions and roots.

    One block can have too many stable roots and another too few, as when inflation must keep public debt from
    exploding. Such blocks are solved as one, with all that lies between them.
    """
    links = np.abs(model).sum(axis=0) > 0
    for _ in range(2):
        blocks, transition, roots = triangular_blocks(links), np.zeros(links.shape), []
        failed = np.zeros(len(links), dtype=bool)
        for block in blocks:
            try:
                transition[block[:, None], block], own = _solve_block(*model[:, block[:, None], block])
                roots.append(own)
            except linalg.LinAlgError:
                failed[block] = True
        if not failed.any():
            return blocks, transition, np.concatenate(roots)
        links = links | np.outer(failed, failed)
    raise linalg.LinAlgError("a block has no unique stable solution")


def _solve_block(lag: Floats, current: Floats, lead: Floats) -> tuple[Floats, np.ndarray]:
    """The transition and the roots of one block. Every failure is a ``LinAlgError``."""
    if current.size == 1 and current and not lead and abs(root := -lag / current) < STABLE_MODULUS:
        return root, root[lag != 0]  # Most blocks are a definition or an AR(1), which need no library call.
    states, forward = np.flatnonzero(lag.any(axis=0)), np.flatnonzero(lead.any(axis=0))
    if not len(forward):
        transition = _solve_today(current, lag)
        roots = merged(np.linalg.eigvals(transition[states[:, None], states])) if len(states) else np.zeros(0)
        if (np.abs(roots) >= STABLE_MODULUS).any():
            raise linalg.LinAlgError("a backward-looking block explodes")
        return transition, roots
    rule, roots = _forward_rule(*_pencil(lag, current, lead, states, forward), len(states))
    today = current.copy()
    today[:, states] += lead[:, forward] @ rule
    return _solve_today(today, lag), roots


def _solve_today(today: Floats, lag: Floats) -> Floats:
    lu, pivots, _ = linalg.lapack.dgetrf(today)
    if not linalg.lapack.dgecon(lu, np.abs(today).sum(axis=0).max())[0] > _SINGULAR / 100:
        raise linalg.LinAlgError("today's variables are not determined")
    return -linalg.lapack.dgetrs(lu, pivots, lag)[0]


def _refine(model: Floats, shock: Floats, transition: Floats, units: Floats) -> Floats:
    """The rule X = [transition, impact], by Newton's method on U X + [lag, shock] = 0.

    With U = current + lead T and F = -inv(U) lead, a step is dX = gap + F dT X, where the gap is -inv(U)
    times the errors. Its rows for forward-looking variables are a Sylvester equation in dT.
    """
    (lag, current, lead), n = model, len(shock)
    states, forward = np.flatnonzero(lag.any(axis=0)), np.flatnonzero(lead.any(axis=0))
    rule, last = np.hstack([transition, 0 * shock]), np.inf
    for _ in range(_NEWTON_STEPS):
        inverse = -np.linalg.inv(current + lead @ rule[:, :n])
        errors, error = _residual(model, shock, rule, units, noise=1e-16)
        if error < 1e-15 or last / 2 < error < 1e-12:  # Only rounding error is left.
            break
        gap, f, last = inverse @ errors, inverse @ lead[:, forward], error
        change = sylvester(f[forward], gap[forward[:, None], states], rule[states[:, None], states])
        rule = rule + gap + f @ change @ rule[states]
    return without_noise(rule, inverse, np.abs(current) + np.abs(lead) @ np.abs(rule[:, :n]))


def _residual(
    model: Floats, shock: Floats, rule: Floats, units: Floats, **options: float
) -> tuple[Floats, float]:
    """What ``rule`` leaves in the equations, and its `relative_residual`."""
    (lag, current, lead), transition = model, rule[:, : len(shock)]
    given = np.hstack([lag, shock])
    errors = (current + lead @ transition) @ rule + given
    terms = (np.abs(current) + np.abs(lead) @ np.abs(transition)) @ np.abs(rule) + np.abs(given)
    return errors, relative_residual(errors, terms, np.abs(current) + np.abs(lead), rule, units, **options)


def _pencil(lag: Floats, current: Floats, lead: Floats, states: Ints, forward: Ints) -> tuple[Floats, Floats]:
    """Return (A, B) with B w(t+1) = A w(t), for w(t) = (states at t-1, forward-looking variables at t)."""
    m, size = len(states), len(states) + len(forward)
    is_state = np.isin(np.arange(len(lag)), states)
    static = ~(is_state | lead.any(axis=0))
    both = is_state[forward]
    # Combinations of the equations in which no static variable appears.
    dynamic = np.linalg.qr(current[:, static], mode="complete")[0][:, static.sum() :].T
    left, right = np.zeros((size, size)), np.zeros((size, size))
    left[: len(dynamic)] = -dynamic @ np.hstack([lag[:, states], current[:, forward] * ~both])
    right[: len(dynamic)] = dynamic @ np.hstack([current[:, states], lead[:, forward]])
    # A variable with both a lag and a lead is in w twice; these rows tie the two copies together.
    ties = np.arange(len(dynamic), size)
    left[ties, m + np.flatnonzero(both)] = 1
    right[ties, np.searchsorted(states, forward[both])] = 1
    return left, right


def _roots(alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
    finite = np.abs(beta) > _SINGULAR * np.abs(alpha)
    return merged(np.divide(alpha, beta, where=finite, out=np.full(len(alpha), np.inf, dtype=complex)))


def _is_stable(alpha: np.ndarray, beta: np.ndarray) -> Bools:
    return np.abs(_roots(alpha, beta)) < STABLE_MODULUS


def _forward_rule(left: Floats, right: Floats, states: int) -> tuple[Floats, np.ndarray]:
    """The forward-looking variables as a function of the lagged states, and the pencil's roots."""
    try:
        *_, alpha, beta, _, basis = linalg.ordqz(left, right, sort=_is_stable, check_finite=False)
    except ValueError:  # Swapping 2 x 2 blocks can fail where swapping complex roots singly does not.
        try:
            *_, alpha, beta, _, basis = linalg.ordqz(left, right, sort=_is_stable, output="complex")
        except ValueError as error:
            raise linalg.LinAlgError("the roots cannot be ordered") from error
    if (np.abs(alpha) + np.abs(beta)).min() < _SINGULAR or _is_stable(alpha, beta).sum() != states:
        raise linalg.LinAlgError("the order condition fails")
    top, bottom = basis[:states, :states], basis[states:, :states]
    if states and np.linalg.svd(top, compute_uv=False)[-1] < _SINGULAR:
        raise linalg.LinAlgError("the rank condition fails")
    return np.linalg.solve(top.T, bottom.T).T.real, _roots(alpha, beta)
