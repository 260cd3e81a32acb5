"""The wheel, the source archive and a git URL each install in a new environment and run the main job.

These take several minutes each and need a package index. Run them with ``pytest -m installs``.
"""

import os
import subprocess
import sys
import tarfile
import venv
import zipfile
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.installs

ROOT = Path(__file__).parents[2]
PACKAGES = ("mscore", "msvar", "msdsge")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    (wheel,), (archive,) = folder.glob("*.whl"), folder.glob("*.tar.gz")
    return {"wheel": wheel, "archive": archive, "git": f"git+{ROOT.as_uri()}"}


def test_contents(sources):
    with zipfile.ZipFile(sources["wheel"]) as wheel:
        shipped = set(wheel.namelist())
    tracked = run("git", "ls-files", *PACKAGES, cwd=ROOT).splitlines()
    assert {*tracked, *(f"mscore/data/public/{file.name}" for file in (ROOT / "data").iterdir())} <= shipped
    with tarfile.open(sources["archive"]) as archive:
        assert {"CITATION.cff", "LICENSE", "tests/conftest.py"} <= {
            n.partition("/")[2] for n in archive.getnames()
        }


@pytest.mark.parametrize("kind", ["wheel", "archive", "git"])
def test_the_main_job_runs_from_a_read_only_install(kind, sources, tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    programs = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(programs / "python", "-m", "pip", "install", "--no-compile", sources[kind])

    # Permissions do not stop an administrator, but a file in the place of each __pycache__ stops everyone.
    (installed,) = (tmp_path / "env").glob("[Ll]ib/**/site-packages")
    for folder in {file.parent for package in PACKAGES for file in (installed / package).rglob("*.py")}:
        (folder / "__pycache__").touch()
    dropped = ("MSMACRO_DATA", "NUMBA_CACHE_DIR", "PYTHONPATH")
    environment = {name: value for name, value in os.environ.items() if name not in dropped}
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}
    options = {"cwd": tmp_path, "env": environment}

    assert "data saved" in run(programs / "msdsge", "replicate", "--quick", "--out", "study", **options)
    assert (tmp_path / "study" / "report.html").stat().st_size > 100_000
    assert len(pd.read_csv(tmp_path / "study" / "mdd.csv")) == 8

    again = run(programs / "msdsge", "loglik", "lwz", "us_lwz", **options)
    assert "data loaded" in again
    assert "data saved" not in again
