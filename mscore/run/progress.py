"""Progress on standard error: a bar in a terminal, and a line now and then in a log or a notebook."""

import sys
import time

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn

LINE_SECONDS = 30.0


class ProgressLine:
    """Shows the stage that one named piece of work is in."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._stage = ""
        self._shown = 0.0
        self._task: TaskID | None = None
        self._bar: Progress | None = None
        console = Console(stderr=True, force_jupyter=False)
        if console.is_interactive and sys.stderr.isatty():
            text = TextColumn("{task.description}", markup=False)
            columns = (text, BarColumn(bar_width=None), TaskProgressColumn(), TimeElapsedColumn())
            self._bar = Progress(
                *columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=4
            )
            self._bar.start()

    def show(self, stage: str, done: float, total: float | None) -> None:
        changed, self._stage = stage != self._stage, stage
        label = f"{self._name}: {stage}"
        if self._bar is not None:
            if changed and self._task is not None:
                self._bar.remove_task(self._task)
            if changed or self._task is None:
                self._task = self._bar.add_task(label, total=total)
            self._bar.update(self._task, completed=done, total=total)
        elif changed or time.monotonic() - self._shown > LINE_SECONDS:
            share = f" ({min(done / total, 1):.0%})" if total and not changed else ""
            print(label + share, file=sys.stderr, flush=True)
            self._shown = time.monotonic()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
