"""What a primary keeps for a replica that hangs must not take the disk space that its log needs."""

import os

import pytest

from harness import wait_for_same_digest, wait_in_sync
from harness.disk import SmallDisk
from harness.files import wait_for_background_jobs

DISK_MB = 48


def test_a_replica_that_hangs_is_dropped_before_the_disk_fills(lab):
    if reason := SmallDisk.why_unavailable():
        pytest.skip(reason)
    primary = lab.ebb(
        appendonly=True, repl_backlog_size="1mb", auto_aof_rewrite_min_size="8mb", start=False
    )
    SmallDisk(primary, DISK_MB)
    replica = lab.ebb(replicaof=primary.start())
    wait_in_sync(primary, replica)

    with replica.frozen():
        for _ in range(3 * DISK_MB):
            value = os.urandom(100_000)
            primary.pipeline(("SET", f"key:{number}", value) for number in range(10))
            wait_for_background_jobs(primary)  # Else the AOF alone might outgrow the disk.
        primary.wait_for_log("Dropping the log .* for a replica that is behind.*(MB left|room)")
    assert "The AOF cannot be written" not in primary.log()
    wait_for_same_digest(primary, replica)
    primary.wait_for_log("Closing the link to replica .* could not be kept")
