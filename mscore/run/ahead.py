"""Compiling some kernels in a second process, while this one compiles others.

numba compiles on one thread. The second process is told only the kernels' names and types, as JSON, and
leaves them in the cache. If it fails, they are compiled here on first use, as they would have been.
"""

import contextlib
import importlib
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

import numba
import numpy as np
from numba import types

from mscore.jit import first_uncompiled
from mscore.run.threads import available_cores

_PROGRAM = """
import sys
sys.path[:] = sys.argv[2:]
from mscore.run.ahead import _compile
_compile(sys.argv[1])
"""


@contextlib.contextmanager
def compiling_meanwhile(*calls: Callable[[], object]) -> Iterator[None]:
    """While the block runs, compile the first kernel that each of ``calls`` lacks, if a core is free.

    A call that lacks none is run, so it should have next to nothing to do.
    """
    wanted = [kernel for kernel in map(first_uncompiled, calls) if kernel] if available_cores() > 1 else []
    with contextlib.ExitStack() as stack:
        helper = None
        if wanted and Path(sys.executable or "").name.startswith("python"):  # not a host program
            command = [sys.executable, "-c", _PROGRAM, json.dumps(wanted, default=_describe), *sys.path]
            with contextlib.suppress(OSError):
                helper = subprocess.Popen(command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
                stack.enter_context(helper)
                stack.callback(helper.kill)
        yield
        if helper is not None:
            helper.wait()


def _compile(orders: str) -> None:
    for module, name, signature in json.loads(orders):
        getattr(importlib.import_module(module), name).compile(tuple(map(_rebuild, signature)))


def _describe(kind: Any) -> list[Any]:
    if isinstance(kind, types.Array):
        return ["array", kind.dtype, kind.ndim, kind.layout, not kind.mutable]
    if isinstance(kind, types.BaseNamedTuple):
        return ["tuple", kind.instance_class.__module__, kind.instance_class.__name__, kind.types]
    return ["generator" if isinstance(kind, types.NumPyRandomGeneratorType) else kind.name]


def _rebuild(description: list[Any]) -> Any:
    """The inverse of `_describe`."""
    match description:
        case ["array", element, *rest]:
            return types.Array(_rebuild(element), *rest)
        case ["tuple", module, name, members]:
            own = getattr(importlib.import_module(module), name)
            return types.BaseTuple.from_types([*map(_rebuild, members)], own)
        case ["generator"]:
            return numba.typeof(np.random.default_rng(0))
    return types.boolean if description == ["bool"] else getattr(types, description[0])
