"""Running tasks on a Dask cluster."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from mscore.errors import InputError
from mscore.run.threads import Task, call, one_blas_thread

CONNECT_SECONDS = 15


@contextlib.contextmanager
def connect(address: str | None) -> Iterator[Any]:
    """Yield a client of the scheduler at ``address`` (``tcp://host:port``), or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask, which is not installed: pip install distributed") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client


class Cluster:
    """Sends tasks to a Dask client's workers. If a worker dies, Dask runs its tasks again elsewhere."""

    def __init__(self, client: Any) -> None:
        if not hasattr(client, "scheduler_info"):
            raise InputError(f"client must be a distributed.Client, not {client!r}.")
        self._client = client

    def run(
        self, function: Callable[..., Any], tasks: Mapping[int, Task], finish: Callable[[int, Any], None]
    ) -> None:
        """Call ``finish(position, result)`` as each task ends."""
        self.spread(_call_pinned, {position: (function, task) for position, task in tasks.items()}, finish)

    def spread(
        self, function: Callable[..., Any], tasks: Mapping[int, Task], finish: Callable[[int, Any], None]
    ) -> None:
        """As ``run``, for a function that may return any object."""
        from distributed import as_completed

        futures = self._client.map(_Sealed.open, [_Sealed(function, t) for t in tasks.values()], pure=False)
        positions = {future.key: position for future, position in zip(futures, tasks, strict=True)}
        try:
            for batch in as_completed(futures, loop=self._client.loop).batches():
                sound = [future for future in batch if future.status != "error"]
                for future, result in zip(sound, self._client.gather(sound), strict=True):
                    finish(positions[future.key], result)
                for future in batch:
                    if future not in sound:
                        future.result()  # raises the task's own error
        finally:
            for future in futures:
                future.release()

    def close(self) -> None:
        """The client is the caller's, and stays open."""


class _Sealed:
    """A call that Dask does not look into: it would take tuples for tasks, and strings for their keys."""

    def __init__(self, function: Callable[..., Any], arguments: Task) -> None:
        self._function, self._arguments = function, arguments

    def open(self) -> Any:
        return self._function(*self._arguments)


def _call_pinned(function: Callable[..., Any], task: Task) -> Any:
    with one_blas_thread():
        return call(function, task)
