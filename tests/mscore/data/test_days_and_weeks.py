"""Daily, business-daily and weekly dates, from the file to forecasts, figures and saved fits."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import mscore
import msdsge
import msvar
from mscore import read_data
from mscore.data import calendars
from mscore.errors import InputError, InputNotice
from mscore.report.timeaxis import time_axis

FILES = Path(__file__).parents[2] / "reference" / "data"
CASES = {  # the log MDD, the next three dates, and what the periods are called
    "daily": (-540.82, ["2020-07-19", "2020-07-20", "2020-07-21"], "199 days"),
    "business_daily": (-580.89, ["2019-10-14", "2019-10-15", "2019-10-16"], "199 business days"),
    "weekly": (-448.92, ["2002-05-17", "2002-05-24", "2002-05-31"], "149 weeks"),
}
BUSINESS, WEEKLY, DAILY = (read_data(FILES / f"{name}.csv") for name in ("business_daily", "weekly", "daily"))


def days(index):
    return list(map(str, index))


@pytest.mark.parametrize("name", CASES)
def test_a_var_is_the_same_as_undated_and_forecasts_the_next_dates(tmp_path, name):
    log_mdd, future, sample = CASES[name]
    data = read_data(FILES / f"{name}.csv")
    fit, undated = (msvar.MSVAR(y, lags=1).fit(quick=True, jobs=1) for y in (data, data.to_numpy()))
    assert fit.log_mdd == undated.log_mdd == pytest.approx(log_mdd, abs=0.005)
    fit.save(tmp_path / "a.nc")
    loaded = mscore.load_fit(tmp_path / "a.nc")
    assert loaded.observations.equals(data[1:])
    assert sample in str(mscore.compare({"a": fit, "b": loaded}).best)
    forecast = loaded.forecast(3, conditions={data.columns[0]: {future[1]: 7}})
    assert days(forecast.mean.get_index("date")) == future
    assert forecast.sel(variable=data.columns[0], date=future[1]).mean == pytest.approx(7)


def test_known_dates_may_start_and_end_on_days_off(tmp_path):
    chain = msvar.Chain(2, variances="all", known={("2019-03-02", "2019-03-10"): 2, "2019-06": 1})
    fit = msvar.MSVAR(BUSINESS, lags=1, chains=[chain]).fit(quick=True, jobs=1)
    fit.save(tmp_path / "a.nc")
    second = mscore.load_fit(tmp_path / "a.nc").regime_probabilities().iloc[:, 1]
    assert second.index.equals(BUSINESS.index[1:])
    np.testing.assert_allclose(second["2019-03-04":"2019-03-08"], 1)
    np.testing.assert_allclose(second["2019-06"], 0, atol=1e-12)


def test_a_dsge_model_forecasts_business_days():
    values = mscore.datasets.load("us_monetary")[:60]
    dated, plain = (msdsge.MSDSGE("nk", y) for y in (values.set_axis(BUSINESS.index[-60:]), values))
    assert dated.loglik() == plain.loglik()
    assert days(dated.at().forecast(3).mean.get_index("date")) == CASES["business_daily"][1]


def test_finding_a_day():
    assert calendars.span(WEEKLY.index, "1999-07-05", "1999-07-05", "x") == (1, 1)
    assert calendars.span(WEEKLY.index, "1999-08", "1999-08", "x") == (5, 8)
    assert calendars.span(BUSINESS.index, "2019", "2019", "x") == (0, 199)
    with pytest.raises(InputError, match="no business day: 2019-01-07 follows 2019-01-04"):
        calendars.span(BUSINESS.index, "2019-01-05", "2019-01-05", "x")
    with pytest.raises(InputError, match="from 2019-01-02 to 2019-10-11"):
        calendars.locate(BUSINESS.index, "2020", "x")


def test_future_days_follow_the_data():
    gulf = pd.bdate_range("2020-01-05", periods=25, freq="C", weekmask="Sun Mon Tue Wed Thu").to_period("D")
    assert calendars.following(gulf[:20], 5).equals(gulf[20:])
    good_friday = WEEKLY.index[:9].append(WEEKLY.index[9:10] - 1)
    assert calendars.following(good_friday, 2).equals(WEEKLY.index[10:12])
    regressors = BUSINESS.index  # whose holidays are known
    assert calendars.following(regressors[:10], 190, regressors).equals(regressors[10:])


@pytest.mark.filterwarnings("error")
def test_a_holiday_absent_or_empty_is_no_gap():
    stamped = BUSINESS.to_timestamp()
    for data in (
        stamped,
        stamped.asfreq("B"),
        stamped.asfreq("D"),
        stamped.asfreq("B").astype(object).fillna(".")[::-1],
    ):
        pd.testing.assert_frame_equal(read_data(data), BUSINESS)
    assert read_data(WEEKLY.asfreq("W-FRI")).equals(WEEKLY)
    changes = read_data(stamped.asfreq("B"), diff=True, start="2019-01-05", end="2019-06")
    assert changes.equals(BUSINESS.diff()["2019-01-07":"2019-06-28"])
    assert read_data(BUSINESS, start=2019).equals(BUSINESS)


def test_one_markets_holiday():
    data = BUSINESS.copy()
    data.iloc[30, 1] = np.nan
    assert read_data(data, diff=True).iloc[30, 1] == data.iloc[31, 1] - data.iloc[29, 1]
    with pytest.warns(InputNotice, match=f"holidays: {data.index[30]}"):
        assert msvar.MSVAR(data, lags=1).data.equals(data.dropna())
    data.iloc[30:60] = np.nan
    assert msvar.MSVAR(data, lags=1).data.equals(data)  # Six weeks are a gap, and no holiday.


@pytest.mark.parametrize(
    ("data", "rows", "absent"),
    [(DAILY, 1, "2020-01-21 between"), (WEEKLY, 1, "1999-11-19 between"), (BUSINESS, 15, "2019-01-3. to")],
)
def test_a_real_gap_is_refused(data, rows, absent):
    with pytest.raises(InputError, match=f"no row for {absent}"):
        read_data(data.drop(data.index[20 : 20 + rows]))


@pytest.mark.parametrize("index", [DAILY.index[62:70], DAILY.index[30:80], DAILY.index, WEEKLY.index])
def test_axes_have_dates_and_recessions(index):
    figure, ax = plt.subplots()
    assert time_axis(ax, index)
    low, high = ax.get_xlim()
    assert 2 <= sum(low <= tick <= high for tick in ax.get_xticks()) <= 9
    plt.close(figure)
