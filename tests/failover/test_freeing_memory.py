"""Freeing much data holds up no heartbeat. DataHeapTest checks the cause, for every type."""

import pytest

from faults import Group
from harness import ebb_sanitizer, wait_until

FILL = """
local words = {}
for n = 1, 2000 do words[2 * n - 1], words[2 * n] = string.format('%d', ARGV[1] + n), 'v' end
redis.call('hset', 'hash', unpack(words))
"""


def test_unlinking_millions_of_fields_causes_no_failover(lab):
    if ebb_sanitizer():
        pytest.skip("a sanitizer has replaced the allocator")
    group = Group(lab, 2, failover_timeout_ms=400, auto_aof_rewrite_percentage=0).start()
    primary = group.primary()
    for first in range(0, 5_000_000, 2000):
        primary("EVAL", FILL, 0, first)
    group.wait_until_whole()
    epoch, earlier = group.epoch(), len(primary.log())
    filled = {node: node.resident_bytes() for node in group.nodes}

    primary("UNLINK", "hash")
    # Asking the nodes would make their allocators catch up in small steps.
    wait_until(lambda: all(node.resident_bytes() < size * 0.7 for node, size in filled.items()))
    assert (group.wait_until_whole(), group.epoch()) == (primary, epoch)
    assert "cannot serve" not in primary.log()[earlier:]
