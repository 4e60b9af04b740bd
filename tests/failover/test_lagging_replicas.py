"""A replica stores every batch and its engine answers, but it does not apply what it has stored."""

from collections.abc import Iterator
from contextlib import contextmanager

import pytest

from faults import Group
from faults.sickness import (
    ENDLESS_STALL,
    STALL,
    TIMEOUT,
    keep_writing,
    make_replica,
    quick_group,
    writing,
)
from harness import Server, wait_until
from harness.disk import FaultyDisk


def start(lab, stall: float) -> tuple[Group, Server, FaultyDisk]:
    group = quick_group(lab, stall=stall, busy_reply_threshold=10)
    lagging = group.nodes[0]
    lagging.settings |= {"replica_priority": 1, "repl_backlog_size": "16kb"}
    disk = FaultyDisk(lagging)
    make_replica(group.start(), lagging)
    return group, lagging, disk


@contextmanager
def unable_to_read_its_log(replica: Server, disk: FaultyDisk, primary: Server) -> Iterator[None]:
    """A script keeps it from applying until the batches have left its memory."""
    replica.connect().send("EVAL_RO", "redis.log(3, 'looping') while true do end", 0)
    replica.wait_for_log("looping")
    with disk.stalled("read", ".aof"):
        for _ in range(10):
            primary("SET", "large", bytes(20_000))
        replica("SCRIPT", "KILL")
        disk.wait_until_reached("read")
        yield


@pytest.mark.parametrize("how", ["dies", "hands over"])
def test_a_replica_that_is_behind_in_applying_is_passed_over_when_the_primary(lab, how):
    group, lagging, disk = start(lab, ENDLESS_STALL)
    primary = group.primary()
    (other,) = set(group.nodes) - {lagging, primary}
    with (
        writing(group, sick=lagging, longest_wait=2 * TIMEOUT) as workload,
        unable_to_read_its_log(lagging, disk, primary),
    ):
        keep_writing(workload, TIMEOUT)
        if how == "dies":
            primary.kill()
        else:
            assert group.ask(primary, "FAILOVER") == "OK"
        group.primary(among=[other])
        workload.wait_for_progress()


def test_a_replica_that_applies_nothing_is_unfit(lab):
    group, lagging, disk = start(lab, STALL)
    primary = group.primary()
    with unable_to_read_its_log(lagging, disk, primary):
        lagging.wait_for_log("This node is unfit: it has applied nothing")
        wait_until(lambda: lagging not in group.in_sync(primary), "its removal")
    assert group.wait_until_whole() is primary
