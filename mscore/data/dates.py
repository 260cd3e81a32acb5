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

from mscore.data import day_numbers, numbers
from mscore.data.date_formats import Stamp, exists, fiscal_year, stamp
from mscore.errors import InputError
from mscore.messages import notice, quoted

LATEST_SHORT_YEAR = 2049
_EXAMPLES = "Write dates like 1975Q1, 1975M01, 1975-01-31 or 1975."

Place = Callable[[int], str]


def to_periods(
    cells: Sequence[Any],
    place: Place,
    dayfirst: bool | None = None,
    origin: day_numbers.Origin = day_numbers.UNKNOWN,
) -> pd.PeriodIndex:
    """Return annual, quarterly, monthly or daily periods, in the cells' order. A week is one of its days."""
    found = to_stamps(cells, place, dayfirst, origin)
    months = np.array([12 * (s.year - 1970) + _month(s) - 1 for s in found])
    if found[0].kind == "day":
        days = (
            np.array([datetime.date(*s[1:]).toordinal() for s in found])
            - datetime.date(1970, 1, 1).toordinal()
        )
        if _usual_step(days, default=31) < 25:
            return pd.PeriodIndex.from_ordinals(days, freq="D")
    step = {"year": 12, "half": 6, "quarter": 3}.get(found[0].kind) or _usual_step(months, default=1)
    if step not in (1, 3, 12):
        raise InputError(f"{place(0)}: the dates are {step} months apart, and must be 1, 3 or 12.")
    return pd.PeriodIndex.from_ordinals(months // step, freq={1: "M", 3: "Q", 12: "Y"}[step])


def to_stamps(
    cells: Sequence[Any],
    place: Place,
    dayfirst: bool | None = None,
    origin: day_numbers.Origin = day_numbers.UNKNOWN,
) -> list[Stamp]:
    """Return stamps of one kind, which is a year, a quarter, a month or a day."""
    read = [stamp(cell) for cell in cells]
    if are_fiscal(cells):
        read = [Stamp("year", year) if (year := fiscal_year(cell)) else None for cell in cells]
        notice(f"{place(0)}: fiscal years such as {quoted(cells[0])} are dated by the year of their start.")
    elif 2 * read.count(None) > len(read):
        values = [None if numbers.is_missing(cell) else numbers.any_value(cell) for cell in cells]
        read, doubt = from_numbers(values, origin)
        if doubt:
            notice(f"{place(0)}: {doubt}")
    else:  # years of which some carry a note, as in 2019 and 2020*
        read = [found or year_in(cell) for found, cell in zip(read, cells, strict=True)]
    for position in (i for i, found in enumerate(read) if found is None):
        cell = cells[position]
        problem = "the date is missing" if numbers.is_missing(cell) else f"{quoted(cell)} is not a date"
        if fiscal_year(str(cell)[:7]) and len(str(cell)) > 7 and stamp(str(cell)[:4] + str(cell)[7:]):
            problem += ", since only whole fiscal years are read"
        counted = len(cells) > 1 and numbers.any_value(cell) is not None
        advice = " If these are day numbers, give date_origin= (--date-origin)." * counted
        raise InputError(f"{place(position)}: {problem}. {_EXAMPLES}{advice}")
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
    return [_last_day(one) if one.kind == "week" else one for one in found]


def are_fiscal(cells: Sequence[Any]) -> bool:
    """Whether a column counts years like ``1980-81``. No two months in a row look like that."""
    distinct = set(cells)
    return 2 * sum(fiscal_year(cell) is not None for cell in distinct) > max(len(distinct), 2)


def year_in(cell: Any) -> Stamp | None:
    """Read a cell whose number could be a year."""
    return None if (value := numbers.any_value(cell)) is None else _year(value)


def from_numbers(
    values: Sequence[float | None], origin: day_numbers.Origin = day_numbers.UNKNOWN
) -> tuple[list[Stamp | None], str]:
    """Read numbers as dates under the convention that fits most of them. The others become None.

    Also returns what to tell the user if another convention would do as well.
    """
    known = np.unique([v for v in values if v is not None and math.isfinite(v)])
    if not len(known):
        return [None] * len(values), ""
    middle, step, doubt = known[len(known) // 2], _usual_step(known, default=1), ""
    readers: list[Callable[[float], Stamp | None]]
    if origin.is_certain:
        readers = [day_numbers.reader(origin.name)]
    elif middle < 3000 and not (step in day_numbers.STEPS and len(known) > 3):
        readers = [_year, _dotted(10, "quarter"), _fraction(4), _dotted(100, "part"), _fraction(12)]
    elif 3000 <= middle < 100_000 and step == 1 and all(1 <= v % 10 <= 4 for v in known):
        readers = [_packed(10, "quarter")]
    elif middle < 100_000:
        name, doubt = day_numbers.likeliest(known, origin.name)
        readers = [day_numbers.reader(name)]
    elif middle < 300_000:
        readers = [_packed(100, "part")]
    elif middle < 10_000_000:
        readers = [day_numbers.reader("matlab")]
    else:
        readers = [lambda v: stamp(f"{v // 10_000:.0f}-{v // 100 % 100:.0f}-{v % 100:g}")]
    readings = ([read(v) if v is not None and math.isfinite(v) else None for v in values] for read in readers)
    return min(readings, key=lambda reading: reading.count(None)), doubt


def one_period(value: Any, option: str, dayfirst: bool | None = None, freq: str = "Q") -> pd.Period:
    """Read a single date, such as ``start``, at its own precision. ``freq`` settles ``1975:1``."""
    if isinstance(value, pd.Period):
        return value
    cell = value.strip() if isinstance(value, str) else value
    found = stamp(cell)
    if freq.startswith("Y") and (year := fiscal_year(cell)):
        cell = year
    elif found is not None and found.kind == "part":
        is_quarter = freq.startswith("Q") and found.part <= 4 and f"-0{found.part}" not in cell
        cell = f"{found.year}{'Q' if is_quarter else 'M'}{found.part}"
    (found,) = to_stamps([cell], lambda _: option, dayfirst)
    if found.kind == "half":
        raise InputError(f"{option}: {quoted(cell)} is half a year. {_EXAMPLES}")
    unit = {"year": "Y", "quarter": "Q", "month": "M", "day": "D"}[found.kind]
    if unit == "Q" == freq[0]:  # fiscal quarters are named as the data name them
        return pd.Period(year=found.year, quarter=found.part, freq=freq)
    return pd.Period(year=found.year, month=_month(found), day=found.day, freq=unit)


def _month(found: Stamp) -> int:
    return {"half": 6, "quarter": 3}.get(found.kind, 1) * (found.part - 1) + 1


def _last_day(week: Stamp) -> Stamp:
    return Stamp("day", *datetime.date.fromisocalendar(week.year, week.part, 7).timetuple()[:3])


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
