"""Waiting on a condition instead of sleeping."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

# Seconds. Only a failing test waits this long, so it allows for a sanitizer on a busy machine.
PATIENCE = 30.0


def wait_until(
    condition: Callable[[], T | None],
    what: str | Callable[[], str] = "a condition",
    *,
    timeout: float = PATIENCE,
    ignoring: type[Exception] | tuple[type[Exception], ...] = (),
) -> T:
    """Polls until `condition` returns something true, and returns that.

    `what` goes into the failure's message; a function is called only then. An exception listed in
    `ignoring` counts as "not yet".
    """
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    pause = 0.001
    while True:
        last: object
        try:
            last = result = condition()
            if result:
                return result
        except ignoring as error:
            last = error
        if time.monotonic() > deadline:
            subject = what() if callable(what) else what
            raise AssertionError(f"waited {timeout:g} s for {subject}; last saw {last!r}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.05)
