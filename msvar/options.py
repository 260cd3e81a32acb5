"""Checks on the numbers, names and dates that users give as options."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from mscore._types import Bools
from mscore.data.dates import one_period
from mscore.data.messages import suggestion
from mscore.errors import InputError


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


def position(name: Any, variables: Sequence[str], what: str) -> int:
    """Find a variable by name, in any letter case."""
    if name in list(variables):
        return list(variables).index(name)
    for index, variable in enumerate(variables):
        if variable.casefold() == str(name).strip().casefold():
            return index
    raise InputError(f"{what} names {name!r}, which is not a variable. {suggestion(name, variables)}")


def pattern(value: Any, size: int, what: str) -> Bools:
    """Return a square matrix of zeros and ones as booleans."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape != (size, size) or not np.isin(array, (0, 1)).all():
        raise InputError(f"{what} must be a {size} x {size} matrix of ones (free) and zeros (excluded).")
    return array == 1


def locate(index: pd.Index, label: Any, what: str, side: Literal["start", "end"] = "start") -> int:
    """Find the row of a date. A longer period, such as a year, gives its first or its last row."""
    key = label
    try:
        if isinstance(index, pd.PeriodIndex):
            key = one_period(label, what, freq=index.freqstr).asfreq(index.freq, side)
        elif isinstance(label, str):
            key = int(label)
        return int(index.get_loc(key))
    except (KeyError, TypeError, ValueError, AttributeError, pd.errors.InvalidIndexError):
        kind = "date" if isinstance(index, pd.PeriodIndex) else "row number"
        raise InputError(f"{what} must be a {kind} from {index[0]} to {index[-1]}, not {label!r}.") from None
