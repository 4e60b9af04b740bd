"""One member's disk is full, failing, hung or slow, or the member is far away. The others serve."""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import NamedTuple

import pytest

from faults import Group, Workload, pinned_to, stopped
from faults.sickness import (
    ENDLESS_STALL,
    STALL,
    TIMEOUT,
    make_primary,
    make_replica,
    quick_group,
    writing,
)
from harness import ReplyError, Server, wait_until
from harness.disk import FaultyDisk, SmallDisk

LOG, NOTES = ".aof", "temp-ebb-"


class Fault(NamedTuple):
    known: bool  # Whether the node gets an error, rather than no answer.
    begin: Callable[..., AbstractContextManager[None]]
    fsync: str = "everysec"

    @property
    def stall(self) -> float:
        return ENDLESS_STALL if self.known else STALL

    @property
    def longest_wait(self) -> float:
        return 2 * TIMEOUT + (0 if self.known else STALL)


FAULTS = {
    "full": Fault(True, SmallDisk.full),
    "failing to fsync": Fault(True, lambda disk: disk.failing("sync", LOG)),
    "hung in a write": Fault(False, lambda disk: disk.stalled("write", LOG)),
    "hung in an fsync": Fault(False, lambda disk: disk.stalled("sync", LOG), fsync="always"),
    "slow": Fault(False, lambda disk: disk.slow("write", LOG)),
}


def small_disk(node: Server) -> SmallDisk:
    if reason := SmallDisk.why_unavailable():
        pytest.skip(reason)
    return SmallDisk(node, megabytes=8)


def use_up_the_logs_reserve(primary: Server) -> None:
    """A full disk is met only then. The write that meets it may be refused, or get no reply."""
    with suppress(ReplyError, ConnectionError):
        primary("SET", "large", bytes(2_000_000))


def start_with_fault(lab, name: str) -> tuple[Group, Server, AbstractContextManager[None]]:
    fault = FAULTS[name]
    group = quick_group(lab, stall=fault.stall)
    sick = group.nodes[0]
    sick.settings["appendfsync"] = fault.fsync
    disk = small_disk(sick) if name == "full" else FaultyDisk(sick)
    return group.start(), sick, fault.begin(disk)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_primary_is_replaced_when_its_disk_is(lab, fault):
    group, sick, sickness = start_with_fault(lab, fault)
    make_primary(group, sick)
    with writing(group, sick=sick, longest_wait=FAULTS[fault].longest_wait) as workload, sickness:
        if fault == "full":
            use_up_the_logs_reserve(sick)
        successor = group.primary(among=group.nodes[1:])
        wait_until(lambda: sick not in group.in_sync(successor), "its removal")
        workload.wait_for_progress()
        successor.wait_for_log(rf"in place of {sick.address}: .*its (log|disk)")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_replica_is_removed_when_its_disk_is(lab, fault):
    group, sick, sickness = start_with_fault(lab, fault)
    primary, epoch = make_replica(group, sick), group.epoch()
    with writing(group, sick=sick, longest_wait=FAULTS[fault].longest_wait) as workload, sickness:
        if fault == "full":
            use_up_the_logs_reserve(primary)
        wait_until(lambda: sick not in group.in_sync(primary), "its removal")
        workload.wait_for_progress()
        primary.wait_for_log(rf"{sick.address} has left the in-sync set.*(log|disk|commits)")
    assert (group.primary(), group.epoch()) == (primary, epoch)


@pytest.mark.parametrize("restarted", ["the primary", "the other replica"])
@pytest.mark.parametrize("fault", ["a full disk", "notes that fail", "notes that hang"])
def test_two_healthy_nodes_serve_after_a_restart_beside_a_replica_with(lab, fault, restarted):
    group = quick_group(lab, stall=STALL if fault == "notes that hang" else ENDLESS_STALL)
    sick = group.nodes[0]
    if fault == "a full disk":
        sickness = small_disk(sick).full()
    else:
        disk = FaultyDisk(sick)
        sickness = (disk.failing if fault == "notes that fail" else disk.stalled)("write", NOTES)
    primary = make_replica(group.start(), sick)
    (other,) = set(group.nodes) - {sick, primary}
    with sickness:
        with stopped(primary if restarted == "the primary" else other):
            pass
        serving = group.primary(among=[primary, other])
        wait_until(lambda: set(group.in_sync(serving)) == {primary, other}, "the healthy two")
        assert group.primary(among=[primary, other])("SET", "k", "v") == "OK"
    group.wait_until_whole()
    assert sick("GET", "k") == b"v"


def test_a_primary_that_cannot_write_its_note_is_replaced_when_the_record_changes(lab):
    group = quick_group(lab, stall=ENDLESS_STALL)
    sick, *healthy = group.nodes
    disk = FaultyDisk(sick)
    make_primary(group.start(), sick)
    with disk.failing("write", NOTES):
        with stopped(healthy[0]):
            disk.wait_until_reached("write")
        assert group.primary(among=healthy)("SET", "k", "v") == "OK"
    group.wait_until_whole()
    assert sick("GET", "k") == b"v"


def test_a_replica_that_is_far_away_leaves_the_set_and_returns_when_it_is_near(lab):
    group = Group(lab, 2)
    links = {node: lab.proxy(node) for node in group.nodes}
    for node, link in links.items():
        node.settings["replica_announce_ip"] = link.host
    primary = group.start().primary()
    link, near_connections = links[primary], links[primary].connections_made
    far = group.add_node()
    assert group.start().primary() is primary

    with Workload() as workload:
        workload.writer("writer", pinned_to(primary), timeout=30, interval=0.01)
        link.delay(0.12, except_first=near_connections)
        wait_until(lambda: far not in group.in_sync(primary), "its removal")
        workload.wait_for_progress()
        link.delay(0)
        assert group.wait_until_whole() is primary
    assert not workload.check(primary).violations
