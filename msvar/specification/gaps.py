"""Missing observations: where a sample with gaps can begin, and what stands in for them in the prior."""

from typing import Any

import numpy as np
import pandas as pd

from mscore._types import Ints
from mscore.data.calendars import locate
from mscore.errors import InputError
from mscore.messages import listing, notice, period_name

MAX_GAPS = 300


def cut(data: pd.DataFrame, lags: int, first_scored: Any) -> pd.DataFrame:
    """The scored rows and the initial ones before them, which are given and so can have no gap."""
    complete, last = data.notna().all(axis=1).to_numpy(), len(data) - lags - 5
    possible = [first for first in range(lags, last + 1) if complete[first - lags : first].all()]
    if first_scored is not None:
        first = locate(data.index, first_scored, "first_scored")
        if not lags <= first <= last:
            low, high = data.index[[lags, last]]
            raise InputError(
                f"With {lags} lags, first_scored must be from {low} to {high}, not {first_scored}."
            )
        if first not in possible:
            where = describe(data.iloc[first - lags : first])
            raise InputError(f"The lags of first_scored={first_scored} need every value, but {where}.")
    elif not possible:
        raise InputError(
            f"With {lags} lags the sample must start with {lags} full rows, but {describe(data)}."
        )
    elif (first := possible[0]) > lags:
        notice(
            f"The first scored row is {period_name(data.index[first])}, because its lags need every value "
            f"and {describe(data.iloc[:first])}."
        )
    sample = data.iloc[first - lags :]
    if (count := sample.isna().to_numpy().sum()) > MAX_GAPS:
        raise InputError(f"{count:,} values are missing, and the limit is {MAX_GAPS}: {describe(sample)}.")
    return sample


def interpolated(sample: pd.DataFrame, lags: int) -> tuple[pd.DataFrame, Ints]:
    """The sample with straight lines across its gaps, and each gap's scored period and variable, (G, 2)."""
    return sample.interpolate(limit_direction="both"), np.argwhere(sample.isna().to_numpy()[lags:])


def describe(frame: pd.DataFrame) -> str:
    """Such as "'UNRATE' has no value in 2025-10"."""
    return "; ".join(
        f"{name!r} has no value in {listing(map(period_name, frame.index[frame[name].isna()]), 3)}"
        for name in frame.columns[frame.isna().any()]
    )
