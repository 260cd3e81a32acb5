"""Lower frequencies, logs, differences and scaling."""

from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np
import pandas as pd

from mscore.data import calendars
from mscore.data.table import find
from mscore.errors import InputError
from mscore.messages import notice, period_name, suggestion

Names = bool | str | Iterable[str] | None

_FREQUENCIES = {"monthly": "M", "quarterly": "Q", "annual": "Y"}
_AGGREGATES = ("mean", "sum", "last")
_SLACK_DAYS = 7  # daily and weekly data cover a period if they come this close to both of its ends


def unit_of(frequency: str | None) -> str | None:
    """The pandas frequency that the user's word stands for."""
    choices = {**_FREQUENCIES, **{unit.lower(): unit for unit in _FREQUENCIES.values()}}
    if frequency is not None and str(frequency).lower() not in choices:
        raise InputError(f"There is no frequency {frequency!r}. {suggestion(frequency, _FREQUENCIES)}")
    return choices.get(str(frequency).lower())


def target_frequency(index: pd.Index, frequency: str | None, source: str) -> str | None:
    """Return the pandas frequency to convert to, or None if the index has it already."""
    own = index.freqstr[0] if isinstance(index, pd.PeriodIndex) else None
    if (unit := unit_of(frequency)) is None:
        return None
    if own is None:
        raise InputError(f"{source} has no dates to convert. Date it with first_date= (--first-date).")
    if "DMQY".index(unit) < "DMQY".index(own):
        raise InputError(f"{source} has dates like {index[0]}, and cannot be made {frequency}.")
    return None if unit == own else unit


def to_frequency(frame: pd.DataFrame, unit: str, aggregate: str) -> pd.DataFrame:
    """Aggregate each series. A period that it does not cover in full is missing.

    A series with one value a period, always in the same place, has the lower frequency already.
    """
    if aggregate not in _AGGREGATES:
        raise InputError(f"There is no aggregate {aggregate!r}. {suggestion(aggregate, _AGGREGATES)}")
    index, own = frame.index, frame.index.freqstr
    periods = index.asfreq(unit)
    whole = pd.period_range(periods[0], periods[-1], name="date")
    starts, ends = (whole.asfreq(own, how).asi8 for how in ("start", "end"))
    result = {}
    for name, series in frame.items():
        present = series.notna().to_numpy()
        groups = (
            pd.Series(index.asi8[present])
            .groupby(periods[present])
            .agg(["size", "min", "max"])
            .reindex(whole)
        )
        if own == "D":
            covered = (groups["min"] - starts <= _SLACK_DAYS) & (ends - groups["max"] <= _SLACK_DAYS)
        else:
            covered = groups["size"] == ends - starts + 1
        if groups["size"].max() == 1 and (groups["min"] - starts).nunique() == 1:
            covered = groups["size"] == 1
        result[name] = series.groupby(periods).agg(aggregate).reindex(whole).where(covered)
    converted = pd.DataFrame(result, index=whole)
    kept = np.flatnonzero(converted.notna().any(axis=1))
    if not len(kept):
        raise InputError(
            f"The data, {index[0]} to {index[-1]}, do not cover one whole period like {whole[0]}."
        )
    if len(trimmed := converted.iloc[kept[0] : kept[-1] + 1]) < len(whole):
        notice(f"Only whole periods are kept: {trimmed.index[0]} to {trimmed.index[-1]}.")
    return trimmed


def chosen(names: Names, columns: list[str], option: str) -> list[str]:
    """The columns that an option names: all of them for True, and none for False."""
    if names is None or isinstance(names, bool):
        return columns if names else []
    listed = [names] if isinstance(names, str) else list(names)
    return list(dict.fromkeys(columns[find(name, columns, f"{option}: the data")] for name in listed))


def transform(
    frame: pd.DataFrame, log: list[str], diff: list[str], scale: float | Mapping[str, float] | None
) -> pd.DataFrame:
    """Take logs, then differences, then scale. Differencing costs every series its first row."""
    frame = frame.copy()
    for name in log:
        series = frame[name].iloc[int(bool(diff) and name not in diff) :]
        for label, value in series[series <= 0].items():
            raise InputError(f"Column {name!r} is {value:g} in {period_name(label)}, which has no log.")
        frame[name] = np.log(series)
    if diff:
        if len(frame) < 2:
            raise InputError("A difference needs two observations, and there is only one.")
        levels = frame[diff]
        if calendars.frequency(frame.index) == "business":  # a change runs across its own market's holiday
            levels = levels.ffill(limit=calendars.HOLIDAY_ROWS)
        frame[diff] = frame[diff] - levels.shift()
        frame = frame.iloc[1:].copy()
    columns = list(frame.columns)
    factors = (
        scale if isinstance(scale, Mapping) else dict.fromkeys(columns if scale is not None else [], scale)
    )
    for name, factor in factors.items():
        if not isinstance(factor, Real) or not np.isfinite(float(factor)) or factor == 0:
            raise InputError(f"The scale of {name!r} must be a number other than zero, not {factor!r}.")
        frame[columns[find(name, columns, "scale: the data")]] *= factor
    return frame
