"""Ebb alone: how its costs and delays change with size, threads and replicas."""

import math
import resource
import socket
import subprocess
import time
from contextlib import ExitStack

from harness import Server, wait_in_sync, wait_until

from .replicated import replicas_of, run_writes
from .rig import (
    KEYS,
    LOAD_CORE,
    SERVER_CORE,
    VALUE,
    Measure,
    Rig,
    Sample,
    Samples,
    cpu_seconds,
    fill,
    key_name,
    main_thread_cpu_seconds,
    resident_bytes,
    run_load,
    send_many,
)

CONNECTIONS = 10_000


def growth(rig: Rig) -> Samples:
    server = rig.start(slowlog_log_slower_than=100, slowlog_max_len=100_000)
    empty = resident_bytes(server)
    figures = []
    for keys in (KEYS, 10 * KEYS):
        fill(server, keys)
        slowest = max((entry[2] for entry in server("SLOWLOG", "GET", -1)), default=100)
        size = (resident_bytes(server) - empty) / keys
        costs = [
            run_load(server, "-t", n, requests=640_000, keys=keys).cost for n in ("set", "get")
        ]
        figures.append([*costs, size])
    for name, limit, small, large in zip(
        ("CPU per SET", "CPU per GET", "Bytes per key"), (1.3, 1.3, 1.0), *figures, strict=True
    ):
        yield (
            Measure(f"{name}, 10M keys over 1M", "times", target_limit=limit),
            Sample(large / small),
        )
    yield Measure("Slowest SET while growing to 10M", "ms", target_limit=5), Sample(slowest / 1000)


def mass_expiry(rig: Rig) -> Samples:
    server = rig.start()
    server("SET", "stays", VALUE)
    empty = resident_bytes(server)
    deadline = time.time() + 6
    send_many(server, KEYS, "SET", "key:{}", VALUE, "PXAT", int(deadline * 1000))
    full = resident_bytes(server)
    wait = deadline - time.time()
    assert wait > 0, "the keys fell due before they were all stored: the machine is not idle"
    time.sleep(wait)
    delays = []
    while not delays or server("DBSIZE") > 1:
        sent = time.perf_counter()
        server("GET", "stays")
        delays.append(time.perf_counter() - sent)
    seconds = time.time() - deadline
    p99 = sorted(delays)[math.ceil(0.99 * len(delays)) - 1]
    yield Measure("1M keys due at once: until all are gone", "s", target_limit=1), Sample(seconds)
    yield Measure("GET p99 meanwhile", "ms", target_limit=5), Sample(p99 * 1000)
    time.sleep(2.5)
    kept = 100 * (resident_bytes(server) - empty) / (full - empty)
    yield Measure("Their memory still resident 2.5 s later", "%", target_limit=25), Sample(kept)


def idle(rig: Rig) -> Samples:
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    server = rig.start(maxclients=CONNECTIONS + 10)
    before = resident_bytes(server)
    with ExitStack() as connections:
        for _ in range(CONNECTIONS):
            client = connections.enter_context(socket.create_connection((server.host, server.port)))
            client.sendall(b"PING\r\n")
            assert client.recv(7) == b"+PONG\r\n"
        cpu = cpu_seconds(server)
        time.sleep(3)
        busy = 100 * (cpu_seconds(server) - cpu) / 3
        each = (resident_bytes(server) - before) / CONNECTIONS / 1024
    yield Measure("Each of 10,000 idle connections", "KB", target_limit=10), Sample(each)
    yield Measure("The server's CPU with them", "%", target_limit=1), Sample(busy)


def io_threads(rig: Rig) -> Samples:
    """The other threads join the load generator on its core."""
    server = rig.start(LOAD_CORE, io_threads=2)
    subprocess.run(
        ["taskset", "-pc", str(SERVER_CORE), str(server.pid)], check=True, capture_output=True
    )
    fill(server)
    for pipeline, requests in [(16, 480_000), (1, 40_000)]:
        before = main_thread_cpu_seconds(server)
        run_load(server, "-t", "set", requests=requests, pipeline=pipeline)
        cost = (main_thread_cpu_seconds(server) - before) / requests * 1e6
        yield Measure(f"Engine thread with io-threads 2: SET, pipeline {pipeline}"), Sample(cost)


def replica_reads(rig: Rig) -> Samples:
    primary = rig.start(LOAD_CORE)
    replica = rig.start(replicaof=primary)
    fill(primary)
    wait_in_sync(primary, replica)
    for consistency in ("eventual", "strong"):
        replica("CONFIG", "SET", "replica-read-consistency", consistency)
        wait_until(lambda: replica("GET", key_name(0)))
        sample = run_load(replica, "-t", "get", requests=480_000)
        yield Measure(f"GET on a replica, {consistency}, pipeline 16"), sample


def more_replicas(rig: Rig) -> Samples:
    primary = rig.start(appendonly="yes")
    fill(primary)
    replicas: list[Server] = []
    for count in range(5):
        replicas += replicas_of(rig, primary, count - len(replicas))
        yield Measure(f"SET, AOF, replicas: {count}"), run_writes(primary, replicas)
