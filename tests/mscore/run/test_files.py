"""Output is written whole or not at all, and never over a user's file."""

import re

import pytest

from mscore.errors import InputError
from mscore.run.files import OutputFolder, safe_name, write_atomic


@pytest.mark.parametrize(
    "text", ["../../x", "C:\\x", "CON", "nul.txt", "", ".", "国内総生産", "a\0b\n", "x" * 999, "-rf"]
)
def test_safe_names(text):
    assert re.fullmatch(r"[a-z0-9_][a-z0-9_-]{0,79}", safe_name(text))
    assert safe_name(text) not in ("con", "nul")


def test_safe_names_stay_readable_and_apart():
    assert safe_name("BVAR, 3 x 2 régimes") == "bvar-3-x-2-regimes"
    assert safe_name("消費") != safe_name("投資")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, file_size_limit):
    path = write_atomic(tmp_path / "a.bin", b"old")
    with file_size_limit(1000), pytest.raises(OSError, match=r"a\.bin"):
        write_atomic(path, bytes(5000))
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == {"a.bin": b"old"}


def test_our_own_files_are_replaced_even_after_a_failed_write(tmp_path, file_size_limit):
    OutputFolder(tmp_path).write_bytes("tables/mdd.csv", b"first")
    with file_size_limit(1000), pytest.raises(OSError):
        OutputFolder(tmp_path).write_bytes("tables/mdd.csv", b"x" * 5000)
    assert OutputFolder(tmp_path / "tables").write_bytes("mdd.csv", b"third").read_text() == "third"


def test_a_foreign_or_edited_file_is_never_replaced(tmp_path):
    folder = OutputFolder(tmp_path)
    (tmp_path / "foreign.csv").write_text("mine")
    folder.write_bytes("edited.csv", b"ours").write_text("mine")
    for name in ("foreign.csv", "edited.csv"):
        with pytest.raises(InputError, match="left as it is"):
            folder.check("new.csv", name)
        with pytest.raises(InputError, match="left as it is"):
            folder.write_bytes(name, b"new")
        assert (tmp_path / name).read_text() == "mine"


def test_bad_places(tmp_path):
    with pytest.raises(InputError, match="not the name of a file inside"):
        OutputFolder(tmp_path / "out").write_bytes("../a.csv", b"")
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="a file is in the way"):
        OutputFolder(tmp_path / "file" / "out")
