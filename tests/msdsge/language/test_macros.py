"""The macro processor's includes, definitions, errors and limits. Its values are checked against Dynare's."""

import pytest
from support.mod_text import AR, load_text, refusal

SWITCH = "@#ifndef RHO\n@#define RHO = 0.5\n@#endif\n" + AR + "a = @{RHO};\n"


@pytest.mark.parametrize(("given", "expected"), [(None, 0.5), ({"RHO": 0.7}, 0.7), ({"RHO": "1/4"}, 0.25)])
def test_defines_come_before_the_file(tmp_path, given, expected):
    assert load_text(tmp_path, SWITCH, defines=given).parameters["a"] == expected


def test_a_define_that_would_have_no_effect_is_refused(tmp_path):
    assert "Did you mean 'RHO'" in refusal(tmp_path, SWITCH, defines={"rho": 0.7})
    message = refusal(tmp_path, "@#define RHO = 0.5\n" + AR + "a = @{RHO};", defines={"RHO": 0.7})
    assert "line 1" in message and "@#ifndef RHO" in message


def test_options_on_the_first_line(tmp_path):
    assert load_text(tmp_path, "// --+ options: nograph, -DRHO=0.2 +--\n" + SWITCH).parameters["a"] == 0.2
    assert "exclude_eqs is not supported" in refusal(tmp_path, "// --+ options: exclude_eqs=x +--\n" + AR)


def test_includes_are_found_and_errors_name_their_file(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "values.inc").write_text('@#include "more.inc"\nb = @{k};')
    (tmp_path / "parts" / "more.inc").write_text("@#define k = 3")
    for directives in ('@#include "parts/values.inc"', '@#includepath "parts"\n@#include "values.inc"'):
        assert load_text(tmp_path, AR + directives).parameters["b"] == 3
    (tmp_path / "parts" / "more.inc").write_text("@#define k = 3\n\na = 1 +* 2;")
    assert "more.inc, line 3" in refusal(tmp_path, AR + '@#include "parts/values.inc"')


def test_a_changed_include_is_read_again(tmp_path):
    for value in (2, 3):
        (tmp_path / "b.inc").write_text(f"b = {value};")
        assert load_text(tmp_path, AR + '@#include "b.inc"').parameters["b"] == value


def test_lines_keep_their_numbers_through_loops(tmp_path):
    assert "line 8" in refusal(tmp_path, AR + "@#for k in 1:5\nb = @{k};\n@#endfor\na = unknown;")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("@#if 1", "never closed by @#endif"),
        ("@#endfor", "no open @#for"),
        ("@#if 0\n@#else if 1\n@#endif", "expected the end"),
        ("@#if 1\n@#else\n@#else\n@#endif", "cannot follow @#else"),
        ("@#defin x = 1", "not a macro directive"),
        ("a = @{x};", "'x' is not defined"),
        ("a = @{1;", "not closed"),
        ('@#if "yes"\n@#endif', "must be a boolean or a real"),
        ('@#define x = 1 + "a"', "does not apply to a real and a string"),
        ("@#define x = [1]\na = @{x[2]};", "index 2 is outside 1 to 1"),
        ("@#define x = 1/0", "has no value"),
        ('@#error "choose a case"', "choose a case"),
        ('@#include "absent.mod"', "cannot find"),
        ("b = 1; @#define x = 1", "first thing on its line"),
        ('@#define x = __import__("os")', "'__import__' is not defined"),
    ],
)
def test_mistakes_are_located(tmp_path, text, expected):
    message = refusal(tmp_path, AR + text)
    assert expected in message and "m.mod, line " in message and message.endswith("^")


@pytest.mark.parametrize(
    "text",
    [
        '@#include "m.mod"',
        "@#for k in 1:1e12\n@#endfor",
        "@#define r = 1:1000\n@#for i in r\n@#for j in r\n@#for k in r\n@#endfor\n@#endfor\n@#endfor",
        '@#define s = "ab"\n@#for k in 1:99\n@#define s = s + s\n@#endfor',
        "@#define v = [1]\n@#for k in 1:99\n@#define v = [v, v]\n@#endfor",
        "@#define v = [1]\n@#for k in 1:9999\n@#define v = [v]\n@#endfor",
        "@#define v = (1:100)^9",
        "@#define f(x) = f(x) + f(x)\n@{f(1)}",
        "@#define x = " + "(" * 5000 + "1" + ")" * 5000,
        "@#if 1\n" * 5000,
        "@#for k in 1:9000\n// " + "x" * 1000 + "\n@#endfor",
    ],
    ids=range(11),
)
def test_runaway_expansion_meets_a_limit(tmp_path, text):
    message = refusal(tmp_path, text)
    assert "limit" in message and "line" in message and len(message) < 600
