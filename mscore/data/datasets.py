"""Data sets by name.

Public US series come with the package; ``data/SOURCES.md`` gives their sources.

``us_quarterly``
    The sixteen series as published, under their FRED ids, 1959Q1-2022Q2.
``us_monetary``
    ``output_growth``, ``inflation`` and ``interest_rate`` in percent a year, 1959Q2-2019Q4.
``us_housing``
    Log levels, 1975Q1-2019Q4: the real ``house_price`` (zero on average in 2012), and ``investment``,
    ``equity``, ``consumption``, ``output`` and ``debt`` in 2012 dollars per person.
``us_lwz``
    The six observables of the ``lwz`` model, 1975Q2-2019Q4. A house price stands in for the land price.

The papers' own series are not ours to ship. They are looked for in the folder that the environment variable
``MSMACRO_DATA`` names, and otherwise downloaded once.

``lwz``
    Liu, Wang and Zha's six observables, 1975Q2-2010Q4.
``lwz_levels``
    Their log ``land_price`` and ``investment``, 1975Q1-2010Q4.
``iacoviello_neri``
    Iacoviello and Neri's ten observables, 1965Q1-2006Q4.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from mscore.data import authors
from mscore.errors import InputError
from mscore.messages import suggestion

__all__ = ["load", "names", "recessions"]

_BEFORE_PANDEMIC = "2019Q4"


def names() -> list[str]:
    """Return the names that ``load`` accepts.

    Returns
    -------
    list of str
        The public data sets, and those that are downloaded from the papers' authors.

    Examples
    --------
    >>> import mscore
    >>> "us_housing" in mscore.datasets.names()
    True
    """
    return list(_BUILDERS)


def load(name: str) -> pd.DataFrame:
    """Return a data set, with a quarterly ``PeriodIndex``.

    The sets built from the public table stop before the pandemic. To go on to 2022Q2, use
    ``mscore.read_data(name, end="2022Q2")``.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    pandas.DataFrame
        A row for each quarter and a column for each series.

    Examples
    --------
    >>> import mscore
    >>> mscore.datasets.load("us_monetary").columns.tolist()
    ['output_growth', 'inflation', 'interest_rate']
    """
    return whole(name).loc[: default_end(name)].copy()


def recessions() -> pd.DataFrame:
    """Return the ``peak`` and ``trough`` months of the US recessions since 1948, as dated by the NBER.

    Returns
    -------
    pandas.DataFrame
        A row for each recession.

    Examples
    --------
    >>> import mscore
    >>> [str(month) for month in mscore.datasets.recessions().iloc[-1]]
    ['2020-02', '2020-04']
    """
    table = pd.read_csv(_shipped("nber.csv"))
    return pd.DataFrame({column: pd.PeriodIndex(table[column], freq="M") for column in table})


def whole(name: str) -> pd.DataFrame:
    """A data set over every date for which it can be built."""
    if name not in _BUILDERS:
        raise InputError(f"There is no data set called {name!r}. {suggestion(name, names())}")
    return _BUILDERS[name]().rename_axis("date")


def default_end(name: str) -> str | None:
    """Where a data set stops unless the user says otherwise."""
    return _BEFORE_PANDEMIC if name in ("us_monetary", "us_housing", "us_lwz") else None


def _shipped(file: str) -> Path:
    """A file of ``data/``, which a wheel holds inside the package and a checkout beside it."""
    here = Path(__file__).parent
    installed = here / "public"
    return (installed if installed.is_dir() else here.parents[1] / "data") / file


def _us_quarterly() -> pd.DataFrame:
    table = pd.read_csv(_shipped("us_quarterly.csv"), index_col="date", dtype=str)
    return table.set_axis(pd.PeriodIndex(table.index, freq="Q")).astype(float)


def _us_monetary() -> pd.DataFrame:
    us = _us_quarterly()
    growth = 400 * np.log(us[["GDPC1", "PCECTPI"]]).diff()
    series = {"output_growth": growth.GDPC1, "inflation": growth.PCECTPI, "interest_rate": us.FEDFUNDS}
    return pd.DataFrame(series).dropna()


def _us_housing() -> pd.DataFrame:
    us = _us_quarterly()
    prices, people = us.PCECTPI / 100, us.CNP16OV * 1e3
    levels = {
        "house_price": us.USSTHPI / prices,
        "investment": 1e9 * (us.PCDG + us.PNFI) / prices / people,
        "equity": 1e6 * us.NCBEILQ027S / prices / people,
        "consumption": 1e9 * (us.PCND + us.PCESV) / prices / people,
        "output": 1e9 * us.GDPC1 / people,
        "debt": 1e6 * us.TBSDODNS / prices / people,
    }
    logs = np.log(pd.DataFrame(levels)).dropna()
    return logs.assign(house_price=logs.house_price - logs.house_price.loc["2012Q1":"2012Q4"].mean())


def _us_lwz() -> pd.DataFrame:
    us, growth = _us_quarterly(), _us_housing().diff()
    series = {
        "dlog_land_price": growth.house_price,
        "dlog_inverse_investment_price": -np.log(us.PERIC).diff(),
        "dlog_consumption": growth.consumption,
        "dlog_investment": growth.investment,
        "dlog_debt": growth.debt,
        "log_hours": np.log(us.HOANBS / us.CNP16OV),
    }
    table = pd.DataFrame(series).dropna()
    shift = np.log(0.25) - table.log_hours.loc[:_BEFORE_PANDEMIC].mean()  # the model's steady-state hours
    return table.assign(log_hours=table.log_hours + shift)


_BUILDERS: dict[str, Callable[[], pd.DataFrame]] = {
    "us_quarterly": _us_quarterly,
    "us_monetary": _us_monetary,
    "us_housing": _us_housing,
    "us_lwz": _us_lwz,
    "lwz": authors.lwz,
    "lwz_levels": authors.lwz_levels,
    "iacoviello_neri": authors.iacoviello_neri,
}
