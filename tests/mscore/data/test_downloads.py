"""Files laid out as statistical offices and data libraries publish them, read with no options."""

import csv
import gzip
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

import msvar
from mscore import read_data
from mscore.errors import InputError, InputNotice

FILES = Path(__file__).parents[2] / "reference" / "data"
TABLE_A = (40, "1990Q1", 256.32)
BEA = ["Gross domestic product", "Personal consumption expenditures", "Gross private domestic investment"]
CASES = {  # rows, first date, sum; names, or their number; notice
    "missing_codes.csv": (72, "2000-01", 189.92, 3, r"-99.99 in 'Soda' \(12\), -999 in 'Steel' \(3\)"),
    "stata_days.dta": (*TABLE_A, 2, None),
    "stata_days.csv": (40, "1929Q4", 256.32, 2, "Stata's.*1960.*1990-01-01.*date_origin"),
    "mac_1904.xlsx": (*TABLE_A, 2, None),
    "two_structs.mat": (40, "1", 256.32, 2, "'us' is read. For 'ea', give sheet="),
    "world_bank.csv": (40, "1981", 369.281, ["Canada", "Korea, Rep.", "Mexico"], None),
    "year_by_month.csv": (360, "1990-01", 2233.0, 1, "'Jan' to 'Dec'"),
    "compact_dates.csv": (60, "1990-01", 0.2185, 2, None),
    "daily.csv": (200, "2020-01-01", -20.91, 2, None),
    "business_daily.csv": (200, "2019-01-02", 40.39, 2, None),
    "weekly.csv": (150, "1999-07-02", -7.63, 2, None),
    "bea_nipa.csv": (40, "2010Q1", 1234411.4, BEA, None),
    "ons_series.csv": (120, "2005-01", 13436.2, ["ZZ99"], r"1 \(monthly\) is read.*quarterly"),
    "french_factors.csv": (60, "2000-01", 52.02, ["Mkt-RF", "SMB", "HML"], "Annual Factors"),
    "long_tidy.csv": (*TABLE_A, ["output", "rate"], None),
    "long_sdmx.csv": (*TABLE_A, ["DE", "FR"], None),
    "year_period.csv": (60, "1990-01", 375.6, 1, None),
    "eurostat_flags.tsv": (*TABLE_A, ["DE", "FR"], "without their flags"),
    "spaced_names.txt": (*TABLE_A, ["Real GDP", "Policy rate"], None),
    "synch_vertical.xlsx": (*TABLE_A, 2, None),
    "odd_style.xlsx": (*TABLE_A, 2, None),
    "fiscal_years.csv": (40, "1980", 468.9, 2, "fiscal years"),
}
quietly = pytest.mark.filterwarnings("ignore::mscore.errors.InputNotice")


def check(path, name):
    rows, first, total, columns, message = CASES[name]
    with pytest.warns(InputNotice, match=message) if message else warnings.catch_warnings(action="error"):
        frame = read_data(path)
    assert (len(frame), str(frame.index[0])) == (rows, first)
    assert columns in (frame.shape[1], list(frame))
    assert frame.sum().sum() == pytest.approx(total, rel=1e-9)
    assert frame.isna().sum().sum() == (15 if name == "missing_codes.csv" else 0)
    if total == TABLE_A[2]:
        assert frame.iloc[0].tolist() == [1.07, -0.02]


def typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


@pytest.mark.parametrize("name", CASES)
def test_as_downloaded(name):
    check(FILES / name, name)


@pytest.mark.parametrize("name", [name for name in CASES if name.endswith("sv")])
def test_as_a_workbook_and_in_archives(tmp_path, name):
    text = (FILES / name).read_text("utf-8-sig")
    book = openpyxl.Workbook()
    for row in csv.reader(text.splitlines(), delimiter="\t" if name.endswith("tsv") else ","):
        book.active.append([typed(cell) for cell in row])
    book.save(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("Metadata.csv", "Code,Region,Notes\n" + "ABC,Europe,See 2008 SNA\n" * 300)
        archive.writestr(name, text)
    with zipfile.ZipFile(tmp_path / "book.zip", "w") as archive:
        archive.write(tmp_path / "a.xlsx", "a.xlsx")
    (tmp_path / "a.gz").write_bytes(gzip.compress(text.encode()))
    for file in ("a.xlsx", "a.zip", "book.zip", "a.gz"):
        check(tmp_path / file, name)


@quietly
@pytest.mark.parametrize(
    ("name", "options", "rows", "first", "total"),
    [
        ("stata_days.csv", {"date_origin": "stata"}, *TABLE_A),
        ("two_structs.mat", {"sheet": "ea"}, 40, "1", 86.5),
        ("ons_series.csv", {"frequency": "quarterly"}, 40, "2005Q1", 4478.5),
        ("ons_series.csv", {"block": "quarterly"}, 40, "2005Q1", 4478.5),
        ("ons_series.csv", {"frequency": "quarterly", "aggregate": "sum"}, 40, "2005Q1", 13436.2),
        ("french_factors.csv", {"block": 2, "end": 2000}, 1, "2000", -8.98 + 7.85 - 6.36),
        ("missing_codes.csv", {"missing": "none"}, 72, "2000-01", 189.92 - 12 * 99.99 - 3 * 999),
        ("missing_codes.csv", {"missing": -999}, 72, "2000-01", 189.92 - 12 * 99.99),
        ("world_bank.csv", {"variables": ["KOR", "can"], "end": 1981}, 1, "1981", 3.263 + 0.586),
        ("fiscal_years.csv", {"start": "2019-20"}, 1, "2019", 6.27 + 3.95),
        ("year_by_month.csv", {"variables": "unemployment"}, 360, "1990-01", 2233),
        ("year_by_month.csv", {"variables": "Jan", "end": 1991}, 2, "1990", 6.2 + 5.9),
    ],
)
def test_options_choose(name, options, rows, first, total):
    frame = read_data(FILES / name, **options)
    assert (len(frame), str(frame.index[0]), frame.sum().sum()) == (rows, first, pytest.approx(total))


def test_the_commands_take_those_options(tmp_path, capsys):
    from msvar.cli import main

    options = ["--date-origin", "stata", "--missing=-88,x", "--block", "1", "--out", str(tmp_path)]
    assert main(["fit", str(FILES / "stata_days.csv"), *options, "--start", "2001"]) == 2
    assert "runs from 1990Q1 to 1999Q4" in capsys.readouterr().err


@pytest.mark.parametrize("code", [-99, -99.99, -999, -9999, 999.9, 99999])
def test_a_code_is_missing_unless_the_series_is_of_its_size(code):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"small": rng.normal(0, 4, 80), "large": rng.normal(0, abs(code), 80)})
    frame["near"] = code + rng.normal(0, 0.5, 80)
    frame.iloc[7] = code
    with pytest.warns(InputNotice, match="'small'"):
        assert read_data(frame).isna().sum().tolist() == [1, 0, 0]


def test_a_model_keeps_what_the_user_has_called_data():
    data = read_data(FILES / "missing_codes.csv", missing="none")
    assert msvar.MSVAR(data, lags=1).data.equals(data)
    with pytest.warns(InputNotice) as caught:
        assert len(msvar.MSVAR(pd.read_csv(FILES / "missing_codes.csv"), lags=1).data) == 60
    assert "codes for missing values" in str(caught[0].message)


@pytest.mark.parametrize(
    ("origin", "zero", "dates"),
    [
        (None, "1899-12-30", pd.date_range("1930-01-01", periods=30, freq="MS")),
        (None, "1899-12-30", pd.date_range("2005-01-01", periods=30, freq="ME")),
        (None, "1899-12-30", pd.bdate_range("2005-01-03", periods=30)),
        ("stata", "1960-01-01", pd.date_range("1950-01-01", periods=30, freq="QS")),
        ("excel1904", "1904-01-01", pd.date_range("2005-01-01", periods=30, freq="MS")),
        ("r", "1970-01-01", pd.date_range("2005-01-01", periods=30, freq="W-FRI")),
    ],
)
def test_day_numbers(origin, zero, dates):
    frame = pd.DataFrame({"date": (dates - pd.Timestamp(zero)).days, "x": np.arange(30.0) ** 2})
    assert read_data(frame, date_origin=origin).equals(read_data(frame.assign(date=dates)))


@pytest.mark.parametrize(
    "dates", [pd.bdate_range("2005", periods=30), pd.date_range("1950", "1958", freq="QE")]
)
def test_day_numbers_that_only_stata_makes_sense_of(dates):
    frame = pd.DataFrame({"date": (dates - pd.Timestamp("1960")).days, "x": np.arange(len(dates)) ** 2})
    with pytest.warns(InputNotice, match="read as Stata's"):
        assert read_data(frame).equals(read_data(frame.assign(date=dates)))


def test_structures_with_different_fields_are_read_together(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"us": {"a": [1.0, 2, 4]}, "ea": {"b": [3.0, 1, 2]}})
    assert set(read_data(tmp_path / "a.mat")) == {"a", "b"}
    assert list(read_data(tmp_path / "a.mat", sheet="ea")) == ["b"]
    with pytest.raises(InputError, match="Its structures are us, ea"):
        read_data(tmp_path / "a.mat", sheet="uk")
