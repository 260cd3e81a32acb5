"""Running tasks on a Dask cluster."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from mscore.errors import InputError
from mscore.run.threads import Task, call, one_blas_thread

CONNECT_SECONDS = 15
_LOOK_SECONDS = 0.5  # how long a worker that has just joined may wait to be noticed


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
        from distributed import as_completed

        calls = [_Sealed(_call_pinned, (function, task)) for task in tasks.values()]
        futures = self._client.map(_Sealed.open, calls, pure=False)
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

    def spread(
        self, function: Callable[..., Any], tasks: Mapping[int, Task], finish: Callable[[int, Any], None]
    ) -> None:
        """As ``run``, for tasks that each use all of a worker's threads and may return any object.

        Dask would give a worker one for each thread, and leave none for workers that join later. So the
        tasks wait here, and each is sent when a worker has none.
        """
        waiting = list(tasks)
        running: dict[Any, tuple[int, str | None]] = {}
        ended = threading.Event()
        try:
            while waiting or running:
                for worker in self._free_workers(running)[: len(waiting)]:
                    position = waiting.pop(0)
                    where = {"workers": [worker], "allow_other_workers": True} if worker else {}
                    sealed = _Sealed(function, tasks[position])
                    future = self._client.submit(_Sealed.open, sealed, pure=False, **where)
                    future.add_done_callback(lambda _: ended.set())
                    running[future] = position, worker
                ended.wait(_LOOK_SECONDS)
                ended.clear()
                done = [future for future in running if future.done()]
                for future in sorted(done, key=lambda future: future.status != "finished"):
                    finish(running[future][0], future.result())  # an error is raised after the results
                    del running[future]
                    future.release()
        finally:
            for future in running:
                future.release()

    def _free_workers(self, running: Mapping[Any, tuple[int, str | None]]) -> list[str | None]:
        """The workers with none of these tasks. None is whichever comes, if the cluster is still empty."""
        processing = self._client.processing()
        if not processing and not running:
            return [None]  # a cluster that grows on demand must see some
        now_on = {key: worker for worker, keys in processing.items() for key in keys}
        busy = {now_on.get(future.key, sent_to) for future, (_, sent_to) in running.items()}
        return [worker for worker in processing if worker not in busy]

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
