"""The one place where an estimator's heavy work is run.

An estimator splits its work into pure tasks, in a way that does not depend on the number of cores, and
hands them to ``Runner.map``. Whether they then run on one thread, on several, on a cluster, or are read back
from a checkpoint makes no difference to the numbers.
"""

import contextlib
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

from mscore.errors import InputError
from mscore.run.cluster import Cluster
from mscore.run.fingerprint import Spec, fingerprint
from mscore.run.journal import Journal, digest
from mscore.run.progress import ProgressLine
from mscore.run.threads import Task, Threads, available_cores, one_blas_thread, using_cores


class Runner:
    """A context in which one fit runs, with BLAS held at one thread.

    ``settings`` holds whatever decides the numbers besides ``spec``: the seed, the precision, the budget.
    ``jobs`` is the number of threads (default: every core), ``client`` a Dask client to use instead, and
    ``checkpoint`` a folder in which results are kept so that the same run can resume.
    """

    def __init__(
        self,
        spec: Spec,
        settings: Mapping[str, Any],
        *,
        jobs: int | None = None,
        client: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: bool = False,
    ) -> None:
        if jobs is not None and (not isinstance(jobs, numbers.Integral) or jobs < 1):
            raise InputError(f"jobs must be a whole number of at least 1, not {jobs!r}.")
        self._spec, self._settings, self._jobs = spec, settings, jobs
        self._checkpoint, self._wants_progress = checkpoint, progress
        self._workers = Threads(jobs or available_cores()) if client is None else Cluster(client)
        self._journal: Journal | None = None
        self._progress: ProgressLine | None = None
        self._calls = 0

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            stack.enter_context(one_blas_thread())
            stack.enter_context(using_cores(self._jobs))
            if self._checkpoint is not None:
                self._journal = Journal(self._checkpoint, fingerprint(self._spec, self._settings))
                stack.callback(self._journal.close)
            if self._wants_progress:
                self._progress = ProgressLine(self._spec.name)
                stack.callback(self._progress.close)
            stack.callback(self._workers.close)
            if self._journal:
                self.status("Resuming from the checkpoint")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def status(self, stage: str, done: float = 0, total: float | None = None) -> None:
        """Say what the fit is doing, if progress is shown."""
        if self._progress is not None:
            self._progress.show(stage, done, total)

    def map(self, function: Callable[..., Any], tasks: Iterable[Task]) -> list[Any]:
        """Return ``[function(*task) for task in tasks]``.

        ``function`` must be picklable, must not change its arguments (so pass a seed, not a shared
        generator), and returns an array or number, or a tuple of them.
        """
        pending = dict(enumerate(tasks))
        results: list[Any] = [None] * len(pending)
        journal, call = self._journal, self._calls
        self._calls += 1
        digests = [] if journal is None else [digest(task) for task in pending.values()]

        def finish(position: int, result: Any) -> None:
            results[position] = result
            if journal is not None:
                journal.record(call, position, digests[position], result)

        if journal:
            results = [journal.replay(call, position, digests[position]) for position in pending]
            pending = {position: task for position, task in pending.items() if results[position] is None}
        if pending:
            self._workers.run(function, pending, finish)
        return results
