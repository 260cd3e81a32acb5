"""A program written against a release keeps working: its names, arguments, defaults and flags stay."""

import json
from pathlib import Path

import pytest
from support import public_surface

RELEASES = sorted((Path(__file__).parents[1] / "reference/released").glob("*.json"))
# Users get these from the package and do not construct them.
MADE_FOR_THE_USER = {"msdsge.Model", "msdsge.Solution", "msdsge.MSDSGEPoint"}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_names_and_arguments(release):
    then, now = json.loads(release.read_text())["names"], public_surface.names()
    assert not then.keys() - now.keys()
    for name, old in then.items():
        if old is None or name in MADE_FOR_THE_USER:
            continue
        positional = [argument for argument in old if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name
        assert all(argument in now[name] for argument in old), name
        added = [argument for argument in now[name] if argument not in old]
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_flags(release):
    then, now = json.loads(release.read_text())["flags"], public_surface.flags()
    for command, flags in then.items():
        assert len(flags) > 3 and set(flags) <= set(now[command]), command
