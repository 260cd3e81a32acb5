"""The reader gives Octave's values, and knows what it does not know."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy import stats
from support.matlab_text import follow

from mscore.errors import InputError
from mscore.matlab.values import Unknown

REFERENCE = Path(__file__).parents[2] / "reference" / "matlab"


def test_every_variable_equals_octaves():
    octave = {k: v for k, v in scipy.io.loadmat(REFERENCE / "subset.mat").items() if not k.startswith("__")}
    ours = follow((REFERENCE / "subset.m").read_text(), REFERENCE)
    assert ours.keys() == octave.keys()
    for name, expected in octave.items():
        assert np.shape(ours[name]) == expected.shape, (name, str(ours[name]))
        np.testing.assert_allclose(ours[name], expected, rtol=1e-12, atol=1e-14, err_msg=name)


@pytest.mark.parametrize(
    ("call", "peer"),
    [
        ("norm{}(0.3, 1, 2)", stats.norm(1, 2)),
        ("logn{}(0.3, -1, 2)", stats.lognorm(2, scale=np.exp(-1))),
        ("gam{}(0.3, 2, 3)", stats.gamma(2, scale=3)),
        ("beta{}(0.3, 2, 3)", stats.beta(2, 3)),
        ("unif{}(0.3, -1, 3)", stats.uniform(-1, 4)),
    ],
)
def test_distributions(call, peer):
    found = follow(f"x = [{', '.join(call.format(kind) for kind in ('pdf', 'cdf', 'inv'))}];")["x"]
    np.testing.assert_allclose(found[0], [peer.pdf(0.3), peer.cdf(0.3), peer.ppf(0.3)], rtol=1e-13)


@pytest.mark.parametrize(
    "code",
    [
        "if rand > 0.5, x = 2; end",
        "if rand > 0.5, else, x(2) = 2; end",
        "for k = 1:rand, x = x + 1; end",
        "while rand > 0.5, x = y; y = 2; end",
        "for k = 1:3, if rand > 0.5, break; end, x = k; end",
        "for k = 1:3, if rand > 0.5, continue; end, x = 2; end",
        "switch rand, case 1, x = 2; end",
        "try, z = rand; x = 2; catch, end",
        "if rand > 0.5, return; end, x = 2;",
        "s.a = 1; if rand > 0.5, s.a = 2; end, x = s.a;",
        "x = 2 +* 3;",
        "z = fminsearch(@(v) assignin('base', 'x', v), 1);",
        "z = rand > 0.5 && assignin('base', 'x', 2);",
        "save f.mat x -ascii, x = load('f.mat');",
    ],
)
def test_what_unknown_code_may_set_is_unknown(code):
    found = follow(f"x = 1; y = x; kept = 3;\n{code}")
    assert isinstance(found["x"], Unknown) and "line 2" in str(found["x"])
    assert found["kept"] == 3


def test_save_writes_nothing_and_load_sees_it(tmp_path):
    scipy.io.savemat(tmp_path / "old.mat", {"x": 1.0})
    before = (tmp_path / "old.mat").read_bytes()
    code = "x = 2; save old x; save('new.mat'); clear x; load old; f = fopen('a.txt', 'w'); delete old.mat"
    assert follow(code, tmp_path)["x"] == 2
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_folders(tmp_path):
    (tmp_path / "lib" / "deep").mkdir(parents=True)
    (tmp_path / "lib" / "deep" / "f.m").write_text("function y = f(x)\ny = 2*x;")
    (tmp_path / "lib" / "v.txt").write_text("% two values\n1, 2.5e0\n")
    code = "home = pwd; cd lib; load v.txt; cd(home); addpath(genpath(fullfile(pwd, 'lib'))); x = f(v);"
    assert follow(code, tmp_path)["x"].tolist() == [[2, 5]]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("eval(char(rand))", "this eval cannot be followed"),
        ("error('no %s', 'luck')", "stops with the error 'no luck'"),
        ("1 +* 2", "cannot be read"),
        ("run other", "other.m is not there"),
    ],
)
def test_refusals_name_the_line(code, message):
    with pytest.raises(InputError, match=f"code.m, line 2: .*{message}"):
        follow(f"x = 1;\n{code}")


def test_an_arguments_block_is_refused_by_name_and_only_if_it_is_reached(tmp_path):
    checked = "function y = checked(x)\narguments\n  x (1,1) double {mustBeFinite} = 2\nend\ny = x;\nend\n"
    (tmp_path / "checked.m").write_text(checked)
    with pytest.raises(InputError, match=r"checked.m, line 2: .*an arguments block is not supported"):
        follow("y = checked(1);", tmp_path)
    (tmp_path / "plain.m").write_text(
        f"function y = plain(x)\narguments = x + 1;\ny = arguments;\nend\n{checked}"
    )
    assert follow("y = plain(1);", tmp_path)["y"] == 2
