"""One reader for both packages: from a file, a data set or a DataFrame to dated columns of floats."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mscore.data import choosing, datasets, day_numbers, files, frames, missing_codes, series, transform
from mscore.data.table import Request, Table
from mscore.errors import InputError
from mscore.messages import suggestion


def read_data(
    source: Any,
    *,
    variables: str | Iterable[str] | None = None,
    start: Any = None,
    end: Any = None,
    log: transform.Names = (),
    diff: transform.Names = (),
    scale: float | Mapping[str, float] | None = None,
    frequency: str | None = None,
    aggregate: str = "mean",
    first_date: Any = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    block: str | int | None = None,
    date_origin: str | None = None,
    missing: float | str | Iterable[float | str] | None = None,
) -> pd.DataFrame:
    r"""Read time series into a DataFrame of floats, with a ``PeriodIndex`` (a ``RangeIndex`` if undated).

    Daily and weekly rows are labelled by their days. The order of steps is ``frequency``, ``log``, ``diff``,
    ``scale``, and the cut to ``start`` and ``end``.

    Parameters
    ----------
    source : str, path, DataFrame, Series or array
        A file (CSV or other delimited text, Excel, Stata, ``.mat``, a Dynare-style ``.m``, a zip or gzip
        archive), the name of a data set, a DataFrame, a Series or an array.
    variables : str or list of str, optional
        The columns to keep, in this order. Letter case and stray spaces need not match. By default, every
        column of numbers.
    start, end : str or int, optional
        The sample's first and last date, such as ``"1975Q1"``. For undated data, observation numbers.
    log, diff : str, list of str or bool, optional
        The columns to take natural logs and first differences of, or True for all.
    scale : float or mapping, optional
        A factor for every column, or a mapping from columns to factors.
    frequency, aggregate : str, optional
        ``"monthly"``, ``"quarterly"`` or ``"annual"``, reached by the ``"mean"``, ``"sum"`` or ``"last"``. If
        the file has a block at that frequency, that is read in place of the mean.
    first_date : str, optional
        The date of the first row of undated data, such as ``"1975Q1"``.
    sheet : str or int, optional
        A workbook's sheet, an archive's file or a ``.mat`` file's structure, by name or by number from 1. By
        default, the first with data.
    decimal, dayfirst, encoding : str, bool, str, optional
        The decimal mark, the order in ``01/04/1975``, and the text encoding. They are needed only where the
        file is ambiguous, and then the message says so.
    block : int or str, optional
        One of several tables in a sheet or text file, by number from 1 or by words of its title.
    date_origin : str, optional
        Whose day numbers the dates are: ``"excel"``, ``"excel1904"``, ``"stata"``, ``"sas"``, ``"r"`` or
        ``"matlab"``.
    missing : number, str or list, optional
        The numbers or texts that mark a missing value, or ``"none"``. By default, codes such as -99.99 and
        -999 are missing, with a notice, where they lie far outside their series.

    Returns
    -------
    pandas.DataFrame
        A row for each date and a column for each series.

    Examples
    --------
    >>> import mscore, pathlib
    >>> _ = pathlib.Path("gdp.csv").write_text("date,gdp\n2019Q1,100\n2019Q2,101\n2019Q3,101.5")
    >>> mscore.read_data("gdp.csv", log=True, diff=True, scale=400).round(2)
             gdp
    date
    2019Q2  3.98
    2019Q3  1.98
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    if date_origin is not None and (date_origin := str(date_origin).lower()) not in day_numbers.ORIGINS:
        raise InputError(
            f"There is no date_origin {date_origin!r}. {suggestion(date_origin, day_numbers.ORIGINS)}"
        )
    wanted = (
        [] if variables is None else [variables] if isinstance(variables, str) else list(map(str, variables))
    )
    if variables is not None and not wanted:
        raise InputError("variables is empty. Name at least one series.")
    unit = transform.unit_of(frequency) if aggregate == "mean" else None
    request = Request(wanted, sheet, block, unit, encoding)
    if isinstance(source, str) and source in datasets.names() and not os.path.isfile(source):
        table = _open(datasets.whole(source), request)
        table.source = f"The data set {source!r}"
        end = datasets.default_end(source) if end is None else end
    else:
        table = _open(source, request)
    options = series.Options(
        start=start,
        end=end,
        log=log,
        diff=diff,
        scale=scale,
        frequency=frequency,
        aggregate=aggregate,
        first_date=first_date,
        decimal=decimal,
        dayfirst=dayfirst,
        date_origin=date_origin,
        missing=missing_codes.parse(missing),
        vouched=missing_codes.vouched(source),
    )
    return missing_codes.vouch(series.from_table(table, wanted, options))


def _open(source: Any, request: Request) -> Table:
    if not isinstance(source, str | os.PathLike):
        return choosing.among_blocks(frames.from_object(source, request.variables), request)
    path = Path(source).expanduser()
    if not os.path.exists(path):
        if path.suffix or len(path.parts) > 1:
            raise InputError(f"There is no file {source}.")
        raise InputError(
            f"There is no file or data set {str(source)!r}. {suggestion(source, datasets.names())}"
        )
    return files.read_table(path, request)
