"""Whatever the text, the reader gives a model or an error that names a line."""

import random
import re
from pathlib import Path

import pytest
from support.mod_text import load_text

from mscore.errors import InputError
from msdsge.language.parser.statements import KEYWORDS

SEEDS = [
    path.read_text() for path in sorted((Path(__file__).parents[2] / "reference" / "language").glob("*.mod"))
]
PIECES = re.compile(r"\w+|\s+|.")
ODD = [
    *"();,=[]{}#$'\"%^\\\n@.:!é\x0c",
    "/*",
    "*/",
    "...",
    "@{",
    "\n@#",
    "end;",
    "1e999",
    "nan",
    "0",
    "-1",
    "9" * 400,
]
WORDS = sorted({*KEYWORDS, *(piece for text in SEEDS for piece in PIECES.findall(text))})


def mutate(rng):
    """A seed file with a few tokens or lines deleted, repeated, swapped or replaced."""
    text = rng.choice(SEEDS)
    for _ in range(rng.choice([1, 1, 2, 4])):
        by_line = rng.random() < 0.3
        pieces = text.splitlines(keepends=True) if by_line else PIECES.findall(text)
        pool = rng.choice(SEEDS).splitlines(keepends=True) if by_line else rng.choice([ODD, WORDS, pieces])
        at = rng.randrange(len(pieces))
        pieces[at : at + rng.choice([0, 1, 1, 3])] = rng.choices(pool, k=rng.choice([0, 1, 1]))
        text = "".join(pieces)
    return text


def outcome(folder, text):
    try:
        model = load_text(folder, text)
        assert model.steady_state().notna().all() and model.definition.options.first_obs >= 1
    except InputError as error:
        assert re.match(r".*m\.mod, line \d+: ", str(error)), text
        return "refused"
    return "model"


@pytest.mark.filterwarnings("error", "ignore::mscore.InputNotice")  # a model may come with a notice
@pytest.mark.parametrize("count", [500, pytest.param(8000, marks=pytest.mark.slow)])
def test_mutated_files(tmp_path, count, seed):
    rng = random.Random(seed + count)
    outcomes = [outcome(tmp_path, mutate(rng)) for _ in range(count)]
    assert 0.1 < outcomes.count("model") / count < 0.9
