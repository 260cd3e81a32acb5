"""The observations that a model scores, after the .mod file's estimation options."""

from typing import Any, NamedTuple

import pandas as pd

from mscore.data.checks import prepare
from mscore.data.read import read_data
from mscore.errors import InputError
from msdsge.language.definition import Definition


class Sample(NamedTuple):
    """The observables, and the number in the user's data of their first row, where trends count from."""

    frame: pd.DataFrame
    first_row: int


def select_sample(model: Definition, data: Any, presample: int) -> Sample:
    """The rows that ``first_obs`` and ``nobs`` pick. A `Sample` has been picked already."""
    options = model.options
    if not model.observables:
        raise InputError(f"{model.name} has no varobs statement, so nothing links it to data.")
    if isinstance(data, Sample):
        frame = prepare(data.frame, columns=model.observables, allow_missing=True, min_rows=presample + 2)
        return data._replace(frame=frame)
    if data is None and model.datafile is None:
        raise InputError(
            f"{model.name} names no data of its own; give a table with {', '.join(model.observables)}."
        )
    whole = read_data(model.datafile if data is None else data, variables=model.observables)
    first = options.first_obs - 1
    last = len(whole) if options.nobs is None else first + options.nobs
    if last > len(whole) or first >= last:
        asked = f"first_obs={options.first_obs}" + ("" if options.nobs is None else f", nobs={options.nobs}")
        raise InputError(
            f"{model.name} asks for {asked}, but the data have {len(whole)} rows. "
            "Give the whole data file, or change those options in the .mod file."
        )
    frame = prepare(whole.iloc[first:last], allow_missing=True, min_rows=presample + 2)
    if options.log_data:
        for name in frame.columns[(frame <= 0).any()]:
            row = frame.index[frame[name] <= 0][0]
            raise InputError(
                f"The loglinear option takes logs of the data, but {name!r} is {frame[name][row]:g} in "
                f"{row}. If the data are in logs already, add the logdata option."
            )
    return Sample(frame, int(whole.index.get_loc(frame.index[0])) + 1)
