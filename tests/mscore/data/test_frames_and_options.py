"""DataFrames and arrays, the sample, transformations, and the checks that models make."""

import numpy as np
import pandas as pd
import pytest

from mscore import datasets, read_data
from mscore.data.checks import prepare
from mscore.data.recessions import read_recessions
from mscore.errors import InputError, InputNotice

US = datasets.load("us_quarterly")
CLEAN = US.loc["1975Q1":"1984Q4", ["GDPC1", "UNRATE", "FEDFUNDS"]]
MONTHS = pd.DataFrame({"x": np.arange(1.0, 13)}, pd.period_range("1975-01", periods=12, freq="M"))


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        CLEAN.iloc[::-1],
        CLEAN.to_timestamp(),
        CLEAN.to_timestamp(how="end").tz_localize("America/New_York"),
        CLEAN.asfreq("M"),
        CLEAN.set_axis(CLEAN.index.astype(str)),
        CLEAN.set_axis(1975 + np.arange(40) / 4),
        CLEAN.set_axis(
            pd.MultiIndex.from_arrays([CLEAN.index.year, CLEAN.index.quarter], names=["year", "quarter"])
        ),
        CLEAN.reset_index(),
        CLEAN.to_timestamp().reset_index(),
        CLEAN.astype("Float64"),
        CLEAN.astype(str),
    ],
)
def test_dataframes(data):
    pd.testing.assert_frame_equal(read_data(data), CLEAN)


def test_years_fiscal_quarters_and_undated_rows():
    assert read_data(pd.Series([1.0, 3], [1990, 1991], name="x")).index.equals(
        pd.period_range("1990", "1991", freq="Y")
    )
    fiscal = CLEAN.set_axis(pd.period_range("1975Q1", periods=40, freq="Q-MAR"))
    assert read_data(fiscal, start="1975Q2").index.equals(fiscal.index[1:])
    simulated = pd.DataFrame({"x": np.arange(3000.0)}).iloc[1900:2000]
    assert read_data(simulated).index.equals(pd.RangeIndex(1900, 2000))


def test_arrays():
    values = CLEAN.to_numpy()
    assert list(read_data(values)) == ["y1", "y2", "y3"]
    assert read_data(values[:, 0]).shape == (40, 1)
    assert read_data(values, start=2, end="4").index.equals(pd.RangeIndex(2, 5))
    pd.testing.assert_frame_equal(read_data(values, variables=list(CLEAN), first_date="1975Q1"), CLEAN)


def test_log_difference_and_scale_keep_the_start():
    frame = read_data(
        "us_quarterly", variables=["GDPC1", "FEDFUNDS"], log="gdpc1", diff=["GDPC1"], scale={"GDPC1": 400},
        start="1975", end=1984,
    )  # fmt: skip
    expected = datasets.load("us_monetary").loc["1975Q1":"1984Q4", ["output_growth", "interest_rate"]]
    assert frame.index.equals(expected.index)
    np.testing.assert_allclose(frame, expected, rtol=1e-14)
    pd.testing.assert_frame_equal(
        read_data(CLEAN, log=True, diff=True, scale=100), 100 * np.log(CLEAN).diff()[1:]
    )


@pytest.mark.parametrize(
    "start", ["1980Q2", "1980:2", "1980-04", "1980.25", "1980-05-15", pd.Period("1980Q2")]
)
def test_forms_of_start(start):
    assert read_data(CLEAN, start=start).index[0] == pd.Period("1980Q2")


@pytest.mark.parametrize(("aggregate", "first"), [("mean", 2), ("sum", 6), ("last", 3)])
def test_monthly_to_quarterly(aggregate, first):
    frame = read_data(MONTHS, frequency="quarterly", aggregate=aggregate)
    assert frame.index.equals(pd.period_range("1975Q1", "1975Q4", freq="Q"))
    assert frame.x.iloc[0] == first


def test_conversion_comes_before_the_difference_and_uses_whole_periods_only():
    assert read_data(MONTHS, frequency="quarterly", diff=True, start="1975Q3").x.tolist() == [3, 3]
    with pytest.warns(InputNotice, match="1975Q2 to 1975Q3"):
        assert read_data(MONTHS.iloc[1:-1], frequency="quarterly").x.tolist() == [5, 8]
    mixed = MONTHS.assign(holed=MONTHS.x.mask(MONTHS.x == 5), quarterly=MONTHS.x.where(MONTHS.x % 3 == 1))
    frame = read_data(mixed, frequency="quarterly")
    np.testing.assert_array_equal(frame[["holed", "quarterly"]].T, [[2, np.nan, 8, 11], [1, 4, 7, 10]])


def test_business_days_to_months():
    days = pd.bdate_range("2020-01-02", "2020-04-10")
    daily = pd.DataFrame({"x": np.random.default_rng(0).random(len(days))}, days)
    daily.iloc[12] = np.nan  # a holiday
    with pytest.warns(InputNotice, match="2020-01 to 2020-03"):
        np.testing.assert_allclose(read_data(daily, frequency="monthly"), daily.resample("MS").mean()[:3])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (CLEAN, {"variables": ["GDP"]}, "no column 'GDP'. Did you mean 'GDPC1'"),
        (CLEAN, {"variables": ["GDPC1", "gdpc1"]}, "named 2 times"),
        (CLEAN, {"log": ["CPI"]}, "log: the data has no column 'CPI'"),
        (CLEAN - 6, {"log": True}, "'UNRATE' is 0 in 1978Q2, which has no log"),
        (CLEAN, {"scale": 0}, "other than zero"),
        (CLEAN, {"start": "1990Q1"}, "runs from 1975Q1 to 1984Q4"),
        (CLEAN, {"start": "1980", "end": "1979"}, "is after the end"),
        (CLEAN, {"start": "soon"}, "start: 'soon' is not a date"),
        (CLEAN, {"frequency": "monthly"}, "cannot be made monthly"),
        (CLEAN, {"first_date": "1975Q1"}, "for undated data"),
        (CLEAN.drop(CLEAN.index[3]), {}, "no row for 1975Q4"),
        (CLEAN.reset_index(drop=True).drop(3), {}, "no row for observation 3"),
        (CLEAN.to_numpy(), {"start": "1975Q1"}, "no dates"),
        (CLEAN.to_numpy(), {"variables": ["a", "b"]}, "3 unnamed columns"),
        (np.zeros((2, 2, 2)), {}, "shape"),
        (None, {}, "must be a file"),
        (pd.DataFrame(), {}, "no rows"),
    ],
)
def test_errors(data, options, message):
    with pytest.raises(InputError, match=message):
        read_data(data, **options)


def test_ragged_ends_are_trimmed_with_a_notice_and_the_input_is_untouched():
    data = CLEAN.copy()
    data.iloc[:2, 0] = data.iloc[-1, 2] = np.nan
    with pytest.warns(InputNotice, match="'GDPC1' starts in 1975Q3 and 'FEDFUNDS' ends in 1984Q3") as caught:
        frame = prepare(data, allow_missing=False, min_rows=5)
    assert caught[0].filename == __file__
    pd.testing.assert_frame_equal(frame, CLEAN.iloc[2:-1])
    frame.iloc[:] = 0
    assert data.iloc[5].equals(CLEAN.iloc[5])


def test_a_model_that_allows_missing_values_keeps_ragged_ends():
    data = CLEAN.assign(a=CLEAN.UNRATE[:9] ** 2, b=CLEAN.UNRATE[20:] ** 3)
    with pytest.warns(InputNotice, match="keeps all its rows.*'b' starts in 1980Q1 and 'a' ends in 1977Q1"):
        assert prepare(data, allow_missing=True, min_rows=5).equals(data)


def test_an_interior_missing_value_is_refused_or_kept():
    data = CLEAN.mask(CLEAN.loc["1980Q1", "GDPC1"] == CLEAN)
    with pytest.raises(InputError, match="'GDPC1' has no value in 1980Q1"):
        prepare(data, allow_missing=False, min_rows=5)
    assert prepare(data, allow_missing=True, min_rows=5).equals(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.assign(c=3.0), r"'c' is constant \(3\) from 1975Q1 to 1984Q4"),
        (
            CLEAN.assign(c=1 + CLEAN.UNRATE - 2 * CLEAN.FEDFUNDS),
            "'c' is collinear with 'UNRATE', 'FEDFUNDS' from",
        ),
        (CLEAN.assign(c=np.nan), "'c' has no values"),
        (
            CLEAN.assign(a=CLEAN.UNRATE[:9], b=CLEAN.UNRATE[20:]),
            "'a' ends in 1977Q1 and 'b' starts in 1980Q1",
        ),
        (CLEAN[:4], r"have 4 in common \(1975Q1 to 1975Q4\), and this model needs at least 5"),
    ],
)
def test_unusable_series(data, message):
    with pytest.raises(InputError, match=message):
        prepare(data, allow_missing=False, min_rows=5)


def test_scale_alone_is_neither_constant_nor_collinear():
    data = np.log(US.dropna()) * np.resize([1e6, 1e-6], 16)
    assert prepare(data, allow_missing=False, min_rows=5).equals(data)


def test_own_recessions(tmp_path):
    (tmp_path / "a.csv").write_text("name;trough;peak\nGreat;30/06/2009;01/01/2008\n")
    for source in (
        tmp_path / "a.csv",
        [("2008Q1", "2009Q2")],
        pd.DataFrame({"a": ["2008-01"], "b": ["2009-06"]}),
    ):
        assert read_recessions(source).astype(str).to_numpy().tolist() == [["2008-01", "2009-06"]]
    assert read_recessions(datasets.recessions()).equals(datasets.recessions())
    with pytest.raises(InputError, match="row 1: the recession ends in 2007-12"):
        read_recessions([(2008, 2007)])
