"""Workbooks, archives, Stata and MATLAB files."""

import datetime
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import statsmodels.api as sm

from mscore import datasets, read_data
from mscore.errors import InputError, InputNotice

REFERENCE = Path(__file__).parents[2] / "reference" / "data"
CLEAN = datasets.load("us_quarterly").loc[:"1961Q4", ["GDPC1", "FEDFUNDS"]]
ROWS = [[period.start_time.to_pydatetime(), *values] for period, values in CLEAN.iterrows()]


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_fred_workbook_with_its_readme_sheet_first(tmp_path):
    readme = [["FRED Graph Observations"], ["Series", 2], ["Created", datetime.datetime(2025, 2, 7)]]
    path = workbook(tmp_path / "a.xlsx", README=readme, Quarterly=[["observation_date", *CLEAN], *ROWS])
    pd.testing.assert_frame_equal(read_data(path), CLEAN)


def test_a_table_amid_titles_units_and_notes(tmp_path):
    rows = [
        ["US data"],
        [],
        ["", "Output", ""],
        ["Date", *CLEAN],
        [None, "$bn", "%"],
        *ROWS,
        [],
        ["Source: BEA"],
    ]
    path = workbook(tmp_path / "a.XLSX", data=[[None, *row] for row in rows])
    pd.testing.assert_frame_equal(read_data(path), CLEAN)


def test_choosing_a_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", US=[["date", *CLEAN], *ROWS], UK=[["date", "a", "b"], *ROWS])
    with pytest.warns(InputNotice, match="sheet 'US' is read.*'UK'"):
        read_data(path)
    for options in ({"sheet": "uk"}, {"sheet": 2}, {"variables": ["a", "b"]}):
        assert list(read_data(path, **options)) == ["a", "b"]
    with pytest.raises(InputError, match="Its sheets are US, UK"):
        read_data(path, sheet="FR")


def test_an_error_names_the_sheet_and_its_row(tmp_path):
    path = workbook(tmp_path / "a.xlsx", US=[[], ["date", "x"], ["1975Q1", 1], ["1975Q2", "#DIV/0!"]])
    with pytest.raises(InputError, match=r"sheet 'US'\), row 4 \(1975Q2\), column 'x'"):
        read_data(path)


def test_old_excel_format():
    pd.testing.assert_frame_equal(read_data(REFERENCE / "fred.xls"), CLEAN[["FEDFUNDS"]].iloc[:4])


def test_zip_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "fredgraph.zip", "w") as archive:
        archive.writestr("README.txt", "FRED Graph Observations\nFile Created: 2025-02-07\n")
        archive.writestr("quarterly.csv", CLEAN.to_csv())
    pd.testing.assert_frame_equal(read_data(tmp_path / "fredgraph.zip"), CLEAN)


@pytest.mark.parametrize(("version", "unit"), [(114, "tq"), (118, "tq"), (118, "td")])
def test_stata(tmp_path, version, unit):
    frame = CLEAN.to_timestamp().astype("float32")
    frame.to_stata(tmp_path / "a.dta", convert_dates={"date": unit}, version=version)
    pd.testing.assert_frame_equal(read_data(tmp_path / "a.dta"), CLEAN, check_exact=True)


def test_a_file_written_by_stata_itself():
    frame = read_data(Path(sm.datasets.macrodata.__file__).with_name("macrodata.dta"))
    assert frame.index.equals(pd.period_range("1959Q1", "2009Q3", freq="Q"))
    np.testing.assert_allclose(frame.realgdp, sm.datasets.macrodata.load_pandas().data.realgdp, rtol=1e-7)


@pytest.mark.parametrize(
    "variables",
    [
        {**CLEAN.to_dict("list"), "INIT__": "1959Q1", "FREQ__": 4},
        {"DATA__": CLEAN.to_numpy(), "NAMES__": np.array(list(CLEAN), dtype=object), "INIT__": "1959Q1"},
        {"us": {**CLEAN.to_dict("list"), "timeline": 1959 + np.arange(12) / 4}},
        {**CLEAN.to_dict("list"), "dates": np.array(list(map(str, CLEAN.index)), dtype=object), "beta": 0.99},
    ],
)
def test_mat(tmp_path, variables):
    scipy.io.savemat(tmp_path / "a.mat", variables)
    pd.testing.assert_frame_equal(read_data(tmp_path / "a.mat"), CLEAN)


def test_mat_version_7_3(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, series in CLEAN.items():
            file[name] = series.to_numpy()[None]
        file["INIT__"] = np.array([[ord(c)] for c in "1959Q1"], dtype="uint16")
        file["INIT__"].attrs["MATLAB_class"] = np.bytes_("char")
    pd.testing.assert_frame_equal(read_data(tmp_path / "a.mat", variables=list(CLEAN)), CLEAN)


def test_series_of_different_lengths(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"a": [1.0, 2, 4], "b": [1.0, 2], "c": [3.0, 1, 2]})
    with pytest.raises(InputError, match="a has 3, b has 2"):
        read_data(tmp_path / "a.mat", variables=["a", "b"])
    with pytest.warns(InputNotice, match="like the rest: b"):
        assert list(read_data(tmp_path / "a.mat")) == ["a", "c"]


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "dta", "mat"])
def test_a_file_cut_short(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    workbook(tmp_path / "a.xlsx", data=ROWS)
    CLEAN.reset_index(drop=True).to_stata(tmp_path / "a.dta")
    scipy.io.savemat(tmp_path / "a.mat", CLEAN.to_dict("list"))
    (tmp_path / "a.xls").write_bytes((REFERENCE / "fred.xls").read_bytes())
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="damaged"):
        read_data(path)
