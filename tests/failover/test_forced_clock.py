"""GROUP FORCE empties the list of members, which must not leave the vote to one wrong clock."""

import pytest

from faults import Group
from harness import WallClock, ebb_sanitizer

HOUR = 3600


def test_forcing_a_primary_whose_clock_is_ahead_deletes_no_key(lab):
    if ebb_sanitizer() == "tsan":
        pytest.skip("a library that replaces the clocks hangs while TSan starts")
    group = Group(lab)
    clocks = {node: WallClock(node) for node in group.nodes}
    primary, (replica, absent) = group.start().primary(), group.replicas()
    primary("SET", "session", "v", "EX", HOUR)
    clocks[primary].shift(24 * HOUR)
    primary.wait_for_log("The clock of this node is .* ahead of")
    absent.stop()
    primary.wait_for_log(f"{absent.address} has left the in-sync set")

    # The engine still leads when the forced record arrives, and nobody else has enrolled in it.
    operator, sleeper = primary.connect(), primary.connect()
    with replica.frozen():
        with group.etcd[0].frozen():
            operator.send("GROUP", "FORCE", "CONFIRM")
            primary.wait_for_log("An operator makes this node the primary")
            sleeper.send("DEBUG", "SLEEP", 0.5)
        assert sleeper.read() == "OK"
    assert group.wait_until_whole() is primary
    assert HOUR - 300 < primary("TTL", "session") <= HOUR
