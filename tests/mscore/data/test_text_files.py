"""A text file gives the same result as its clean form, or a message that names the cause."""

import random
import warnings

import numpy as np
import pandas as pd
import pytest

from mscore import read_data
from mscore.errors import InputError, InputNotice

QUARTERS = pd.period_range("1975Q1", periods=10, freq="Q", name="date")
CLEAN = pd.DataFrame({"gdp": 5551.75 + 61.5 * np.arange(10), "taux réel": np.arange(10) / 4 - 0.5}, QUARTERS)

DATES = {
    "1975Q1": str,
    "1975-Q1": lambda p: f"{p.year}-Q{p.quarter}",
    "1975 q1": lambda p: f"{p.year} q{p.quarter}",
    "Q1 1975": lambda p: f"Q{p.quarter} {p.year}",
    "1Q1975": lambda p: f"{p.quarter}Q{p.year}",
    "1975:1": lambda p: f"{p.year}:{p.quarter}",
    "1975:01": lambda p: f"{p.year}:0{p.quarter}",
    "1975:I": lambda p: f"{p.year}:{['I', 'II', 'III', 'IV'][p.quarter - 1]}",
    "1975.25": lambda p: f"{p.year + (p.quarter - 1) / 4:g}",
    "1975.125": lambda p: f"{p.year + (p.quarter - 0.5) / 4:.3f}",
    "1975.1": lambda p: f"{p.year}.{p.quarter}",
    "19751": lambda p: f"{p.year}{p.quarter}",
    "197503": lambda p: p.end_time.strftime("%Y%m"),
    "19750331": lambda p: p.end_time.strftime("%Y%m%d"),
    "1975-01": lambda p: p.start_time.strftime("%Y-%m"),
    "1975-01-01": lambda p: p.start_time.strftime("%Y-%m-%d"),
    "1975-01-01 00:00:00": lambda p: str(p.start_time),
    "31/03/1975": lambda p: p.end_time.strftime("%d/%m/%Y"),
    "01/04/1975": lambda p: p.start_time.strftime("%d/%m/%Y"),
    "4/1/1975": lambda p: f"{p.start_time.month}/1/{p.year}",
    "31.03.1975": lambda p: p.end_time.strftime("%d.%m.%Y"),
    "31 Mar 1975": lambda p: p.end_time.strftime("%d %b %Y"),
    "March 1975": lambda p: p.end_time.strftime("%B %Y"),
    "Excel's day number": lambda p: str((p.start_time - pd.Timestamp("1899-12-30")).days),
    "MATLAB's day number": lambda p: str(p.start_time.toordinal() + 366),
}
NUMBERS = {
    "plain": lambda x: f"{x:.2f}",
    "exponent": lambda x: f"{x:.6E}",
    "thousands": lambda x: f"{x:,.2f}",
    "apostrophes": lambda x: f"{x:,.2f}".replace(",", "'"),
    "decimal comma": lambda x: f"{x:.2f}".replace(".", ","),
    "thousands points": lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")),
    "spaces and minus": lambda x: f"{x:,.2f}".translate(str.maketrans(",.-", "\u202f,\u2212")),
}


def render(date=str, number=NUMBERS["plain"], separator=",", above=(), below=(), reverse=False, pad=""):
    rows = [[date(period), *map(number, values)] for period, values in CLEAN.iterrows()]
    rows = [["date", *CLEAN], *(rows[::-1] if reverse else rows)]
    lines = [
        separator.join(f'{pad}"{c}"' if separator in c else f"{pad}{c}{pad}" for c in row) for row in rows
    ]
    return "\n".join([*above, *lines, *below]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_data(path, **options)

    return read


@pytest.mark.parametrize("form", DATES)
def test_date_forms(read, form):
    pd.testing.assert_frame_equal(read(render(date=DATES[form])), CLEAN)


@pytest.mark.filterwarnings("ignore::mscore.errors.InputNotice")
def test_any_mixture_of_forms_gives_the_clean_result(read):
    rng = random.Random(0)
    titles = ["US data, quarterly", "", "Exported,2024-01-31", "Rows;10", "January 2024", '"Unclosed', "2024"]
    notes = ["", "Source: BEA, 2024", "1) Preliminary", ",,", "Last updated 2024-01-31"]
    for _ in range(300):
        number = rng.choice(list(NUMBERS))
        text = render(
            DATES[rng.choice(list(DATES))],
            NUMBERS[number],
            separator=rng.choice(",;\t|"),
            above=rng.sample(titles, rng.randrange(4)),
            below=rng.sample(notes, rng.randrange(3)),
            reverse=rng.random() < 0.5,
            pad=rng.choice(["", " "]),
        )
        encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"] + ["cp1252"] * (
            number != "spaces and minus"
        )
        content = text.replace("\n", rng.choice(["\n", "\r\n", "\r", "\n\n"])).encode(rng.choice(encodings))
        assert read(content).equals(CLEAN), text


def test_any_damage_gives_a_table_or_an_input_error(read):
    rng, outcomes = random.Random(1), set()
    pieces = [*'",;\n\t -./:Q0123456789e\0é', "NaN", "1e999", "date", "99999", "0000"]
    for _ in range(500):
        text = list(render(DATES[rng.choice(list(DATES))])[: rng.choice([40, 80, 999])])
        for _ in range(rng.randrange(1, 6)):
            text[rng.randrange(len(text))] = rng.choice(pieces)
        with warnings.catch_warnings(action="ignore", category=InputNotice):
            try:
                outcomes.add(type(read("".join(text))))
            except InputError:
                outcomes.add(InputError)
    assert outcomes == {pd.DataFrame, InputError}


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        (["1975M11", "1975M12", "1976M1"], "1975-11"),
        (["1975:11", "1975:12", "1976:1"], "1975-11"),
        (["1975-01", "1975-02", "1975-03"], "1975-01"),
        (["1975.09", "1975.1", "1975.11"], "1975-09"),
        (["1975.833", "1975.917", "1976"], "1975-11"),
        (["01/01/1975", "01/02/1975", "01/03/1975"], "1975-01"),
        (["1975", "1976", "1977"], "1975"),
        (["01/07/1975", "01/07/1976", "01/07/1977"], "1975"),
    ],
)
def test_monthly_and_annual_dates(read, dates, first):
    frame = read("date,x\n" + "".join(f"{date},{k}.5\n" for k, date in enumerate(dates)))
    assert frame.index.equals(pd.period_range(pd.Period(first), periods=3))


def test_two_digit_years_form_one_span(read):
    rows = "".join(f"1/1/{year % 100:02},{year}.5\n" for year in range(1947, 2025))
    with pytest.warns(InputNotice, match="1947 to 2024"):
        assert (read("DATE,x\n" + rows).index.year == np.arange(1947, 2025)).all()


@pytest.mark.parametrize(
    "text",
    [
        "year,quarter,x\n1975,4,1.5\n1976,1,2.5\n1976,2,3.5\n1976,3,5\n",
        "Year,Quarter,x\n1975,Q4,1.5\n1976,Q1,2.5\n,Q2,3.5\n,Q3,5\n",
        "kvartal,x\n1975.75,1.5\n1976,2.5\n1976.25,3.5\n1976.5,5\n",
        ",x\n1975Q4,1.5\n1976Q1,2.5\n1976Q2,3.5\n1976Q3,5\n",
        '"","x","date"\n"1",1.5,1975Q4\n"2",2.5,1976Q1\n"3",3.5,1976Q2\n"4",5,1976Q3\n',
        "series,1975Q4,1976Q1,1976Q2,1976Q3\nx,1.5,2.5,3.5,5\n",
        "sep=;\ndate;x\n;percent\n1975Q4;1,5\n1976Q1;2,5\n\n1976Q2;3,5\n1976Q3;5\n",
        "Title:  A rate\nDate Range:  1975-10-01 to 1976-07-01\n\nDATE        x\n"
        "1975-10-01  1.5\n1976-01-01  2.5\n1976-04-01  3.5\n1976-07-01    5\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*the column names are taken")
def test_layouts(read, text):
    expected = pd.DataFrame(
        {"x": [1.5, 2.5, 3.5, 5]}, pd.period_range("1975Q4", periods=4, freq="Q", name="date")
    )
    pd.testing.assert_frame_equal(read(text), expected)


def test_fred_downloads(read):
    old = read("DATE,A,B\n1959-01-01,.,2.5\n1959-02-01,1.250,2.4\n")
    new = read("observation_date,A,B\n1959-01-01,,2.5\n1959-02-01,1.250,2.4\n")
    with pytest.warns(InputNotice, match="Transform"):
        fred_md = read("sasdate,A,B\nTransform:,5,2\n1/1/1959,,2.5\n2/1/1959,1.25,2.4\n,,\n")
    assert old.equals(new)
    assert old.equals(fred_md)
    np.testing.assert_array_equal(old.loc["1959-01":"1959-02"], [[np.nan, 2.5], [1.25, 2.4]])


def test_undated_files_keep_every_row(read):
    frame = read("t,a,b\n1,NaN,NaN\n2,1.5,3\n3,2.5,\n4,NaN,NaN\n")
    assert list(frame) == ["a", "b"]
    assert frame.index.equals(pd.RangeIndex(1, 5))
    with pytest.warns(InputNotice, match="no header"):
        assert read("5551.5 2\n5591.5  7\n").to_dict("list") == {"y1": [5551.5, 5591.5], "y2": [2, 7]}
    assert read("a\n1.5\n2\n", first_date="1990M12").index[1] == pd.Period("1991-01")


def test_names_match_in_any_case_and_take_the_spelling_asked_for(read):
    frame = read("DATE, GDP ,y,Y\n1975Q1,1,2,3\n1975Q2,4,5,6\n", variables=["Y", "gdp"])
    assert frame.to_dict("list") == {"Y": [3, 6], "gdp": [1, 4]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "date,x\n1975Q1,1\n1975Q2,2\n1976Q1,3\n",
            "'date'.*no row for 1975Q3 to 1975Q4 between line 3 and line 4",
        ),
        ("date,x\n1975Q1,1\n1975Q2,2\n1975Q2,3\n", "'date': 1975Q2 is repeated, in line 3 and line 4"),
        ("date,x\n1975Q1,1\n1975Q2,2p\n1975Q3,3\n", r"line 3 \(1975Q2\), column 'x': '2p' is not a number"),
        ("date,x\n1975Q1,1\n1975Q2,2\n1975Q3,3²\n", "line 4.*'3²' is not a number"),
        ("date,x\n1975Q1,5%\n1975Q2,2%\n", "no rows of numbers.*5%"),
        ("date,x\n1975Q1,1\n1975Q2,1e999\n", "line 3.*infinite"),
        ("a,b\nabout 1,2\n3,4\n5,6\n", "line 2, column 'a'"),
        ("date,x\n1975Z1,1\n1975Q2,2\n1975Q3,3\n", "line 2, column 'date': '1975Z1' is not a date"),
        (",x\nspring 1975,1\nsummer 1975,2\n", "line 2: 'spring 1975' is not a date"),
        ("date,x\n1975Q1,1\n\ndate,z\n1975Q1,5\n1975Q2,6\n", "line 4, column 'date': 'date' is not a date"),
        ("date,x\n1975Q3,1\n1975Q4,2\n1975Q5,3\n", "line 4.*no such date as '1975Q5'"),
        ("date,x\n1975Q1,1\n,2\n1975Q3,3\n", "line 3.*the date is missing"),
        ("date,x\n1975Q1,1\n1975M04,2\n", "line 3.*is a month, but the first date"),
        ("date,x\n1975-01-01,1\n1975-07-01,2\n1976-01-01,3\n", "6 months apart"),
        ("date,x\n1975-01-02,1\n1975-01-16,2\n1975-01-30,3\n", "14 days apart.*frequency"),
        ("date,x\n01/02/1975,1\n02/03/1975,2\n03/04/1975,3\n", "line 2.*day or the month first"),
        ("date;x\n1975Q1;1,234\n1975Q2;1,250\n", "line 2.*could be 1234 or 1.234.*decimal"),
        ("date;x\n1975Q1;1.234\n1975Q2;1.250\n", "could be 1.234 or 1234"),
        ("date;x\n1975Q1;1,5\n1975Q2;2.5\n1975Q3;3,5\n", "line 3.*decimal mark ','"),
        ("date,x,y\n1975Q1,999.5,1\n1975Q2,1,000.5,2\n", "line 3 has more cells.*quotes"),
        ("a b\n1 2\n3\n4 5\n", "line 3 has fewer cells"),
        ("date,x,x\n1975Q1,1,2\n", "2 columns called 'x'"),
        ("date,x,date,y\n1975Q1,1,1980Q1,2\n", "two columns called 'date' hold different dates"),
        ("date,x\n", "no rows of numbers"),
        (" \n", "is empty"),
        ("<!DOCTYPE html><p>404", "web page"),
        (b"\x89PNG\0\0\1\2\3", "is not text"),
    ],
)
def test_errors_name_the_cause_and_the_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_options_settle_what_is_ambiguous(read):
    assert read("date;x\n1975Q1;1,234\n", decimal=",").x.item() == 1.234
    assert read("date;x\n1975Q1;1,234\n", decimal=".").x.item() == 1234
    assert read("date;x;y\n1975Q1;1.234;0,5\n").x.item() == 1234
    dates = "date,x\n01/02/1975,1\n02/03/1975,2\n"
    assert [str(read(dates, dayfirst=choice).index[0]) for choice in (True, False)] == ["1975-02", "1975-01"]
    assert list(read("date,ВВП\n1975Q1,1\n".encode("cp1251"), encoding="cp1251")) == ["ВВП"]


def test_faults_outside_the_selection_do_not_matter(read):
    text = "date,x,y\n1970Q1,?,1\n1975Q1,1,secret\n1975Q2,2,3\n"
    assert read(text, variables="x", start="1975").x.tolist() == [1, 2]


def test_what_is_left_out_or_reordered_gets_a_notice(read):
    with pytest.warns(InputNotice, match="line 4 .'Total 3'."):
        assert len(read("year,x\n1975,1\n1976,2\nTotal,3\n")) == 2
    with pytest.warns(InputNotice, match="'country'"):
        assert list(read("country,date,x\nUS,1975Q1,1\nUS,1975Q2,2\n")) == ["x"]
    with pytest.warns(InputNotice, match="no dates, and 1 empty row"):
        assert len(read("a,b\n1.5,2\n,\n3,4\n")) == 2
    with pytest.warns(InputNotice, match="sorted"):
        assert read("date,x\n1975Q2,2\n1975Q1,1\n1975Q3,3\n").x.tolist() == [1, 2, 3]


def test_limits(read, tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(60_000_000)
    with pytest.raises(InputError, match="60 MB, and the limit is 50 MB"):
        read_data(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="100,000 rows"):
        read("1\n" * 300_000)
    with pytest.raises(InputError, match="5,000 columns"):
        read("1," * 6000)


def test_a_source_that_is_not_there(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        read_data(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="Did you mean 'us_housing'"):
        read_data("us-housing")
    with pytest.raises(InputError, match="it is a folder"):
        read_data(tmp_path)
