"""Dates written as a count of days, which each program starts from a day of its own."""

import datetime
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mscore._types import Floats
from mscore.data.date_formats import Stamp, stamp

ORIGINS = {  # day zero, as Python's ordinal
    "excel": datetime.date(1899, 12, 30).toordinal(),
    "excel1904": datetime.date(1904, 1, 1).toordinal(),
    "stata": datetime.date(1960, 1, 1).toordinal(),
    "sas": datetime.date(1960, 1, 1).toordinal(),
    "r": datetime.date(1970, 1, 1).toordinal(),
    "matlab": -366,
}
STEPS = (7, 28, 29, 30, 31, 89, 90, 91, 92, 365, 366)  # the days in a week, a month, a quarter and a year
_WHOSE = {"excel": "Excel's", "excel1904": "Excel's", "stata": "Stata's or SAS's", "r": "R's"}
_EARLIEST, _LATEST_DATA, _LATEST = (datetime.date(year, 1, 1).toordinal() for year in (1640, 2035, 2200))


class Origin(NamedTuple):
    """One of `ORIGINS`: the user's, which is certain, or the one that the kind of file suggests."""

    name: str
    is_certain: bool


UNKNOWN = Origin("excel", False)


def reader(origin: str) -> Callable[[float], Stamp | None]:
    def read(value: float) -> Stamp | None:
        day = ORIGINS[origin] + int(value // 1)
        return stamp(datetime.date.fromordinal(day)) if _EARLIEST <= day < _LATEST else None

    return read


def likeliest(values: Floats, suggested: str) -> tuple[str, str]:
    """The origin of these sorted day numbers, and what to tell the user if there is doubt.

    An origin is ruled out if it puts the data in the future. Of the others, the best puts months and quarters
    on their first or last day, and daily data on weekdays.
    """
    rivals = [name for name in ("stata", "r") if _EARLIEST < values[-1] + ORIGINS[name] < _LATEST_DATA]
    if suggested == "stata":
        return "stata" if "stata" in rivals else "excel", ""
    if not rivals or values[0] + ORIGINS["excel"] < _EARLIEST:
        return suggested, ""
    step = np.median(np.diff(values)) if len(values) > 1 else 7
    days = {
        name: pd.PeriodIndex.from_ordinals(values.astype(int) + ORIGINS[name] - ORIGINS["r"], freq="D")
        for name in [suggested] * int(values[0] > 0) + rivals
    }

    def fits(name: str) -> bool:
        found = days[name]
        if step < 25:
            return bool(step == 1 and np.mean(found.day_of_week < 5) > 0.95)
        return bool(max(np.mean(found.day == 1), np.mean(found.day == found.days_in_month)) > 0.9)

    best, *others = sorted(days, key=fits, reverse=True)
    if not others or (best == suggested and fits(best) and not fits(others[0])):
        return best, ""
    other = "stata" if best != "stata" and "stata" in others else others[0]
    return best, (
        f"the dates are read as {_WHOSE[best]} day numbers, which start the data on {days[best][0]}. "
        f"As {_WHOSE[other]}, counted from {datetime.date.fromordinal(ORIGINS[other] + 2).year}, they start "
        f"on {days[other][0]}. Say which: date_origin={best!r} or {other!r} (--date-origin)."
    )
