"""A cached kernel is served exactly as long as the source that it was compiled from is unchanged."""

import importlib
import json
import os
import re
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import config

from mscore import jit
from mscore.run import ahead
from msvar.sampler.scratch import Distances

ROOT = Path(jit.__file__).parents[1]
FILES = {
    "__init__": "",
    "constant": "SHIFT = 1.0\n",
    "callee": "from mscore.jit import jit\nfrom toy_kernels.constant import SHIFT\n"
    "@jit(cache=False)\ndef shifted(x): return x + SHIFT\n",
    "kernel": "from typing import TYPE_CHECKING\nfrom mscore.jit import jit\nfrom toy_kernels import callee\n"
    "if TYPE_CHECKING: from toy_kernels import unrelated\n"
    "@jit\ndef doubled(x): return 2 * callee.shifted(x)\n",
    "unrelated": "",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    folder = tmp_path / "toy_kernels"
    folder.mkdir()
    for name, text in FILES.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    return folder


def fresh_import():
    """The kernel as a new process would import it."""
    for name in [name for name in sys.modules if name.startswith("toy_kernels")]:
        del sys.modules[name]
    jit._sources.clear()
    jit._file.cache_clear()
    return importlib.import_module("toy_kernels.kernel").doubled


def run():
    kernel = fresh_import()
    return kernel(1.0), "cached" if kernel.stats.cache_hits else "compiled"


def test_an_edit_two_imports_away_recompiles_and_leaves_no_old_files(package):
    assert [run(), run()] == [(4.0, "compiled"), (4.0, "cached")]
    constant = package / "constant.py"
    before = constant.stat()
    constant.write_text("SHIFT = 2.0\n")
    os.utime(constant, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert [run(), run()] == [(6.0, "compiled"), (6.0, "cached")]
    (package / "kernel.py").write_text("\n" + FILES["kernel"])
    assert run() == (6.0, "compiled")
    assert sorted(file.suffix for file in package.rglob("*.nb?")) == [".nbc", ".nbi"]


def test_other_files_and_dates_do_not_recompile(package):
    run()
    (package / "unrelated.py").write_text("x = 1\n")
    for file in package.glob("*.py"):
        os.utime(file, (1e9, 1e9))
    assert run() == (4.0, "cached")


def test_code_imported_before_an_edit_is_not_cached_as_the_new_code(package):
    kernel = fresh_import()
    (package / "constant.py").write_text("SHIFT = 2.0\n")
    assert kernel(1.0) == 4.0
    assert run() == (6.0, "compiled")


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set by XDG_CACHE_HOME")
@pytest.mark.parametrize(("blocked", "second"), [([], "cached"), (["user"], "compiled")])
def test_an_unwritable_package(package, blocked, second):
    # Permissions do not stop an administrator, but a file in the place of a folder stops everyone.
    for path in [package / "__pycache__", *(package.parent / name for name in blocked)]:
        path.touch()
    assert [run(), run()] == [(4.0, "compiled"), (4.0, second)]


@pytest.mark.parametrize(
    ("cores", "program", "then"),
    [(2, ahead._PROGRAM, "cached"), (1, ahead._PROGRAM, "compiled"), (2, "raise SystemExit(1)", "compiled")],
    ids=["a free core", "one core", "the second process fails"],
)
def test_a_kernel_is_compiled_meanwhile_or_else_on_first_use(package, monkeypatch, cores, program, then):
    monkeypatch.setattr(ahead, "available_cores", lambda: cores)
    monkeypatch.setattr(ahead, "_PROGRAM", program)
    kernel = fresh_import()
    with ahead.compiling_meanwhile(lambda: kernel(1.0)):
        assert not kernel.signatures
    assert (kernel(1.0), "cached" if kernel.stats.cache_hits else "compiled") == (4.0, then)


def test_every_kind_of_argument_reaches_the_second_process_with_its_type():
    block, fields = np.zeros((3, 4)), len(Distances._fields)
    arrays = block, block.T, block[:, ::2], block > 0, np.broadcast_to(1, 3)
    tuples = Distances(*[block] * fields), Distances(1, *[block] * (fields - 1))
    kinds = [numba.typeof(x) for x in (*arrays, *tuples, 1, 1.0, True, None, np.random.default_rng(0))]
    assert [*map(ahead._rebuild, json.loads(json.dumps(kinds, default=ahead._describe)))] == kinds


def test_no_process_is_started_for_a_cached_kernel(package, monkeypatch):
    run()
    monkeypatch.setattr(ahead, "available_cores", lambda: 2)
    monkeypatch.delattr(ahead.subprocess, "Popen")
    kernel = fresh_import()
    with ahead.compiling_meanwhile(lambda: kernel(1.0)):
        assert kernel.stats.cache_hits


def test_the_filter_depends_on_its_callees_and_not_on_the_commands():
    files = jit.dependencies(ROOT / "msdsge/filter/kernel.py", "msdsge")
    names = {file.relative_to(ROOT).as_posix() for file in files}
    assert {"msdsge/filter/steps.py", "msdsge/lanes/vector.py", "mscore/jit.py"} <= names
    assert not [name for name in names if re.search("cli|language|analysis|report|data|__init__", name)]


def test_every_kernel_is_compiled_by_the_one_decorator():
    bare = re.compile(r"cache\W{0,3}[=:]\s*True|\bnjit\b|numba(\.| import .*)\b(jit|\w*vectorize)\b")
    files = [file for name in ("mscore", "msvar", "msdsge") for file in (ROOT / name).rglob("*.py")]
    assert [file for file in files if bare.search(file.read_text("utf-8"))] == [Path(jit.__file__)]
