"""Dynare-style .m data files give Octave's values, without being run."""

import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

from mscore import read_data
from mscore.data import matlab
from mscore.errors import InputError, InputNotice

REFERENCE = Path(__file__).parents[2] / "reference" / "data"
SCRIPT = (REFERENCE / "script.m").read_text()


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "data.m").write_text(text)
        return read_data(tmp_path / "data.m", **options)

    return read


def test_every_variable_equals_octaves():
    octave = {k: v for k, v in scipy.io.loadmat(REFERENCE / "script.mat").items() if not k.startswith("__")}
    ours = matlab.read_script(SCRIPT, REFERENCE / "script.m")
    assert ours.keys() == octave.keys()
    for name, expected in octave.items():
        np.testing.assert_allclose(ours[name], expected, rtol=1e-14, err_msg=name, strict=True)


def test_dynares_own_header(read):
    frame = read(
        "FREQ__ = 4;\nINIT__ = '1994Q3';\nNAMES__ = {'a'; 'b'};\na = [\n1\n2];\nb = [3 NaN]';\nplot(a)"
    )
    expected = pd.DataFrame(
        {"a": [1.0, 2], "b": [3, np.nan]}, pd.period_range("1994Q3", periods=2, freq="Q", name="date")
    )
    pd.testing.assert_frame_equal(frame, expected)


def test_load_of_a_file_beside_the_script(read, tmp_path):
    (tmp_path / "us.dat").write_text("1 10\n2 20\n6 30\n")
    scipy.io.savemat(tmp_path / "more.mat", {"r": [4.0, 5, 7]})
    frame = read("load us.dat;\nload('more')\ntimeline = (1980:0.25:1980.5)';\ng = demean(us(:,1));")
    assert frame.to_dict("list") == {"r": [4, 5, 7], "g": [-2, -1, 3]}
    assert frame.index[0] == pd.Period("1980Q1")


def test_an_unreadable_variable_matters_only_if_it_is_used(read):
    text = "a = [1 2 4];\nb = a;\nb = hpfilter(b, 1600);\nc = 2 * b;"
    assert read(text, variables="a").a.tolist() == [1, 2, 4]
    with pytest.warns(InputNotice, match="is left out"):
        assert list(read(text)) == ["a"]
    with pytest.raises(InputError, match="line 3: 'b' cannot be read: 'hpfilter'"):
        read(text, variables="c")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = [1 2];\nsystem('echo')", "line 2.*parsed, not run"),
        ("a = [1 2];\nfor i = 1:rand\n a(i) = 0;\nend", "line 2.*'rand'"),
        ("a = [1 2];\na.b = 3;", "line 2: 'a' cannot be read"),
        ("a = [1 2\n3 4 5];", "row 2 of the matrix has 3 values"),
        ("a = [1 2;\n3", "line 1: a bracket"),
        ("a = [1 2i];", "'a' cannot be read"),
        ("a = log([-1 2]);", "not real"),
        ("a = [1 2]; a = a(3);", "from 1 to 2"),
        ("a = [1 2] * [3 4];", "do not fit"),
        ("a = 1:1e12;", "at most 5,000,000 values"),
        ("a = ones(1e6, 1) + ones(1, 1e6);", "at most 5,000,000 values"),
        ("a = " + "(" * 2000 + "1" + ")" * 2000, "nested too deeply"),
        ("load ../other.dat", "own folder"),
        ("a = 1;", "no vectors"),
    ],
    ids=lambda value: value[:25],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.filterwarnings("ignore::mscore.errors.InputNotice", "ignore::RuntimeWarning")
def test_any_damage_gives_a_table_or_an_input_error(read):
    rng, outcomes = random.Random(0), set()
    for _ in range(300):
        text = list(SCRIPT)
        for _ in range(rng.randrange(1, 8)):
            text[rng.randrange(len(text))] = rng.choice([*"()[]{}',;:=-*^.\n 09", "end", "NaN", "''", "[]"])
        try:
            outcomes.add(type(read("".join(text))))
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {pd.DataFrame, InputError}
