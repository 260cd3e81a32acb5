import re
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from support.toy_fit import AWKWARD_NAMES, ToyFit, toy_data

import mscore
from mscore import InputError
from mscore.report.page import write_report
from mscore.report.parts import Section
from mscore.text.tables import Table


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outer") / "report"
    fit = ToyFit(AWKWARD_NAMES[1], data=toy_data(AWKWARD_NAMES), problems=["too few draws"])
    assert fit.report(folder, horizon=4, command="msvar fit '<a>.csv'") == folder / "report.html"
    return folder


def test_findings_come_first_and_the_command_last(folder):
    source = (folder / "report.html").read_text(encoding="utf-8")
    headings = re.findall("<h2>(.*)</h2>", source)
    assert headings[:4] == ["Findings", "Marginal data density", "Regimes", "Impulse responses"]
    assert headings[-3:] == ["Diagnostics", "Settings", "To reproduce this"]
    findings = Page(folder / "report.html").text.split("Marginal data density")[0]
    assert "NOT CONVERGED: too few draws" in findings
    assert "likeliest regime in 1979Q4\N{EN DASH}1982Q3 and 1985Q1" in findings


def test_the_page_needs_no_other_file_and_links_to_all_of_them(folder):
    page = Page(folder / "report.html")
    assert all(
        attributes["src"].startswith("data:image/png") for _, attributes in page.tags if "src" in attributes
    )
    assert not {"script", "link"} & {tag for tag, _ in page.tags}
    links = {
        attributes["href"] for tag, attributes in page.tags if tag == "a" and attributes["href"][0] != "#"
    }
    assert links == {path.name for path in folder.glob("[!.]*")} - {"report.html"}
    assert AWKWARD_NAMES[1] in page.text
    assert "msvar fit '<a>.csv'" in page.text


def test_every_table_of_estimates_says_that_they_did_not_converge(folder):
    for path in set(folder.glob("*.csv")) - {folder / "settings.csv"}:
        assert not pd.read_csv(path)["converged"].any(), path.name


def test_figures_are_vector_pdfs_with_embedded_fonts(folder):
    for path in folder.glob("*.png"):
        pdf = path.with_suffix(".pdf").read_bytes()
        assert b"/FontFile2" in pdf
        assert b"/Subtype /Image" not in pdf
    assert not plt.get_fignums()


def test_regime_probabilities_are_written_tidily(folder):
    table = pd.read_csv(folder / "regimes.csv")
    assert list(table.columns) == ["date", "chain", "regime", "smoothed", "filtered", "converged"]
    row = table.query("date == '1979Q4' and regime == 2").iloc[0]
    assert (row.smoothed, row.filtered) == pytest.approx((90 / 99, 30 / 39))


def test_a_comparison_reports_the_best_switching_model(tmp_path):
    fits = [
        ToyFit("constant", 12.0, 0.0, regimes=1),
        ToyFit("../two", 10.0),
        ToyFit("three", 11.0, regimes=3),
    ]
    text = Page(mscore.compare(fits).report(tmp_path / "out", horizon=2)).text
    assert "'constant' leads 'three' by 1.00" in text
    assert "Under 'three': Volatility regime 3" in text
    assert len(pd.read_csv(tmp_path / "out" / "mdd.csv")) == 3
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_names_that_give_the_same_file_name_are_kept_apart(tmp_path):
    parts = [Table(name, "", pd.DataFrame({"x": [value]})) for value, name in enumerate(["A/b", "a b"])]
    write_report(tmp_path, "Title", [], [Section("Section", tables=parts)])
    assert sorted(pd.read_csv(path)["x"][0] for path in tmp_path.glob("*.csv")) == [0, 1]


def test_nothing_is_written_if_a_users_file_is_in_the_way(tmp_path):
    (tmp_path / "b.tex").write_text("mine")
    parts = [Table(name, "", pd.DataFrame({"x": [1]})) for name in "ab"]
    with pytest.raises(InputError, match=r"b\.tex"):
        write_report(tmp_path, "Title", [], [Section("Section", tables=parts)])
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("b.tex", "mine")]
