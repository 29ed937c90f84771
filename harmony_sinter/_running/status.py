"""What a collection tells its caller while it runs."""

import sys
import time
from collections.abc import Callable

import sinter

OnRefusal = Callable[[sinter.Task, Exception], None]
"""Hears of a task whose decoder does not compile. The task is skipped unless this raises."""


def describe(task: sinter.Task) -> str:
    return f"{task.decoder} with metadata {task.json_metadata!r}"


class StatusPrinter:
    """Prints the state of a collection to standard error: every second on a terminal, seldom into a log."""

    def __init__(self, *, enabled: bool) -> None:
        self._enabled = enabled
        self._period = 1 if sys.stderr.isatty() else 10
        self._message = ""
        self._due = 0.0

    def show(self, message: str) -> None:
        if self._enabled and message != self._message and time.monotonic() >= self._due:
            print(message, file=sys.stderr, flush=True)
            self._message = message
            self._due = time.monotonic() + self._period

    def finish(self, message: str) -> None:
        self._due = 0.0
        self.show(message)
