"""What a collection tells its user while it runs."""

import sys
import time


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
