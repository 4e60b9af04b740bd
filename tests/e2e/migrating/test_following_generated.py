"""Whatever the differential test's commands make a Redis send its replicas, Ebb can follow."""

import pytest

from differential.generator import SUBSCRIBER, generate
from differential.side import Side
from differential.versions import is_left_out
from harness import contents, wait_in_sync


@pytest.mark.parametrize("seed", range(4))
def test_generated_commands_leave_what_a_redis_replica_holds(lab, seed):
    redis = lab.redis()
    # The yardstick is not the primary, which keeps some changes to consumer groups to itself.
    reference = lab.redis(replicaof=redis)
    ebb = lab.ebb(replicaof=redis, appendonly=True)
    wait_in_sync(redis, reference, ebb)
    scenario = generate(seed, 3000)
    side = Side(redis)
    side.begin(scenario)

    for number, (connection, command) in enumerate(scenario.steps, start=1):
        if connection != SUBSCRIBER and not is_left_out(command):
            if connection in side.blocked and connection not in side.late_replies():
                side.unblock(connection)
                side.late_replies()
            side.run(connection, command)
        if number % 100 == 0:
            wait_in_sync(redis, reference, ebb)
            assert contents(ebb) == contents(reference), f"after step {number}"
    assert redis.info()["sync_full"] == 2
