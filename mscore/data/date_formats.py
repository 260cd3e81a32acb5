"""What one cell says about a date. What a whole column of them means is in ``dates``."""

import calendar
import datetime
import functools
import re
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

Kind = Literal["year", "half", "quarter", "month", "part", "week", "day", "either"]


class Stamp(NamedTuple):
    """A year, and the part of it that ``kind`` names.

    A ``part`` is a quarter or a month (``1975:1``). In ``either`` the month and day may be the other way
    round (``01/04/1975``). A year below 100 lacks its century.
    """

    kind: Kind
    year: int
    part: int = 1
    day: int = 1


_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:length]: n for n, name in enumerate(_NAMES.split(), 1) for length in (3, 4, 9)}
_PARTS = {**_MONTHS, "i": 1, "ii": 2, "iii": 3, "iv": 4}
_PIECES = {
    "YEAR": r"(?P<year>[12]\d{3})",
    "SHORT": r"(?P<year>[12]\d{3}|\d\d)",
    "PART": r"(?P<part>\d\d?)",
    "DAY": r"(?P<day>\d\d?)",
    "NAME": rf"(?P<part>{'|'.join(_MONTHS)})\.?",
    "TIME": r"(?:[t ]\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[+-]\d\d:?\d\d)?)?",
    "NOTE": r"(?:\[[\w -]+\]|\(\w{1,2}\)|\*+)",
    "~": r"[-:/._, ]{0,3}",
}
_FORMS: list[tuple[Kind, str]] = [
    ("day", "YEAR[-/.]PART[-/.]DAYTIME"),
    ("day", "YEARmPARTdDAY"),
    ("year", "YEAR~(?:m13|q05|a01|annual)"),  # the BLS's codes for a year's average
    ("year", "annual~YEAR"),
    ("half", "YEAR~(?:half|[hs])0?(?P<part>[12])"),
    ("half", "(?:half|[hs])(?P<part>[12])~YEAR"),
    ("week", "YEAR~wPART"),
    ("quarter", "SHORT~(?:[qtk]|qtr ?|quarter )PART"),
    ("quarter", "[qtk](?P<part>[1-4])~SHORT"),
    ("quarter", "(?P<part>[1-4])q~SHORT"),
    ("quarter", "YEAR~(?P<part>iv|i{1,3})"),
    ("either", "PART[-/.]DAY[-/.]SHORTTIME"),
    ("month", "YEAR~mPART"),
    ("month", "NAME~SHORT"),
    ("month", "YEAR~NAME"),
    ("part", "YEAR[-:/ ]PART"),
    ("part", "PART[-/]YEAR"),
    ("day", "DAY~NAME~SHORTTIME"),
    ("day", "NAME~DAY[-/, ]+SHORTTIME"),
    ("year", "YEAR(?:[ya]| ?NOTE)"),
    ("year", "fy ?YEAR"),
]
_NOTE = re.compile(_PIECES["NOTE"] + "$")
_FISCAL = re.compile(r"(?:fy ?)?([12]\d{3}) ?[-/] ?(\d\d|\d{4})")
_PATTERNS = [
    (kind, re.compile(re.sub("|".join(_PIECES), lambda m: _PIECES[m[0]], form))) for kind, form in _FORMS
]


def stamp(cell: Any) -> Stamp | None:
    """Read a cell that is plainly a date. Bare numbers are not: they need their whole column."""
    if isinstance(cell, str):
        return _from_text(cell.lower()) if len(cell) <= 40 else None
    if isinstance(cell, np.datetime64):
        cell = pd.Timestamp(cell)
    if cell is pd.NaT:
        return None
    if isinstance(cell, pd.Period):
        unit = cell.freqstr[0]
        if unit == "Q":
            return Stamp("quarter", cell.qyear, cell.quarter)
        return Stamp("year", cell.year) if unit == "Y" else Stamp("day", cell.year, cell.month, cell.day)
    return Stamp("day", cell.year, cell.month, cell.day) if isinstance(cell, datetime.date) else None


def fiscal_year(cell: Any) -> int | None:
    """The year in which ``1980-81`` or ``1980/1981`` starts. ``2000-01`` may yet be a month."""
    match = _FISCAL.fullmatch(cell.lower()) if isinstance(cell, str) else None
    return int(match[1]) if match and str(int(match[1]) + 1).endswith(match[2]) else None


def part_of_year(cell: Any) -> Stamp | None:
    """Read a cell that needs a year beside it, such as ``Jan``, ``M01``, ``Q1``, ``IV`` or ``Annual``."""
    return stamp(f"2000 {cell}") if isinstance(cell, str) and cell[:1].isalpha() else None


def exists(found: Stamp) -> bool:
    """Whether the calendar has this quarter, month or day."""
    if found.kind == "quarter":
        return 1 <= found.part <= 4
    if found.kind == "week":
        return 1 <= found.part <= datetime.date(found.year, 12, 28).isocalendar().week
    return 1 <= found.part <= 12 and 1 <= found.day <= calendar.monthrange(found.year, found.part)[1]


@functools.lru_cache(maxsize=1 << 16)
def _from_text(text: str) -> Stamp | None:
    for kind, pattern in _PATTERNS:
        if match := pattern.fullmatch(text):
            fields = match.groupdict()
            part = fields.get("part", "1")
            return Stamp(kind, int(fields["year"]), _PARTS.get(part) or int(part), int(fields.get("day", 1)))
    if year := fiscal_year(text):
        return Stamp("year", year)
    return _from_text(text[: note.start()].strip()) if (note := _NOTE.search(text)) else None
