"""Scripts' effects and function libraries, through replicas, files and Redis."""

import pytest

from harness import ReplyError, wait_for_same_digest, wait_in_sync, wait_until
from harness.files import rewrite_aof, start_on_copy


def load(server, name):
    source = f"""#!lua name={name}
        redis.register_function{{function_name = '{name}', flags = {{'no-writes'}},
                                 callback = function() return '{name}' end}}"""
    server("FUNCTION", "LOAD", source)


def libraries(server):
    """Their names, each proved by calling its function."""
    return sorted(server("FCALL_RO", row[1], 0).decode() for row in server("FUNCTION", "LIST"))


def test_a_replica_gets_effects_and_after_promotion_asks_for_the_script(lab):
    primary = lab.ebb()
    replica = lab.ebb(replicaof=primary)
    wait_in_sync(primary, replica)
    script = """
        for i = 1, 100 do redis.call('sadd', 'set', math.random(1e9)) end
        redis.set_repl(redis.REPL_NONE)
        redis.call('select', 1)
        return redis.call('set', 'time', redis.call('time')[2], 'ex', 1000)"""
    sha = primary("SCRIPT", "LOAD", script)
    primary("EVALSHA", sha, 0)
    wait_for_same_digest(primary, replica)
    replica("REPLICAOF", "NO", "ONE")
    with pytest.raises(ReplyError, match="NOSCRIPT"):
        replica("EVALSHA", sha, 0)
    assert replica("EVAL", script, 0) == replica("EVALSHA", sha, 0) == "OK"


def test_libraries_reach_a_replica_by_full_sync_and_by_the_log(lab):
    primary, replica = lab.ebb(), lab.ebb()
    load(primary, "synced")
    primary.shutdown("SAVE")
    primary.start()
    load(replica, "replaced")
    replica("REPLICAOF", primary.host, primary.port)
    wait_in_sync(primary, replica)
    assert libraries(replica) == ["synced"]
    load(primary, "logged")
    primary("FUNCTION", "DELETE", "synced")
    wait_until(lambda: [row[1] for row in replica("FUNCTION", "LIST")] == [b"logged"])
    assert libraries(replica) == ["logged"]


def test_libraries_go_through_the_aof_to_redis_and_back(lab):
    ebb = lab.ebb(appendonly=True)
    load(ebb, "base")
    rewrite_aof(ebb)
    load(ebb, "increment")
    ebb("FLUSHALL")
    ebb.kill()
    assert libraries(ebb.start()) == ["base", "increment"]
    ebb.stop()
    redis = lab.redis(appendonly=True, dir=ebb.folder)
    load(redis, "theirs")
    rewrite_aof(redis)
    redis.stop()
    assert libraries(ebb.start()) == libraries(ebb.restart()) == ["base", "increment", "theirs"]


def test_snapshots_and_dumps_are_exchanged_with_redis(lab, ebb):
    load(ebb, "ours")
    ebb("SAVE")
    redis = start_on_copy(lab.redis(start=False), ebb.folder)
    load(redis, "theirs")
    redis("SAVE")
    assert libraries(start_on_copy(lab.ebb(start=False), redis.folder)) == ["ours", "theirs"]

    ebb("FUNCTION", "RESTORE", redis("FUNCTION", "DUMP"), "REPLACE")
    load(ebb, "more")
    redis("FUNCTION", "RESTORE", ebb("FUNCTION", "DUMP"), "FLUSH")
    assert libraries(redis) == ["more", "ours", "theirs"]
