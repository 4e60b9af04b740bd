"""Each expiry reaches `expired-stream` exactly once, however often the primary is killed.

EBB_TIMERS=100000 EBB_KILLS=10 build/venv/bin/pytest tests/failover/test_expired_stream.py
"""

import os
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from threading import Event

from faults import Group, pinned_to, through_sentinels
from harness import Client, ReplyError, wait_for_same_digest, wait_until

TIMERS = int(os.environ.get("EBB_TIMERS", "3000"))
KILLS = int(os.environ.get("EBB_KILLS", "3"))
SETTINGS = {"expired_stream": "expired", "expired_stream_match": "timer:*"}
# Each kill comes in the midst of one wave of timers, which fall due over this long.
WAVE_MS = 1000


class Worker:
    """Follows the recipe in docs/expiry.md, and notes what it is given and what it acknowledges."""

    def __init__(self, locate):
        self.ids_by_key = defaultdict(set)
        self.acknowledged = set()
        self.given_after_acknowledgement = []
        self._locate = locate

    def work(self, stop):
        while not stop.wait(0.01):
            with suppress(OSError, ReplyError), Client(*self._locate()) as client:
                while self._take(client, 0):
                    pass
                while not stop.is_set():
                    self._take(client, ">")

    def _take(self, client, position):
        options = ("COUNT", 200, "BLOCK", 100, "STREAMS", "expired", position)
        reply = client("XREADGROUP", "GROUP", "workers", "worker", *options)
        entries = dict(reply[0][1]) if reply else {}
        self.given_after_acknowledgement += self.acknowledged.intersection(entries)
        for entry_id, words in entries.items():
            self.ids_by_key[words[1]].add(entry_id)
        if entries:
            client("XACK", "expired", "workers", *entries)
            self.acknowledged.update(entries)
        return entries


@contextmanager
def working(locate):
    worker, stop = Worker(locate), Event()
    with ThreadPoolExecutor() as threads:
        job = threads.submit(worker.work, stop)
        try:
            yield worker
        finally:
            stop.set()
            job.result()


def set_wave(primary, wave):
    """Returns the entries that its timers must lead to, once the first of them has fired."""
    numbers = range(wave, TIMERS, KILLS)
    recorded = primary("XLEN", "expired")
    start = time.time_ns() // 1_000_000 + 200
    deadlines = {number: start + number * WAVE_MS // TIMERS for number in numbers}
    primary.pipeline(("SET", f"timer:{n}", n, "PXAT", at) for n, at in deadlines.items())
    wait_until(lambda: primary("XLEN", "expired") > recorded, "the first timer of the wave")
    return [
        b"key timer:%d type string deadline %d value %d" % (number, deadline, number)
        for number, deadline in deadlines.items()
    ]


def assert_exactly_once(primary, worker, expected):
    def is_drained():
        with primary.connect(protocol=3) as client:
            timers_left = client("DBSIZE") - 1
            (group,) = client("XINFO", "GROUPS", "expired")
        return (timers_left, group[b"lag"], group[b"pending"]) == (0, 0, 0)

    wait_until(is_drained, "every timer to fire and be acknowledged")
    entries = primary("XRANGE", "expired", "-", "+")
    assert len(expected) == TIMERS
    assert Counter(b" ".join(words) for _, words in entries) == Counter(expected)
    assert all(int(entry_id.split(b"-")[0]) > int(words[5]) for entry_id, words in entries)
    assert worker.ids_by_key == {words[1]: {entry_id} for entry_id, words in entries}
    assert not worker.given_after_acknowledgement


def test_each_timer_fires_once_through_failovers(lab):
    group = Group(lab, **SETTINGS).start()
    group.primary()("XGROUP", "CREATE", "expired", "workers", 0, "MKSTREAM")
    expected = []
    with working(through_sentinels(group)) as worker:
        for wave in range(KILLS):
            primary = group.wait_until_whole()
            expected += set_wave(primary, wave)
            primary.kill()
            group.primary()
            primary.start()
        assert_exactly_once(group.wait_until_whole(), worker, expected)
    wait_for_same_digest(*group.nodes)


def test_each_timer_fires_once_through_restarts_even_if_it_fell_due_in_between(lab):
    server = lab.ebb(appendonly=True, auto_aof_rewrite_min_size="100kb", **SETTINGS)
    server("XGROUP", "CREATE", "expired", "workers", 0, "MKSTREAM")
    expected = []
    with working(pinned_to(server)) as worker:
        for wave in range(KILLS):
            expected += set_wave(server, wave)
            server.kill()
            if wave == 0:
                last = max(int(entry.split()[5]) for entry in expected) / 1000
                wait_until(lambda last=last: time.time() > last + 0.002, "the last deadline")
                assert server.start()("XLEN", "expired") == len(expected)
            else:
                server.start()
        assert_exactly_once(server, worker, expected)
