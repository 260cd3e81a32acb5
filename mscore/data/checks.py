"""The checks that a model makes on its data before anything is estimated."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mscore.data import calendars
from mscore.data.read import read_data
from mscore.errors import InputError
from mscore.messages import listing, notice, period_name

COLLINEAR = 1e-7  # what is left of a series, as a share of its spread, after regressing it on the others


def prepare(
    data: Any, *, columns: Sequence[str] | None = None, allow_missing: bool, min_rows: int
) -> pd.DataFrame:
    """Return a float copy of ``data`` that a model can use, or raise ``InputError``.

    ``data`` is anything that ``read_data`` takes. The result has ``columns``, in that order and spelling,
    and periods with no gap (or a ``RangeIndex``). A ragged start or end gets a notice: its rows are kept with
    ``allow_missing``, and otherwise trimmed.
    """
    frame = _ragged_ends(read_data(data, variables=columns), keep=allow_missing)
    if not allow_missing:
        frame = _without_holidays(frame)
        _refuse_missing(frame)
    return _usable(frame, min_rows)


def prepare_with_gaps(data: Any, *, min_rows: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As `prepare`, from the first full row to the last, gaps and all; and the rows of a ragged end."""
    whole = read_data(data)
    frame = _without_holidays(_ragged_ends(whole, keep=False))
    full = np.flatnonzero(frame.notna().all(axis=1))
    if len(full) == 0:
        raise InputError(f"{listing(frame.columns)} have no period in which all have a value.")
    if full[-1] - full[0] + 1 < len(frame):
        frame = frame.iloc[full[0] : full[-1] + 1]
        notice(f"The sample is trimmed to {_span(frame.index)}, its first and last rows with every value.")
    later = whole.iloc[whole.index.get_loc(frame.index[-1]) + 1 :]
    return _usable(frame, min_rows), later.dropna(how="all")


def _usable(frame: pd.DataFrame, min_rows: int) -> pd.DataFrame:
    if len(frame) < min_rows:
        raise InputError(
            f"Too few observations: {listing(frame.columns)} have {len(frame)} in common "
            f"({_span(frame.index)}), and this model needs at least {min_rows}."
        )
    _refuse_constant(frame)
    _refuse_collinear(frame.dropna())
    return frame


def _span(index: pd.Index) -> str:
    return f"{period_name(index[0])} to {period_name(index[-1])}"


def _ragged_ends(frame: pd.DataFrame, keep: bool) -> pd.DataFrame:
    """All rows, or those from the latest first value of any series to the earliest last one."""
    present = frame.notna().to_numpy()
    for name in frame.columns[~present.any(axis=0)]:
        raise InputError(f"Column {name!r} has no values from {_span(frame.index)}.")
    firsts, lasts = present.argmax(axis=0), len(frame) - 1 - present[::-1].argmax(axis=0)
    first, last = firsts.max(), lasts.min()
    starts = f"{frame.columns[firsts.argmax()]!r} starts in {period_name(frame.index[first])}"
    ends = f"{frame.columns[lasts.argmin()]!r} ends in {period_name(frame.index[last])}"
    reasons = " and ".join([starts] * int(first > 0) + [ends] * int(last < len(frame) - 1))
    if keep:
        if reasons:
            notice(
                f"The sample keeps all its rows, {_span(frame.index)}, although {reasons}. As in Dynare, the "
                "filter passes over the missing values. Version 0.2 trimmed such rows; cut the data to do so."
            )
        return frame.copy()
    if first > last:
        raise InputError(f"The series do not overlap: {ends} and {starts}.")
    trimmed = frame.iloc[first : last + 1].copy()
    if reasons:
        notice(f"The sample is trimmed to {_span(trimmed.index)}, because {reasons}.")
    return trimmed


def _without_holidays(frame: pd.DataFrame) -> pd.DataFrame:
    """Business days on which one market was closed and another open count as holidays for all."""
    full = frame.notna().all(axis=1).to_numpy()
    if full.all() or not full.any() or calendars.frequency(frame.index) != "business":
        return frame
    kept = frame[full]
    is_brief = np.diff(kept.index.asi8).max(initial=0) <= calendars.HOLIDAY_DAYS
    if not is_brief or calendars.frequency(kept.index) != "business":
        return frame
    notice(f"Days on which a series has no value are left out as holidays: {listing(frame.index[~full], 3)}.")
    return kept


def _refuse_missing(frame: pd.DataFrame) -> None:
    for name in frame.columns[frame.isna().any()]:
        places = listing(map(period_name, frame.index[frame[name].isna()]), 5)
        raise InputError(
            f"Column {name!r} has no value in {places}. A regressor needs every value: "
            "fill the gap, or start or end the sample clear of it."
        )


def _refuse_constant(frame: pd.DataFrame) -> None:
    for name, series in frame.items():
        values = series.dropna().to_numpy()
        if len(values) > 1 and np.ptp(values) <= 1e-13 * np.abs(values).max():
            raise InputError(
                f"Column {name!r} is constant ({values[0]:g}) from {_span(frame.index)}. Leave it out."
            )


def _refuse_collinear(frame: pd.DataFrame) -> None:
    """Find the first series that is a constant plus a linear combination of those before it."""
    if len(frame) <= frame.shape[1] + 1:
        return  # so few rows are collinear whatever they hold
    values = frame.to_numpy() - frame.to_numpy().mean(axis=0)
    spread = np.abs(values).max(axis=0)
    if not spread.all():
        return  # the complete rows are too few to tell
    values /= spread
    triangle: Any = np.linalg.qr(values / np.linalg.norm(values, axis=0), mode="r")
    for column in np.flatnonzero(np.abs(np.diag(triangle)) < COLLINEAR):
        weights = np.linalg.solve(triangle[:column, :column], triangle[:column, column])
        others = listing(map(repr, frame.columns[:column][np.abs(weights) > 1e-5]))
        raise InputError(
            f"Column {frame.columns[column]!r} is collinear with {others} from {_span(frame.index)}: "
            "it is an exact linear function of them. Leave one of these series out."
        )
