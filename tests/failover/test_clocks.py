"""A key that the primary has reported expired stays so, whatever the clocks do."""

import time

import pytest

from faults import Group, handed_over
from harness import WallClock, ebb_sanitizer

HOUR = 3600


@pytest.fixture
def clocked_group(lab):
    if ebb_sanitizer() == "tsan":
        pytest.skip("libfaketime hangs while TSan starts")
    group = Group(lab, replica_read_consistency="strong")
    clocks = {node: WallClock(node) for node in group.nodes}
    return group.start(), clocks


def run_ahead(primary, clock):
    """Sets a key, and moves this node's clock alone past its deadline."""
    primary("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    primary("SET", "k", "v", "EX", HOUR // 2)
    clock.shift(HOUR)
    assert int(primary("TIME")[0]) > time.time() + HOUR // 2


# Ways in which a client can learn that k has expired. Not all of them delete it.
REPORTS = {
    "a read": lambda primary, replica: primary("GET", "k") is None,
    "a listing": lambda primary, replica: primary("KEYS", "*") == [],
    "a strong read": lambda primary, replica: replica("GET", "k") is None,
    "a read while writes are paused": lambda primary, replica: (
        primary.pipeline([("CLIENT", "PAUSE", 60_000, "WRITE"), ("GET", "k")]) == ["OK", None]
    ),
}


@pytest.mark.parametrize("report", REPORTS)
def test_a_successor_with_a_slower_clock_does_not_revive_a_key_after(clocked_group, report):
    group, clocks = clocked_group
    primary, replica = group.primary(), group.replicas()[0]
    run_ahead(primary, clocks[primary])
    assert REPORTS[report](primary, replica)
    primary.kill()
    assert group.wait_until_whole()("GET", "k") is None


def test_a_clock_that_steps_back_revives_no_key_before_or_after_a_handover(clocked_group):
    group, clocks = clocked_group
    primary = group.primary()
    run_ahead(primary, clocks[primary])
    assert primary("KEYS", "*") == []
    clocks[primary].shift(-HOUR)
    assert primary("KEYS", "*") == []
    with handed_over(group):
        assert group.wait_until_whole()("GET", "k") is None
