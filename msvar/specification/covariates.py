"""The covariates of transition probabilities. Their values in one period move the step into the next."""

from typing import Any

import numpy as np
import pandas as pd

from mscore._types import Floats
from mscore.errors import InputError
from msvar.specification.exogenous import dated

MAX_COVARIATES = 10


def aligned(covariates: Any, data: pd.DataFrame, scored: pd.Index) -> pd.DataFrame:
    """Return the covariates on the data's kind of index. They may run past the sample."""
    if covariates is None:
        return data.iloc[:, :0]
    frame = dated(covariates, data, "covariates", "z")
    comparable = frame.index.dtype == data.index.dtype
    if not comparable or not scored[:-1].isin(frame.index[1:]).all():
        raise InputError(
            f"covariates runs from {frame.index[0]} to {frame.index[-1]}, and must run from the period "
            f"before {scored[0]} to {scored[-2]}, at the same frequency. Add rows, or use first_scored."
        )
    if frame.shape[1] > MAX_COVARIATES:
        raise InputError(f"There are {frame.shape[1]} covariates; the limit is {MAX_COVARIATES}.")
    for name in frame.columns[np.ptp(before(frame, scored), axis=0) == 0]:
        raise InputError(f"The covariate {name!r} is constant over the sample. Leave it out.")
    return frame


def before(covariates: pd.DataFrame, dates: pd.Index) -> Floats:
    """Their values (dates, covariates) a period before each of ``dates``. Past their end the last is held."""
    rows = covariates.index.searchsorted(dates) - 1
    return covariates.to_numpy()[rows]
