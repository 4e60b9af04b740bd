"""Without etcd, a real Redis Sentinel monitors Ebb nodes and fails them over."""

from faults import SentinelledRedis, handed_over, killed
from harness import wait_for_same_digest, wait_until


def test_redis_sentinel_replaces_a_dead_primary_and_takes_it_back_as_a_replica(lab):
    deployment = SentinelledRedis(lab, lab.ebb)
    for sentinel in deployment.sentinels:
        # By default it takes some twenty seconds to notice and demote a returning primary.
        sentinel("SENTINEL", "DEBUG", "INFO-PERIOD", 300, "PUBLISH-PERIOD", 200)
    old_primary = deployment.primary()
    with old_primary.connect() as client:
        client("SET", "k", "v")
        assert client("WAIT", 2, 0) == 2

    with killed(old_primary):
        new_primary = deployment.wait_until_whole()
        assert new_primary("APPEND", "k", "w") == 2
    assert deployment.wait_until_whole() is new_primary
    wait_for_same_digest(*deployment.nodes)
    assert old_primary("GET", "k") == b"vw"
    assert f"replicaof {new_primary.host} {new_primary.port}" in old_primary.config_file.read_text()


def test_redis_sentinel_promotes_by_priority_on_request(lab):
    deployment = SentinelledRedis(lab, lab.ebb, priorities=(100, 100, 1))
    old_primary, other, favourite = deployment.nodes
    old_primary("SET", "k", "v")
    wait_for_same_digest(*deployment.nodes)
    with handed_over(deployment):
        assert favourite("APPEND", "k", "w") == 2
        wait_until(lambda: other("GET", "k") == b"vw", ignoring=ConnectionError)
