import csv
import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from support.toy_fit import AWKWARD_NAMES

from mscore.text import latex, tables
from mscore.text.tables import Table

NAMES = [
    *AWKWARD_NAMES,
    "[1] first",
    "*star* _a_ a_b `c` ~~d~~ &amp;",
    r"\input{x} ^ ~ \\",
    "BIP gr\u00f6\u00dfer \u00b1 \u20ac \u03c0 \u010d \u4e2d",
    "@SUM(A1)",
    "-2+3",
]


def awkward_table():
    frame = pd.DataFrame({NAMES[1]: -np.arange(len(NAMES)) / 7}, pd.Index(NAMES, name=NAMES[0]))
    return Table("t", NAMES[0], frame, note=NAMES[4])


def test_csv_keeps_every_digit_and_no_cell_is_a_formula():
    table = awkward_table()
    header, *rows = csv.reader(io.StringIO(tables.to_csv(table)))
    assert header == [NAMES[0], "'" + NAMES[1]]
    assert [row[0] for row in rows] == ["'" + name if name[0] in "=@-" else name for name in NAMES]
    assert [float(row[1]) for row in rows] == table.frame.iloc[:, 0].tolist()


def test_markdown_cells_read_back_as_the_names():
    tokens = (
        MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(tables.to_markdown(awkward_table()))
    )
    cells = [token.children for token in tokens if token.type == "inline" and token.level > 1]
    assert {child.type for cell in cells for child in cell} == {"text"}
    assert ["".join(child.content for child in cell) for cell in cells[2::2]] == NAMES


def test_html_holds_no_markup_from_names():
    page = tables.notebook_html(NAMES[1], [awkward_table()], [NAMES[1]])
    assert "<script>" not in page
    assert page.count("&lt;script&gt;") == 4


def test_cells_are_rounded_for_reading():
    frame = pd.DataFrame(
        {"a": [630.904, np.nan], "b": [1.234e-6, 250.0], "c": [True, False], "d": [3, 4], "e": [-1e-9, 0.5]},
        pd.period_range("1975Q1", periods=2, freq="Q"),
    )
    cells = {column.heading: column.cells for column in tables.columns(Table("", "", frame, digits={"e": 1}))}
    assert cells == {
        "date": ["1975Q1", "1975Q2"],
        "a": ["630.90", ""],
        "b": ["1.23e-06", "250.00"],
        "c": ["yes", "no"],
        "d": ["3", "4"],
        "e": ["0.0", "0.5"],
    }


def wide_table():
    columns = [f"housing_demand_{number}" for number in range(14)]
    rows = pd.MultiIndex.from_product(
        [["CONSUMPTION_OF_MANUFACTURED_GOODS_AND_MORE"], [1, 4]], names=["a", "b"]
    )
    return Table("t", "Wide", pd.DataFrame(-1000 - np.arange(28.0).reshape(2, 14), rows, columns))


def test_a_wide_latex_table_continues_with_its_row_labels_and_loses_no_cell():
    floats = latex.to_latex(wide_table()).split(r"\begin{table}")[1:]
    assert len(floats) > 1
    assert all(part.count("CONSUMPTION") == 2 and " & 4 & " in part for part in floats)
    assert all("".join(floats).count(f"$-${1000 + cell}.00") == 1 for cell in range(28))


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
@pytest.mark.parametrize(
    "preamble",
    [
        *(rf"\documentclass[{size}pt]{{article}}" for size in (10, 11, 12)),
        r"\documentclass[twocolumn]{article}\usepackage{graphicx}",
    ],
)
def test_latex_compiles_and_fits_the_page(preamble, tmp_path):
    long = Table("t", "Long", pd.DataFrame({"x": np.arange(100.0), "words": "y"}))
    wordy = Table(
        "t", "Wordy", pd.DataFrame({"a long heading over short cells": [1], "text": ["word " * 60]})
    )
    shown = [awkward_table(), long, wordy, wide_table(), Table("t", "Empty", long.frame[:0])]
    body = r"\clearpage".join(map(latex.to_latex, shown))
    body = r"\def\centerline#1{\hbox to\linewidth{\hfil#1\hfil}}" + body  # so that an overhang is reported
    document = rf"{preamble}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "t.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "t.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout
    assert "Overfull" not in run.stdout
    assert "too large" not in run.stdout
