"""Clients that append to lists and read them, and record everything that they see."""

import threading
import time
from array import array
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import count
from typing import Any, Protocol, Self

from .history import Append, Operation, Outcome, Read, Verdict, check
from .resp import Address, Argument, Client, ReplyError

# Says where to connect, or raises OSError.
Locator = Callable[[], Address]

# Lists stay short, so that whole ones can be read and kept.
_APPENDS_PER_LIST = 64
_RETRY_SECONDS = 0.01


class Database(Protocol):
    def pipeline(self, commands: Iterable[Sequence[Argument]]) -> list[Any]: ...


class Workload:
    """Runs clients, each on a thread, until its `with` block ends.

    A client keeps its connection until a command fails, and sends one every `interval` seconds at
    most. `timeout` is its socket's. All keys begin with `prefix`.
    """

    def __init__(self, prefix: str = "") -> None:
        self.prefix = prefix
        self.history: list[Operation] = []
        self._values = count()
        self._last_acknowledged_key = f"{prefix}list:0"
        self._last_success: dict[str, float] = {}  # When that command was sent, by client.
        self._stopping = threading.Event()
        self._threads: list[threading.Thread] = []
        self._crashes: list[BaseException] = []

    def writer(self, name: str, locate: Locator, *, timeout: float, interval: float = 0) -> None:
        self._start(name, self._append, locate, timeout, interval)

    def reader(self, name: str, locate: Locator, *, timeout: float, interval: float = 0) -> None:
        """Reads the list that was last appended to, where staleness shows first."""
        self._start(name, self._read, locate, timeout, interval)

    def without_success_since(self, moment: float, *clients: str) -> list[str]:
        """Those of these clients, by default all, that have sent no successful command since."""
        self._raise_crash()
        return [name for name in clients or self._last_success if self._last_success[name] < moment]

    def lists(self, database: Database) -> dict[str, list[int]]:
        """The lists as that server holds them. The clients must have stopped."""
        assert self._stopping.is_set()
        keys = sorted({operation.key for operation in self.history})
        lists = database.pipeline(("LRANGE", key, 0, -1) for key in keys)
        return {key: list(map(int, values)) for key, values in zip(keys, lists, strict=True)}

    def check(self, primary: Database) -> Verdict:
        """Judges the history by what `primary` holds."""
        return check(self.history, self.lists(primary))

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
                with (
                    suppress(OSError, ReplyError),
                    self._connect(name, locate(), timeout) as client,
                ):
                    sent = time.monotonic()
                    while not self._stopping.wait(sent + interval - time.monotonic()):
                        sent = time.monotonic()
                        step(name, client)
                        self._last_success[name] = sent
                self._stopping.wait(max(interval, _RETRY_SECONDS))
        except BaseException as crash:
            self._crashes.append(crash)

    def _connect(self, name: str, address: Address, timeout: float) -> Client:
        return Client(*address, timeout=timeout)

    def _append(self, name: str, client: Client) -> None:
        value = next(self._values)
        key = f"{self.prefix}list:{value // _APPENDS_PER_LIST}"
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
