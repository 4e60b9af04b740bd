"""What client libraries and Redis Sentinel send without being asked, and expect in return."""

import pytest

from harness import ReplyError, wait_in_sync


def test_hello_3_answers_with_a_map_that_describes_the_server(ebb):
    client = ebb.connect()
    assert client("HELLO", 3) == {
        b"server": b"redis",
        b"version": b"7.2.4",
        b"proto": 3,
        b"id": client("CLIENT", "ID"),
        b"mode": b"standalone",
        b"role": b"master",
        b"modules": [],
    }


def test_a_subcommand_of_a_newer_redis_is_refused_and_the_connection_kept(ebb):
    client = ebb.connect(protocol=3)
    assert client("CLIENT", "SETINFO", "LIB-NAME", "x") == "OK"
    with pytest.raises(ReplyError, match=r"^ERR unknown subcommand 'MAINT_NOTIFICATIONS'"):
        client("CLIENT", "MAINT_NOTIFICATIONS", "ON")
    assert b" lib-name=x " in client("CLIENT", "INFO")


def test_a_session_store_can_switch_on_notifications(ebb):
    assert ebb("CONFIG", "SET", "notify-keyspace-events", "Egx") == "OK"
    assert ebb("CONFIG", "GET", "notify-keyspace-events")[1] == b"gxE"


def test_a_result_is_stored_and_published_in_one_transaction(ebb):
    replies = ebb.pipeline([("MULTI",), ("SETEX", "r", 9, "x"), ("PUBLISH", "r", "x"), ("EXEC",)])
    assert replies[-1] == ["OK", 0]


def test_info_has_the_fields_that_libraries_check(ebb):
    expected = {
        "redis_version": "7.2.4",
        "loading": 0,
        "role": "master",
        "maxmemory_policy": "noeviction",
    }
    info = ebb.info()
    assert {name: info.get(name) for name in expected} == expected


def test_the_transaction_with_which_sentinel_promotes_a_replica_runs_whole(lab):
    primary = lab.ebb()
    replica = lab.ebb(config=f"replicaof {primary.host} {primary.port}\n")
    wait_in_sync(primary, replica)
    replica.disconnect()
    bystander, sentinel = replica.connect(), replica.connect()
    bystander("PING")

    promotion = [
        ("SLAVEOF", "NO", "ONE"),
        ("CONFIG", "REWRITE"),
        ("CLIENT", "KILL", "TYPE", "normal"),
    ]
    *queued, results = sentinel.pipeline([("MULTI",), *promotion, ("EXEC",)])

    assert queued == ["OK", "QUEUED", "QUEUED", "QUEUED"]
    assert results == ["OK", "OK", 1]
    with pytest.raises(ConnectionError):
        bystander.read()
    assert sentinel("ROLE")[0] == b"master"
    assert "replicaof" not in replica.config_file.read_text()
