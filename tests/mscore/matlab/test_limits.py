"""Whatever the text, reading ends within the limits, with values or with an error that names a line."""

import random
import re
import tracemalloc
from pathlib import Path

import pytest
from support.matlab_text import follow

from mscore.errors import InputError
from mscore.matlab import limits
from mscore.matlab.library import COMMANDS, FUNCTIONS

REFERENCE = Path(__file__).parents[2] / "reference" / "matlab"
LINES = [line for line in (REFERENCE / "subset.m").read_text().splitlines() if "tight" not in line]
PIECES = re.compile(r"\w+|\s+|.")
ODD = [*"()[]{}',;:=-*^.\\\n@~\"%!é", *re.findall(r"\S+", "end NaN Inf '' [] {} 1e9 0 -1 ... if for")]
VALUES = """[] {} '' 0 -1 2 0.5 1e9 NaN Inf 'ab' '%d' ':' A b' A>1 {1,'a'} {'a';'bc'} s @sin sqrt(-1) rand
    ['ab';'cd']"""


@pytest.fixture
def few_steps(monkeypatch):
    monkeypatch.setattr(limits, "STEPS", 5000)


@pytest.mark.parametrize(
    "code",
    [
        "while true, end",
        "for k = 1:1e3, for j = 1:1e3, end, end",
        "f = @(f) f(f); f(f)",
        "s = 'eval(s)'; eval(s)",
        "x = ones(5e6, 1); for k = 1:1e4, x(1) = k; end",
        "x = ones(5e6, 1);" + "".join(f"x{k} = x; x{k}(1) = 2;" for k in range(200)),
        "x = ones(2000); x = x*x;",
        "x = eig(ones(2000));",
        "s = 'ab'; c = {}; for k = 1:1e4, s = [s s(1:min(end, 1e5))]; c{k} = s; end",
        "s.a = 1; t = s; for k = 1:90, s.a = s; s.b = s; t.a = t; t.b = t; end, if rand, s = t; end",
        "x = " + "(" * 500 + "1" + ")" * 500,
        "if 1, " * 500,
    ],
    ids=lambda code: code[:30],
)
def test_endless_or_huge_code_is_refused(code, few_steps):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"code.m, line 2: .*limit"):
            follow(f"y = 1;\n{code}")
        assert tracemalloc.get_traced_memory()[1] < 400e6
    finally:
        tracemalloc.stop()


def test_a_long_matrix_is_refused_before_it_is_read():
    with pytest.raises(InputError, match="line 1: this matrix passes the limit"):
        follow("x = [" + "1 " * (limits.MATRIX + 1) + "];")


def outcome(code):
    try:
        follow(code, REFERENCE)
    except InputError as error:
        assert re.match(r".*\.m, line \d+: ", str(error)), code
        return "refused"
    except Exception as error:
        raise AssertionError(code) from error
    return "read"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [300, pytest.param(8000, marks=pytest.mark.slow)])
def test_mutated_code(count, seed, few_steps):
    rng, outcomes = random.Random(seed + count), []
    for _ in range(count):
        start = rng.randrange(len(LINES))
        pieces = PIECES.findall("\n".join(LINES[start : start + 8]))
        for _ in range(rng.choice([1, 2, 4])):
            at, pool = (
                rng.randrange(len(pieces) + 1),
                rng.choice([ODD, pieces or ODD, [*FUNCTIONS, *COMMANDS]]),
            )
            pieces[at : at + rng.choice([0, 1, 1, 3])] = rng.choices(pool, k=rng.choice([0, 1, 1]))
        outcomes.append(outcome(LINES[1] + "\n" + "".join(pieces)))
    assert 0.1 < outcomes.count("read") / count < 0.95


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [4, pytest.param(120, marks=pytest.mark.slow)])
def test_every_function_with_any_arguments(count, seed, few_steps):
    rng = random.Random(seed + count)
    outcomes = {
        outcome(
            f"{LINES[1]} s.a = 1; {rng.choice(['', 'x = ', '[x, y] = '])}"
            f"{name}({', '.join(rng.choices(VALUES.split(), k=rng.choice([0, 1, 1, 2, 2, 3])))});"
        )
        for name in [*FUNCTIONS, *COMMANDS]
        for _ in range(count)
    }
    assert outcomes == {"read", "refused"}
