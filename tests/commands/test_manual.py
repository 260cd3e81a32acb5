"""The manual names every public name and every option."""

import inspect
import re
from pathlib import Path

import pytest

import mscore
import msdsge
import msdsge.cli
import msvar
import msvar.cli

DOCS = Path(__file__).parents[2] / "docs"


def words_in_code(page):
    spans = re.findall(r"`([^`\n]+)`", (DOCS / page).read_text(encoding="utf-8"))
    return set(re.findall(r"[\w-]+", " ".join(spans)))


@pytest.mark.parametrize("package", [mscore, msvar, msdsge], ids=lambda package: package.__name__)
def test_the_api_page_lists_every_public_name(package):
    names = set(package.__all__)
    for value in (getattr(package, name) for name in package.__all__):
        if inspect.isclass(value) and not issubclass(value, Exception):
            names |= {member for member in dir(value) if not member.startswith("_")}
    assert names - words_in_code("api.md") == set()


def test_the_commands_page_lists_the_options_that_exist(capsys):
    for command in ("compare", "fit"):
        msvar.cli.main([command, "--help"])
    for command in ("compare", "fit", "solve", "loglik", "replicate"):
        msdsge.cli.main([command, "--help"])
    options = set(re.findall(r"(?m)^  (?:-h, )?(--[a-z-]+)", capsys.readouterr().out))
    assert options == {word for word in words_in_code("commands.md") if word.startswith("--")}
