"""The last release cannot follow a step back of the time, so none is taken while it follows."""

import os
import time
from pathlib import Path

from faults import Group
from harness import Server, WallClock, wait_in_sync, wait_until
from harness.binaries import ebb_server

OLD = Path(os.environ["EBB_LAST_RELEASE"]).absolute()
DAY = 24 * 3600


def days_ahead(node: Server) -> int:
    return round((int(node("TIME")[0]) - time.time()) / DAY)


def write_a_day_ahead(primary: Server, clock: WallClock) -> None:
    clock.shift(DAY)
    primary("SET", "k", "v")
    clock.shift(0)


def upgrade(group: Group, node: Server) -> None:
    node.stop()
    node.binary = ebb_server()
    node.start()
    group.wait_until_whole()


def test_a_group_whose_time_is_stuck_expires_again_and_steps_back_once_all_are_upgraded(lab):
    group = Group(lab)
    clocks = {node: WallClock(node) for node in group.nodes}
    for node in group.nodes:
        node.binary = OLD
    last, (primary, other) = group.start().primary(), group.replicas()
    write_a_day_ahead(last, clocks[last])
    last("SET", "lock", "v", "PX", 200)
    last("SET", "session", "v", "EX", 3600)

    upgrade(group, primary)
    last("FAILOVER", "TO", primary.host, primary.port)
    wait_until(lambda: group.wait_until_whole() is primary, "the handover")
    wait_until(lambda: not primary("EXISTS", "lock"), "the lock to expire")
    upgrade(group, other)
    primary.wait_for_log("It cannot step back until")
    assert days_ahead(primary) == 1

    upgrade(group, last)
    wait_until(lambda: [days_ahead(node) for node in group.nodes] == [0] * 3, "the step back")
    assert primary("GET", "session") == b"v"


def test_the_first_node_to_be_upgraded_takes_its_time_from_an_idle_primary(lab):
    group = Group(lab)
    clocks = {node: WallClock(node) for node in group.nodes}
    for node in group.nodes:
        node.binary = OLD
    primary, (first, _) = group.start().primary(), group.replicas()
    primary("SET", "session", "v", "EX", 3600)
    first.stop()
    clocks[first].shift(DAY)
    first.binary = ebb_server()
    group.start()
    wait_until(lambda: days_ahead(first) == 0, "the primary's time")
    primary("FAILOVER", "TO", first.host, first.port)
    wait_until(lambda: group.wait_until_whole() is first, "the handover")
    assert first("GET", "session") == b"v"


def test_an_old_replica_of_a_replica_holds_the_step_back(lab):
    primary = lab.ebb(start=False)
    clock = WallClock(primary)
    primary.start()
    middle = lab.ebb(start=False, replicaof=f"{primary.host} {primary.port}")
    old = lab.ebb(start=False, replicaof=f"{middle.host} {middle.port}")
    old.binary = OLD
    middle.start()
    old.start()
    wait_in_sync(primary, middle, old)

    # The news of the old replica takes a heartbeat to reach the primary.
    def step_is_held() -> bool:
        write_a_day_ahead(primary, clock)
        return days_ahead(primary) == 1

    wait_until(step_is_held, "the primary to keep its time")
    primary.wait_for_log("It cannot step back until")
    old.stop()
    wait_until(lambda: days_ahead(primary) == days_ahead(middle) == 0, "the step back")
