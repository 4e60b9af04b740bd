"""Disturbances that must not cause a failover, nor fail a single write."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from drilling.history import Outcome, longest_pause
from harness import Lab, Server, peer, wait_for_same_digest

from .deployments import Group
from .workload import Workload, pinned_to


@contextmanager
def saturated(lab: Lab, node: Server) -> Iterator[None]:
    """Pipelined writes from 50 connections, as fast as the node takes them."""
    load = lab.spawn(
        *(peer("redis-benchmark"), "-h", node.host, "-p", node.port, "-q", "-l", "-t", "set"),
        *("-c", 50, "-P", 64, "-d", 100, "-r", 1_000_000, "-n", 1_000_000),
    )
    try:
        yield
        assert load.running, f"the load ended early:\n{load.log_tail()}"
    finally:
        load.kill()


def expect_steadiness(
    group: Group, disturbance: AbstractContextManager[None], seconds: float
) -> str:
    """Writes throughout. Raises AssertionError unless all went well, and returns a summary."""
    primary, epoch = group.wait_until_whole(), group.epoch()
    start = primary.info("stats")["total_commands_processed"]
    with Workload() as workload:
        workload.writer("writer", pinned_to(primary), timeout=30, interval=0.005)
        workload.wait_for_progress()
        with disturbance:
            time.sleep(seconds)
            workload.wait_for_progress()
    commands = primary.info("stats")["total_commands_processed"] - start
    assert (group.wait_until_whole(), group.epoch()) == (primary, epoch), "there was a failover"
    verdict = workload.check(primary)
    assert not verdict.violations, verdict
    assert set(verdict.appends) == {Outcome.ACKNOWLEDGED}, verdict
    wait_for_same_digest(*group.nodes)
    pause = longest_pause(workload.history, "writer")
    return f"no failover; {commands:,} commands; longest pause {pause:.3f} s; {verdict}"
