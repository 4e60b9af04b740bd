"""Keys fall due on a primary with replicas, by the real clock."""

import random
import time

from harness import contents, wait_for_same_digest, wait_in_sync, wait_until

EXPIRED = b"__keyevent@0__:expired"


def listen_for_expiries(server):
    listener = server.connect()
    listener("SUBSCRIBE", EXPIRED)
    return listener


def events_so_far(listener):
    listener.send("PING")
    return [message[2] for message in iter(listener.read, [b"pong", b""])]


def test_a_key_that_nobody_reads_expires_and_never_early(lab):
    server = lab.ebb(notify_keyspace_events="Ex")
    listener = listen_for_expiries(server)
    deadline_ms = time.time_ns() // 1_000_000 + 300
    server("SET", "k", "v", "PXAT", deadline_ms)

    assert listener.read() == [b"message", EXPIRED, b"k"]
    assert time.time_ns() // 1_000_000 > deadline_ms
    assert server("DBSIZE") == 0


def test_every_short_lived_key_among_a_million_long_lived_ones_gets_its_event(lab):
    server = lab.ebb(notify_keyspace_events="Ex")
    for start in range(0, 1_000_000, 10_000):
        server.pipeline(("SETEX", number, 9999, "v") for number in range(start, start + 10_000))
    listener = listen_for_expiries(server)
    keys = [b"short:%d" % number for number in range(1000)]
    server.pipeline(("SET", key, "v", "PX", 1 + index % 300) for index, key in enumerate(keys))

    assert sorted(listener.read()[2] for _ in keys) == sorted(keys)
    assert server("DBSIZE") == 1_000_000


def test_time_stands_still_within_a_transaction(lab):
    server = lab.ebb()
    commands = [("SET", "k", "v", "PX", 20), ("DEBUG", "SLEEP", "0.1"), ("PTTL", "k")]
    replies = server.pipeline([("MULTI",), *commands, ("EXEC",), ("PTTL", "k")])
    assert replies[-2:] == [["OK", "OK", 20], -2]


def test_a_replica_hides_a_due_key_and_deletes_it_only_when_the_primary_says_so(lab):
    primary = lab.ebb()
    replica = lab.ebb(replicaof=primary, notify_keyspace_events="Ex")
    wait_in_sync(primary, replica)
    listener = listen_for_expiries(replica)
    # However slow this machine, the primary cannot delete the key before it is frozen.
    primary("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    primary("SET", "k", "v", "PX", 500)
    wait_in_sync(primary, replica)

    with primary.frozen():
        wait_until(lambda: replica("GET", "k") is None, "the key to fall due")
        assert replica.pipeline([("TTL", "k"), ("EXISTS", "k"), ("KEYS", "*")]) == [-2, 0, []]
        assert replica("DBSIZE") == 1
        replica("CONFIG", "SET", "replica-serve-expired", "yes")
        assert replica("GET", "k") == b"v"
        replica("CONFIG", "SET", "replica-serve-expired", "no")
        assert events_so_far(listener) == []
    primary("DEBUG", "SET-ACTIVE-EXPIRE", 1)

    assert listener.read() == [b"message", EXPIRED, b"k"]
    assert replica("DBSIZE") == 0
    assert events_so_far(listener) == []


def random_write(dice):
    """A command whose effect depends on whether its key has just expired."""
    number, member, lifetime = dice.randrange(40), dice.randrange(8), dice.randint(1, 40)
    string, queue, group = f"string:{number}", f"list:{number}", f"set:{number}"
    key = f"{dice.choice(('string', 'list', 'set', 'hash', 'zset'))}:{number}"
    return dice.choice(
        [
            ("SET", string, member, "PX", lifetime, dice.choice(("NX", "XX", "GET"))),
            ("SET", string, member, "KEEPTTL"),
            ("GETEX", string, "PX", lifetime),
            ("INCR", string),
            ("COPY", string, f"string:{member}:copy", "REPLACE"),
            ("RPUSH", queue, member),
            ("LMOVE", queue, f"list:{member}", "LEFT", "RIGHT"),
            ("SADD", group, member, number),
            ("SPOP", group),
            ("SUNIONSTORE", group, group, f"set:{member}"),
            ("HINCRBYFLOAT", f"hash:{number}", member, 0.1),
            ("ZINCRBY", f"zset:{number}", 0.1, member),
            ("PEXPIRE", key, lifetime),
            ("PEXPIRE", key, lifetime, dice.choice(("NX", "GT", "LT"))),
            ("PERSIST", key),
            ("MOVE", key, 3),
            ("SELECT", dice.randrange(3)),
        ]
    )


def test_three_nodes_agree_after_a_random_workload_with_short_lifetimes(lab):
    primary = lab.ebb(appendonly=True)
    early, late = lab.ebb(replicaof=primary), lab.ebb()
    wait_in_sync(primary, early)
    dice, writer = random.Random(1), primary.connect()

    def write_until_more_have_expired():
        goal = primary.info("stats")["expired_keys"] + 300
        while primary.info("stats")["expired_keys"] < goal:
            writer.pipeline([random_write(dice) for _ in range(50)])
            writer.pipeline([("MULTI",), *(random_write(dice) for _ in range(5)), ("EXEC",)])

    write_until_more_have_expired()
    with early.frozen():  # It applies these writes long after their deadlines.
        write_until_more_have_expired()
    late("REPLICAOF", primary.host, primary.port)
    write_until_more_have_expired()
    primary("DEBUG", "SET-ACTIVE-EXPIRE", 0)  # Now only commands find what is due.
    write_until_more_have_expired()
    primary("DEBUG", "SET-ACTIVE-EXPIRE", 1)

    wait_until(lambda: not any(db["expires"] for db in primary.info("keyspace").values()))
    wait_for_same_digest(primary, early, late)
    survivors = contents(primary)
    assert survivors
    assert contents(early) == contents(late) == survivors


def test_a_blocked_client_gets_nothing_from_a_key_that_fell_due_during_a_transaction(lab):
    server = lab.ebb()
    waiter = server.connect()
    waiter.send("BLPOP", "jobs", 0)
    wait_until(lambda: b"blocked_clients:1\r\n" in server("INFO", "clients"), "BLPOP blocks")
    writer = server.connect()
    writer("MULTI")
    writer("RPUSH", "jobs", "stale")
    writer("PEXPIRE", "jobs", 10)
    writer("DEBUG", "SLEEP", "0.05")
    writer("EXEC")
    writer("RPUSH", "jobs", "fresh")

    assert waiter.read() == [b"jobs", b"fresh"]
