"""``fsolve``, ``fzero`` and Sims's ``csolve``. Each works to full precision, whatever its options."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mscore._types import Floats
from mscore.matlab.evaluator import Evaluator
from mscore.matlab.limits import Unreadable
from mscore.matlab.values import Handle, Struct, Unknown, concrete, numeric, real, scalar, text

Residuals = Callable[[Floats], Floats]
_MOST_UNKNOWNS = 500
_SOLVED = 1e-7  # the largest residual at a root


def find_root(residuals: Residuals, guess: Floats) -> Floats | None:
    """Powell's dogleg method, as in fsolve, and then Levenberg-Marquardt. A residual is NaN if not real."""
    from scipy import optimize

    first = residuals(guess)
    if not np.isfinite(first).all():
        return None
    wall = 1e3 * (np.abs(first).max(initial=0) + 1)

    def finite(x: Floats) -> Floats:
        found = residuals(x)
        return found if np.isfinite(found).all() else np.full(len(first), wall)

    if len(first) == len(guess):
        for radius in (1.0, 100.0):
            options = {"xtol": 1e-14, "factor": radius, "diag": np.ones(len(guess))}
            x = optimize.root(finite, guess, method="hybr", options=options).x
            if np.abs(residuals(x)).max() <= _SOLVED:
                return x
    if len(first) < len(guess):
        return None
    x = optimize.root(finite, guess, method="lm", options={"xtol": 1e-15, "ftol": 1e-15}).x
    return x if np.abs(residuals(x)).max() <= _SOLVED else None


def find_zero(residuals: Residuals, guess: Floats) -> Floats | None:
    """As fzero: Brent's method between two given ends, or in an interval widened until the sign changes."""
    from scipy import optimize

    def f(x: float) -> float:
        return float(residuals(np.array([x])).item())

    def between(a: float, b: float) -> Floats | None:
        if not f(a) * f(b) <= 0:
            return None
        x = optimize.brentq(f, a, b, xtol=1e-300, maxiter=500, disp=False)
        return np.array([x]) if abs(f(x)) <= _SOLVED * max(1, min(abs(f(a)), abs(f(b)))) else None

    if len(guess) == 2:
        return between(*guess)
    (start,), here = guess, f(guess[0])
    for width in (abs(start) or 1.0) / 50 * np.sqrt(2) ** np.arange(1, 60):
        for end in (start - width, start + width):
            if here * f(end) <= 0 and (found := between(start, end)) is not None:
                return found
    return find_root(residuals, guess)


def _solve(reader: Evaluator, search: Any, function: Any, guess: Any, extra: tuple[Any, ...]) -> Any:
    """The root and the residuals there."""
    if isinstance(function, Unknown) or isinstance(guess, Unknown):
        raise _Inherited(function if isinstance(function, Unknown) else guess)
    handle = function if isinstance(function, Handle) else reader.handle(text(function))
    guess = numeric(guess)
    size = (1, 1) if search is find_zero else guess.shape
    if not 0 < guess.size <= (2 if search is find_zero else _MOST_UNKNOWNS):
        raise Unreadable("the starting point has the wrong size")

    def residuals(x: np.ndarray) -> np.ndarray:
        found = handle.call([x.reshape(size, order="F").copy(), *extra], 1)
        if found and isinstance(found[0], Unknown):
            raise _Inherited(found[0])
        return numeric(found[0])

    def numbers(x: Floats) -> Floats:
        reader.budget.step(5 + x.size**2 // 100)
        found = concrete(residuals(x)).ravel(order="F")
        return np.where(found.imag == 0, found.real, np.nan)

    if (formula := reader.root_formula(residuals, guess.ravel(order="F"), search is find_zero)) is not None:
        return formula[0].reshape(size, order="F"), formula[1]
    root = search(numbers, real(guess).ravel(order="F"))
    if root is None:
        raise Unreadable("no root was found from this starting point")
    return root.reshape(size, order="F"), residuals(root)


class _Inherited(Exception):
    """A solver met an unknown value, whose reason is the one to report."""


def _solver(search: Any, skipped: int, results: Callable[[Any, Any], list[Any]]) -> Callable[..., Any]:
    def command(reader: Evaluator, count: int, function: Any, guess: Any, *rest: Any) -> Any:
        try:
            return results(*_solve(reader, search, function, guess, rest[skipped:]))
        except _Inherited as inherited:
            return inherited.args[0]

    return command


def _with_flag(root: Any, residuals: Any) -> list[Any]:
    return [root, residuals, scalar(1), Struct()]


COMMANDS: dict[str, Callable[..., Any]] = {
    "fsolve": _solver(find_root, 1, _with_flag),
    "fzero": _solver(find_zero, 1, _with_flag),
    "csolve": _solver(find_root, 3, lambda root, _: [root, scalar(0)]),
}
