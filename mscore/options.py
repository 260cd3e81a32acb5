"""Checks of the options that users pass."""

import numbers
from typing import Any

from mscore.errors import InputError


def whole_number(name: str, value: Any, low: int = 1, high: int | None = None) -> int:
    """Return ``value`` as an int, or refuse it if it is not a whole number from ``low`` to ``high``."""
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or value < low or (high is not None and value > high):
        span = f"of at least {low}" if high is None else f"from {low} to {high:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)
