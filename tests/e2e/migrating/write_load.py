"""A client that keeps writing all kinds of things while a test does something else."""

import itertools
import random
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from harness import Server, wait_until


def one_round(number: int) -> list[tuple]:
    """Between rounds, `left` and `right` in databases 0 and 3 are equal."""
    pick = random.Random(number).randrange
    return [
        ("MULTI",),
        ("INCR", "left"),
        ("SELECT", 3),
        ("INCR", "right"),
        ("SELECT", 0),
        ("EXEC",),
        ("SET", f"brief:{pick(50)}", "v", "PX", 5),
        ("SETEX", f"lasting:{pick(200)}", 1000, b"\r\n\x00" * pick(300)),
        ("RPUSH", "list", number),
        ("LTRIM", "list", -50, -1),
        ("SADD", "set", pick(100), pick(100)),
        ("SPOP", "set"),
        ("HINCRBYFLOAT", "hash", pick(20), 0.25),
        ("ZINCRBY", "zset", 1.5, pick(200)),
        ("SORT", "list", "DESC", "STORE", "sorted"),
        ("UNLINK", f"lasting:{pick(200)}"),
        ("PUBLISH", "news", number),
    ]


@contextmanager
def write_load(
    server: Server, extra: Callable[[int], list[tuple]] | None = None
) -> Iterator[Callable[[], None]]:
    """Yields a function that waits until more has been written. `extra` adds to each round."""
    done = threading.Event()
    rounds = 0

    def write() -> None:
        nonlocal rounds
        with server.connect() as client:
            for rounds in itertools.count():
                client.pipeline(one_round(rounds) + (extra(rounds) if extra else []))
                if done.wait(0.001):
                    return

    def more() -> None:
        goal = rounds + 30
        wait_until(lambda: rounds >= goal or writer.done(), "more writes")

    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(write)
        try:
            more()
            yield more
        finally:
            done.set()
        writer.result()
