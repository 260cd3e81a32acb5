"""Numbers as people write them: with a decimal point or comma, and with or without thousands separators."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from mscore._types import Floats
from mscore.errors import InputError
from mscore.messages import quoted

# The marks of FRED, Stata, Excel, R, Eurostat, the OECD, the BEA and some central banks. A single dash is not
# among them, because in accounts it means zero.
_MISSING = re.compile(r"|\.+|…|:|--+|#?n/?a|n\.[ad]\.?|<na>|\((?:na|d)\)|\[[xcz]\]|nan|null|nd|n/e")
# Eurostat's "4.45 p" and the BLS's "4.45(P)". Not "m", "k" or "bn", which would be units.
_FLAGGED = re.compile(r"(.*[\d:])(?: (?!bn$)[bcdefinprsuz]{1,3}| ?\([A-Za-z]\)| ?\[[a-z]\])")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|(?!0)\d{{1,3}}(?:[{thousands} '\u2019]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '\u2019"), ",": str.maketrans(",", ".", ". '\u2019")}


def unflagged(cell: str) -> str:
    """A cell without the letters that mark its value as provisional, revised and so on."""
    match = None if cell[-1:].isdigit() else _FLAGGED.fullmatch(cell)
    return match[1] if match else cell


def is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell[-1:].isdigit() and _MISSING.fullmatch(unflagged(cell).lower()) is not None
    return cell is None or cell is pd.NA or cell is pd.NaT or (isinstance(cell, float) and math.isnan(cell))


def value(cell: Any, decimal: str) -> float | None:
    """The number in a cell, if it is one when written with this decimal mark."""
    if isinstance(cell, str):
        cell = unflagged(cell)
        return float(cell.translate(_TO_PYTHON[decimal])) if _PATTERNS[decimal].fullmatch(cell) else None
    return float(cell) if isinstance(cell, int | float | Decimal | np.integer | np.floating) else None


def any_value(cell: Any) -> float | None:
    """The number in a cell under either decimal mark, the point first."""
    number = value(cell, ".")
    return value(cell, ",") if number is None else number


def values(cells: Any) -> Floats:
    """The numbers in a column, with NaN for every other cell."""
    return cells if isinstance(cells, np.ndarray) else np.array([any_value(c) for c in cells], dtype=float)


def votes(cells: Iterable[Any]) -> Counter[str]:
    """Count, for each decimal mark, the cells that are numbers under that mark alone."""
    counts: Counter[str] = Counter()
    if not isinstance(cells, np.ndarray):
        for cell in cells:
            if isinstance(cell, str):
                marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(unflagged(cell))]
                if len(marks) == 1:
                    counts[marks[0]] += 1
    return counts


def convert(cells: Any, decimal: str | None, place: Callable[[int], str], *, semicolons: bool) -> Floats:
    """Turn a column into floats, with NaN where a value is missing. ``place`` names a cell in an error.

    If the decimal mark is not known, ``1,234`` is refused as ambiguous, and so is ``1.234`` in a file
    separated by ``semicolons``.
    """
    if isinstance(cells, np.ndarray):
        values = cells.astype(float)
    else:
        values = np.full(len(cells), np.nan)
        for position, cell in enumerate(cells):
            if is_missing(cell):
                continue
            number = value(cell, decimal or ".")
            if number is None:
                mixed = f" with the decimal mark {decimal!r}" if any_value(cell) is not None else ""
                advice = "Correct it, or if it marks a missing value, say so with missing= (--missing)."
                raise InputError(f"{place(position)}: {quoted(cell)} is not a number{mixed}. {advice}")
            doubtful = decimal is None and isinstance(cell, str) and (semicolons or "," in cell)
            if doubtful and (other := value(cell, ",")) not in (None, number):
                raise InputError(
                    f"{place(position)}: {quoted(cell)} could be {number:g} or {other:g}, and nothing in the "
                    "file tells which. Give the decimal mark: decimal='.' or decimal=',' (--decimal)."
                )
            values[position] = number
    if np.isinf(values).any():
        raise InputError(f"{place(int(np.isinf(values).argmax()))}: the value is infinite.")
    return values
