"""Numbers such as -99.99 and -999 that stand for a missing value."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from mscore._types import Floats
from mscore.data import numbers

_NINES = [float(f"{'9' * whole}.{'9' * decimals}") for whole in range(2, 10) for decimals in range(5)]
_CRSP = [-44.0, -55.0, -66.0, -77.0, -88.0]  # among returns, which cannot be below -1
_CODES = np.array(_CRSP + [-code for code in _NINES] + [code for code in _NINES if code >= 999])
_VOUCHED = "msmacro_not_missing"


def parse(missing: Any) -> list[float | str] | None:
    """The user's own marks, as numbers where they are numbers. None leaves it to `detect`."""
    if missing is None:
        return None
    marks = list(missing) if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    marks = [mark for mark in marks if mark != "none" and mark is not False]
    return [str(mark) if (number := numbers.value(mark, ".")) is None else number for mark in marks]


def suspects(values: Floats) -> list[float]:
    return np.unique(values[np.isin(values, _CODES)]).tolist()


def detect(values: Floats) -> list[float]:
    """The codes in a series that lie too far outside its other values to be among them."""
    others = values[np.isfinite(values) & ~np.isin(values, _CODES)]
    codes = []
    for code in suspects(values):
        if code in _CRSP:
            is_code = len(others) > 0 and -1 <= others.min() < 0 and others.max() < 10
        elif not len(others):
            is_code = code < 0
        elif code > 0:
            is_code = others.max() < code / 2 and code - others.max() > 3 * others.std()
        else:  # a value that recurs, or has the wrong sign, need not be so far out
            spreads = 0 if others.min() >= 0 else 1 if np.sum(values == code) > 2 else 3
            is_code = others.min() > 0.75 * code and others.min() - code > spreads * others.std()
        codes += [code] * bool(is_code)
    return codes


def vouch(frame: pd.DataFrame) -> pd.DataFrame:
    """Record that these columns and values are data, so that a model does not judge them again."""
    frame.attrs[_VOUCHED] = {str(name): suspects(values.to_numpy()) for name, values in frame.items()}
    return frame


def vouched(data: Any) -> dict[str, list[float]]:
    return data.attrs.get(_VOUCHED, {}) if isinstance(data, pd.DataFrame | pd.Series) else {}
