"""What an index of dates says about its frequency, which dates come next, and where a date falls in it.

Daily and weekly rows are labelled by their own days, as daily periods. So a holiday is simply no row, and the
spacing of the labels tells weeks, business days and calendar days apart.
"""

from typing import Any, Literal

import numpy as np
import pandas as pd

from mscore._types import Bools, Ints
from mscore.data.dates import one_period
from mscore.errors import InputError

HOLIDAY_DAYS = 7  # business days this far apart are nothing unusual
HOLIDAY_ROWS = 4  # the weekdays between them
# In days. A holiday can move a week's date, and markets have been shut for nearly two weeks.
LONGEST_STEP = {"daily": 1, "business": 14, "weekly": 12}
PER_YEAR = {"annual": 1, "quarterly": 4, "monthly": 12, "weekly": 52, "business": 260, "daily": 365}
_RECENT = 250  # the rows that show the present working week


def by_day(index: pd.Index) -> bool:
    return isinstance(index, pd.PeriodIndex) and index.freqstr == "D"


def frequency(index: pd.Index) -> str:
    """One of `PER_YEAR`, or "" for rows that are undated or unevenly spaced."""
    if not isinstance(index, pd.PeriodIndex):
        return ""
    if not by_day(index):
        return {"Y": "annual", "Q": "quarterly", "M": "monthly"}.get(index.freqstr[0], "")
    steps = np.diff(np.unique(index.asi8))
    if len(steps) and 2 * np.sum(steps == 1) < len(steps):
        return "weekly" if 6 <= np.quantile(steps, 0.5, method="lower") <= 8 else ""
    return "daily" if len(_weekdays(index)) == 7 else "business"


def working_rows(index: pd.Index, filled: Bools) -> Ints:
    """The rows of daily data less its holidays and weekends, which are rows that are not ``filled``."""
    every = np.arange(len(index))
    if not filled.any() or frequency(index) not in ("daily", "business"):
        return every
    kept = frequency(index[filled])
    if kept not in ("business", "weekly"):
        return every
    # A longer run of empty rows is missing data, and stays.
    days = np.r_[-np.inf, np.unique(index.asi8[filled]), np.inf]
    run = np.diff(days)[np.searchsorted(days, index.asi8) - 1]
    return every[filled | (np.isfinite(run) & (run > LONGEST_STEP[kept]))]


def following(index: pd.Index, count: int, known: pd.Index | None = None) -> pd.Index:
    """The next ``count`` dates. Days keep to the data's working week, after any that are ``known``."""
    if not isinstance(index, pd.PeriodIndex):
        return pd.RangeIndex(index[-1] + 1, index[-1] + 1 + count, name="date")
    if not by_day(index):
        return pd.period_range(index[-1] + 1, periods=count, name="date")
    size = len(index)
    if known is not None and frequency(known) == frequency(index):
        index = index.append(known[known > index[-1]])
    weekly = frequency(index) == "weekly"  # a week that a holiday ended early is over all the same
    days = pd.period_range(index[-1] + (4 if weekly else 1), periods=7 * count)
    weekdays = _weekdays(index[-_RECENT:])[: 1 if weekly else 7]
    return index[size:].append(days[np.isin(days.day_of_week, weekdays)])[:count].rename("date")


def locate(index: pd.Index, label: Any, what: str, side: Literal["start", "end"] = "start") -> int:
    """Find the row of a date. A longer period, such as a year, gives its first or its last row.

    A day that has no row gives the next one as a start, and the one before as an end.
    """
    try:
        if not isinstance(index, pd.PeriodIndex):
            return int(index.get_loc(int(label) if isinstance(label, str) else label))
        period = one_period(label, what, freq=index.freqstr)
        if not by_day(index):
            return int(index.get_loc(period.asfreq(index.freq, side)))
        first, last = period.asfreq("D", "start"), period.asfreq("D", "end")
        if last >= index[0] - 6 * (frequency(index) == "weekly" and side == "start") and first <= index[-1]:
            return int(np.sum(index < first) if side == "start" else np.sum(index <= last) - 1)
    except (KeyError, TypeError, ValueError, AttributeError, pd.errors.InvalidIndexError):
        pass
    kind = "date" if isinstance(index, pd.PeriodIndex) else "row number"
    raise InputError(f"{what} must be a {kind} from {index[0]} to {index[-1]}, not {label!r}.")


def span(index: pd.Index, start: Any, end: Any, what: str) -> tuple[int, int]:
    """The first and last row from ``start`` to ``end``. In weekly data, a lone day stands for its week."""
    first = locate(index, start, what)
    if start == end and frequency(index) == "weekly" and one_period(start, what, freq="D").freqstr == "D":
        return first, first
    last = locate(index, end, what, "end")
    if start == end and first > last:
        raise InputError(f"{what}, {start}, is no business day: {index[first]} follows {index[last]}.")
    return first, last


def _weekdays(index: pd.PeriodIndex) -> list[int]:
    """The days of the week that usually have a row, the commonest first."""
    counts = np.bincount(index.day_of_week, minlength=7)
    return [day for day in np.argsort(-counts, kind="stable") if 2 * counts[day] >= counts.max()]
