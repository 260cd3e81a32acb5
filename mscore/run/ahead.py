"""Compiling some kernels in a second process, while this one compiles others.

numba compiles on one thread. The second process is told only the kernels' names and types, and leaves them in
the cache. If it fails, they are compiled here on first use, as they would have been.
"""

import contextlib
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from subprocess import DEVNULL, PIPE

from mscore.jit import first_uncompiled
from mscore.run.threads import available_cores

_PROGRAM = """
import importlib, pickle, sys
sys.path[:] = sys.argv[1:]
for module, name, signature in pickle.load(sys.stdin.buffer):
    getattr(importlib.import_module(module), name).compile(signature)
"""


@contextlib.contextmanager
def compiling_meanwhile(*calls: Callable[[], object]) -> Iterator[None]:
    """While the block runs, compile the first kernel that each of ``calls`` lacks, if a core is free.

    A call that lacks none is run, so it should have next to nothing to do.
    """
    wanted = [kernel for kernel in map(first_uncompiled, calls) if kernel] if available_cores() > 1 else []
    with contextlib.ExitStack() as stack:
        helper = None
        with contextlib.suppress(OSError, pickle.PicklingError):
            if wanted and Path(sys.executable or "").name.startswith("python"):  # not a host program
                command = [sys.executable, "-P", "-c", _PROGRAM, *sys.path]
                helper = subprocess.Popen(command, bufsize=0, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL)
                stack.enter_context(helper)
                stack.callback(helper.kill)
                assert helper.stdin is not None
                with helper.stdin as orders:
                    pickle.dump(wanted, orders)
        yield
        if helper is not None:
            helper.wait()
