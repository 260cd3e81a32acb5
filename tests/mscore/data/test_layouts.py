"""The same two series give the same result in every layout, at every frequency that the layout allows."""

import numpy as np
import pandas as pd
import pytest

from mscore import read_data
from mscore.errors import InputError, InputNotice

pytestmark = pytest.mark.filterwarnings("ignore::mscore.errors.InputNotice")

INDEXES = {
    "Y": pd.period_range("1998", periods=16, freq="Y"),
    "Q": pd.period_range("1998Q3", periods=17, freq="Q"),
    "M": pd.period_range("1998-11", periods=41, freq="M"),
    "W": pd.date_range("1998-11-06", periods=20, freq="7D").to_period("D"),
    "B": pd.bdate_range("1998-11-06", periods=30).to_period("D"),
}


def clean(unit):
    values = np.random.default_rng(0).normal(5, 3, (len(INDEXES[unit]), 2)).round(2)
    return pd.DataFrame(values, INDEXES[unit].rename("date"), ["DE", "FR"])


def lines(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def part(p):
    return f"Q{p.quarter}" if p.freqstr[0] == "Q" else p.strftime("%b")


def compact(p):
    return p.strftime({"Y": "%Y", "Q": "%Y%q", "M": "%Y%m", "D": "%Y%m%d"}[p.freqstr[0]])


def stacked(f):
    return [(name, p, x) for name in f for p, x in f[name].items()]


def databank(f):
    head = ["Series Name", "Series Code", "Country Name", *(f"{p} [YR{p}]" for p in f.index)]
    rows = [['"GDP, real"', "NY.GDP", name, *f[name]] for name in f]
    return lines(head, *rows, [""] * 5, ["Data from database: WDI"], ["Last Updated: 07/01/2021"])


def bea(f):
    years = [p.year if k == 0 or p.year != f.index[k - 1].year else "" for k, p in enumerate(f.index)]
    rows = [[k + 1, f"  {name}", *f[name]] for k, name in enumerate(f)]
    return lines(["Table 1.1"], ["Line", "", *years], ["", "", *map(part, f.index)], ["", "Addenda:"], *rows)


def eurostat(f):
    f = f[::-1]
    rows = [[f"PC,{name}", *(f"{x} {'ep' * (k % 3 == 0)}" for k, x in enumerate(f[name]))] for name in f]
    return lines(["unit,geo\\time", *f.index], *rows, separator="\t")


def eurostat_sheet(f):
    rows = [[name, *(cell for x in f[name] for cell in (x, "p"))] for name in f]
    head = ["TIME", *(cell for p in f.index for cell in (p, ""))]
    return lines(
        ["Last updated:", "15/03/2020 23:00"], [], head, ["GEO (Labels)"], *rows, [], [":", "not available"]
    )


def oecd(f):
    head = (
        "STRUCTURE,LAST UPDATE,REF_AREA,Reference area,TIME_PERIOD,Time period,OBS_VALUE,OBS_STATUS,DECIMALS"
    )
    rows = [
        ["DATAFLOW", "15/03/20 23:00:00", name, f"Land of {name}", p, "", x, "AE"[x > 5], 2]
        for name, p, x in stacked(f)
    ]
    return lines([head], *rows[:1], *rows[:0:-1])


def bls_flat(f):
    code = {"Y": lambda p: "A01", "Q": lambda p: f"Q0{p.quarter}", "M": lambda p: f"M{p.month:02}"}
    rows = [[name, p.year, code[p.freqstr[0]](p), x, ""] for name, p, x in stacked(f)]
    average = {"Q": "Q05", "M": "M13"}.get(f.index.freqstr[0])
    others = [average, "S01", "S02"] if average else []
    rows += [[name, year, other, 1.5, ""] for name in f for year in (1999, 2000) for other in others]
    return lines(["series_id  ", "year", "period", "  value", "footnote_codes"], *rows, separator="\t")


def year_rows(f):
    heads = list(map(part, pd.period_range("2000-01", "2000-12", freq=f.index.freq)))
    cells = {(name, p.year, part(p)): x for name, p, x in stacked(f)}
    years = sorted(set(f.index.year))
    rows = [[n, y, *(cells.get((n, y, head), "") for head in heads), 9.5] for n in f for y in years]
    return lines(["Series ID", "Year", *heads, "Annual"], *rows)


def ons(f):
    top = [["Title", "An index", "A rate"], ["CDID", *f], ["Unit", "Index", "%"]]
    top += [["Release date", "14-01-2015", "14-01-2015"], ["Important notes", "", ""]]
    years = [[year, 1.5, ""] for year in sorted(set(f.index.year))] * (f.index.freqstr[0] != "Y")
    rows = [[p if p.freqstr[0] == "Y" else f"{p.year} {part(p).upper()}", *x] for p, x in f.iterrows()]
    return lines(*top, *years, *rows)


def french(f, separator=","):
    def block(g):
        rows = [[compact(p), *(f"{v:8.2f}" for v in x)] for p, x in g.iterrows()]
        return [[" " * len(rows[0][0]), *(f"{name:>8}" for name in g)], *rows, []]

    top = [["This file uses the 202401 database."], ["Missing data are indicated by -99.99 or -999."], []]
    return lines(
        *top, ["  Value Weighted"], *block(f), ["  Equal Weighted"], *block(f + 1), separator=separator
    )


def pages(f):
    return f[:8].to_csv() + "\n" + f[8:].to_csv()


def side_by_side(f):
    years = [[1950 + k, k + 0.5] for k in range(5)] + [["", ""]] * len(f)
    return lines(
        ["date", *f, "", "", "total"],
        *([p, *x, "", *y] for (p, x), y in zip(f.iterrows(), years, strict=False)),
    )


def with_footer(f):
    return f.to_csv() + "\nSource,Destatis\nRevised,2,3,4\nBase,2015,1,2\n"


LAYOUTS = {
    "side by side": (side_by_side, "YQMB"),
    "footer": (with_footer, "YQ"),
    "across": (lambda f: f.T.to_csv(), "YQMWB"),
    "compact across": (lambda f: f.set_axis(map(compact, f.index)).T.to_csv(), "YQMWB"),
    "compact last": (lambda f: f.assign(k=list(map(compact, f.index))).to_csv(index=False), "YQMWB"),
    "databank": (databank, "YQM"),
    "bea": (bea, "QM"),
    "eurostat": (eurostat, "YQMB"),
    "eurostat sheet": (eurostat_sheet, "YQM"),
    "oecd": (oecd, "YQMWB"),
    "tidy": (lambda f: lines(["name", "when", "x"], *stacked(f)), "YQMWB"),
    "crsp": (
        lambda f: lines(
            ["PERMNO", "caldt", "TICKER", "RET"],
            *([10000 + ord(n[0]), compact(p), n, x] for n, p, x in stacked(f)),
        ),
        "MB",
    ),
    "bls flat": (bls_flat, "YQM"),
    "year rows": (year_rows, "QM"),
    "year and part": (lambda f: lines(["", "", *f], *([p.year, part(p), *x] for p, x in f.iterrows())), "QM"),
    "year month day": (
        lambda f: lines(
            ["year", "month", "day", *f], *([p.year, p.month, p.day, *x] for p, x in f.iterrows())
        ),
        "WB",
    ),
    "ons": (ons, "YQM"),
    "french": (french, "YMWB"),
    "french text": (lambda f: french(f, ""), "YMB"),
    "pages": (pages, "YQMB"),
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text)
        return read_data(tmp_path / "a.csv", **options)

    return read


@pytest.mark.parametrize(("layout", "unit"), [(name, unit) for name in LAYOUTS for unit in LAYOUTS[name][1]])
def test_layouts(read, layout, unit):
    text = LAYOUTS[layout][0](clean(unit))
    pd.testing.assert_frame_equal(read(text), clean(unit))
    pd.testing.assert_frame_equal(read(text, variables=["FR"]), clean(unit)[["FR"]])


def test_long_frames_and_panels():
    wide = clean("Q")
    long = wide.reset_index().melt("date")
    for data in (long, long.set_index("date"), long.set_index(["variable", "date"])):
        pd.testing.assert_frame_equal(read_data(data), wide)
    panel = read_data(long.rename(columns={"value": "gdp"}).assign(cpi=-long.value))
    assert list(panel) == ["DE_gdp", "DE_cpi", "FR_gdp", "FR_cpi"]
    assert panel.FR_cpi.equals(-wide.FR)


def test_months_down_and_years_across(read):
    series = clean("M").DE
    grid = series.groupby([series.index.month, series.index.year]).sum().unstack()
    grid.index = pd.period_range("2000-01", periods=12, freq="M").strftime("%B")
    assert read(grid.to_csv(), variables="DE").DE.equals(series)


def test_a_sentence_is_no_header(read):
    text = "It holds a factor, made from six portfolios, monthly.\n\n,Mom\n" + "".join(
        f"19270{k},{k}.5\n" for k in range(1, 7)
    )
    assert list(read(text)) == ["Mom"]


def test_series_with_no_date_in_common_are_not_spliced(read):
    text = "series,date,value\na,2000Q1,1\na,2000Q2,2\nb,2000Q3,3\nb,2000Q4,4\n"
    assert read(text).count().to_dict() == {"a": 2, "b": 2}


def test_averages_among_dates_across_the_top(read):
    parts = [*map(part, INDEXES["M"][2:14]), "Annual", "HALF1", "HALF2"]
    heads = [f'"{name}\n{year}"' for year in (1999, 2000) for name in parts]
    frame = read(lines(["Series ID", *heads], ["CPI", *np.arange(30) ** 2]))
    assert frame.CPI.tolist() == [k**2 for k in range(30) if k % 15 < 12]


def test_statas_numbers_under_other_names(read):
    days = (INDEXES["Q"].to_timestamp(how="end") - pd.Timestamp("1960")).days
    assert read(clean("Q").assign(when=days).to_csv(index=False)).equals(clean("Q"))
    with pytest.warns(InputNotice, match="first_date='1998Q3'"):
        assert list(read(clean("Q").assign(qdate=154 + np.arange(17)).to_csv(index=False))) == ["DE", "FR"]


def test_crsps_codes_are_missing_only_among_returns(read):
    assert read("a,b\n0.02,-20\n-66,-66\n-0.1,30\n0.05,4\n").count().tolist() == [3, 4]


def test_two_rows_of_names(read):
    text = "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n2020Q1,1,2,3,4\n2020Q2,5,6,7,8\n"
    assert read(text).iloc[0].to_dict() == {"Close_A": 1, "Close_B": 2, "Open_A": 3, "Open_B": 4}


def test_series_with_one_name_are_told_apart_by_their_line(read):
    text = "Line,,2001,2002,2003\n1,Exports,1,5,2\n2,Goods,2,4,3\n3,Imports,7,1,2\n4,Goods,3,---,1\n"
    assert list(read(text)) == ["Exports", "Goods_2", "Imports", "Goods_4"]


@pytest.mark.parametrize(
    "text",
    [
        "Date    Real GDP  Policy rate\n1990 Q1     1.07         2.00\n1990 Q2     3.00         2.75\n",
        "Date    Real GDP Policy rate\n1990Q1      1.07        2.00\n1990Q2      3.00        2.75\n",
        'Date "Real GDP" "Policy rate"\n1990Q1 1.07 2.00\n1990Q2 3.00 2.75\n',
    ],
)
def test_spaces_within_cells(read, text):
    assert read(text).loc["1990Q2"].to_dict() == {"Real GDP": 3, "Policy rate": 2.75}


@pytest.mark.parametrize("form", ["{}-{:02}", "{}/{:02}", "FY{}-{:02}"])
def test_fiscal_years_that_look_like_months(read, form):
    with pytest.warns(InputNotice, match="fiscal"):
        frame = read(
            lines(["year", "x"], *([form.format(y, (y + 1) % 100), y / 7] for y in range(2001, 2009)))
        )
    assert frame.index.equals(pd.period_range("2001", "2008", freq="Y"))


def test_numbered_weeks_end_on_sunday(read):
    frame = read("week,x\n2020-W52,1\n2020-W53,2\n2021-W01,4\n")
    assert list(map(str, frame.index)) == ["2020-12-27", "2021-01-03", "2021-01-10"]


def test_series_that_only_resemble_dates_are_data(read):
    frame = read(
        "a,b,c\n1990,200101,19900131\n1995,200340,19900555\n1993,200512,19901207\n2001,200777,19911999\n"
    )
    assert frame.shape == (4, 3)
    assert list(read("year,a,b\n1990,1991,1992\n1991,2050,1700\n1992,3,4\n")) == ["a", "b"]
    assert read("year,M1,M2,M3,M4\n1990,1,2,3,4\n1991,5,6,7,9\n").shape == (2, 4)


def test_faults_are_placed_in_the_file(read):
    text = lines(["name", "date", "value"], *stacked(clean("Q")))
    with pytest.raises(InputError, match=r"line 20 \(1998Q4\), column 'FR': '-' is not a number.*missing="):
        read(dashed := text.replace(f"FR,1998Q4,{clean('Q').FR.iloc[1]}", "FR,1998Q4,-"))
    assert read(dashed, missing="-").FR.isna().sum() == 1
    with pytest.raises(InputError, match="1998Q4 is repeated, in line 20 and line 36"):
        read(text + "FR,1998Q4,1\n")
    with pytest.raises(InputError, match=r"no block 3.*2 \(Equal Weighted\)"):
        read(french(clean("M")), block=3)
