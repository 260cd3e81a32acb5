"""Checks of the options that users pass."""

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mscore._types import Bools
from mscore.errors import InputError
from mscore.messages import suggestion


def whole_number(name: str, value: Any, low: int = 1, high: int | None = None) -> int:
    """Return ``value`` as an int, or refuse it if it is not a whole number from ``low`` to ``high``."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or value < low or (high is not None and value > high):
        span = f"of at least {low}" if high is None else f"from {low} to {high:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def reals(value: Any, what: str, count: int | None = None) -> list[float]:
    """Return a number, or a sequence of ``count`` numbers, as a list of finite floats."""
    try:
        array = np.atleast_1d(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if array.ndim != 1 or not array.size or not np.isfinite(array).all() or count not in (None, len(array)):
        amount = "finite numbers" if count is None else f"{count} finite number{'s' * (count > 1)}"
        raise InputError(f"{what} must be {amount}, not {value!r}.")
    return array.tolist()


def one_of(value: Any, what: str, choices: Sequence[str]) -> str:
    """Return ``value`` if it is among ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{what} cannot be {value!r}. {suggestion(value, choices)}")
    return value


def listed(value: Any) -> list[Any]:
    """Return the items of a collection, or a list of ``value`` alone if it is text or a single thing."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def position(name: Any, variables: Sequence[str], what: str, noun: str = "variable") -> int:
    """Find a variable, or another ``noun``, by name, in any letter case."""
    if name in list(variables):
        return list(variables).index(name)
    for index, variable in enumerate(variables):
        if variable.casefold() == str(name).strip().casefold():
            return index
    raise InputError(f"{what} names {name!r}, which is not a {noun}. {suggestion(name, variables)}")


def positions(names: Any, variables: Sequence[str], what: str, noun: str = "variable") -> tuple[int, ...]:
    """The sorted positions of some ``names``, or of ``"all"``."""
    if isinstance(names, str) and names == "all" and "all" not in variables:
        return tuple(range(len(variables)))
    return tuple(
        sorted({position(name, variables, what, noun) for name in listed(names) if name is not None})
    )


def pattern(value: Any, size: int, what: str) -> Bools:
    """Return a square matrix of zeros and ones as booleans."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape != (size, size) or not np.isin(array, (0, 1)).all():
        raise InputError(f"{what} must be a {size} x {size} matrix of ones (free) and zeros (excluded).")
    return array == 1


def fit_settings(seed: Any, quick: Any, precision: Any, max_draws: Any) -> dict[str, Any]:
    """Check the options of ``fit`` that decide its numbers, and return them as plain values."""
    if precision is not None and not (isinstance(precision, numbers.Real) and 0 < float(precision) < 1e6):
        raise InputError(f"precision must be a positive standard error, such as 0.05, not {precision!r}.")
    return {
        "seed": whole_number("seed", seed, 0),
        "quick": bool(quick),
        "precision": None if precision is None else float(precision),
        "max_draws": None if max_draws is None else whole_number("max_draws", max_draws),
    }
