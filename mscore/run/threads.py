"""Running tasks on this machine's cores."""

import contextlib
import contextvars
import functools
import importlib
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

Task = tuple[Any, ...]

_jobs = contextvars.ContextVar[int | None]("jobs", default=None)


def available_cores() -> int:
    """The ``jobs`` in force, or else the cores that this process may use: under SLURM, its allocation."""
    if jobs := _jobs.get():
        return jobs
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def using_cores(jobs: int | None) -> Iterator[None]:
    """Make ``jobs``, if it is given, the number of `available_cores` for all that the block does."""
    token = _jobs.set(jobs or _jobs.get())
    try:
        yield
    finally:
        _jobs.reset(token)


def call(function: Callable[..., Any], task: Task) -> Any:
    """Run one task, and give its result the one form that a checkpoint or a cluster would also give it.

    That is C-ordered arrays and NumPy scalars, alone or in a plain tuple. Memory order matters, because it
    changes the order of later sums.
    """

    def settle(value: Any) -> Any:
        array = np.asarray(value, order="C")
        if array.dtype.hasobject:
            raise TypeError(f"a task must return numbers or arrays, not {type(value).__name__}")
        return array[()] if array.ndim == 0 else array

    result = function(*task)
    return tuple(map(settle, result)) if isinstance(result, tuple) else settle(result)


class _BlasPin:
    """Holds BLAS at one thread while any fit runs, so that sums do not depend on the number of cores."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit: Any = None

    @functools.cached_property
    def _controller(self) -> ThreadpoolController:
        importlib.import_module("scipy.linalg")  # SciPy has its own BLAS, which must be loaded to be found
        return ThreadpoolController()

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._holders == 0:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if self._holders == 0:
                    self._limit.restore_original_limits()


one_blas_thread = _BlasPin()


class Threads:
    """A pool in which the calling thread works too, so one job costs no hand-over at all."""

    def __init__(self, jobs: int) -> None:
        self._helpers = jobs - 1
        self._pool = ThreadPoolExecutor(max(self._helpers, 1), thread_name_prefix="msmacro")

    def run(
        self, function: Callable[..., Any], tasks: Mapping[int, Task], finish: Callable[[int, Any], None]
    ) -> None:
        """Call ``finish(position, result)`` as each task ends. After a failure no further task starts."""
        queue = deque(tasks.items())
        errors: dict[str, Any] = dict(np.geterr())  # these settings are per thread

        def work() -> None:
            try:
                while True:
                    try:
                        position, task = queue.popleft()
                    except IndexError:
                        return
                    finish(position, call(function, task))
            finally:
                queue.clear()

        def help_out() -> None:
            with np.errstate(**errors):
                work()

        helpers = [self._pool.submit(help_out) for _ in range(min(self._helpers, len(tasks) - 1))]
        try:
            work()
        except BaseException:
            wait(helpers)
            raise
        for helper in helpers:
            if not helper.cancel():
                helper.result()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
