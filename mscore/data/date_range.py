"""Which rows of a table make up the sample, in time order, with no date repeated or absent."""

from typing import Any

import numpy as np
import pandas as pd

from mscore._types import Ints
from mscore.data import calendars, dates, day_numbers
from mscore.data.table import Table
from mscore.errors import InputError
from mscore.messages import listing, notice, period_name


def make_index(table: Table, first_date: Any, dayfirst: bool | None, date_origin: str | None) -> pd.Index:
    """Return a label for each row as it stands: a period, or for undated data a whole number."""
    if table.dates is None:
        index = pd.RangeIndex(1, len(table.rows) + 1)
    elif isinstance(table.dates, pd.Index):
        index = table.dates
    else:
        column = f", column {table.date_name!r}" if table.date_name else ""
        origin = day_numbers.Origin(date_origin or table.date_origin, date_origin is not None)
        index = dates.to_periods(
            list(table.dates), lambda i: f"{table.source}, {table.place(i)}{column}", dayfirst, origin
        )
    if first_date is None:
        return index
    if isinstance(index, pd.PeriodIndex):
        raise InputError(f"first_date is for undated data, and {table.source} has dates from {index.min()}.")
    first = dates.one_period(first_date, "first_date", dayfirst)
    if first.freqstr == "D":
        raise InputError(
            f"first_date must show the frequency, like 1975Q1, 1975M01 or 1975, not {first_date}."
        )
    return pd.period_range(first, periods=len(index))


def bound(value: Any, index: pd.Index, option: str, dayfirst: bool | None) -> Any:
    """Turn ``start`` or ``end`` into a label of ``index``. The end of ``1990`` is its last quarter."""
    if value is None:
        return None
    if isinstance(index, pd.PeriodIndex):
        return dates.one_period(value, option, dayfirst, index.freqstr).asfreq(index.freq, option)
    if not str(value).strip().isdecimal():
        raise InputError(
            f"The data have no dates, so {option} must be the number of an observation, not {value!r}. "
            "Or date them with first_date= (--first-date)."
        )
    return int(value)


def window(labels: pd.Index, start: Any, end: Any, lead: int, source: str) -> Ints:
    """Return the positions from ``lead`` periods before ``start`` up to ``end``."""
    earliest, latest = labels.min(), labels.max()
    if start is not None and end is not None and start > end:
        raise InputError(f"The start, {start}, is after the end, {end}.")
    first, last = earliest if start is None else start - lead, latest if end is None else end
    span = f"{source} runs from {period_name(earliest)} to {period_name(latest)}"
    if last < earliest or (start is not None and start > latest):
        asked = f"ends in {end}" if last < earliest else f"starts in {start}"
        raise InputError(f"{span}, so it has nothing for a sample that {asked}.")
    slack = 0
    if calendars.by_day(labels):  # the sample may start or end between two rows
        slack, before = calendars.HOLIDAY_DAYS - 1, labels[labels <= first]
        first = before.max() if lead and start is not None and len(before) else first
    if (start is not None and start < earliest - slack) or last > latest + slack:
        notice(f"{span}, which is less than the sample asked for.")
    return np.flatnonzero((labels >= first) & (labels <= last))


def in_order(table: Table, index: pd.Index, positions: Ints, *, converted: bool) -> Ints:
    """Sort the positions by date, and refuse a repeated date or a gap. Days to be ``converted`` have none."""
    ordinals = (index.asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy(dtype=int))[positions]
    order = np.argsort(ordinals, kind="stable")
    positions, steps = positions[order], np.diff(ordinals[order])
    where = f"{table.source}, column {table.date_name!r}" if table.date_name else table.source
    for k in np.flatnonzero(steps == 0):
        one, two = positions[k], positions[k + 1]
        raise InputError(
            f"{where}: {period_name(index[one])} is repeated, in {table.place(one)} and {table.place(two)}."
        )
    usual, longest = 1, 1
    if calendars.by_day(index) and converted:
        longest = steps.max(initial=0)
    elif calendars.by_day(index):
        frequency = calendars.frequency(index[positions])
        usual, longest = 7 if frequency == "weekly" else 1, calendars.LONGEST_STEP.get(frequency, 0)
        if not longest:
            raise InputError(
                f"{where}: the dates are about {np.median(steps):.0f} days apart, which is neither daily nor "
                "weekly. Give frequency='monthly' or 'quarterly' (--frequency)."
            )
        closed = index[positions[:-1][steps > calendars.HOLIDAY_DAYS]]
        if frequency == "business" and len(closed) and steps.max() <= longest:
            notice(f"{where}: a week or more is absent after {listing(closed, 5)}, and counts as holidays.")
    for k in np.flatnonzero(steps > longest):
        one, two = positions[k], positions[k + 1]
        absent = period_name(index[one] + usual)
        absent += f" to {period_name(index[two] - usual)}" if steps[k] > 2 * usual else ""
        raise InputError(
            f"{where}: there is a gap, with no row for {absent} between {table.place(one)} and "
            f"{table.place(two)}. Every period needs a row, even one whose values are missing. "
            "Or keep the sample clear of it with start= or end= (--start, --end)."
        )
    if len(set(np.sign(np.diff(order)))) > 1 and not table.cell_rows:
        notice(f"{table.source}: the rows are not in order of date, and have been sorted.")
    return positions
