"""What is never imported, and that the declared dependencies are the imported ones."""

import ast
import importlib
import re
import sys
import tomllib
from pathlib import Path

import pytest

import mscore

ROOT = Path(__file__).parents[2]
PACKAGES = ("mscore", "msvar", "msdsge")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which these rules would miss"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


IMPORTS = {
    path.relative_to(ROOT).as_posix(): set(imports(path))
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        # Samplers and readers draw nothing.
        ("mscore/bayes/", ["matplotlib"]),
        ("mscore/markov/", ["matplotlib"]),
        ("mscore/data/", ["matplotlib"]),
        # Nothing is unpickled, and nothing depends on fork or a shell.
        ("", ["pickle", "shelve", "marshal", "multiprocessing", "fcntl", "resource"]),
    ],
)
def test_import_rules(folder, forbidden):
    files = [file for file in IMPORTS if file.startswith(folder)]
    assert files
    broken = [
        (f, name)
        for f in files
        for name in IMPORTS[f]
        for top in forbidden
        if f"{name}.".startswith(f"{top}.")
    ]
    assert not broken


def test_the_declared_dependencies_are_the_imported_ones():
    requirements = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["cluster"]
    declared = {re.match(r"[\w-]+", requirement)[0].replace("-", "_") for requirement in requirements}
    imported = {name.partition(".")[0] for names in IMPORTS.values() for name in names}
    through_xarray = {"h5netcdf"}
    assert (imported - sys.stdlib_module_names - set(PACKAGES)) | through_xarray == declared


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_exists_and_is_documented(package):
    module = importlib.import_module(package)
    assert all(getattr(module, name).__doc__ for name in module.__all__)
    assert (ROOT / package / "py.typed").exists()


def test_one_version():
    cited = re.search(r"^version: (.*)$", (ROOT / "CITATION.cff").read_text("utf-8"), re.MULTILINE)[1]
    assert mscore.__version__ == PROJECT["version"] == cited
