"""The commands and settings that decide when files are written."""

import pytest

from harness import ReplyError, contents, wait_until
from harness.disk import FaultyDisk
from harness.files import aof_files, store_every_kind_of_value, wait_for_background_jobs


def test_a_save_point_saves_once_enough_has_changed(lab):
    server = lab.ebb(save=(1, 3))
    started = server("LASTSAVE")
    server("MSET", "a", 1, "b", 1)
    assert server.info()["rdb_changes_since_last_save"] == 2
    wait_until(lambda: int(server("TIME")[0]) >= started + 3)
    assert not (server.folder / "dump.rdb").exists()

    server("SET", "c", 1)
    wait_until(lambda: server("LASTSAVE") > started)
    assert server.info()["rdb_changes_since_last_save"] == 0
    server.kill()
    assert server.start()("DBSIZE") == 3


def test_the_aof_is_rewritten_by_itself_once_it_has_grown(lab):
    server = lab.ebb(appendonly=True, auto_aof_rewrite_min_size="100kb")
    server.pipeline(("SET", "k", "x" * 1000) for _ in range(200))
    wait_until(lambda: server.info()["aof_current_size"] < 110_000)
    wait_for_background_jobs(server)
    assert server.info()["aof_current_size"] == sum(f.stat().st_size for f in aof_files(server))
    assert server.restart()("STRLEN", "k") == 1000


@pytest.mark.parametrize(
    ("save_points", "option", "saved"),
    [("3600 1", "NOW", True), ("3600 1", "NOSAVE", False), ("", "NOW", False), ("", "SAVE", True)],
)
def test_shutdown_saves_if_asked_or_if_there_are_save_points(lab, save_points, option, saved):
    server = lab.ebb(save=save_points)
    server("SET", "k", "v")
    server.shutdown(option)
    assert server.start()("EXISTS", "k") == saved


def test_shutdown_refuses_contradictory_options(ebb):
    for options in (["SAVE", "NOSAVE"], ["ABORT", "NOW"], ["SOON"]):
        with pytest.raises(ReplyError, match="syntax error"):
            ebb("SHUTDOWN", *options)
    with pytest.raises(ReplyError, match="No shutdown in progress"):
        ebb("SHUTDOWN", "ABORT")


def test_shutdown_completes_an_aof_that_was_just_switched_on(lab):
    server = lab.ebb()
    server("DEBUG", "POPULATE", 50_000)
    server("CONFIG", "SET", "appendonly", "yes")
    server.shutdown("NOSAVE")
    assert server.start(appendonly=True)("DBSIZE") == 50_000


def test_saves_and_rewrites_take_turns(lab):
    server = lab.ebb(appendonly=True, start=False)
    disk = FaultyDisk(server)
    server.start()
    with disk.stalled("sync", "temp-ebb"):
        assert server("BGSAVE") == "Background saving started"
        for command in ("SAVE", "BGSAVE"):
            with pytest.raises(ReplyError, match="Background save already in progress"):
                server(command)
        assert server("BGREWRITEAOF") == "Background append only file rewriting scheduled"
        info = server.info()
        assert (info["rdb_bgsave_in_progress"], info["aof_rewrite_scheduled"]) == (1, 1)
    wait_for_background_jobs(server)

    with disk.stalled("sync", "temp-ebb"):
        assert server("BGREWRITEAOF") == "Background append only file rewriting started"
        with pytest.raises(ReplyError, match="Use BGSAVE SCHEDULE"):
            server("BGSAVE")
        assert server("BGSAVE", "SCHEDULE") == "Background saving scheduled"
    wait_for_background_jobs(server)
    assert (server.info()["rdb_saves"], server.info()["aof_rewrites"]) == (2, 2)


@pytest.mark.parametrize("command", ["RELOAD", "LOADAOF"])
def test_reloading_keeps_the_data_and_the_log_goes_on(lab, command):
    server = lab.ebb(appendonly=True)
    store_every_kind_of_value(server)
    before = contents(server)
    assert server("DEBUG", command) == "OK"
    assert contents(server) == before
    server("SET", "later", 1)
    server("SAVE")
    server.kill()
    assert server.start()("GET", "later") == b"1"


def test_the_snapshot_can_be_renamed_but_the_folder_cannot_be_moved(lab):
    server = lab.ebb(enable_protected_configs=True)
    server.pipeline([("CONFIG", "SET", "dbfilename", "other.rdb"), ("SAVE",)])
    assert (server.folder / "other.rdb").exists()
    with pytest.raises(ReplyError, match="CONFIG SET failed"):
        server("CONFIG", "SET", "dir", str(lab.folder))
