"""Exclusion restrictions, and whether they identify the shocks.

Post-multiplying A0 and A+ by an orthogonal matrix leaves the likelihood of a constant VAR as it is. The
restrictions identify the shocks locally if no small rotation respects them, and globally if they also meet
the rank condition of Rubio-Ramirez, Waggoner and Zha (2010). Both ranks are the same at almost every
parameter value, so they are read at a random one.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.sparse import csgraph

from mscore import options
from mscore._types import Bools, Floats
from mscore.errors import InputError
from mscore.messages import listing, notice
from mscore.options import whole_number


def contemporaneous(given: Any, variables: Sequence[str]) -> Bools:
    """Which current variables (columns) enter each equation (rows). Without restrictions given, recursive."""
    size = len(variables)
    if given is None:
        return np.tri(size, dtype=bool)
    if isinstance(given, Mapping):
        free = np.eye(size, dtype=bool)
        for equation, names in given.items():
            row = options.position(equation, variables, "contemporaneous")
            for name in options.listed(names):
                free[row, options.position(name, variables, "contemporaneous")] = True
        return free
    free = options.pattern(given, size, "contemporaneous")
    if isinstance(given, pd.DataFrame):
        rows, columns = (_order(labels, variables) for labels in (given.index, given.columns))
        free = free[np.ix_(rows, columns)]
    if not free.diagonal().all():
        raise InputError(
            f"contemporaneous leaves {variables[int(free.diagonal().argmin())]!r} out of its own equation. "
            "Order the rows so that the diagonal is all ones."
        )
    return free


def _order(labels: pd.Index, variables: Sequence[str]) -> list[int]:
    if isinstance(labels, pd.RangeIndex):
        return list(range(len(variables)))
    found = [options.position(label, variables, "contemporaneous") for label in labels]
    if len(set(found)) < len(found):
        raise InputError("contemporaneous names a variable twice among its rows or its columns.")
    return np.argsort(found).tolist()


def lagged(excluded: Any, variables: Sequence[str], lags: int) -> Bools:
    """Which lagged variables enter each equation, shape (equation, lag, variable)."""
    free = np.ones((len(variables), lags, len(variables)), dtype=bool)
    if excluded is None:
        return free
    if not isinstance(excluded, Mapping):
        raise InputError("exclude_lags must map each equation to variables or (variable, lag) pairs.")
    for equation, entries in excluded.items():
        row = options.position(equation, variables, "exclude_lags")
        for entry in [entries] if _is_pair(entries) else options.listed(entries):
            name, lag = entry if _is_pair(entry) else (entry, None)
            which = slice(None) if lag is None else whole_number("An excluded lag", lag, 1, lags) - 1
            free[row, which, options.position(name, variables, "exclude_lags")] = False
    return free


def _is_pair(entry: Any) -> bool:
    return isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], int | np.integer)


def describe_lagged(free: Bools, variables: Sequence[str]) -> dict[str, list[Any]]:
    """The exclusions as JSON values that `lagged` reads. A variable excluded at every lag is only named."""
    described: dict[str, list[Any]] = {}
    for equation, block in zip(variables, free, strict=True):
        for name, column in zip(variables, block.T, strict=True):
            pairs = [[name, int(lag) + 1] for lag in np.flatnonzero(~column)]
            if pairs:
                described.setdefault(equation, []).extend(pairs if column.any() else [name])
    return described


def is_triangular(current: Bools) -> bool:
    """Whether some order of the variables is recursive, so that det A0 is the product of its diagonal."""
    return csgraph.connected_components(current, connection="strong")[0] == len(current)


def check_identification(current: Bools, past: Bools, variables: Sequence[str]) -> None:
    """Refuse restrictions that do not identify the shocks, and give notice if they do so only locally."""
    size = len(variables)
    if is_triangular(current) and current.sum() == size * (size + 1) // 2:
        return
    free = np.hstack([current, past.reshape(size, past[0].size)]).T
    point = np.where(free, np.random.default_rng(0).standard_normal(free.shape), 0.0)
    if _identified_in_turn(point, free):
        return

    first, second = np.triu_indices(size, 1)
    blocks = []
    for j in range(size):
        rows = np.asarray(np.linalg.qr(point[~free[:, j]], mode="r"))
        blocks.append(rows[:, first] * (second == j) - rows[:, second] * (first == j))
    rotations = linalg.null_space(np.vstack([*blocks, np.zeros(len(first))]), rcond=1e-10)
    if rotations.size:
        moved = np.abs(rotations).max(axis=1) > 1e-7
        names = listing(repr(variables[j]) for j in np.union1d(first[moved], second[moved]))
        raise InputError(
            f"The restrictions do not identify the shocks of {names}: these equations can be mixed without "
            f"breaking any of them. Add at least {rotations.shape[1]} more, or if variances switch, use "
            'identification="volatility" in their place.'
        )
    notice(
        "The restrictions identify the shocks locally, but fail the rank condition for global "
        "identification: separate sets of structural parameters may fit the data equally well."
    )


def _identified_in_turn(point: Floats, free: Bools) -> bool:
    """Whether each equation is pinned down by its own zeros and the equations pinned down before it."""
    size = point.shape[1]
    settled = np.zeros(size, dtype=bool)
    for _ in range(size):
        for j in np.flatnonzero(~settled):
            rows = np.vstack([point[~free[:, j]], np.eye(size)[settled], np.zeros(size)])
            settled[j] = np.linalg.matrix_rank(rows) == size - 1
    return bool(settled.all())
