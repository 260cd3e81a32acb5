"""Exogenous regressors: lining them up with the sample, and with the periods of a forecast."""

from typing import Any

import numpy as np
import pandas as pd

from mscore._types import Floats
from mscore.data.checks import prepare
from mscore.errors import InputError
from mscore.messages import listing


def aligned(exogenous: Any, data: pd.DataFrame, scored: pd.Index) -> pd.DataFrame:
    """Return the regressors on the data's kind of index. They cover ``scored`` and may run past it."""
    if exogenous is None:
        return data.iloc[:, :0]
    frame = dated(exogenous, data, "exogenous", "x")
    if frame.index.dtype != data.index.dtype or not scored.isin(frame.index).all():
        raise InputError(
            f"exogenous runs from {frame.index[0]} to {frame.index[-1]}, and must cover the sample, "
            f"{scored[0]} to {scored[-1]}, at the same frequency."
        )
    for name in frame.columns.intersection(data.columns):
        raise InputError(f"{name!r} is both a variable and an exogenous regressor.")
    rows = data.loc[scored].interpolate(limit_direction="both").join(frame)
    prepare(rows, allow_missing=False, min_rows=2)  # constant or collinear in there?
    return frame


def dated(table: Any, data: pd.DataFrame, what: str, letter: str) -> pd.DataFrame:
    """Read a table beside the data, whose dates it takes if it has none. ``letter`` names an array's."""
    frame = prepare(table, allow_missing=False, min_rows=2)
    if not isinstance(table, pd.DataFrame | pd.Series | str) and frame.columns[0] == "y1":
        frame.columns = [f"{letter}{i + 1}" for i in range(frame.shape[1])]
    if isinstance(data.index, pd.PeriodIndex) and not isinstance(frame.index, pd.PeriodIndex):
        if len(frame) != len(data):
            raise InputError(
                f"{what} has no dates, and {len(frame)} rows against the data's {len(data)}. Add dates."
            )
        frame.index = data.index
    return frame


def future(known: pd.DataFrame, given: Any, dates: pd.Index) -> Floats:
    """The regressors at ``dates``, shape (horizon, regressors): those ``given``, else the model's own."""
    if not known.shape[1]:
        if given is not None:
            raise InputError("exogenous was given for the forecast, but the model has no such regressors.")
        return np.empty((len(dates), 0))
    try:
        frame = known if given is None else pd.DataFrame(given).astype(float)
    except (TypeError, ValueError):
        raise InputError("exogenous must be a table of numbers with a row for each period.") from None
    if given is not None:
        if isinstance(frame.index, pd.DatetimeIndex) and isinstance(dates, pd.PeriodIndex):
            frame = frame.to_period(dates.freq)
        if not isinstance(frame.index, pd.PeriodIndex):
            frame = frame.iloc[: len(dates)].set_axis(dates[: len(frame)])
        if isinstance(frame.columns, pd.RangeIndex) and frame.shape[1] == known.shape[1]:
            frame = frame.set_axis(known.columns, axis=1)
    if frame.index.has_duplicates:
        raise InputError(f"exogenous has two rows for {frame.index[frame.index.duplicated()][0]}.")
    values = frame.reindex(index=dates, columns=known.columns).to_numpy()
    if not np.isfinite(values).all():
        missing = ~np.isfinite(values)
        raise InputError(
            f"The forecast needs the exogenous {listing(map(repr, known.columns[missing.any(axis=0)]))} from "
            f"{dates[missing.any(axis=1)][0]} to {dates[-1]}. "
            "Pass exogenous= (rows after the sample in --exogenous-data), or shorten the horizon."
        )
    return values
