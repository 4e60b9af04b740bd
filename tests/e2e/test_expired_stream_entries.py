"""Whichever command meets a due key, `expired-stream` gets one entry, here and on a replica."""

from harness import wait_in_sync

# The due key is k. Those that overwrite it or store nothing in it have the least need to look.
COMMANDS = [
    *("SET k x", "SET k x KEEPTTL", "SET k x NX", "SET k x XX", "SETEX k 100 x", "SETNX k x"),
    *("MSET k x k y", "MSETNX k x", "GETSET k x", "GETDEL k", "GETEX k PERSIST", "APPEND k x"),
    *("INCR k", "SETRANGE k 0 x", "SETBIT k 0 1", "BITOP OR k string", "BITOP OR k none"),
    *("DEL k k", "UNLINK k", "EXPIRE k -1", "EXPIRE k 100", "PERSIST k", "MOVE k 1"),
    *("RENAME string k", "RENAMENX string k", "COPY string k REPLACE"),
    *("LPUSH k x", "SADD k x", "HSET k f v", "ZADD k 1 a", "XADD k * f v", "PFMERGE k"),
    *("SMOVE set k a", "LMOVE list k LEFT LEFT", "XGROUP CREATE k g $ MKSTREAM"),
    *("SUNIONSTORE k set", "SUNIONSTORE k none", "ZUNIONSTORE k 1 none", "ZRANGESTORE k none 0 1"),
    *("SORT set ALPHA STORE k", "SORT none STORE k"),
    *("KEYS *", "SCAN 0", "RANDOMKEY", "WATCH k", "SAVE", "DEBUG RELOAD"),
    "EVAL_RO return(redis.call('get','k')) 0",
    "EVAL redis.set_repl(redis.REPL_NONE);return(redis.call('get','k')) 0",
]
FAILING = ["RENAME k other", "EVAL redis.call('get','k');error('failed') 0"]


def test_every_way_to_meet_a_due_key_adds_one_entry(lab):
    primary = lab.ebb(expired_stream="gone")
    replica = lab.ebb(replicaof=primary)
    wait_in_sync(primary, replica)
    primary("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    setup = ["FLUSHALL", "SET string v", "SADD set a", "LPUSH list a", "SET k v PXAT 1"]
    client = primary.connect()
    for command in COMMANDS + FAILING:
        primary.pipeline(line.split() for line in setup)
        assert client.exact(*command.split()).is_error == (command in FAILING), command
        primary("EXISTS", "k")  # For those that only pass it by.
        wait_in_sync(primary, replica)
        assert (primary("XLEN", "gone"), replica("XLEN", "gone")) == (1, 1), command
