"""What replication costs a primary. Replicas share the load generator's core."""

import os
import time
from pathlib import Path

from faults import Group
from harness import Server, wait_in_sync, wait_until

from .rig import (
    KEYS,
    LOAD_CORE,
    SERVER_CORE,
    Measure,
    Rig,
    Sample,
    Samples,
    cpu_seconds,
    fill,
    run_load,
)

WRITES = 480_000


def replicas_of(rig: Rig, primary: Server, count: int, **settings: object) -> list[Server]:
    replicas = [rig.start(LOAD_CORE, replicaof=primary, **settings) for _ in range(count)]
    wait_in_sync(primary, *replicas)
    return replicas


def run_writes(primary: Server, replicas: list[Server]) -> Sample:
    """Its cost includes what the primary spends until the replicas have caught up."""
    wait_in_sync(primary, *replicas)
    before = cpu_seconds(primary)
    sample = run_load(primary, "-t", "set", requests=WRITES)
    wait_in_sync(primary, *replicas)
    return sample._replace(cost=(cpu_seconds(primary) - before) / WRITES * 1e6)


def one_replica(rig: Rig) -> Samples:
    primary = rig.start(appendonly="yes")
    [replica] = replicas_of(rig, primary, 1, appendonly="yes")
    fill(primary)
    wait_in_sync(primary, replica)
    before = cpu_seconds(replica)
    yield Measure("SET, AOF, one replica", target_ratio=1.5), run_writes(primary, [replica])
    yield (
        Measure("The replica's CPU for it"),
        Sample((cpu_seconds(replica) - before) / WRITES * 1e6),
    )


def group(rig: Rig) -> Samples:
    """Ebb commits on all three nodes. The peers reply without waiting for their two replicas."""
    if rig.contender.is_ebb:
        nodes = Group(rig.lab, auto_aof_rewrite_percentage=0).start()
        primary, replicas = nodes.primary(), nodes.replicas()
        for thread in Path(f"/proc/{primary.pid}/task").iterdir():
            os.sched_setaffinity(int(thread.name), {SERVER_CORE})
    else:
        primary = rig.start(appendonly="yes")
        replicas = replicas_of(rig, primary, 2, appendonly="yes")
    fill(primary)
    yield Measure("SET, AOF, group of three", target_ratio=1.0), run_writes(primary, replicas)


def full_sync(rig: Rig, keys: int = 5 * KEYS) -> Samples:
    primary, replica = rig.start(), rig.start(LOAD_CORE)
    fill(primary, keys)
    started = time.perf_counter()
    replica("REPLICAOF", primary.host, primary.port)

    def serves() -> bool:
        info = replica.info("replication", "persistence")
        return info["master_link_status"] == "up" and not info["loading"]

    wait_until(serves, "the full sync", timeout=300)
    seconds = time.perf_counter() - started
    assert replica("DBSIZE") == keys
    yield Measure("Full sync of 5M keys", "s", target_ratio=2.0), Sample(seconds)
