"""The user's terminal: messages, a line of progress, and Ctrl-C."""

import os
import shutil
import signal
import sys
from contextlib import suppress

_CLEAR_LINE = "\r\x1b[K"


class Console:
    """Never raises, so that a terminal or a pipe that has closed cannot get in healing's way."""

    def __init__(self) -> None:
        self.interruptions = 0
        self._is_terminal = sys.stdout.isatty()

    def catch_interruptions(self) -> None:
        """From now on they are only counted, for the drill to act on between its steps."""
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, self._interrupt)

    def say(self, text: str = "") -> None:
        self._write(f"{text}\n")

    def show_progress(self, text: str) -> None:
        """On a terminal, whatever is written next replaces it."""
        width = shutil.get_terminal_size().columns - 1
        self._write(text[:width] if self._is_terminal else f"{text}\n")

    def _interrupt(self, *_: object) -> None:
        self.interruptions += 1
        if self.interruptions == 1:
            self.say("Interrupted: healing first. Another Ctrl-C skips the wait for recovery.")

    def _write(self, text: str) -> None:
        # Unbuffered, as a signal handler may not enter the buffer of sys.stdout.
        with suppress(OSError):
            line = _CLEAR_LINE * self._is_terminal + text
            os.write(sys.stdout.fileno(), line.encode(errors="replace"))
