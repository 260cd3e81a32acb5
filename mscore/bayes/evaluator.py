"""One estimation's target, random numbers and workers.

All heavy work goes through here, in tasks whose split never depends on the number of threads. That is what
makes a seed give the same numbers anywhere, and lets a checkpoint replay them.
"""

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

import numpy as np

from mscore._types import Floats
from mscore.bayes.target import LogDensity, Target

TASKS = 4
_EVALUATIONS_PER_TASK = 256


class Workers(Protocol):
    """Whatever runs tasks and shows progress."""

    def map(self, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> list[Any]: ...

    def status(self, stage: str, done: float = 0, total: float | None = None) -> None: ...


class Evaluator:
    """Spreads work on ``target`` over ``run``, and counts the evaluations of the likelihood."""

    def __init__(self, target: Target, run: Workers, rng: np.random.Generator) -> None:
        self.target, self.rng, self.status = target, rng, run.status
        self._run, self._counts = run, [0]

    @property
    def evaluations(self) -> int:
        """How many points have been evaluated, here and `on` other targets."""
        return self._counts[0]

    def on(self, target: Target) -> "Evaluator":
        """The same workers, random numbers and count, for another target."""
        other = copy.copy(self)
        other.target = target
        return other

    def aside(self) -> "Evaluator":
        """The same, with other random numbers. Using it leaves this one's as they were."""
        other = copy.copy(self)
        other.rng = np.random.Generator(self.rng.bit_generator.jumped())  # type: ignore[attr-defined]
        return other

    def evaluate(self, points: Floats, of: str = "log_density") -> Floats:
        """The log density at ``points``."""
        pieces = max(2, -(-len(points) // _EVALUATIONS_PER_TASK))
        return self.spread(_apply, [points], pieces=pieces, of=of)[0]

    def spread(
        self,
        work: Callable[..., Any],
        rows: Sequence[Floats],
        *shared: Any,
        pieces: int = TASKS,
        of: str = "log_density",
    ) -> list[Floats]:
        """Call ``work(log_density, *some rows, *shared)`` on pieces of ``rows``, and join what it returns."""
        parts = np.array_split(np.arange(len(rows[0])), max(1, min(pieces, len(rows[0]))))
        results = self.map(work, [(*(array[part] for array in rows), *shared) for part in parts], of=of)
        return [np.concatenate(column) for column in zip(*results, strict=True)]

    def map(
        self, work: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], of: str = "log_density"
    ) -> list[tuple[Any, ...]]:
        """Call ``work(log_density, *task)`` for each task, with the target's method named ``of``."""
        results = self._run.map(_counted, [(work, getattr(self.target, of), *task) for task in tasks])
        self._counts[0] += sum(int(result[-1]) for result in results)
        return [tuple(result[:-1]) for result in results]

    def seeds(self, count: int) -> list[int]:
        """Fresh seeds, one for each task."""
        return [int(seed) for seed in self.rng.integers(2**63, size=count)]


def _apply(log_density: LogDensity, points: Floats) -> Floats:
    return log_density(points)


def _counted(work: Callable[..., Any], log_density: LogDensity, *arguments: Any) -> tuple[Any, ...]:
    count = 0

    def counting(points: Floats) -> Floats:
        nonlocal count
        count += len(points)
        return log_density(points)

    result = work(counting, *arguments)
    return (*result, count) if isinstance(result, tuple) else (result, count)
