"""The drill's clients, with what tests need besides."""

import random
import time
from array import array

from drilling import sentinel, workload
from drilling.history import Append, Outcome, Read
from drilling.resp import ReplyError
from drilling.workload import Locator
from harness import Client, Server, wait_until

from .deployments import Deployment

# Scattered clients use this many lists at a time, and move on before those have grown long.
_LANES = 8
_VALUES_PER_ROUND = 64 * _LANES
_READ_LISTS = (
    "local lists = {}"
    " for i, key in ipairs(ARGV) do lists[i] = redis.call('LRANGE', key, 0, -1) end"
    " return lists"
)


def pinned_to(node: Server) -> Locator:
    """Always that node, whatever its role: the client that a deposed primary could deceive."""
    return lambda: (node.host, node.port)


def through_sentinels(deployment: Deployment) -> Locator:
    return sentinel.locator(deployment.sentinel_addresses(), deployment.name)


class Workload(workload.Workload):
    _round = 0

    def scattered_writer(
        self, name: str, locate: Locator, *, timeout: float, interval: float = 0
    ) -> None:
        """Appends to any of several lists, so that only some have a write under way."""
        self._start(name, self._append_anywhere, locate, timeout, interval)

    def scattered_reader(
        self, name: str, locate: Locator, *, timeout: float, interval: float = 0
    ) -> None:
        """Reads one of those lists, or two by a script that does not declare them."""
        self._start(name, self._read_anywhere, locate, timeout, interval)

    def churner(self, name: str, locate: Locator, *, timeout: float, interval: float = 0) -> None:
        """Writes short-lived keys, so that expiry is in the log too. It is not in the history."""
        self._start(name, self._churn, locate, timeout, interval)

    def wait_for_progress(self, *clients: str) -> None:
        """Waits until each of these clients, by default all, has had a new command succeed."""
        __tracebackhide__ = True
        since = time.monotonic()
        wait_until(
            lambda: not self.without_success_since(since, *clients),
            lambda: f"progress by {self.without_success_since(since, *clients)}",
        )

    def _churn(self, _name: str, client: Client) -> None:
        client("SET", f"brief:{random.randrange(1000)}", "x" * 100, "PX", random.randint(1, 500))

    def _any_lane(self) -> str:
        return f"{self.prefix}lane:{self._round}:{random.randrange(_LANES)}"

    def _append_anywhere(self, name: str, client: Client) -> None:
        value = next(self._values)
        self._round = value // _VALUES_PER_ROUND
        key, outcome, length = self._any_lane(), Outcome.UNKNOWN, None
        start = time.monotonic()
        try:
            length = client("RPUSH", key, value)
            outcome = Outcome.ACKNOWLEDGED
        except ReplyError:
            outcome = Outcome.REFUSED
            raise
        finally:
            self.history.append(Append(name, key, start, time.monotonic(), value, outcome, length))

    def _read_anywhere(self, name: str, client: Client) -> None:
        keys = [self._any_lane() for _ in range(random.randint(1, 2))]
        start = time.monotonic()
        if len(keys) == 1:
            lists = [client("LRANGE", keys[0], 0, -1)]
        else:
            lists = client("EVAL_RO", _READ_LISTS, 0, *keys)
        end = time.monotonic()
        for key, values in zip(keys, lists, strict=True):
            self.history.append(Read(name, key, start, end, array("I", map(int, values))))
