"""A real server on a disk that stalls, fails or fills up."""

import itertools
import select

import pytest

from harness import ReplyError, wait_in_sync, wait_until
from harness.disk import FaultyDisk, SmallDisk
from harness.files import start_on_copy, wait_for_background_jobs


def start_on_faulty_disk(lab, **settings):
    server = lab.ebb(start=False, **settings)
    disk = FaultyDisk(server)
    return server.start(), disk


def start_on_small_disk(lab, **settings):
    if reason := SmallDisk.why_unavailable():
        pytest.skip(reason)
    server = lab.ebb(start=False, **settings)
    disk = SmallDisk(server, megabytes=8)
    return server.start(), disk


def wait_until_writable(server):
    wait_until(lambda: server("SET", "recovered", 1), ignoring=ReplyError)


def was_acknowledged(client):
    try:
        return client.has_input() and client.read() == "OK"
    except (ConnectionError, ReplyError):
        return False


def test_under_always_a_write_whose_fsync_fails_gets_no_ok(lab):
    server, disk = start_on_faulty_disk(lab, appendonly=True, appendfsync="always")
    server("SET", "earlier", 1)
    writer = server.connect()
    with disk.failing("sync", "incr.aof"):
        writer.send("SET", "k", "v")
        wait_until(lambda: server.info()["aof_last_write_status"] == "err")
        with pytest.raises(ReplyError, match=r"MISCONF.*Input/output error"):
            server("SET", "refused", 1)
        assert server("GET", "earlier") == b"1"
        assert not was_acknowledged(writer)
    wait_until_writable(server)
    server.kill()
    assert server.start()("MGET", "recovered", "refused") == [b"1", None]


def test_under_always_a_stalled_fsync_holds_up_the_write_but_not_ping(lab):
    server, disk = start_on_faulty_disk(lab, appendonly=True, appendfsync="always")
    writer = server.connect()
    with disk.stalled("sync", "incr.aof"):
        writer.send("SET", "k", "v")
        disk.wait_until_reached("sync")
        assert server("PING") == "PONG"
        assert not writer.has_input()
    assert writer.read() == "OK"


def test_under_everysec_a_stalled_fsync_holds_up_only_waitaof(lab):
    primary, disk = start_on_faulty_disk(lab, appendonly=True)
    replica = lab.ebb(replicaof=primary)
    wait_in_sync(primary, replica)
    with disk.stalled("sync", "incr.aof"):
        primary("SET", "a", 1)
        disk.wait_until_reached("sync")
        assert primary("SET", "b", 1) == "OK"
        assert primary("WAIT", 1, 0) == 1
        assert primary("WAITAOF", 1, 0, 50) == [0, 0]
    assert primary("WAITAOF", 1, 0, 0) == [1, 0]


@pytest.mark.parametrize("policy", ["always", "everysec"])
def test_a_full_disk_refuses_writes_serves_reads_and_recovers(lab, policy):
    server, disk = start_on_small_disk(lab, appendonly=True, appendfsync=policy)
    acknowledged = 0
    with disk.full():
        with pytest.raises(ReplyError, match=r"MISCONF.*No space left"):
            while True:
                acknowledged = server("RPUSH", "items", "x" * 10_000)
        assert server("LLEN", "items") == acknowledged
    wait_until_writable(server)
    restarted = start_on_copy(lab.ebb(appendonly=True, start=False), disk.folder)
    assert restarted.pipeline([("LLEN", "items"), ("GET", "recovered")]) == [acknowledged, b"1"]


def test_reads_go_on_behind_a_write_that_does_not_fit_on_the_disk(lab):
    server, disk = start_on_small_disk(lab, appendonly=True)
    server("SET", "k", "v")
    writer = server.connect()
    with disk.full():
        writer.send("SET", "large", "x" * 3_000_000)
        wait_until(lambda: server.info()["aof_last_write_status"] == "err")
        assert server("GET", "k") == b"v"
        assert not was_acknowledged(writer)
    wait_until_writable(server)
    assert start_on_copy(lab.ebb(appendonly=True, start=False), disk.folder)("GET", "recovered")


def test_a_failed_background_save_stops_writes_until_one_succeeds(lab):
    server, disk = start_on_small_disk(lab, save=(3600, 1))
    server.pipeline([("SET", "k", "old"), ("SAVE",), ("SET", "k", "new")])
    saved = (disk.folder / "dump.rdb").read_bytes()
    with disk.full():
        with pytest.raises(ReplyError, match="No space left"):
            server("SAVE")
        with pytest.raises(ReplyError, match="Errors trying to SHUTDOWN"):
            server("SHUTDOWN")
        server("BGSAVE")
        wait_until(lambda: server.info()["rdb_last_bgsave_status"] == "err")
        with pytest.raises(ReplyError, match="MISCONF"):
            server("SET", "k", "refused")
        assert server("GET", "k") == b"new"
        assert (disk.folder / "dump.rdb").read_bytes() == saved
    wait_until_writable(server)


def test_the_start_after_a_kill_during_a_rewrite_removes_the_temporary_file(lab):
    server, disk = start_on_faulty_disk(lab, appendonly=True)
    server("SET", "k", "v")
    with disk.stalled("sync", "temp-ebb"):
        server("BGREWRITEAOF")
        disk.wait_until_reached("sync")
        server("SET", "during", 1)
        server.kill()
    assert list(server.folder.rglob("temp-*"))
    assert server.start()("MGET", "k", "during") == [b"v", b"1"]
    assert not list(server.folder.rglob("temp-*"))


def test_a_loading_server_says_so_and_can_be_stopped_without_saving(lab):
    server, disk = start_on_faulty_disk(lab, save=(3600, 1))
    server("SET", "k", "v")
    server.stop()
    size = (server.folder / "dump.rdb").stat().st_size
    with disk.stalled("read", "dump.rdb"):
        server.launch()
        disk.wait_until_reached("read")
        info = wait_until(server.info, ignoring=OSError)
        assert (info["loading"], info["loading_total_bytes"]) == (1, size)
        with pytest.raises(ReplyError, match="LOADING"):
            server("GET", "k")
        server.connect().send("SHUTDOWN")
        server.wait_for_log("(?i)shutting down")
    assert server.wait_for_exit() == 0
    assert server.start()("GET", "k") == b"v"


def test_a_stalled_snapshot_holds_up_writers_instead_of_taking_memory(lab):
    server, disk = start_on_faulty_disk(lab, rdbcompression=False)
    count, size = 6000, 10_000
    server.pipeline(("SET", n, "o" * size) for n in range(count))
    writer = server.connect()
    with disk.stalled("write", "temp-ebb"):
        server("BGSAVE")
        disk.wait_until_reached("write")
        for overwritten in itertools.count():
            assert overwritten < count / 2, "most of the old values are being kept in memory"
            writer.send("SET", overwritten, "n" * size)
            if not select.select([writer.socket], [], [], 1)[0]:
                break
            writer.read()
        assert server("GET", count - 1) == b"o" * size
    assert writer.read() == "OK"
    wait_for_background_jobs(server)
    server.kill()
    assert server.start()("MGET", 0, overwritten) == [b"o" * size] * 2
