"""A replica that cannot apply a batch must not pass for one that has."""

import pytest

from harness import ReplyError, wait_in_sync, wait_until


def test_a_replica_whose_last_batch_failed_refuses_promotion_and_stays_up(lab):
    primary = lab.ebb()
    replica = lab.ebb(databases=1, replicaof=primary)
    wait_in_sync(primary, replica)
    primary.pipeline([("SELECT", 5), ("SET", "k", "v")])
    replica.wait_for_log("could not apply the log")
    wait_until(lambda: replica.info()["master_link_status"] == "down", "the link to drop")
    with pytest.raises(ReplyError):
        replica("REPLICAOF", "NO", "ONE")
    assert replica.info()["role"] == "slave"
    replica.kill()
