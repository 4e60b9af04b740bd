"""Clients that append to lists and read them, and record everything that they see."""

import random
import threading
import time
from array import array
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import Any, Self

from harness import Client, ReplyError, Server, wait_until

from .deployments import Address, Deployment
from .history import Append, Operation, Outcome, Read, Verdict, check

# Says where to connect, or raises OSError.
Locator = Callable[[], Address]

# Lists stay short, so that whole ones can be read and kept.
_APPENDS_PER_LIST = 64
_RETRY_SECONDS = 0.01
_SENTINEL_TIMEOUT_SECONDS = 0.1


def pinned_to(node: Server) -> Locator:
    """Always that node, whatever its role: the client that a deposed primary could deceive."""
    return lambda: (node.host, node.port)


def through_sentinels(deployment: Deployment) -> Locator:
    """Asks the Sentinels in turn, as client libraries do, starting with the last that knew."""
    sentinels = deployment.sentinel_addresses()

    def locate() -> Address:
        for sentinel in list(sentinels):
            with suppress(OSError), Client(*sentinel, timeout=_SENTINEL_TIMEOUT_SECONDS) as client:
                if found := client("SENTINEL", "GET-MASTER-ADDR-BY-NAME", deployment.name):
                    sentinels.remove(sentinel)
                    sentinels.insert(0, sentinel)
                    return found[0].decode(), int(found[1])
        raise ConnectionError("no Sentinel knows the primary")

    return locate


class Workload:
    """Runs clients, each on a thread, until its `with` block ends.

    A client keeps its connection until a command fails, and waits `interval` seconds between
    commands. `timeout` is its socket's.
    """

    def __init__(self) -> None:
        self.history: list[Operation] = []
        self._values = count()
        self._last_acknowledged_key = "list:0"
        self._last_success: dict[str, float] = {}  # When that command was sent, by client.
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []
        self._crashes: list[BaseException] = []

    def writer(self, name: str, locate: Locator, *, timeout: float, interval: float = 0) -> None:
        self._start(name, self._append, locate, timeout, interval)

    def reader(self, name: str, locate: Locator, *, timeout: float, interval: float = 0) -> None:
        """Reads the list that was last appended to, where staleness shows first."""
        self._start(name, self._read, locate, timeout, interval)

    def churner(self, name: str, locate: Locator, *, timeout: float, interval: float = 0) -> None:
        """Writes short-lived keys, so that expiry is in the log too. It is not in the history."""
        self._start(name, self._churn, locate, timeout, interval)

    def wait_for_progress(self, *clients: str) -> None:
        """Waits until each of these clients, by default all, has had a new command succeed."""
        __tracebackhide__ = True
        since = time.monotonic()

        def waiting() -> list[str]:
            return [n for n in clients or self._last_success if self._last_success[n] < since]

        wait_until(lambda: self._crashes or not waiting(), lambda: f"progress by {waiting()}")
        self._raise_crash()

    def check(self, primary: Server) -> Verdict:
        """Judges the history by what `primary` holds. The clients must have stopped."""
        assert self._stopping.is_set()
        keys = sorted({operation.key for operation in self.history})
        lists = primary.pipeline(("LRANGE", key, 0, -1) for key in keys)
        final = {key: list(map(int, values)) for key, values in zip(keys, lists, strict=True)}
        return check(self.history, final)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        for thread in self._threads:
            thread.join()
        self._raise_crash()

    def _raise_crash(self) -> None:
        if self._crashes:
            raise self._crashes.pop()

    def _start(self, name: str, *arguments: Any) -> None:
        self._last_success[name] = 0
        self._threads.append(threading.Thread(target=self._run, args=(name, *arguments), name=name))
        self._threads[-1].start()

    def _run(
        self,
        name: str,
        step: Callable[[str, Client], None],
        locate: Locator,
        timeout: float,
        interval: float,
    ) -> None:
        try:
            while not self._stopping.is_set():
                with suppress(OSError, ReplyError), Client(*locate(), timeout=timeout) as client:
                    while not self._stopping.wait(interval):
                        sent = time.monotonic()
                        step(name, client)
                        self._last_success[name] = sent
                self._stopping.wait(max(interval, _RETRY_SECONDS))
        except BaseException as crash:
            self._crashes.append(crash)

    def _append(self, name: str, client: Client) -> None:
        value = next(self._values)
        key = f"list:{value // _APPENDS_PER_LIST}"
        outcome, length = Outcome.UNKNOWN, None
        start = time.monotonic()
        try:
            length = client("RPUSH", key, value)
            outcome = Outcome.ACKNOWLEDGED
            self._last_acknowledged_key = key
        except ReplyError:
            outcome = Outcome.REFUSED
            raise
        finally:
            self.history.append(Append(name, key, start, time.monotonic(), value, outcome, length))

    def _read(self, name: str, client: Client) -> None:
        key = self._last_acknowledged_key
        start = time.monotonic()
        values = client("LRANGE", key, 0, -1)
        self.history.append(Read(name, key, start, time.monotonic(), array("I", map(int, values))))

    def _churn(self, _name: str, client: Client) -> None:
        client("SET", f"brief:{random.randrange(1000)}", "x" * 100, "PX", random.randint(1, 500))
