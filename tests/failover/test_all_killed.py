"""Processes that are killed without a reboot lose nothing that they wrote, fsynced or not."""

import pytest

from faults import Workload, through_sentinels
from faults.sickness import quick_group


@pytest.mark.parametrize("missing", ["the primary", "a replica"])
def test_two_nodes_serve_after_all_were_killed_although_they_miss(lab, missing):
    group = quick_group(lab, appendfsync="everysec").start()
    absent = group.primary() if missing == "the primary" else group.replicas()[0]
    with Workload() as workload:
        workload.writer("writer", through_sentinels(group), timeout=1)
        workload.wait_for_progress()
        for node in group.nodes:
            node.freeze()
        for node in group.nodes:
            node.kill()
        for node in set(group.nodes) - {absent}:
            node.start()
        workload.wait_for_progress()
    verdict = workload.check(group.wait_until_whole())
    assert not verdict.violations, verdict
    assert not workload.check(group.start().primary()).violations
