"""REPLICAOF pointed at a real Redis."""

import os

import pytest
from write_load import write_load

from faults import Group
from harness import ReplyError, contents, wait_for_same_digest, wait_in_sync, wait_until
from harness.files import rewrite_aof, store_every_kind_of_value


def wait_for_copy(redis, *copies):
    wait_until(lambda: not redis("KEYS", "brief:*"), "the brief keys to fall due")
    wait_in_sync(redis, copies[0])
    for copy in copies:
        wait_until(lambda copy=copy: contents(copy) == contents(redis), f"the data on {copy}")


def wait_for_problem(ebb):
    return wait_until(lambda: ebb.info("replication").get("repl_problem"), "a problem")


def wait_for_link(ebb, status):
    wait_until(lambda: ebb.info()["master_link_status"] == status, f"the link to be {status}")


@pytest.mark.parametrize("diskless", [True, False])
def test_sync_under_load_promote_and_restart(lab, diskless):
    redis = lab.redis(repl_diskless_sync=diskless, rdbchecksum=diskless)
    store_every_kind_of_value(redis, "old:")
    ebb = lab.ebb(appendonly="yes")
    with write_load(redis) as more:
        assert ebb("REPLICAOF", redis.host, redis.port) == "OK"
        wait_for_link(ebb, "up")
        store_every_kind_of_value(redis, "new:")
        for _ in range(50):
            both = [("MULTI",), ("GET", "left"), ("SELECT", 3), ("GET", "right"), ("SELECT", 0)]
            left, _, right, _ = ebb.pipeline([*both, ("EXEC",)])[-1]
            assert left == right
        if diskless:
            rewrite_aof(ebb)
        more()
    wait_for_copy(redis, ebb)
    assert ebb.info()["master_kind"] == "redis"
    assert redis.info()["sync_full"] == 1
    with pytest.raises(ReplyError, match="READONLY"):
        ebb("SET", "k", "v")

    assert ebb("REPLICAOF", "NO", "ONE") == "OK"
    assert ebb("SET", "after", "v") == "OK"
    wait_until(lambda: redis.info()["connected_slaves"] == 0, "the link to close")
    redis("SET", "after", "v")
    ebb.kill()
    assert contents(ebb.start()) == contents(redis)


def test_more_than_a_window_of_snapshot_and_of_commands(lab):
    redis = lab.redis(rdbcompression=False)
    value = os.urandom(12 << 20)
    redis("SET", "before", value)
    ebb = lab.ebb(replicaof=redis)
    wait_in_sync(redis, ebb)
    redis.pipeline([("SET", "after", value), ("SET", "last", "v")])
    wait_in_sync(redis, ebb)
    assert ebb("MGET", "before", "after", "last") == [value, value, b"v"]


def test_redis_sees_acknowledgements(lab):
    redis = lab.redis(repl_ping_replica_period=3600)
    link = lab.proxy(redis)
    ebb = lab.ebb(replicaof=link)
    wait_in_sync(redis, ebb)
    assert redis.pipeline([("SET", "k", 1), ("WAIT", 1, 0)]) == ["OK", 1]
    with link.held():
        assert redis.pipeline([("SET", "k", 2), ("WAIT", 1, 50)]) == ["OK", 0]
    assert redis("WAIT", 1, 0) == 1

    end = redis.info()["master_repl_offset"]
    wait_until(lambda: redis.info()["slave0"]["offset"] == end, "the last acknowledgement")
    assert redis.info()["slave0"]["port"] == ebb.port
    wait_in_sync(redis, ebb)
    assert ebb("ROLE")[3:] == [b"connected", end]


def test_a_dropped_link_resumes_in_the_right_database_and_feeds_a_chain(lab):
    redis = lab.redis(repl_backlog_size="64mb")
    link = lab.proxy(redis)
    ebb = lab.ebb(replicaof=link)
    wait_in_sync(redis, ebb)
    chained = lab.ebb(replicaof=ebb)
    with write_load(redis) as more:
        for _ in range(3):
            wait_for_link(ebb, "up")
            link.cut()
            wait_for_link(ebb, "down")
            more()
            link.restore()
    wait_for_copy(redis, ebb, chained)

    with redis.connect() as client:
        client.pipeline([("SELECT", 5), ("SET", "a", 1)])
        wait_in_sync(redis, ebb)
        redis("CLIENT", "KILL", "TYPE", "replica")
        client("SET", "b", 2)
    wait_for_copy(redis, ebb, chained)
    assert redis.info()["sync_full"] == 1


def test_following_a_redis_replica_starts_in_its_database(lab):
    primary = lab.redis()
    replica = lab.redis(replicaof=primary)
    wait_in_sync(primary, replica)
    primary.pipeline([("SELECT", 5), ("SET", "a", 1)])
    wait_in_sync(primary, replica)
    ebb = lab.ebb(replicaof=replica)
    wait_in_sync(primary, ebb)
    primary("SET", "b", 2)
    wait_for_copy(primary, ebb)


def test_the_effects_of_scripts_are_followed(lab):
    redis = lab.redis()
    ebb = lab.ebb(replicaof=redis)
    wait_in_sync(redis, ebb)
    redis("EVAL", "redis.call('set', 'a', redis.call('time')[2]) redis.call('incr', 'b')", 0)
    wait_for_copy(redis, ebb)
    assert ebb("GET", "b") == b"1"


def test_function_libraries_are_followed(lab):
    def load(name):
        register = (
            f"function_name='{name}', callback=function() return 7 end, flags={{'no-writes'}}"
        )
        redis("FUNCTION", "LOAD", f"#!lua name={name}\nredis.register_function{{{register}}}")

    redis = lab.redis()
    load("early")
    ebb = lab.ebb(replicaof=redis, appendonly="yes")
    wait_in_sync(redis, ebb)
    load("late")
    wait_in_sync(redis, ebb)
    ebb("REPLICAOF", "NO", "ONE")
    ebb.restart(replicaof=None)
    assert [ebb("FCALL_RO", name, 0) for name in ("early", "late")] == [7, 7]


def test_streams_bitmaps_counters_and_places_are_followed(lab):
    def write(name):
        stream = f"{name}:stream"
        commands = [
            *(f"XADD {stream} MAXLEN ~ 150 * n {number}" for number in range(300)),
            f"XGROUP CREATE {stream} workers 0",
            f"XGROUP CREATECONSUMER {stream} workers idle",
            f"XREADGROUP GROUP workers first COUNT 5 STREAMS {stream} >",
            f"XREADGROUP GROUP workers second COUNT 2 NOACK STREAMS {stream} >",
            f"XTRIM {stream} MAXLEN 198",
            f"XAUTOCLAIM {stream} workers second 0 0 COUNT 3",
            f"PFADD {name}:visitors a b c",
            f"PFCOUNT {name}:visitors",
            f"PFMERGE {name}:merged {name}:visitors",
            f"BITFIELD {name}:bits INCRBY u8 100 7",
            f"BITOP NOT {name}:inverse {name}:bits",
            f"GEOADD {name}:places 13.4 52.5 here 2.3 48.8 there",
            f"GEORADIUS {name}:places 13 52 100 km STORE {name}:near",
        ]
        redis.pipeline(command.split() for command in commands)

    redis = lab.redis()
    write("in-snapshot")
    ebb = lab.ebb(replicaof=redis)
    wait_in_sync(redis, ebb)
    write("in-stream")
    wait_for_copy(redis, ebb)


def test_only_redis_expires_keys(lab):
    redis = lab.redis()
    redis("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    ebb = lab.ebb(replicaof=redis, notify_keyspace_events="Ex")
    wait_in_sync(redis, ebb)
    listener = ebb.connect()
    listener("SUBSCRIBE", "__keyevent@0__:expired")
    redis("SET", "k", "v", "PX", 20)
    wait_in_sync(redis, ebb)
    wait_until(lambda: ebb("GET", "k") is None, "the key to be hidden")
    assert ebb("DBSIZE") == 1

    wait_until(lambda: redis("GET", "k") is None, "the key to be deleted")
    assert listener.read()[-1] == b"k"
    assert ebb("DBSIZE") == 0


def test_masteruser_and_masterauth(lab):
    redis = lab.redis()
    admin = redis.connect()
    admin("SET", "k", "v")
    admin("ACL", "SETUSER", "mover", "on", ">secret", "+psync", "+replconf")
    admin("ACL", "SETUSER", "default", "resetpass", ">other")
    ebb = lab.ebb(replicaof=redis)
    ebb.wait_for_log("set masterauth")
    ebb("CONFIG", "SET", "masteruser", "mover", "masterauth", "wrong")
    ebb.wait_for_log("refuses masteruser and masterauth")
    ebb("CONFIG", "SET", "masterauth", "secret")
    wait_for_link(ebb, "up")
    assert ebb("GET", "k") == b"v"
    assert "secret" not in ebb.log()


def test_a_sync_that_breaks_off_leaves_the_old_data(lab):
    redis = lab.redis()
    redis("SET", "theirs", os.urandom(4 << 20))
    link = lab.proxy(redis)
    link.throttle(50_000)
    ebb = lab.ebb(appendonly="yes")
    ebb("SET", "ours", "v")
    ebb("REPLICAOF", link.host, link.port)
    wait_until(lambda: ebb.info().get("master_sync_read_bytes"), "the transfer to begin")
    link.cut()
    wait_until(lambda: not ebb.info()["master_sync_in_progress"], "the transfer to end")
    assert ebb("KEYS", "*") == [b"ours"]
    ebb.kill()
    assert ebb.start()("KEYS", "*") == [b"ours"]


def test_it_stops_before_a_transaction_that_it_cannot_apply(lab):
    redis = lab.redis()
    ebb = lab.ebb(replicaof=redis, databases=2, appendonly="yes")
    wait_in_sync(redis, ebb)
    transaction = [("MULTI",), ("SET", "half", "v"), ("SELECT", 5), ("SET", "far", "v"), ("EXEC",)]
    redis.pipeline([("SET", "before", "v"), *transaction])
    assert '"SET" "far": it uses database 5' in wait_for_problem(ebb)
    wait_until(lambda: ebb("KEYS", "*") == [b"before"], "what came before")
    assert ebb.info()["master_link_status"] == "down"

    assert ebb("REPLICAOF", redis.host, redis.port) == "OK"
    assert 'key "far": it is in database 5' in wait_for_problem(ebb)
    assert ebb("KEYS", "*") == [b"before"]

    redis("DEL", "far")
    assert ebb("REPLICAOF", redis.host, redis.port) == "OK"
    wait_for_copy(redis, ebb)
    assert "repl_problem" not in ebb.info()
    assert redis.info()["sync_full"] == 3


def test_it_stops_at_a_command_that_fails_here(lab):
    redis = lab.redis()
    middle = lab.redis(replicaof=redis, replica_read_only=False)
    wait_in_sync(redis, middle)
    middle("SET", "k", "not a number")
    ebb = lab.ebb(replicaof=middle)
    wait_in_sync(redis, ebb)
    middle("DEL", "k")  # which it does not pass on
    redis("INCR", "k")
    wait_until(lambda: "has stopped following" in wait_for_problem(ebb), "the stop")
    with pytest.raises(ReplyError, match="unusable"):
        ebb("REPLICAOF", "NO", "ONE")

    ebb("REPLICAOF", middle.host, middle.port)
    wait_for_copy(redis, ebb)


def test_a_redis_that_comes_back_empty_wipes_nothing(lab):
    redis = lab.redis()
    redis("SET", "k", "v")
    ebb = lab.ebb(replicaof=redis)
    wait_in_sync(redis, ebb)
    redis.kill()
    redis.start()
    assert "shares no history" in wait_for_problem(ebb)
    attempts = redis.info()["total_connections_received"]
    wait_until(lambda: redis.info()["total_connections_received"] >= attempts + 3, "more attempts")
    assert redis.info()["sync_full"] == 1
    assert ebb("GET", "k") == b"v"

    ebb("REPLICAOF", redis.host, redis.port)
    wait_in_sync(redis, ebb)
    assert ebb("DBSIZE") == 0


def test_a_restart_syncs_again_but_not_over_writes_made_after_a_promotion(lab):
    redis = lab.redis()
    redis("SET", "k", 1)
    ebb = lab.ebb(replicaof=redis, appendonly="yes")
    wait_in_sync(redis, ebb)
    ebb.stop()
    redis("SET", "k", 2)
    wait_for_copy(redis, ebb.start())

    ebb.pipeline([("REPLICAOF", "NO", "ONE"), ("SET", "k", 3)])
    assert "shares no history" in wait_for_problem(ebb.restart())
    assert ebb("GET", "k") == b"3"


@pytest.mark.parametrize("copied_ahead", [0, 2])
def test_on_into_a_group(lab, copied_ahead):
    redis = lab.redis()
    store_every_kind_of_value(redis)
    group = Group(lab)
    mover = lab.ebb(dir=group.nodes[0].folder, replicaof=redis, appendonly="yes")
    wait_in_sync(redis, mover)
    others = [
        lab.ebb(dir=node.folder, replicaof=mover, appendonly="yes")
        for node in group.nodes[1 : 1 + copied_ahead]
    ]
    redis("SET", "late", "v")
    wait_in_sync(redis, mover)
    mover("REPLICAOF", "NO", "ONE")
    wait_in_sync(mover, *others)
    for server in (*others, mover):
        server.stop()

    group.start()
    wait_for_same_digest(*group.nodes)
    assert contents(group.primary()) == contents(redis)
