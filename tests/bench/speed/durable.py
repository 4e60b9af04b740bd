"""What a durable write costs a client that waits for it. All processes share both cores."""

import os
import statistics
import subprocess
import time
from pathlib import Path
from typing import Any, NamedTuple

from faults import Group
from harness import Server, wait_in_sync, wait_until

from .rig import LOAD_CORE, SERVER_CORE, VALUE, Measure, Rig, Sample, Samples, fill, key_name

KEYS = 100_000
QUIET: dict[str, Any] = {"save": "", "auto_aof_rewrite_percentage": 0, "appendonly": "yes"}
LATENCY, INTERVAL = "µs, median", "µs apart"


class Outcome(NamedTuple):
    per_second: float
    get_micros: float
    set_micros: float


def closed_loop(
    rig: Rig, server: Server, clients: int, requests: int, percent_writes: int = 100, wait: int = 0
) -> Outcome:
    program = rig.lab.folder / "closed_loop"
    if not program.exists():
        source = Path(__file__).with_name("closed_loop.c")
        subprocess.run(["cc", "-O2", "-o", program, source], check=True)
    arguments = map(str, (server.port, clients, requests, KEYS, percent_writes, wait))
    printed = subprocess.run([program, *arguments], stdout=subprocess.PIPE, text=True, check=True)
    return Outcome(*map(float, printed.stdout.split()))


def interval(outcome: Outcome) -> Sample:
    return Sample(1e6 / outcome.per_second, outcome.per_second)


def lone_server(rig: Rig, **settings: Any) -> Server:
    os.sched_setaffinity(0, {SERVER_CORE, LOAD_CORE})
    server = rig.lab.server(rig.contender.binary, **QUIET | settings)
    fill(server, KEYS)
    return server


def three_nodes(rig: Rig, **settings: Any) -> tuple[Server, list[Server]]:
    """Ebb's group, or a peer with two replicas."""
    os.sched_setaffinity(0, {SERVER_CORE, LOAD_CORE})
    if rig.contender.is_ebb:
        group = Group(rig.lab, **QUIET | settings).start()
        primary, replicas = group.primary(), group.replicas()
        fill(primary, KEYS)
    else:
        primary = lone_server(rig, repl_diskless_sync_delay=0, **settings)
        following = QUIET | settings | {"replicaof": primary}
        replicas = [rig.lab.server(rig.contender.binary, **following) for _ in range(2)]
    wait_in_sync(primary, *replicas)
    return primary, replicas


def durable_writes(rig: Rig) -> Samples:
    primary, _ = three_nodes(rig)
    one = closed_loop(rig, primary, 1, 15_000, wait=0 if rig.contender.is_ebb else 2)
    name = "Three nodes, 1 client: SET (peers add WAIT 2)"
    yield Measure(name, LATENCY, target_ratio=1 / 1.3), Sample(one.set_micros)
    for clients, target in ((8, 0.5), (50, 0.8)):
        name = f"Three nodes, {clients} clients: SET (peers do not wait)"
        yield Measure(name, INTERVAL, target), interval(closed_loop(rig, primary, clients, 150_000))


def fsync_always(rig: Rig) -> Samples:
    primary, _ = three_nodes(rig, appendfsync="always")
    one = closed_loop(rig, primary, 1, 1000, wait=0 if rig.contender.is_ebb else 2)
    yield Measure("The same with fsync, 1 client", LATENCY), Sample(one.set_micros)
    many = closed_loop(rig, primary, 50, 30_000)
    yield Measure("The same with fsync, 50 clients", INTERVAL), interval(many)


def lone_aof(rig: Rig) -> Samples:
    server = lone_server(rig)
    one = closed_loop(rig, server, 1, 30_000)
    yield Measure("One node, AOF, 1 client: SET", LATENCY), Sample(one.set_micros)
    many = closed_loop(rig, server, 50, 150_000)
    yield Measure("One node, AOF, 50 clients: SET", INTERVAL), interval(many)


def passing_reads(rig: Rig) -> Samples:
    alone = lone_server(rig)
    lone = closed_loop(rig, alone, 50, 150_000, percent_writes=10)
    alone.stop()
    primary, replicas = three_nodes(rig, min_in_sync=3, replica_read_consistency="strong")
    mixed = closed_loop(rig, primary, 50, 150_000, percent_writes=10)
    yield (
        Measure("Median GET among 10% writes, a group over one node", "times", target_limit=1.5),
        Sample(mixed.get_micros / lone.get_micros),
    )
    strong = closed_loop(rig, replicas[0], 1, 15_000, percent_writes=0)
    yield Measure("Strong GET on a replica, 1 client", LATENCY), Sample(strong.get_micros)
    yield Measure("GET with no write pending", LATENCY), _median_get(primary)
    with primary.connect() as writer:
        before = primary.info("replication")["master_repl_offset"]
        with replicas[0].frozen():
            writer.send("SET", "another key", "v")
            wait_until(lambda: primary.info("replication")["master_repl_offset"] > before)
            passing = _median_get(primary)
        assert writer.read() == "OK"
    yield Measure("GET while a write waits for a paused replica", LATENCY), passing


def _median_get(server: Server, seconds: float = 0.4) -> Sample:
    micros = []
    with server.connect() as client:
        end = time.perf_counter() + seconds
        while (start := time.perf_counter()) < end:
            assert client("GET", key_name(0)) == VALUE.encode()
            micros.append((time.perf_counter() - start) * 1e6)
    return Sample(statistics.median(micros))
