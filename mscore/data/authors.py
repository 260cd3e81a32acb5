"""The papers' own series, which other projects redistribute and we do not.

Each is looked for in the folder that ``MSMACRO_DATA`` names: as the original file, directly or in
``upstream/``, or as a CSV table. Otherwise the original is downloaded into the user's cache. An original is
used only if its SHA-256 sum is the one recorded here.
"""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mscore.data import files, matlab, series
from mscore.data.table import Request
from mscore.errors import InputError

HOST = "https://raw.githubusercontent.com"
TIMEOUT_SECONDS = 20


@dataclass(frozen=True)
class Original:
    """A file at a fixed commit of a public repository, and the table that it holds."""

    table: str
    location: str
    sha256: str
    first: str
    last: str
    columns: tuple[str, ...]

    @property
    def file(self) -> str:
        return self.location.rpartition("/")[2]

    @property
    def dates(self) -> pd.PeriodIndex:
        return pd.period_range(self.first, self.last, freq="Q")


# The file labels its first row 1975Q1, one quarter early: the largest fall in investment is that of 1980Q2.
LWZ = Original(
    table="lwz",
    location="jmaih/RISE_toolbox/6be00c909fc9bbf510e40ed5209e01614221ddc6/"
    "examples/VariousModels/TaoZha/LWZ_Econometrica2013/create_data.m",
    sha256="941925aef8601779594997316ac13849e7ed9a3a41448f3c9654b79b0490e2c0",
    first="1975Q2",
    last="2010Q4",
    columns=(
        "dlog_land_price",
        "dlog_inverse_investment_price",
        "dlog_consumption",
        "dlog_investment",
        "dlog_debt",
        "log_hours",
    ),
)

_IACOVIELLO_NERI_NAMES = {
    "consumption": "data_CC",
    "business_investment": "data_IK",
    "residential_investment": "data_IH",
    "house_price": "data_QQ",
    "inflation": "data_DP",
    "interest_rate": "data_RR",
    "hours_consumption": "data_NC",
    "hours_housing": "data_NH",
    "wage_inflation_consumption": "data_WC",
    "wage_inflation_housing": "data_WH",
}
IACOVIELLO_NERI = Original(
    table="iacoviello_neri",
    location="IMFS-MMB/mmb-rep/26397a7a5ec97f2e4a63c4590411ccf612c572bf/"
    "US_IN10/US_IN10_rep_orig/US_data_65Q106Q4.m",
    sha256="a3822684fc9891f5912889363c483c95d5aeb476fb9363174f8804147dbc9bda",
    first="1965Q1",
    last="2006Q4",
    columns=tuple(_IACOVIELLO_NERI_NAMES),
)


def lwz() -> pd.DataFrame:
    return _load(LWZ, ["data_zz"])


def lwz_levels() -> pd.DataFrame:
    """Cumulate two growth rates. The levels are not in the file, and are read off the paper's charts.

    The log land price is -0.55 in 1975Q1, and log investment is 7.45 on average in 2006.
    """
    growth = lwz()[["dlog_land_price", "dlog_investment"]]
    dates = pd.period_range(growth.index[0] - 1, growth.index[-1])
    price, investment = (series for _, series in growth.reindex(dates, fill_value=0.0).cumsum().items())
    investment += 7.45 - investment.loc["2006Q1":"2006Q4"].mean()
    return pd.DataFrame({"land_price": price - 0.55, "investment": investment})


def iacoviello_neri() -> pd.DataFrame:
    return _load(IACOVIELLO_NERI, list(_IACOVIELLO_NERI_NAMES.values()))


def cache_folder() -> Path:
    import pooch

    return Path(pooch.os_cache("msmacro"))


def _load(original: Original, arrays: list[str]) -> pd.DataFrame:
    path = _find(original) or _download(original)
    if path.suffix == ".csv":
        return _read_table(original, path)
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != original.sha256:
        raise InputError(
            f"{path} is not the authors' file: its SHA-256 sum is not {original.sha256}. "
            f"Save {HOST}/{original.location} there again, unchanged."
        )
    found = matlab.read_script(content.decode(), path)
    values = np.column_stack([found[name] for name in arrays])
    return pd.DataFrame(values, index=original.dates, columns=list(original.columns))


def _find(original: Original) -> Path | None:
    if not (setting := os.environ.get("MSMACRO_DATA")):
        return None
    folder = Path(setting).expanduser()
    places = (folder / original.file, folder / "upstream" / original.file, folder / f"{original.table}.csv")
    return next((path for path in places if path.is_file()), None)


def _read_table(original: Original, path: Path) -> pd.DataFrame:
    table = series.from_table(files.read_table(path, Request(original.columns)), original.columns)
    if not table.index.equals(original.dates):
        raise InputError(
            f"{path} is not the authors' table, which runs from {original.first} to {original.last}."
        )
    return table


def _download(original: Original) -> Path:
    import pooch

    url, cache = f"{HOST}/{original.location}", cache_folder()
    downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
    try:
        return Path(pooch.retrieve(url, original.sha256, original.file, cache, downloader=downloader))
    except ValueError:
        cause = "what arrived was not the expected file"
    except OSError as error:
        cause = f"the download failed ({type(error).__name__})"
    setting = os.environ.get("MSMACRO_DATA")
    folder = f"{setting} (MSMACRO_DATA)" if setting else "a folder that the variable MSMACRO_DATA names"
    raise InputError(
        f"The data set {original.table!r} needs the authors' file {original.file}, and {cause}. "
        f"Get it from {url} and put it in {folder}, or in {cache}."
    )
