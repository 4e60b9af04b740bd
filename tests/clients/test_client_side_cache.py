"""redis-py's client-side cache, and tracking on real replicas."""

import pytest
import redis
from redis.cache import CacheConfig
from redis.connection import CacheProxyConnection

from harness import Push, wait_in_sync, wait_until


def test_redis_py_serves_from_its_cache_until_the_key_changes(ebb, monkeypatch):
    def cached_client():
        return redis.Redis(ebb.host, ebb.port, protocol=3, cache_config=CacheConfig())

    with pytest.raises(redis.ConnectionError, match=r"7\.4"), cached_client() as client:
        client.ping()
    monkeypatch.setattr(CacheProxyConnection, "MIN_ALLOWED_VERSION", "7.2.0")

    ebb("SET", "k", "old")
    with cached_client() as client:
        assert [client.get("k") for _ in range(5)] == [b"old"] * 5
        assert ebb.info("commandstats")["cmdstat_get"]["calls"] == 1
        ebb("SET", "k", "new")
        wait_until(lambda: client.get("k") == b"new", "the write to be seen")
        ebb("PEXPIRE", "k", 20)
        wait_until(lambda: client.get("k") is None, "the expiry to be seen")


def test_a_replica_invalidates_for_its_primarys_writes_and_for_a_full_sync(lab, ebb):
    replica = lab.ebb(replicaof=ebb)
    wait_in_sync(ebb, replica)
    reader = replica.connect(protocol=3)
    reader.pipeline([("CLIENT", "TRACKING", "ON"), ("GET", "k")])
    ebb("SET", "k", "v")
    assert reader.read() == Push([b"invalidate", [b"k"]])

    other = lab.ebb()
    replica("REPLICAOF", other.host, other.port)
    assert reader.read() == Push([b"invalidate", None])
