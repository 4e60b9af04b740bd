"""What the tests of sick members share: a group that acts quickly, and a writer to judge it by."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from drilling import sentinel
from drilling.history import longest_pause
from harness import Lab, Server, wait_for_same_digest

from .deployments import Group
from .workload import Workload

# These are in seconds.
TIMEOUT = 0.6
STALL = 1.5
# Longer than any test waits, for the faults that must be acted on without waiting for a stall.
ENDLESS_STALL = 600
# What a busy machine may add to a promised bound. tests/bench/failover.py measures the pauses.
_ALLOWANCE = 4


def quick_group(lab: Lab, size: int = 3, *, stall: float = STALL, **settings: Any) -> Group:
    """Prepares the nodes, without starting them."""
    settings |= {"failover_timeout_ms": int(TIMEOUT * 1000), "failover_stall_ms": int(stall * 1000)}
    return Group(lab, size, **settings)


def make_primary(group: Group, node: Server) -> None:
    if (primary := group.wait_until_whole()) is not node:
        primary("FAILOVER", "TO", node.host, node.port)
        assert group.primary(among=[node]) is group.wait_until_whole()


def make_replica(group: Group, node: Server) -> Server:
    """Returns the primary."""
    if group.wait_until_whole() is node:
        make_primary(group, group.replicas()[0])
    return group.primary()


@contextmanager
def writing(group: Group, *, sick: Server, longest_wait: float) -> Iterator[Workload]:
    """Writes throughout. Afterwards no write may be lost, and the group must become whole again."""
    addresses = [(node.host, node.sentinel_port) for node in group.nodes if node is not sick]
    with Workload() as workload:
        workload.writer("writer", sentinel.locator(addresses, group.name), timeout=1, interval=0.01)
        workload.wait_for_progress()
        yield workload
        workload.wait_for_progress()
    assert longest_pause(workload.history, "writer") < longest_wait + _ALLOWANCE
    verdict = workload.check(group.wait_until_whole())
    assert not verdict.violations, verdict
    wait_for_same_digest(*group.running_nodes())


def keep_writing(workload: Workload, seconds: float) -> None:
    """For showing that something does not happen, which takes time rather than a condition."""
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        workload.wait_for_progress()
