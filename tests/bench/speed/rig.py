"""Runs one server on a core of its own, with everything else on another, and measures it."""

import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from harness import Lab, Server, encode, peer

KEYS = 1_000_000
VALUE = "x" * 32
RANDOM_KEY = "key:__rand_int__"  # redis-benchmark makes this 16 bytes, as key_name() does
SERVER_CORE, LOAD_CORE = sorted(os.sched_getaffinity(0))[-2:]


class Contender(NamedTuple):
    name: str
    binary: Path
    is_ebb: bool = False


@dataclass(frozen=True)
class Measure:
    """A cost: less is better."""

    name: str
    unit: str = "µs"
    # How many times less than the best peer's Ebb's must be, or what it may be at most.
    target_ratio: float | None = None
    target_limit: float | None = None


class Sample(NamedTuple):
    cost: float
    per_second: float | None = None
    latencies_ms: tuple[float, ...] = ()  # p50, p99 and p99.9


Samples = Iterator[tuple[Measure, Sample]]


class Rig:
    def __init__(self, lab: Lab, contender: Contender):
        self.lab = lab
        self.contender = contender

    def start(self, core: int = SERVER_CORE, **settings: Any) -> Server:
        """With the defaults, but for the periodic snapshot and AOF rewrite."""
        quiet = {"save": "", "auto_aof_rewrite_percentage": 0}
        if not self.contender.is_ebb:
            quiet["repl_diskless_sync_delay"] = 0
        return self.lab.server(self.contender.binary, launcher=on_core(core), **quiet | settings)


@contextmanager
def fresh_rig(contender: Contender) -> Iterator[Rig]:
    os.sched_setaffinity(0, {LOAD_CORE})
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        yield Rig(lab, contender)


def on_core(core: int) -> list[object]:
    return ["taskset", "--cpu-list", core]


def cpu_seconds(server: Server) -> float:
    """User and kernel time of all its threads."""
    return time.clock_gettime(~server.pid << 3 | 2)  # what clock_getcpuclockid(3) returns


def main_thread_cpu_seconds(server: Server) -> float:
    return int(Path(f"/proc/{server.pid}/schedstat").read_text().split()[0]) / 1e9


def resident_bytes(server: Server) -> int:
    pages = int(Path(f"/proc/{server.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE")


def key_name(number: int) -> bytes:
    return b"key:%012d" % number


def send_many(server: Server, count: int, *words: object, first: int = 0) -> None:
    """Sends a command `count` times, with "{}" in its words standing for twelve digits."""
    with server.connect() as client:
        client.send("CLIENT", "REPLY", "OFF")
        for chunk in _encoded(first, count, words):
            client.socket.sendall(chunk)
        assert client("CLIENT", "REPLY", "ON") == "OK"
    assert server.info("stats")["total_error_replies"] == 0


def fill(server: Server, keys: int = KEYS) -> None:
    for first in range(0, keys, KEYS):
        send_many(server, min(KEYS, keys - first), "SET", "key:{}", VALUE, first=first)


@cache
def _encoded(first: int, count: int, words: tuple[object, ...]) -> list[bytes]:
    placeholder = "#" * 12
    parts = encode(*(str(word).replace("{}", placeholder) for word in words)).split(b"#" * 12)
    numbers = range(first, first + count)
    return [
        b"".join((b"%012d" % number).join(parts) for number in numbers[start : start + 10_000])
        for start in range(0, count, 10_000)
    ]


def load_command(
    server: Server, *work: object, requests: int, pipeline: int = 16, keys: int = KEYS
) -> list[str]:
    """`work` is a command, or redis-benchmark's options that choose one of its own tests."""
    options = ["-p", server.port, "-c", 50, "-d", len(VALUE), "-P", pipeline, "-r", keys]
    return [str(word) for word in (peer("redis-benchmark"), *options, "-n", requests, *work)]


def run_load(server: Server, *work: object, requests: int, **shape: int) -> Sample:
    """Its cost is the server's CPU per request, in microseconds. Takes load_command()'s options."""
    command = load_command(server, *work, requests=requests, **shape)
    before = server.info("stats")
    cpu_before, started = cpu_seconds(server), time.perf_counter()
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    cpu, seconds = cpu_seconds(server) - cpu_before, time.perf_counter() - started
    after = server.info("stats")
    served = after["total_commands_processed"] - before["total_commands_processed"]
    # A peer may answer redis-benchmark's opening CONFIG GET with an error, but nothing else.
    assert after["total_error_replies"] - before["total_error_replies"] <= 2, output
    assert served >= requests, f"{server} served {served} of {requests} requests"
    reported = re.search(r"throughput summary: ([\d.]+)", output)
    per_second = float(reported[1]) if reported else requests / seconds
    return Sample(cpu / served * 1e6, per_second, _latencies_ms(output))


def _latencies_ms(output: str) -> tuple[float, ...]:
    steps = [(float(a), float(b)) for a, b in re.findall(r"([\d.]+)% <= ([\d.]+) milli", output)]
    return tuple(min(ms for share, ms in steps if share >= wanted) for wanted in (50, 99, 99.9))
