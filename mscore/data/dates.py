"""A column of dates as periods. The column as a whole settles what a single cell cannot.

``1975:1`` is a quarter if the parts stop at 4. ``01/04/1975`` is in April if only that reading gives one row
a month or fewer. ``1975-01-01`` is a quarter if the next row is three months on.
"""

import datetime
import itertools
import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mscore.data import numbers
from mscore.data.messages import notice, quoted
from mscore.data.stamps import Stamp, exists, stamp
from mscore.errors import InputError

LATEST_SHORT_YEAR = 2049
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30).toordinal()
_MATLAB_DAY_ZERO = -366
_EXAMPLES = "Write dates like 1975Q1, 1975M01, 1975-01-31 or 1975."

Place = Callable[[int], str]


def to_periods(cells: Sequence[Any], place: Place, dayfirst: bool | None = None) -> pd.PeriodIndex:
    """Return annual, quarterly, monthly or daily periods, in the cells' order."""
    found = to_stamps(cells, place, dayfirst)
    months = np.array([12 * (s.year - 1970) + _month(s) - 1 for s in found])
    if found[0].kind == "day":
        days = (
            np.array([datetime.date(*s[1:]).toordinal() for s in found])
            - datetime.date(1970, 1, 1).toordinal()
        )
        if _usual_step(days, default=31) < 25:
            return pd.PeriodIndex.from_ordinals(days, freq="D")
    step = {"year": 12, "quarter": 3}.get(found[0].kind) or _usual_step(months, default=1)
    if step not in (1, 3, 12):
        raise InputError(f"{place(1)}: the dates are {step} months apart, and must be 1, 3 or 12.")
    return pd.PeriodIndex.from_ordinals(months // step, freq={1: "M", 3: "Q", 12: "Y"}[step])


def to_stamps(cells: Sequence[Any], place: Place, dayfirst: bool | None = None) -> list[Stamp]:
    """Return stamps of one kind, which is a year, a quarter, a month or a day."""
    read = [stamp(cell) for cell in cells]
    if 2 * read.count(None) > len(read):
        values = [None if numbers.is_missing(cell) else numbers.any_value(cell) for cell in cells]
        read = from_numbers(values)
    for position in (i for i, found in enumerate(read) if found is None):
        cell = cells[position]
        problem = "the date is missing" if numbers.is_missing(cell) else f"{quoted(cell)} is not a date"
        raise InputError(f"{place(position)}: {problem}. {_EXAMPLES}")
    found = _with_centuries([s for s in read if s is not None], place)
    found = _settle_parts(_settle_order(found, cells, place, dayfirst))
    for position, one in enumerate(found):
        if not exists(one):
            raise InputError(f"{place(position)}: there is no such date as {quoted(cells[position])}.")
        if one.kind != found[0].kind:
            raise InputError(
                f"{place(position)}: {quoted(cells[position])} is a {one.kind}, "
                f"but the first date, {quoted(cells[0])}, is a {found[0].kind}."
            )
    return found


def from_numbers(values: Sequence[float | None]) -> list[Stamp | None]:
    """Read numbers as dates under the convention that fits most of them. The others become None."""
    known = sorted(v for v in values if v is not None and math.isfinite(v))
    if not known:
        return [None] * len(values)
    middle = known[len(known) // 2]
    readers: list[Callable[[float], Stamp | None]]
    if middle < 3000:
        readers = [_year, _dotted(10, "quarter"), _fraction(4), _dotted(100, "part"), _fraction(12)]
    elif middle < 100_000:  # 19751 is a quarter if every number ends like one and they follow each other
        packed = all(1 <= v % 10 <= 4 for v in known) and _usual_step(np.array(known), default=1) == 1
        readers = [_packed(10, "quarter") if packed else _serial(_EXCEL_DAY_ZERO, 3000, 100_000)]
    elif middle < 300_000:
        readers = [_packed(100, "part")]
    elif middle < 10_000_000:
        readers = [_serial(_MATLAB_DAY_ZERO, 600_000, 800_000)]
    else:
        readers = [lambda v: stamp(f"{v // 10_000:.0f}-{v // 100 % 100:.0f}-{v % 100:g}")]
    readings = ([read(v) if v is not None and math.isfinite(v) else None for v in values] for read in readers)
    return min(readings, key=lambda reading: reading.count(None))


def one_period(value: Any, option: str, dayfirst: bool | None = None, freq: str = "Q") -> pd.Period:
    """Read a single date, such as ``start``, at its own precision. ``freq`` settles ``1975:1``."""
    if isinstance(value, pd.Period):
        return value
    cell = value.strip() if isinstance(value, str) else value
    found = stamp(cell)
    if found is not None and found.kind == "part":
        is_quarter = freq.startswith("Q") and found.part <= 4 and f"-0{found.part}" not in cell
        cell = f"{found.year}{'Q' if is_quarter else 'M'}{found.part}"
    (found,) = to_stamps([cell], lambda _: option, dayfirst)
    unit = {"year": "Y", "quarter": "Q", "month": "M", "day": "D"}[found.kind]
    if unit == "Q" == freq[0]:  # fiscal quarters are named as the data name them
        return pd.Period(year=found.year, quarter=found.part, freq=freq)
    return pd.Period(year=found.year, month=_month(found), day=found.day, freq=unit)


def _month(found: Stamp) -> int:
    return 3 * found.part - 2 if found.kind == "quarter" else found.part


def _usual_step(ordinals: np.ndarray, default: int) -> int:
    """The commonest distance between neighbours, and the shortest of equally common ones."""
    steps = Counter(np.diff(np.unique(ordinals)).tolist())
    return min(steps, key=lambda step: (-steps[step], step), default=default)


def _year(value: float) -> Stamp | None:
    return Stamp("year", int(value)) if value % 1 == 0 and 1000 <= value < 3000 else None


def _fraction(parts: int) -> Callable[[float], Stamp | None]:
    """1975.25 is the second quarter, and 1975.083 the second month. A period's middle is read too."""

    def read(value: float) -> Stamp | None:
        halves = 2 * parts * value
        if not 1000 <= value < 3000 or abs(halves - round(halves)) > 0.0101 * parts:
            return None
        year, part = divmod(round(halves) // 2, parts)
        return Stamp("quarter" if parts == 4 else "month", year, part + 1)

    return read


def _packed(base: int, kind: Any) -> Callable[[float], Stamp | None]:
    """19751 and 197501: the year, and then the part."""

    def read(value: float) -> Stamp | None:
        if abs(value - round(value)) > 1e-4:
            return None
        found = Stamp(kind, *divmod(round(value), base))
        return found if 1000 <= found.year < 3000 and exists(found) else None

    return read


def _dotted(base: int, kind: Any) -> Callable[[float], Stamp | None]:
    """1975.1 to 1975.4, and 1975.01 to 1975.12."""
    return lambda value: _packed(base, kind)(value * base) if abs(value) < 3000 else None


def _serial(day_zero: int, lowest: int, highest: int) -> Callable[[float], Stamp | None]:
    return lambda v: stamp(datetime.date.fromordinal(day_zero + int(v))) if lowest <= v < highest else None


def _with_centuries(found: list[Stamp], place: Place) -> list[Stamp]:
    """Complete two-digit years so that they form the shortest span, which ends by ``LATEST_SHORT_YEAR``."""
    short = sorted({s.year % 100 for s in found})
    if all(s.year >= 100 for s in found):
        return found
    _, last = max((after - year, year) for year, after in itertools.pairwise([*short, short[0] + 100]))
    end = LATEST_SHORT_YEAR - (LATEST_SHORT_YEAR - last) % 100
    found = [s._replace(year=end - (end - s.year) % 100) if s.year < 100 else s for s in found]
    notice(f"{place(0)}: two-digit years are read as {min(s.year for s in found)} to {end}.")
    return found


def _settle_order(
    found: list[Stamp], cells: Sequence[Any], place: Place, dayfirst: bool | None
) -> list[Stamp]:
    """Decide between day-first and month-first."""
    month_first = [s._replace(kind="day") if s.kind == "either" else s for s in found]
    day_first = [Stamp("day", s.year, s.day, s.part) if s.kind == "either" else s for s in found]
    if dayfirst is not None or day_first == month_first:
        return day_first if dayfirst else month_first

    def merit(reading: list[Stamp]) -> tuple[int, int]:
        return sum(map(exists, reading)), len({(s.year, s.part) for s in reading})

    annual = len({s.year for s in found}) == len(found) > 1 and len({s[2:] for s in found}) == 1
    if merit(day_first) == merit(month_first) and not annual and all(map(exists, day_first)):
        position = next(
            i for i, pair in enumerate(zip(day_first, month_first, strict=True)) if pair[0] != pair[1]
        )
        raise InputError(
            f"{place(position)}: {quoted(cells[position])} could have the day or the month first. "
            "Say which: dayfirst=True or False (--dayfirst, --monthfirst)."
        )
    return max(day_first, month_first, key=merit)


def _settle_parts(found: list[Stamp]) -> list[Stamp]:
    """Decide whether ``1975:1`` counts quarters or months."""
    parts = [s.part for s in found if s.kind == "part"]
    varied = len(set(parts)) > 1 and len({s.year for s in found}) > 1
    quarters = varied and sum(part > 4 for part in parts) <= len(parts) // 10  # a few may be typing errors
    return [s._replace(kind="quarter" if quarters else "month") if s.kind == "part" else s for s in found]
