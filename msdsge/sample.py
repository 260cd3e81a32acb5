"""The observations that a model scores, after the .mod file's estimation options."""

from typing import Any

import numpy as np
import pandas as pd

from mscore.data.checks import prepare
from mscore.errors import InputError
from msdsge.language.model import Model


def select_sample(model: Model, data: Any, presample: int) -> pd.DataFrame:
    """The observables' columns, in the rows that ``first_obs`` and ``nobs`` pick."""
    options = model._options
    if not model.observables:
        raise InputError(f"{model.name} has no varobs statement, so nothing links it to data.")
    frame = prepare(data, columns=model.observables, allow_missing=True, min_rows=presample + 2)
    first = options.first_obs - 1
    last = len(frame) if options.nobs is None else first + options.nobs
    if last > len(frame) or last - first < presample + 2:
        asked = f"first_obs={options.first_obs}" + ("" if options.nobs is None else f", nobs={options.nobs}")
        raise InputError(
            f"{model.name} asks for {asked} with a presample of {presample}, but the data have {len(frame)} rows. "
            "Give the whole data file, or change those options in the .mod file."
        )
    frame = frame.iloc[first:last]
    if options.log_data:
        for name in frame.columns[(frame <= 0).any()]:
            row = frame.index[frame[name] <= 0][0]
            raise InputError(
                f"The loglinear option takes logs of the data, but {name!r} is {frame[name][row]:g} in {row}. "
                "If the data are in logs already, add the logdata option."
            )
    return frame


def as_scored(model: Model, frame: pd.DataFrame) -> pd.DataFrame:
    """The sample as the filter sees it: in logs under ``loglinear``, less its mean under ``prefilter``."""
    if model._options.log_data:
        frame = frame.apply(np.log)
    return frame - frame.mean() if model._options.prefilter else frame
