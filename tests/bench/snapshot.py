"""What does a snapshot cost a server whose keys are being overwritten at full speed?

Runs Ebb, then Redis, on the same work. It measures the memory added and the latency of PING during
BGSAVE, and the time to restart from the snapshot. Then it saves one huge sorted set while another
key is read and written. Exits non-zero if Ebb misses a target.

    build/venv/bin/python tests/bench/snapshot.py
"""

import argparse
import base64
import math
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness import Lab, Server, wait_until

VALUE_BYTES = 256
TARGET_EXTRA_MEMORY_PERCENT = 10
TARGET_P999_MS = 10
TARGET_RESTART_RATIO = 0.5
WARM_UP_COMMANDS = 500_000
MEMORY_INTERVAL_SECONDS = 0.25

Figures = dict[str, float]


def store_strings(server: Server, count: int) -> None:
    """Under the names that redis-benchmark uses, with values as incompressible as its own."""
    for start in range(0, count, 10_000):
        words = []
        for number in range(start, min(start + 10_000, count)):
            words += [b"key:%012d" % number, base64.b64encode(os.urandom(VALUE_BYTES * 3 // 4))]
        server("MSET", *words)


def store_sorted_set(server: Server, count: int) -> None:
    for start in range(0, count, 10_000):
        numbers = range(start, min(start + 10_000, count))
        server("ZADD", "huge", *(word for n in numbers for word in (n, b"member:%d" % n)))


def resident_bytes(pid: int) -> int:
    """Of the process, and what only its forked child holds."""
    total = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
        with suppress(OSError):  # It has just ended.
            lines = Path(f"/proc/{child}/smaps_rollup").read_text().splitlines()
            total += sum(int(line.split()[1]) << 10 for line in lines if "Private_Dirty" in line)
    return total


def watch_save(server: Server, probe: Callable[[], object]) -> Figures:
    """Runs BGSAVE, and `probe` about once a millisecond until it has finished."""
    before = peak = resident_bytes(server.pid)
    commands = server.info("stats")["total_commands_processed"]
    control = server.connect()
    control.send("BGSAVE")  # Not waited for, so that the probes see a fork's pause.
    started = looked = time.perf_counter()
    delays = []
    while True:
        sent = time.perf_counter()
        probe()
        delays.append((time.perf_counter() - sent) * 1000)
        time.sleep(0.001)
        if sent - looked > MEMORY_INTERVAL_SECONDS:
            peak = max(peak, resident_bytes(server.pid))
            looked = time.perf_counter()
            if not (info := server.info("persistence", "stats"))["rdb_bgsave_in_progress"]:
                break
    seconds = time.perf_counter() - started
    assert control.read() == "Background saving started"
    assert info["rdb_last_bgsave_status"] == "ok"
    delays.sort()
    return {
        "extra memory %": 100 * (peak - before) / before,
        "p99 ms": delays[math.ceil(0.99 * len(delays)) - 1],
        "p99.9 ms": delays[math.ceil(0.999 * len(delays)) - 1],
        "save s": seconds,
        "thousand commands/s": (info["total_commands_processed"] - commands) / seconds / 1000,
    }


def save_under_writes(lab: Lab, server: Server, keys: int) -> Figures:
    server("CONFIG", "RESETSTAT")
    options = f"-t set -d {VALUE_BYTES} -r {keys} -c 50 -P 16 -n 2000000000 -q"
    writers = lab.spawn("redis-benchmark", "-p", server.port, *options.split())
    wait_until(lambda: server.info("stats")["total_commands_processed"] > WARM_UP_COMMANDS)
    figures = watch_save(server, lambda: server("PING"))
    writers.kill()
    server.kill()
    started = time.perf_counter()
    server.launch()
    wait_until(lambda: not server.info("persistence")["loading"], ignoring=OSError, timeout=300)
    figures["restart s"] = time.perf_counter() - started
    assert server("DBSIZE") == keys
    return figures


def medians(measure: Callable[[], Figures], rounds: int) -> Figures:
    results = [measure() for _ in range(rounds)]
    return {name: statistics.median(result[name] for result in results) for name in results[0]}


def measure(start: Callable[[Lab], Server], arguments: argparse.Namespace) -> list[Figures]:
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        server = start(lab)
        store_strings(server, arguments.keys)
        strings = medians(lambda: save_under_writes(lab, server, arguments.keys), arguments.rounds)
        server.kill()
        server = start(lab)
        store_sorted_set(server, arguments.members)
        huge = medians(lambda: watch_save(server, lambda: server("INCR", "n")), arguments.rounds)
        server.kill()
    return [strings, huge]


def print_table(title: str, ebb: Figures, redis: Figures) -> None:
    print(f"\n{title}\n{'':22}{'Ebb':>10}{'Redis':>10}")
    for name in ebb:
        print(f"{name:22}{ebb[name]:10.2f}{redis[name]:10.2f}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--keys", type=int, default=2_000_000)
    parser.add_argument("--members", type=int, default=5_000_000)
    parser.add_argument("--rounds", type=int, default=3, help="medians are shown")
    arguments = parser.parse_args()
    if min(arguments.keys, arguments.members, arguments.rounds) < 1:
        parser.error("each count must be at least 1")

    ebb, ebb_huge = measure(Lab.ebb, arguments)
    redis, redis_huge = measure(Lab.redis, arguments)
    print_table(f"{arguments.keys:,} keys being overwritten; latency of PING", ebb, redis)
    print_table(f"A sorted set of {arguments.members:,}; latency of INCR", ebb_huge, redis_huge)
    targets = {
        "extra memory": ebb["extra memory %"] <= TARGET_EXTRA_MEMORY_PERCENT,
        "PING latency": ebb["p99.9 ms"] <= TARGET_P999_MS,
        "restart time": ebb["restart s"] <= TARGET_RESTART_RATIO * redis["restart s"],
        "latency beside a huge value": ebb_huge["p99.9 ms"] <= TARGET_P999_MS,
    }
    missed = [name for name, met in targets.items() if not met]
    print(
        f"\nEbb MISSES its target for {', '.join(missed)}."
        if missed
        else "\nEbb meets its targets."
    )
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
