"""The first-order solution by the generalised Schur (QZ) decomposition.

The model is

    lead E[y(t+1)] + current y(t) + lag y(t-1) + shock e(t) = 0,

and its solution is y(t) = transition y(t-1) + impact e(t). Call the variables that appear with a lag
the states, s, and those that appear with a lead forward-looking, f. Once the static variables are
eliminated, the model is a first-order system in (s(t-1), f(t)). Its stable subspace gives
f(t) = rule s(t-1) (Klein, 2000), so that E[f(t+1)] = rule s(t), and one linear solve gives the rest.

This is the reference solver: it handles any model, and says why when there is no unique solution.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from mscore._types import Bools, Floats, Ints
from msdsge.solve.diagnosis import STABLE_MODULUS, SolutionError, diagnose

Names = Sequence[str]
_SINGULAR = 1e-12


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
    rows, columns = equilibrate(np.abs(lag) + np.abs(current) + np.abs(lead))
    lag, current, lead = (rows[:, None] * matrix * columns for matrix in (lag, current, lead))
    try:
        scaled = _solve_scaled(lag, current, lead, rows[:, None] * shock)
    except linalg.LinAlgError:
        raise diagnose(lag, current, lead, variables, equations) from None
    return DecisionRule(
        columns[:, None] * scaled.transition / columns, columns[:, None] * scaled.impact, scaled.roots
    )


def equilibrate(size: Floats) -> tuple[Floats, Floats]:
    """Powers of two for the rows and columns that bring the entries of ``size`` near one.

    Balancing the row and column sums cannot raise an entry that links one block to another, however small
    the model's units make it. A least-squares fit to the logs of the entries can. In that fit, entries
    so small that they may be rounding error count only where there is nothing else to go by.
    """
    n = len(size)
    used = size > 0
    if not (used.any(axis=0).all() and used.any(axis=1).all()):
        return np.ones(n), np.ones(n)
    rows, columns = _balance(size, np.ones(n))
    weights = used * np.clip(1e6 * rows[:, None] * size * columns, 1e-6, 1)
    logs = weights * np.log2(size, where=used, out=np.zeros((n, n)))
    shares = weights / weights.sum(axis=1, keepdims=True)
    normal = np.diag(weights.sum(axis=0) + 1e-11) - weights.T @ shares
    fitted = np.linalg.solve(normal, logs.sum(axis=1) @ shares - logs.sum(axis=0))
    rows, columns = _balance(size, 2.0**fitted)
    return 2.0 ** np.round(np.log2(rows)), 2.0 ** np.round(np.log2(columns))


def _balance(size: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """Sweeps towards unit row and column sums, from the given column scales."""
    for _ in range(12):
        rows = 1 / (size @ columns)
        columns = 1 / (rows @ size)
    return rows, columns


def _solve_scaled(lag: Floats, current: Floats, lead: Floats, shock: Floats) -> DecisionRule:
    """Solve a well-scaled model. Every failure is a ``LinAlgError``."""
    n = len(current)
    states, forward = np.flatnonzero(lag.any(axis=0)), np.flatnonzero(lead.any(axis=0))
    rule, roots = _forward_rule(*_pencil(lag, current, lead, states, forward), len(states))
    today = current.copy()
    today[:, states] += lead[:, forward] @ rule
    lu, pivots, _ = linalg.lapack.dgetrf(today)
    if not linalg.lapack.dgecon(lu, np.abs(today).sum(axis=0).max())[0] > _SINGULAR / 100:
        raise linalg.LinAlgError("today's variables are not determined")
    solved = -linalg.lapack.dgetrs(lu, pivots, np.hstack([lag, shock]))[0]
    # What is left of terms that cancel must not give a constant variable a variance, and so variance shares.
    terms = np.abs(current)
    terms[:, states] += np.abs(lead[:, forward]) @ np.abs(rule)
    solved[np.abs(solved) <= 1e-15 * np.abs(linalg.lapack.dgetri(lu, pivots)[0]) @ terms @ np.abs(solved)] = 0
    return DecisionRule(solved[:, :n], solved[:, n:], roots)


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


def _is_stable(alpha: np.ndarray, beta: np.ndarray) -> Bools:
    return np.abs(alpha) < STABLE_MODULUS * np.abs(beta)


def _forward_rule(left: Floats, right: Floats, states: int) -> tuple[Floats, np.ndarray]:
    """The forward-looking variables as a function of the lagged states, and the pencil's roots."""
    if not len(left):
        return np.zeros((0, 0)), np.zeros(0, dtype=complex)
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
    finite = np.abs(beta) > _SINGULAR * np.abs(alpha)
    roots = np.divide(alpha, beta, where=finite, out=np.full(len(alpha), np.inf, dtype=complex))
    return np.linalg.solve(top.T, bottom.T).T.real, roots[np.argsort(np.abs(roots), kind="stable")]
