"""Every example in the README and docs/ runs: each page from top to bottom, in a folder of its own.

``python`` blocks share the page's variables. In ``console`` blocks, the lines that start with ``$ msvar`` or
``$ msdsge`` are run, and must succeed unless the output shown below them is an error.
"""

import importlib
import os
import re
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```([\w{}-]*)[^\n]*\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (msvar|msdsge)\b(.*)\n(?=((?:\w+.*: )?error:)?)", re.MULTILINE)
AUTHORS_DATA = re.compile(
    r"--data authors|lwz_levels|iacoviello_neri\b(?!\.)|datasets\.load\(.lwz.\)| lwz lwz\b"
)


def blocks(page):
    """Yield each block's first line number, language and text."""
    text = page.read_text("utf-8")
    for match in BLOCK.finditer(text):
        code = re.sub(f"^{match[1]}", "", match[3], flags=re.MULTILINE)
        yield text.count("\n", 0, match.start(3)), match[2], code


def examples(page):
    return [
        block
        for block in blocks(page)
        if block[1] == "python" or (block[1] == "console" and COMMAND.search(block[2]))
    ]


@pytest.mark.docs
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    variables = {"__name__": "__main__"}
    for line, language, code in examples(page):
        if AUTHORS_DATA.search(code) and not os.environ.get("MSMACRO_DATA"):
            pytest.skip(f"from line {line} on, the page needs the authors' data: set MSMACRO_DATA")
        if language == "python":
            exec(compile("\n" * line + code, str(page), "exec"), variables)
        else:
            for program, arguments, error in COMMAND.findall(code.replace("\\\n", " ")):
                assert run(program, arguments) == (2 if error else 0), f"{program}{arguments}"
        plt.close("all")


def run(program, arguments):
    try:
        return importlib.import_module(f"{program}.cli").main(shlex.split(arguments, comments=True))
    except SystemExit as stop:  # as after --help
        return stop.code


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_parse_and_links_lead_somewhere(page):
    for line, language, code in blocks(page):
        assert language, f"line {line}: name the block's language, so that an example is not passed over"
        if language == "python":
            compile("\n" * line + code, str(page), "exec")
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
