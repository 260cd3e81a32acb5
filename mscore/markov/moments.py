"""Moments of a linear system whose coefficients follow a Markov chain.

They solve K equations that are coupled through the regimes,

    X[i] = source[i] + sum_j weights[i, j] maps[i, j] X[j] maps[i, j]',

in symmetric matrices, or the same with vectors and no factor on the right. ``weights`` is (K, K), and
``maps`` is (K, K, m, m) or broadcasts to that. The system is stable in mean square if the operator's radius
is below one.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from mscore._types import Floats, Ints


def solve_first(weights: Floats, maps: Floats, source: Floats) -> Floats:
    """The vectors X (K, m)."""
    operator = (weights[:, :, None, None] * maps).swapaxes(1, 2).reshape(source.size, source.size)
    return _fixed_point(operator, source.ravel()).reshape(source.shape)


def solve_second(weights: Floats, maps: Floats, source: Floats) -> Floats:
    """The symmetric matrices X (..., K, m, m), for a ``source`` of that shape."""
    units = _units(maps)
    (a, b), operator = np.tril_indices(maps.shape[-1]), _operator(weights, maps * units / units[:, None])
    packed, found = source[..., a, b] / (units[a] * units[b]), np.empty_like(source)
    if packed.size:
        solved = _fixed_point(operator, packed.reshape(-1, len(operator)).T)
        found[..., a, b] = found[..., b, a] = solved.T.reshape(packed.shape) * (units[a] * units[b])
    return found


def is_stable(weights: Floats, maps: Floats) -> bool:
    """Whether the radius is below one, which is when a positive definite source gives positive definite X."""
    try:
        found = solve_second(weights, maps, np.tile(np.diag(_units(maps) ** 2), (len(weights), 1, 1)))
        return bool(np.isfinite(np.linalg.cholesky(found)).all())
    except np.linalg.LinAlgError:
        return False


def _units(maps: Floats) -> Floats:
    """Units for the states in which no link between them is large only because of the user's units."""
    size = np.abs(maps).max(axis=tuple(range(maps.ndim - 2)))
    if not size.size or not np.isfinite(size).all():
        return np.ones(len(size))
    return linalg.matrix_balance(size + np.eye(len(size)), permute=False, separate=True)[1][0]


def _fixed_point(operator: Floats, source: Floats) -> Floats:
    """Solve x = source + operator x. A second solve makes x's small entries as accurate as its large."""
    if not source.size:
        return source
    matrix = np.eye(len(operator)) - operator
    lu, pivots, singular = linalg.lapack.dgetrf(matrix)
    if singular:
        raise np.linalg.LinAlgError("the operator has a unit root")
    found = linalg.lapack.dgetrs(lu, pivots, source)[0]
    return found + linalg.lapack.dgetrs(lu, pivots, source - matrix @ found)[0]


def radius(weights: Floats, maps: Floats) -> float:
    """The operator's spectral radius. It costs far more than `is_stable`."""
    return float(np.abs(np.linalg.eigvals(_operator(weights, maps))).max(initial=0))


def variances_over_paths(
    switching: Floats, steps: Floats, loadings: Floats, start: Floats, regime: int
) -> Iterator[Floats]:
    """Yield the variance (D, v) that changes of regime alone give to x(1), x(2), ..., if s(1) is ``regime``.

    For D draws, z(h) = steps[s(h)] z(h-1) from z(0) = ``start``, and x(h) = loadings[s(h)] z(h-1). ``first``
    and ``second`` are the moments of z(h-1) times the indicator of each s(h).
    """
    first: Floats = np.zeros((*steps.shape[:3], 1))
    first[:, regime, :, 0] = start
    second: Floats = first @ first.mT
    while True:
        mean = (loadings @ first).sum(axis=(1, 3))
        yield np.maximum((loadings @ second * loadings).sum(axis=(1, 3)) - mean**2, 0)
        first, second = arriving(switching, steps @ first), arriving(switching, steps @ second @ steps.mT)


def arriving(switching: Floats, values: Floats) -> Floats:
    """sum_i P[i, k] values(i), for D matrices P and ``values`` (D, K, ...)."""
    return (switching.mT @ values.reshape(*switching.shape[:2], -1)).reshape(values.shape)


def lumps(switching: Floats, values: Floats) -> tuple[Ints, Floats]:
    """Groups of regimes that have the same ``values`` (K, ...) and form a Markov chain of their own.

    Returns the first regime of each group (C,), and ones that place the regimes in their groups (K, C).
    """
    flat = values.reshape(len(values), -1)
    first, group = np.unique((flat[:, None] == flat).all(axis=2).argmax(axis=1), return_inverse=True)
    within = np.eye(len(first))[group]
    if np.allclose(switching @ within, (switching @ within)[first[group]], rtol=1e-12, atol=0):
        return first, within
    return np.arange(len(values)), np.eye(len(values))


def _operator(weights: Floats, maps: Floats) -> Floats:
    """The operator on the lower triangles, which has the same radius as that on whole matrices."""
    a, b = np.tril_indices(maps.shape[-1])
    left, right = maps[..., a, :], maps[..., b, :]
    blocks = weights[:, :, None, None] * (
        left[..., a] * right[..., b] + left[..., b] * right[..., a] * (a != b)
    )
    return blocks.swapaxes(1, 2).reshape(len(weights) * len(a), len(weights) * len(a))
