"""A line on the terminal that shows a long solve to be at work between the lines of its log."""

import sys
import time
from typing import TextIO

# A solve that ends within this many seconds shows nothing.
_DELAY = 1.0
# The line is drawn again after no fewer seconds than this.
_INTERVAL = 0.2
_SPINNER = "|/-\\"


class Progress:
    """It is drawn from the solve's checkpoints, so it needs no thread, and cannot outlive it."""

    def __init__(self, terminal: TextIO) -> None:
        self._terminal, self._started = terminal, time.monotonic()
        self._due, self._width, self._turns = self._started + _DELAY, 0, 0

    @staticmethod
    def if_terminal() -> "Progress | None":
        isatty = getattr(sys.stderr, "isatty", None)
        return Progress(sys.stderr) if isatty is not None and isatty() else None

    def show(self, iterations: int) -> None:
        if (now := time.monotonic()) < self._due:
            return
        self._due, self._turns = now + _INTERVAL, self._turns + 1
        doing = f"iteration {iterations + 1}" if iterations else "setting up"
        line = f"{_SPINNER[self._turns % len(_SPINNER)]} {doing}, {now - self._started:.0f} s"
        self._write("\r" + line.ljust(self._width))
        self._width = max(self._width, len(line))

    def clear(self) -> None:
        """Leave the cursor at the start of an empty line."""
        if self._width:
            self._write("\r" + " " * self._width + "\r")
            self._width = 0

    def _write(self, text: str) -> None:
        self._terminal.write(text)
        self._terminal.flush()
