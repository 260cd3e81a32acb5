"""The public data sets, and finding or downloading the authors' files."""

import dataclasses
import functools
import hashlib
import http.server
import socket
import threading

import numpy as np
import pandas as pd
import pytest

from mscore import datasets, read_data
from mscore.data import authors
from mscore.errors import InputError

CONTENT = b"data_zz = [1 2 3 4 5 6\n7 8 9 10 11 12];\n"  # a made-up stand-in for the authors' file


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("us_monetary", "1959Q2", "2019Q4"),
        ("us_housing", "1975Q1", "2019Q4"),
        ("us_lwz", "1975Q2", "2019Q4"),
    ],
)
def test_public_sets_are_complete_and_can_be_extended(name, first, last):
    frame = datasets.load(name)
    assert frame.index.equals(pd.period_range(first, last, freq="Q"))
    assert np.isfinite(frame.to_numpy()).all()
    pd.testing.assert_frame_equal(read_data(name), frame)
    pd.testing.assert_frame_equal(read_data(name, end="2022Q2").iloc[:-10], frame)


def test_the_public_sets_show_known_history():
    monetary = datasets.load("us_monetary")
    assert str(monetary.interest_rate.idxmax()) == "1981Q2"
    assert str(monetary.output_growth.loc["2000Q1":].idxmin()) == "2008Q4"
    assert datasets.load("us_housing").house_price.idxmax().year in (2006, 2007)
    assert datasets.load("us_lwz").log_hours.mean() == pytest.approx(np.log(0.25))
    assert datasets.recessions().astype(str).iloc[-2].tolist() == ["2007-12", "2009-06"]


def test_the_authors_series(authors_folder):
    lwz, levels = datasets.load("lwz"), datasets.load("lwz_levels")
    assert str(lwz.dlog_investment.idxmin()) == "1980Q2"
    assert (lwz.corrwith(datasets.load("us_lwz")) > [0.55, 0.85, 0.85, 0.9, 0.9, 0.99]).all()
    np.testing.assert_allclose(levels.diff()[1:], lwz[["dlog_land_price", "dlog_investment"]], atol=1e-14)
    assert levels.land_price.iloc[0] == -0.55
    assert levels.investment.loc["2006Q1":"2006Q4"].mean() == pytest.approx(7.45)
    assert datasets.load("iacoviello_neri").shape == (168, 10)


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """Replace the authors' file by a made-up one, with an empty cache and data folder, and no server."""
    original = dataclasses.replace(
        authors.LWZ, location="create_data.m", last="1975Q3", sha256=hashlib.sha256(CONTENT).hexdigest()
    )
    monkeypatch.setattr(authors, "LWZ", original)
    monkeypatch.setattr(authors, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setenv("MSMACRO_DATA", str(tmp_path / "mine"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "mine" / "upstream").mkdir(parents=True)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(authors, "HOST", f"http://127.0.0.1:{closed.getsockname()[1]}")
        yield tmp_path


@pytest.fixture
def served(stand_in, monkeypatch):
    folder = stand_in / "served"
    folder.mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setattr(authors, "HOST", f"http://127.0.0.1:{server.server_port}")
        yield folder / "create_data.m"
        server.shutdown()


def test_a_download_is_cached(served):
    served.write_bytes(CONTENT)
    first = datasets.load("lwz")
    served.unlink()
    assert datasets.load("lwz").equals(first)
    assert first.log_hours.tolist() == [6, 12]


def test_a_download_with_the_wrong_hash_is_not_kept(served, stand_in):
    served.write_bytes(CONTENT.replace(b"6", b"0"))
    with pytest.raises(InputError, match="not the expected file"):
        datasets.load("lwz")
    assert not list((stand_in / "cache").iterdir())


def test_without_a_network_the_error_says_where_to_put_the_file(stand_in):
    with pytest.raises(
        InputError, match=r"create_data.m, and the download failed.*put it in .*mine \(MSMACRO_DATA"
    ):
        datasets.load("lwz_levels")


@pytest.mark.parametrize(
    "place", ["mine/create_data.m", "mine/upstream/create_data.m", "cache/create_data.m"]
)
def test_a_file_put_in_place_by_hand(stand_in, place):
    (stand_in / "cache").mkdir()
    (stand_in / place).write_bytes(CONTENT)
    assert datasets.load("lwz").dlog_land_price.tolist() == [1, 7]


def test_a_table_in_the_data_folder(stand_in):
    table = pd.DataFrame(np.eye(2, 6), authors.LWZ.dates.rename("date"), list(authors.LWZ.columns))
    table.to_csv(stand_in / "mine" / "lwz.csv")
    pd.testing.assert_frame_equal(datasets.load("lwz"), table)
    table[:1].to_csv(stand_in / "mine" / "lwz.csv")
    with pytest.raises(InputError, match="not the authors' table"):
        datasets.load("lwz")


def test_an_altered_file_is_refused(stand_in):
    (stand_in / "mine" / "create_data.m").write_bytes(CONTENT + b" ")
    with pytest.raises(InputError, match="SHA-256"):
        datasets.load("lwz")
