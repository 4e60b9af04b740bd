"""What a restart finds: after a clean stop, a kill, or damage to the files."""

import random
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from harness import REPOSITORY, ReplyError, contents, encode, wait_in_sync, wait_until
from harness.files import (
    aof_files,
    rewrite_aof,
    run_offline,
    start_on_copy,
    store_every_kind_of_value,
    wait_for_background_jobs,
)


def wait_past(deadline_ms):
    wait_until(lambda: time.time() * 1000 > deadline_ms + 1, "the deadline to pass")


@pytest.mark.parametrize("policy", ["always", "everysec", "no"])
def test_a_killed_server_has_every_acknowledged_write(lab, policy):
    server = lab.ebb(appendonly=True, appendfsync=policy)
    store_every_kind_of_value(server, "base:")
    rewrite_aof(server)
    store_every_kind_of_value(server, "increment:")
    before = contents(server)
    server.kill()
    assert contents(server.start()) == before


def test_replaying_the_aof_gives_no_fresh_lifetime(lab):
    server = lab.ebb(appendonly=True)
    server("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    *_, deadline = server.pipeline([("SET", "k", "v", "EX", 2), ("PEXPIRETIME", "k")])
    server.stop()
    wait_past(deadline)
    assert server.start()("DBSIZE") == 0
    server.stop()
    assert aof_files(server)[-1].read_bytes().count(encode("DEL", "k")) == 1


def test_nothing_counts_as_expired_while_the_aof_is_replayed(lab):
    server = lab.ebb(appendonly=True)
    server("SET", "c", 5, "PX", 3000)
    deadline = server("PEXPIRETIME", "c")
    rewrite_aof(server)
    assert server.pipeline([("INCR", "c"), ("PERSIST", "c")]) == [6, 1]
    server.stop()
    wait_past(deadline)
    assert server.start()("GET", "c") == b"6"


@pytest.mark.parametrize("kind", ["snapshot", "rewrite"])
def test_a_snapshot_leaves_out_expired_keys_by_deleting_them_everywhere(lab, kind):
    primary = lab.ebb(appendonly=True)
    replica = lab.ebb(replicaof=primary)
    wait_in_sync(primary, replica)
    primary("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    primary.pipeline([("SET", "living", 1), ("SET", "overdue", 1, "PX", 1)])
    wait_past(time.time() * 1000 + 1)
    assert primary("DBSIZE") == 2

    primary("SAVE") if kind == "snapshot" else rewrite_aof(primary)
    written = primary.folder / "dump.rdb" if kind == "snapshot" else aof_files(primary)[0]
    assert b"living" in written.read_bytes()
    assert b"overdue" not in written.read_bytes()
    wait_in_sync(primary, replica)
    assert replica("DBSIZE") == 1


def test_a_replica_saves_and_loads_due_keys_but_a_primary_drops_them(lab):
    primary = lab.ebb()
    replica = lab.ebb(replicaof=primary)
    wait_in_sync(primary, replica)
    primary("DEBUG", "SET-ACTIVE-EXPIRE", 0)
    primary("SET", "overdue", 1, "PX", 1)
    wait_in_sync(primary, replica)
    primary.kill()
    wait_until(lambda: replica("EXISTS", "overdue") == 0)
    replica.shutdown("SAVE")

    assert replica.start()("DBSIZE") == 1
    assert replica.restart(replicaof=None)("DBSIZE") == 0


def test_zeros_after_the_last_batch_are_dropped(lab):
    server = lab.ebb(appendonly=True)
    server("SET", "k", "v")
    server.kill()
    with aof_files(server)[-1].open("ab") as file:
        file.write(bytes(512))
    assert server.start()("GET", "k") == b"v"
    assert "512 bytes of an unfinished write" in server.log()


def test_a_transaction_that_was_cut_is_dropped_whole_and_later_writes_survive(lab):
    server = lab.ebb(appendonly=True)
    server.pipeline([("MULTI",), ("SET", "first", 1), ("SET", "second", 1), ("EXEC",)])
    server.kill()
    log = aof_files(server)[-1]
    log.write_bytes(log.read_bytes().partition(encode("SET", "second", 1))[0])
    server.start()("SET", "z", 1)
    assert server.restart()("KEYS", "*") == [b"z"]


@pytest.mark.parametrize("torn_bytes", [0, 20])
def test_an_incomplete_copy_is_noticed_by_a_check_a_repair_and_a_start(lab, torn_bytes):
    server = lab.ebb(appendonly=True)
    server("SET", "kept", 1)
    server("SET", "lost", 1)
    server.stop()
    log = aof_files(server)[-1]
    whole = log.read_bytes()
    log.write_bytes(whole[: whole.rindex(b"#EBB") + torn_bytes])
    missing = len(encode("SELECT", 0) + encode("SET", "lost", 1))

    status, report = run_offline("--check", server.folder)
    assert status == 1
    assert f"its last {missing} bytes of writes are missing" in report
    assert "sound" not in report and "crash" not in report
    assert run_offline("--repair", server.folder) == (1, report)
    assert server.start()("KEYS", "*") == [b"kept"]
    assert f"its last {missing} bytes of writes are missing" in server.log()


@pytest.mark.parametrize("source", ["snapshot", "empty AOF"])
def test_a_copy_that_lost_all_that_was_written_since_the_move_from_redis_is_noticed(lab, source):
    redis = lab.redis(appendonly=source == "empty AOF")
    if source == "snapshot":
        redis("SET", "moved", 1)
        redis("SAVE")
    redis.stop()
    server = lab.ebb(appendonly=True, dir=redis.folder)
    server("SET", "lost", 1)
    server.stop()
    max(redis.folder.glob("appendonlydir/*.incr.aof")).write_bytes(b"")
    status, report = run_offline("--check", redis.folder)
    assert status == 1
    assert "bytes of writes are missing" in report
    assert "bytes of writes are missing" in server.start().log()


def test_a_start_never_deletes_an_unlisted_file_that_may_hold_the_lost_end(lab):
    server = lab.ebb(appendonly=True)
    server("SET", "k", "v")
    server.stop()
    log = aof_files(server)[-1]
    unlisted = log.rename(log.with_name("appendonly.aof.9.incr.aof"))
    log.touch()
    advice = f"They may be in {unlisted}, which the manifest does not list"
    assert advice in run_offline("--check", server.folder)[1]
    assert advice in server.start_expecting_failure()
    unlisted.replace(log)
    assert server.start()("GET", "k") == b"v"


@pytest.mark.parametrize(("command", "length"), [("PING", 100), ("FLUSHALL", 0)])
def test_an_aof_that_redis_has_rewritten_is_not_taken_for_an_incomplete_copy(lab, command, length):
    server = lab.ebb(appendonly=True)
    server("SET", "k", "v" * 100)
    server.stop()
    redis = lab.redis(appendonly=True, dir=server.folder)
    redis(command)
    redis("BGREWRITEAOF")
    wait_until(lambda: redis.info()["aof_rewrites"] and not redis.info()["aof_rewrite_in_progress"])
    redis.stop()
    assert run_offline("--check", server.folder)[0] == 0
    assert "missing" not in server.start().log()
    assert server("STRLEN", "k") == length


def test_an_offline_tool_that_is_not_the_first_flag_is_explained(lab):
    refusal = lab.ebb(start=False).start_expecting_failure(check=())
    assert "--check must come first, and then the data folder" in refusal


def test_a_start_names_the_unlisted_file_that_it_deletes(lab):
    server = lab.ebb(appendonly=True)
    server.stop()
    unlisted = aof_files(server)[-1].with_name("appendonly.aof.9.incr.aof")
    unlisted.write_bytes(encode("SET", "k", "v"))
    assert f"Removing {unlisted}, which the manifest does not list" in server.start().log()
    assert not unlisted.exists()


def test_a_changed_digit_is_refused_until_it_is_repaired(lab):
    server = lab.ebb(appendonly=True)
    for key, value in [("before", 1), ("changed", 31337), ("after", 1)]:
        server("SET", key, value)
    server.stop()
    assert run_offline("--check", server.folder)[0] == 0
    log = aof_files(server)[-1]
    damaged = log.read_bytes().replace(b"\n31337\r", b"\n31338\r")
    log.write_bytes(damaged)
    offset = damaged.rindex(b"#EBB", 0, damaged.index(b"changed"))

    refusal = server.start_expecting_failure()
    assert f"{log} is damaged at offset {offset}" in refusal
    assert f"ebb-server --repair {server.folder}" in refusal
    status, report = run_offline("--check", server.folder)
    assert status == 1
    assert f"lose the last {len(damaged) - offset} bytes of the log: at least 2 batches" in report
    assert log.read_bytes() == damaged

    assert run_offline("--repair", server.folder)[0] == 0
    assert (server.folder / "before-repair-1" / log.name).read_bytes() == damaged
    assert server.start()("KEYS", "*") == [b"before"]


def test_a_damaged_snapshot_is_refused_and_not_overwritten(lab):
    server = lab.ebb(save=(60, 1))
    server("SET", "k", "precious")
    server.stop()
    snapshot = server.folder / "dump.rdb"
    damaged = snapshot.read_bytes().replace(b"precious", b"specious")
    snapshot.write_bytes(damaged)
    assert "checksum does not match" in server.start_expecting_failure()
    assert snapshot.read_bytes() == damaged


def test_a_snapshot_with_no_aof_becomes_its_base(lab):
    server = lab.ebb()
    server("SET", "k", "v")
    server.shutdown("SAVE")
    assert server.start(appendonly=True)("GET", "k") == b"v"
    server.kill()
    (server.folder / "dump.rdb").unlink()
    assert server.start()("GET", "k") == b"v"


def test_an_old_aof_wins_over_a_later_snapshot_with_a_warning(lab):
    server = lab.ebb(appendonly=True, save=(3600, 1))
    server("SET", "k", "logged")
    assert "later writes" not in server.restart().log()
    server.pipeline([("CONFIG", "SET", "appendonly", "no"), ("SET", "k", "only saved")])
    assert server.restart()("GET", "k") == b"logged"
    assert "dump.rdb holds later writes than the AOF" in server.log()


def test_a_second_process_on_the_folder_is_refused(lab):
    first = lab.ebb(appendonly=True)
    refusal = lab.ebb(start=False).start_expecting_failure(dir=first.folder)
    assert f"{first.folder} is in use by another process" in refusal
    status, report = run_offline("--repair", first.folder)
    assert (status, "in use" in report) == (1, True)
    assert first("SET", "k", "v") == "OK"


def test_the_aof_can_be_switched_on_and_off_while_running(lab):
    server = lab.ebb()
    server("SET", "before", 1)
    server.pipeline([("CONFIG", "SET", "appendonly", "yes"), ("SET", "during", 1)])
    wait_for_background_jobs(server)
    server("SET", "after", 1)
    server.pipeline([("CONFIG", "SET", "appendonly", "no"), ("SET", "unlogged", 1)])
    server.kill()
    assert sorted(server.start(appendonly=True)("KEYS", "*")) == [b"after", b"before", b"during"]


@pytest.mark.parametrize("policy", ["always", "everysec"])
def test_kills_during_writes_saves_and_rewrites_leave_whole_transactions(lab, policy):
    server = lab.ebb(
        appendonly=True, appendfsync=policy, auto_aof_rewrite_min_size=1, save=(1, 1), start=False
    )
    chance = random.Random(policy)
    acknowledged = 0

    def write_until_killed(enough, target):
        nonlocal acknowledged
        with server.connect() as client, suppress(ConnectionError):
            while True:
                transaction = [("INCR", "count"), ("RPUSH", "items", "x" * 500)]
                acknowledged = client.pipeline([("MULTI",), *transaction, ("EXEC",)])[-1][0]
                if chance.random() < 0.1:
                    with suppress(ReplyError):
                        client(chance.choice(["BGREWRITEAOF", "BGSAVE"]))
                if acknowledged >= target:
                    enough.set()

    with ThreadPoolExecutor(1) as writer:
        for _ in range(15):
            server.start()
            count = int(server("GET", "count") or 0)
            assert count == server("LLEN", "items")
            assert count in (acknowledged, acknowledged + 1)
            acknowledged = count
            enough = threading.Event()
            writing = writer.submit(write_until_killed, enough, count + chance.randrange(1, 80))
            progressed = enough.wait(30)
            server.kill()
            writing.result()
            assert progressed
    assert aof_files(server)[0].name != "appendonly.aof.1.base.rdb"


@pytest.mark.parametrize("appendonly", [False, True])
def test_files_of_the_first_format_still_load(lab, appendonly):
    """The fixture holds these values, with "base:" before a rewrite and "increment:" after it."""
    expected = lab.redis()
    store_every_kind_of_value(expected, "base:")
    store_every_kind_of_value(expected, "increment:")
    server = lab.ebb(appendonly=appendonly, start=False)
    start_on_copy(server, REPOSITORY / "tests/fixtures/format-1")
    assert contents(server) == contents(expected)


def test_a_copy_of_the_aof_folder_is_a_backup(lab):
    server = lab.ebb(appendonly=True, auto_aof_rewrite_percentage=0)
    store_every_kind_of_value(server)
    restored = lab.ebb(appendonly=True, start=False)
    shutil.copytree(server.folder / "appendonlydir", restored.folder / "appendonlydir")
    assert contents(restored.start()) == contents(server)
