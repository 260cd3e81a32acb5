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
