"""The checks that a model makes on its data before anything is estimated."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mscore.data.messages import listing, notice, period_name
from mscore.data.read import read_data
from mscore.errors import InputError

COLLINEAR = 1e-7  # what is left of a series, as a share of its spread, after regressing it on the others


def prepare(
    data: Any, *, columns: Sequence[str] | None = None, allow_missing: bool, min_rows: int
) -> pd.DataFrame:
    """Return a float copy of ``data`` that a model can use, or raise ``InputError``.

    ``data`` is anything that ``read_data`` takes. The result has ``columns``, in that order and spelling,
    and consecutive periods (or a ``RangeIndex``). Ragged starts and ends are trimmed with a notice.
    """
    frame = _trim(read_data(data, variables=columns))
    if not allow_missing:
        _refuse_missing(frame)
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


def _trim(frame: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows from the latest first value of any series to the earliest last one."""
    present = frame.notna().to_numpy()
    for name in frame.columns[~present.any(axis=0)]:
        raise InputError(f"Column {name!r} has no values from {_span(frame.index)}.")
    firsts, lasts = present.argmax(axis=0), len(frame) - 1 - present[::-1].argmax(axis=0)
    first, last = firsts.max(), lasts.min()
    starts = f"{frame.columns[firsts.argmax()]!r} starts in {period_name(frame.index[first])}"
    ends = f"{frame.columns[lasts.argmin()]!r} ends in {period_name(frame.index[last])}"
    if first > last:
        raise InputError(f"The series do not overlap: {ends} and {starts}.")
    trimmed = frame.iloc[first : last + 1].copy()
    if reasons := [starts] * int(first > 0) + [ends] * int(last < len(frame) - 1):
        notice(f"The sample is trimmed to {_span(trimmed.index)}, because {' and '.join(reasons)}.")
    return trimmed


def _refuse_missing(frame: pd.DataFrame) -> None:
    for name in frame.columns[frame.isna().any()]:
        places = listing(map(period_name, frame.index[frame[name].isna()]), 5)
        raise InputError(
            f"Column {name!r} has no value in {places}. A VAR needs every value: "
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
