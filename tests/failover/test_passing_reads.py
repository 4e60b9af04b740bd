"""A write that cannot commit holds back the readers of its own keys, and no others."""

import pytest

from faults import Group, frozen
from harness import wait_until


def test_an_untouched_key_is_read_while_a_write_waits_for_a_frozen_replica(lab):
    # The lease must outlast the freeze, which takes a fraction of a second.
    group = Group(lab, min_in_sync=3, failover_timeout_ms=5000).start()
    primary, replica = group.primary(), group.replicas()[0]
    primary("MSET", "touched", "old", "untouched", "same")
    writer, waiting = primary.connect(), primary.connect()

    def calls(command):
        return f"cmdstat_{command}" in primary.info("commandstats")

    with frozen(replica):
        writer.send("GETSET", "touched", "new")
        wait_until(lambda: calls("getset"), "the write to run")
        waiting.send("MGET", "touched")
        wait_until(lambda: calls("mget"), "the read to run")
        assert primary("GET", "untouched") == b"same"
        assert primary("GET", "absent") is None
        with primary.connect(timeout=0.2) as hasty, pytest.raises(TimeoutError):
            hasty("GET", "touched")
    assert writer.read() == b"old"
    assert waiting.read() == [b"new"]
