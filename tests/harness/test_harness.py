"""The harness must notice what it promises to notice. Redis stands in for the server."""

import signal

import pytest

from harness import (
    Client,
    Entry,
    Frame,
    Lab,
    ReplyError,
    contents,
    wait_for_same_digest,
    wait_in_sync,
    wait_until,
)


def test_a_crash_fails_the_lab_even_after_a_restart(tmp_path):
    with pytest.raises(AssertionError, match="ended by SIGABRT"), Lab(tmp_path) as lab:
        process = lab.spawn("sleep", 60)
        process.signal(signal.SIGABRT)
        process.wait_for_exit()
        process.launch()


def test_a_sanitizer_report_fails_the_lab(tmp_path):
    with pytest.raises(AssertionError, match="data race"), Lab(tmp_path) as lab:
        lab.spawn("echo", "WARNING: ThreadSanitizer: data race").wait_for_exit()


def test_a_refusal_to_start_is_returned_to_the_test(lab):
    assert "no-such-setting" in lab.redis(start=False).start_expecting_failure(no_such_setting=1)


def test_replies_keep_their_types(lab):
    redis = lab.redis()
    old, new = redis.connect(), redis.connect(protocol=3)
    assert old.exact("GET", "k") == Frame("$", None)
    assert old.exact("LPOP", "k", 1) == Frame("*", None)
    assert new.exact("GET", "k") == Frame("_", b"")
    assert new.exact("ZINCRBY", "z", 1.5, "m") == Frame(",", b"1.5")
    with pytest.raises(ReplyError, match=r"^WRONGTYPE"):
        old("GET", "z")


def test_contents_survive_a_restart_on_the_same_port(lab):
    redis = lab.redis(appendonly=True)
    redis.pipeline([("SET", "s", "v", "PXAT", 2**50), ("SELECT", 3), ("ZADD", "z", 2, "m")])
    assert contents(redis.restart()) == {
        (0, b"s"): Entry("string", b"v", 2**50),
        (3, b"z"): Entry("zset", [(b"m", 2.0)]),
    }


def test_a_frozen_server_answers_only_after_the_thaw(lab):
    redis = lab.redis()
    client = redis.connect()
    with redis.frozen():
        client.send("PING")
        assert not client.has_input()
    assert client.read() == "PONG"


def test_a_held_link_keeps_a_replica_behind(lab):
    primary = lab.redis()
    link = lab.proxy(primary)
    replica = lab.redis(replicaof=link)
    wait_in_sync(primary, replica)
    with link.held():
        primary("SET", "k", "v")
        with pytest.raises(AssertionError, match="offset"):
            wait_in_sync(primary, replica, timeout=0.1)
        with pytest.raises(AssertionError, match=r"differ: \[\(0, b'k'\)\]"):
            wait_for_same_digest(primary, replica, timeout=0.1)
    wait_for_same_digest(primary, replica)


def test_a_cut_link_closes_connections_until_it_is_restored(lab):
    link = lab.proxy(lab.redis())
    link.throttle(1000)
    with Client(link.host, link.port) as client:
        assert client("PING") == "PONG"
        link.cut()
        with pytest.raises(ConnectionError):
            client("PING")
    link.restore()
    with Client(link.host, link.port) as client:
        assert client("PING") == "PONG"


def test_sentinel_finds_its_primary(lab):
    primary = lab.redis()
    sentinel = lab.sentinel(f"sentinel monitor main {primary.host} {primary.port} 1\n")
    wait_until(lambda: sentinel.info()["master0"]["address"] == primary.address)


def test_etcd_comes_back_after_a_kill(lab):
    etcd = lab.etcd()
    etcd.kill()
    assert not etcd.running
    assert "restarting member" in etcd.start().log()
