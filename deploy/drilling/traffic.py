"""The drill's clients. They name only keys under a prefix that is new in each run."""

import random
import secrets
import time
from collections import deque
from itertools import count
from typing import NamedTuple

from .history import Violation
from .resp import Address, Client, ReplyError
from .target import Target
from .workload import Workload

# One kind of client gives up soon and looks again, which measures the pause. The other stays with
# its server, and is the kind that a deposed primary can deceive.
_WRITERS = {"hasty writer": 0.2, "patient writer": 10.0}
_ANYWHERE = "reader anywhere"
_LIFETIMES_MS = (100, 4000)
_TIMERS_WATCHED = 100
# Allows for the server's whole milliseconds, and for clocks that NTP is slewing.
_EXPIRY_SLACK_SECONDS = 0.05


class Acknowledgement(NamedTuple):
    time: float
    node: str


class _Timer(NamedTuple):
    """An expiring key. Its deadline was set at some time between request and reply."""

    key: str
    earliest_deadline: float
    latest_deadline: float


class Traffic(Workload):
    def __init__(self, target: Target):
        super().__init__(f"ebb-drill:{secrets.token_hex(6)}:")
        self.acknowledgements: list[Acknowledgement] = []
        self.timers_set = 0
        self.expiry_violations: list[Violation] = []
        self._target = target
        self._node_of: dict[str, str] = {}
        self._timers: deque[_Timer] = deque(maxlen=_TIMERS_WATCHED)
        self._timer_numbers = count()
        self._other_keys: list[str] = []

    def start(self, writes_per_second: float) -> None:
        primary = self._target.primary_locator
        interval = len(_WRITERS) / writes_per_second
        for name, timeout in _WRITERS.items():
            self.writer(name, primary(), timeout=timeout, interval=interval)
        patience = _WRITERS["patient writer"]
        self.reader("reader", primary(), timeout=patience, interval=2 * interval)
        self._start("timers", self._use_timers, primary(), patience, 4 * interval)
        for number, locate in enumerate(self._target.replica_locators(), 1):
            self.reader(f"{_ANYWHERE} {number}", locate, timeout=patience, interval=4 * interval)

    def is_flowing_since(self, moment: float) -> bool:
        # The hasty writer may never succeed where a write takes longer than it waits.
        return not self.without_success_since(moment, "patient writer", "reader", "timers")

    @staticmethod
    def may_read_replicas(client: str) -> bool:
        return client.startswith(_ANYWHERE)

    def new_key(self, name: str) -> str:
        self._other_keys.append(f"{self.prefix}{name}:{len(self._other_keys)}")
        return self._other_keys[-1]

    def has_written_since(self, moment: float) -> bool:
        return len(self.without_success_since(moment, *_WRITERS)) < len(_WRITERS)

    def delete_keys(self, primary: Client) -> None:
        keys = {operation.key for operation in self.history} | set(self._other_keys)
        keys.update(map(self._timer_key, range(next(self._timer_numbers))))
        primary.pipeline(("DEL", key) for key in keys)

    def _timer_key(self, number: int) -> str:
        return f"{self.prefix}timer:{number}"

    def _connect(self, name: str, address: Address, timeout: float) -> Client:
        client = self._target.connect(address, timeout)
        try:
            # As Sentinel clients do, since the address may be out of date by now.
            if not self.may_read_replicas(name) and client("ROLE")[0] != b"master":
                raise ConnectionError("not the primary")
            self._node_of[name] = self._target.identify(client)
        except (OSError, ReplyError):
            client.close()
            raise
        return client

    def _append(self, name: str, client: Client) -> None:
        super()._append(name, client)
        self.acknowledgements.append(Acknowledgement(time.monotonic(), self._node_of[name]))

    def _use_timers(self, _name: str, client: Client) -> None:
        """Sets an expiring key, and checks that an earlier one lasts exactly as it should."""
        key = self._timer_key(next(self._timer_numbers))
        lifetime_ms = random.randint(*_LIFETIMES_MS)
        lifetime, sent = lifetime_ms / 1000, time.monotonic()
        client("SET", key, "", "PX", lifetime_ms)
        self._timers.append(_Timer(key, sent + lifetime, time.monotonic() + lifetime))
        self.timers_set += 1

        timer = random.choice(self._timers)
        asked = time.monotonic()
        exists = client("EXISTS", timer.key)
        late, early = asked - timer.latest_deadline, timer.earliest_deadline - time.monotonic()
        if (error := late if exists else early) > _EXPIRY_SLACK_SECONDS:
            what = f"there {error:.2f} s after" if exists else f"gone {error:.2f} s before"
            self.expiry_violations.append(
                Violation("mistimed", f"{timer.key} was {what} its deadline")
            )
            self._timers.remove(timer)
