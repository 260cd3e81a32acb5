"""Linear algebra and polynomials, whose work grows faster than their arguments."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mscore.matlab import operators
from mscore.matlab.evaluator import Evaluator
from mscore.matlab.limits import Unreadable
from mscore.matlab.operators import each
from mscore.matlab.values import concrete, number, numeric, real, scalar, tidy


def _cubic(function: Callable[..., Any]) -> Callable[..., Any]:
    def command(reader: Evaluator, count: int, *arguments: Any) -> Any:
        def apply(matrix: Any) -> Any:
            x = concrete(matrix)
            reader.budget.spend(10 * max(x.shape) ** 3)
            if not np.isfinite(x).all():
                raise Unreadable("the matrix is not finite")
            return tidy(np.atleast_2d(function(x)))

        return reader.attempt(apply, *arguments)

    return command


def _inverse(reader: Evaluator, count: int, *arguments: Any) -> Any:
    def invert(matrix: Any) -> np.ndarray:
        x = numeric(matrix)
        if len(x) != x.shape[1]:
            raise Unreadable("only a square matrix has an inverse")
        return operators.divide(reader.budget, x, np.eye(len(x)))

    return reader.attempt(invert, *arguments)


def _eigenvalues(x: np.ndarray) -> np.ndarray:
    return (np.linalg.eigvalsh if np.array_equal(x, x.T.conj()) else np.linalg.eigvals)(x)[:, None]


def _eig(reader: Evaluator, count: int, *arguments: Any) -> Any:
    if count > 1:
        raise Unreadable("eigenvectors are not supported, as their signs are arbitrary")
    return _cubic(_eigenvalues)(reader, count, *arguments)


def _norm(reader: Evaluator, count: int, *arguments: Any) -> Any:
    def norm(value: Any, order: Any = None) -> Any:
        x = numeric(value)
        if min(x.shape) <= 1 and order is None:
            return each("sqrt", scalar(each("^", each("abs", x), 2.0).sum()))
        reader.budget.spend(x.size * min(x.shape))
        kind = 2 if order is None else order if isinstance(order, str) else number(order)
        return scalar(np.linalg.norm(real(x).ravel() if min(x.shape) == 1 else real(x), kind))  # type: ignore

    return reader.attempt(norm, *arguments)


def _polyval(reader: Evaluator, count: int, coefficients: Any, x: Any) -> Any:
    found = scalar(0)
    for coefficient in numeric(coefficients).flat:
        found = reader.attempt(each, "+", reader.attempt(each, "*", found, x), scalar(coefficient))
    return found


COMMANDS: dict[str, Callable[..., Any]] = {
    "inv": _inverse,
    "eig": _eig,
    "norm": _norm,
    "polyval": _polyval,
    "det": _cubic(np.linalg.det),
    "cond": _cubic(np.linalg.cond),
    "rcond": _cubic(lambda x: 1 / np.linalg.cond(x, 1)),
    "pinv": _cubic(np.linalg.pinv),
    "rank": _cubic(np.linalg.matrix_rank),
    "chol": _cubic(lambda x: np.linalg.cholesky(x.T.conj()).T.conj()),
    "roots": _cubic(lambda x: np.roots(x.ravel())[:, None]),
}
