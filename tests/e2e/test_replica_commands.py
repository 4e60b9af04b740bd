"""The commands and settings of replication without a group."""

import threading

import pytest

from harness import ReplyError, wait_for_same_digest, wait_in_sync, wait_until


@pytest.fixture
def primary(lab):
    return lab.ebb(appendonly=True)


@pytest.fixture
def link(lab, primary):
    return lab.proxy(primary)


@pytest.fixture
def replica(lab, primary, link):
    server = lab.ebb(replicaof=link, appendonly=True)
    wait_in_sync(primary, server)
    wait_until(lambda: primary("ROLE")[2])
    return server


def refusal(server, *command):
    try:
        server(*command)
    except ReplyError as error:
        return str(error)
    return None


def test_role_and_info_describe_both_ends(primary, link, replica):
    primary("SET", "k", "v")
    offset = primary.info()["master_repl_offset"]
    entry = [replica.host.encode(), b"%d" % replica.port, b"%d" % offset]
    wait_until(lambda: primary("ROLE") == [b"master", offset, [entry]])
    wait_in_sync(primary, replica)
    assert replica("ROLE") == [b"slave", link.host.encode(), link.port, b"connected", offset]

    ours, theirs = primary.info("replication"), replica.info("replication")
    listed = {"ip": replica.host, "port": replica.port, "state": "online", "offset": offset}
    assert listed.items() <= ours["slave0"].items()
    assert ours["replica_lag0"]["bytes"] == theirs["replica_lag_bytes"] == 0
    assert ours["master_replid"] == theirs["master_replid"]
    assert ours["repl_epoch"] == theirs["repl_epoch"] == 1


def test_a_replica_is_listed_as_it_announces_itself(lab, primary):
    lab.ebb(replicaof=primary, replica_announce_ip="replica.example", replica_announce_port=7)
    assert wait_until(lambda: primary("ROLE")[2])[0][:2] == [b"replica.example", b"7"]


def test_replicaof_takes_effect_before_the_next_command(primary, link, replica):
    assert refusal(replica, "SET", "k", 1).startswith("READONLY")
    assert replica("REPLICAOF", link.host, link.port) == "OK Already connected to specified master"
    assert replica.pipeline([("REPLICAOF", "no", "one"), ("SET", "k", 1)]) == ["OK", "OK"]
    assert replica("CONFIG", "GET", "replicaof") == [b"replicaof", b""]
    with pytest.raises(ReplyError, match="READONLY"):
        replica.pipeline([("SLAVEOF", primary.host, primary.port), ("SET", "k", 2)])
    assert refusal(replica, "REPLICAOF", "host", 65536) == "ERR Invalid master port"


def test_a_replica_says_why_it_cannot_follow_something_else(lab):
    replica = lab.ebb(replicaof=lab.sentinel(""))
    replica.wait_for_log("not an Ebb server")
    assert replica.info()["master_link_status"] == "down"


def test_a_primary_with_a_password_feeds_only_those_who_know_it(lab, primary):
    with primary.connect() as client:
        client("SET", "secret", 1)
        client("CONFIG", "SET", "requirepass", "sesame")
    replica = lab.ebb(replicaof=primary)
    replica.wait_for_log("set masterauth")
    replica("CONFIG", "SET", "masterauth", "wrong")
    replica.wait_for_log("refuses masteruser and masterauth")
    assert replica("DBSIZE") == 0
    replica("CONFIG", "SET", "masterauth", "sesame")
    wait_until(lambda: replica("GET", "secret"), ignoring=ReplyError)


def test_the_grpc_port_checks_the_password_itself(lab):
    guarded = lab.ebb(requirepass="sesame")
    signpost = lab.ebb(replica_announce_grpc_port=guarded.grpc_port)
    replica = lab.ebb(replicaof=signpost)
    replica.wait_for_log("refuses this node's credentials")
    assert replica.info()["master_link_status"] == "down"


def test_wait_counts_the_replicas_that_have_this_clients_writes(primary, link, replica):
    client = primary.connect()
    with link.held():
        client("SET", "k", "v")
        assert client("WAIT", 1, 50) == 0
        assert primary.connect()("WAIT", 1, 0) == 1
        assert client.pipeline([("MULTI",), ("WAIT", 1, 0), ("EXEC",)])[-1] == [0]
        client.send("WAIT", 1, 0)
        wait_until(lambda: primary.info()["blocked_clients"] == 1)
    assert client.read() == 1
    assert client("WAIT", 2, 50) == 1
    assert "cannot be used with replica" in refusal(replica, "WAIT", 0, 0)


def test_a_demotion_ends_a_wait(lab, primary):
    client = primary.connect()
    client.send("WAIT", 1, 0)
    wait_until(lambda: primary.info()["blocked_clients"] == 1)
    primary("REPLICAOF", primary.host, lab.port())
    with pytest.raises(ReplyError, match="UNBLOCKED"):
        client.read()


def test_waitaof_counts_only_logs_that_are_synced(lab, primary, replica):
    without_aof = lab.ebb(replicaof=primary)
    wait_in_sync(primary, without_aof)
    assert primary.pipeline([("SET", "k", "v"), ("WAITAOF", 1, 1, 0)]) == ["OK", [1, 1]]
    assert primary("WAITAOF", 0, 2, 50) == [1, 1]
    without_aof("REPLICAOF", "NO", "ONE")
    without_aof("SET", "k", "w")
    assert without_aof("WAITAOF", 0, 0, 0) == [0, 0]
    assert "appendonly is disabled" in refusal(without_aof, "WAITAOF", 1, 0, 0)


def test_min_replicas_to_write_refuses_writes_while_replicas_are_missing(primary, link, replica):
    primary("CONFIG", "SET", "min-replicas-to-write", 1, "min-replicas-max-lag", 1)
    assert primary("SET", "k", "v") == "OK"
    with link.held():
        assert wait_until(lambda: refusal(primary, "SET", "k", "v")).startswith("NOREPLICAS")
        assert primary("GET", "k") == b"v"
    wait_until(lambda: not refusal(primary, "SET", "k", "v"))


def test_a_replica_can_refuse_to_serve_without_its_primary(link, replica):
    link.cut()
    wait_until(lambda: replica.info()["master_link_status"] == "down")
    assert replica("GET", "k") is None
    replica("CONFIG", "SET", "replica-serve-stale-data", "no")
    assert refusal(replica, "GET", "k").startswith("MASTERDOWN")
    link.restore()
    wait_until(lambda: not refusal(replica, "GET", "k"))


def test_a_replica_beyond_its_lag_bound_refuses_reads(link, replica):
    replica("CONFIG", "SET", "replica-max-lag-ms", 300)
    wait_until(lambda: not refusal(replica, "GET", "k"))
    with link.held():
        assert wait_until(lambda: refusal(replica, "GET", "k")).startswith("MASTERDOWN")
        wait_until(lambda: replica.info()["replica_lag_ms"] >= 300)
    wait_until(lambda: not refusal(replica, "GET", "k"))


def test_a_strong_read_is_never_older_than_the_last_acknowledged_write(primary, replica):
    replica("CONFIG", "SET", "replica-read-consistency", "strong")
    for _ in range(300):
        written = primary("INCR", "n")
        assert int(replica("GET", "n")) == written


def test_a_strong_read_waits_for_the_primary_or_is_refused(primary, link, replica):
    replica("CONFIG", "SET", "replica-read-consistency", "strong")
    client = replica.connect()
    with link.held():
        primary("SET", "k", "v")
        assert refusal(replica, "GET", "k").startswith("MASTERDOWN")
        client.send("GET", "k")
        assert replica("PING") == "PONG"
        assert not client.has_input()
    assert client.read() == b"v"


def test_a_counter_is_exact_through_a_planned_failover_with_no_full_sync(primary, replica):
    replies = []

    def count():
        with primary.connect() as client, pytest.raises(ReplyError, match="READONLY"):
            while True:
                replies.append(client("INCR", "n"))

    thread = threading.Thread(target=count)
    thread.start()
    wait_until(lambda: len(replies) > 100)
    assert primary("FAILOVER") == "OK"
    thread.join()
    assert replica("INCR", "n") == replies[-1] + 1
    wait_for_same_digest(replica, primary)
    assert primary("ROLE")[:3] == [b"slave", replica.host.encode(), replica.port]
    wait_until(lambda: replica.info()["sync_partial_ok"] == 1)
    assert replica.info()["sync_full"] == 0
    address = f"{replica.host} {replica.port}".encode()
    wait_until(lambda: primary("CONFIG", "GET", "replicaof")[1] == address)


@pytest.mark.parametrize("ending", ["timeout", "abort"])
def test_a_failover_that_cannot_complete_leaves_the_primary(primary, replica, ending):
    with replica.frozen():
        primary("SET", "k", 1)
        primary("FAILOVER", *(["TIMEOUT", 100] if ending == "timeout" else []))
        if ending == "abort":
            assert primary.info()["master_failover_state"] == "waiting-for-sync"
            assert refusal(primary, "FAILOVER") == "ERR FAILOVER already in progress."
            primary("FAILOVER", "ABORT")
        assert primary("INCR", "k") == 2
    assert (primary("ROLE")[0], replica("ROLE")[0]) == (b"master", b"slave")


def test_a_forced_failover_goes_to_a_replica_that_is_behind(primary, replica):
    with replica.frozen():
        primary("SET", "k", 1)
        primary("FAILOVER", "TO", replica.host, replica.port, "FORCE", "TIMEOUT", 50)
        wait_until(lambda: primary.info()["master_failover_state"] == "failover-in-progress")
    wait_until(lambda: replica("ROLE")[0] == b"master")
    replica("SET", "after", 1)
    wait_for_same_digest(replica, primary)


def test_failover_refuses_what_redis_refuses(lab, primary):
    theirs = lab.redis()
    requests = [
        (),
        ("ABORT",),
        ("TIMEOUT", 0),
        ("TIMEOUT", "x"),
        ("FORCE",),
        ("TO", "h", 1),
        ("TO", "h"),
        ("FORCE", "FORCE"),
    ]
    for words in requests:
        assert refusal(primary, "FAILOVER", *words) == refusal(theirs, "FAILOVER", *words)


def test_the_commands_of_a_group_say_that_there_is_none(primary):
    for words in (("FORCE",), ("FORCE", "CONFIRM"), ("DISCARD",), ("FORGET", "h:1")):
        assert refusal(primary, "GROUP", *words) == "ERR this node is not in a group"


def test_a_primary_reports_no_lag_for_a_replica_that_has_everything(lab):
    primary = lab.ebb()
    link = lab.proxy(primary)
    replica = lab.ebb(replicaof=link)
    wait_in_sync(primary, replica)
    wait_until(lambda: primary.info()["replica_lag0"] == {"bytes": 0, "ms": 0}, "no lag")
    with link.held():
        primary("SET", "k", "v")
        wait_until(lambda: primary.info()["replica_lag0"]["ms"] >= 300, "the lag to grow")
    wait_until(lambda: primary.info()["replica_lag0"] == {"bytes": 0, "ms": 0}, "no lag")
