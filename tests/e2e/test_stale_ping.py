"""PING on a replica without its primary, which is how proxies check one."""

import pytest

from harness import wait_in_sync, wait_until


@pytest.mark.parametrize("kind", ["ebb", "redis"])
def test_ping_fails_while_stale_data_is_refused(lab, kind):
    start = getattr(lab, kind)
    primary = start()
    replica = start(replicaof=primary, replica_serve_stale_data="no")
    wait_in_sync(primary, replica)
    client = replica.connect()
    assert client("PING") == "PONG"

    primary.kill()
    wait_until(lambda: client.exact("GET", "k").is_error)
    refusal = b"MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'."
    assert client.exact("PING").value == client.exact("PING", "hello").value == refusal
    client("CONFIG", "SET", "replica-serve-stale-data", "yes")
    assert client("PING") == "PONG"
