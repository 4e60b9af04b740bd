"""The manual's recipes for clients, users, passwords, backups and a lost fsync."""

import hashlib
import shutil
import subprocess
from contextlib import ExitStack

import pytest
import redis
from manual import block_with

from faults import Group
from faults.sickness import make_primary
from harness import ReplyError, peer, wait_until
from harness.disk import FaultyDisk


def test_a_client_with_the_manuals_timeouts_leaves_a_frozen_primary(lab):
    group = Group(lab).start()
    primary = group.wait_until_whole()
    # The frozen node's Sentinel port is asked first.
    nodes = [(node.host, node.sentinel_port) for node in (primary, *group.replicas())]
    _, example = block_with("docs/clients.md", "master_for").split("\n", 1)
    names = {"redis": redis, "nodes": nodes}
    exec(example.replace('"ebb"', repr(group.name)), names)
    db = names["db"]
    db.set("k", "v")
    with primary.frozen():
        assert wait_until(lambda: db.get("k"), ignoring=redis.RedisError) == b"v"
    db.close()


def test_the_example_user_may_send_what_sentinel_clients_check_a_node_with(lab):
    users = lab.folder / "users.acl"
    text = block_with("docs/security.md", "user shop")
    users.write_text(text.replace("<hash>", hashlib.sha256(b"secret").hexdigest()))
    client = lab.ebb(aclfile=users).connect()
    client("AUTH", "shop", "secret")
    assert client("ROLE")[0] == b"master"
    assert b"role:master" in client("INFO", "replication")


def test_a_node_rejoins_after_a_password_has_been_changed_in_the_manuals_steps(lab):
    users, password = lab.folder / "users.acl", lab.folder / "password"

    def allow(*passwords):
        rules = " ".join(f">{each}" for each in passwords)
        users.write_text(f"user default on nopass ~* &* +@all\nuser node on {rules} +@all\n")

    def everywhere(*command):
        for node in group.nodes:
            assert node(*command) == "OK"

    allow("old")
    password.write_text("old\n")
    group = Group(lab, aclfile=users, masteruser="node", masterauth_file=password).start()
    allow("old", "new")
    everywhere("ACL", "LOAD")
    password.write_text("new\n")
    everywhere("CONFIG", "SET", "masterauth", "new")
    allow("new")
    everywhere("ACL", "LOAD")

    restarted = group.replicas()[0].restart()
    group.wait_until_whole()("SET", "k", "v")
    wait_until(lambda: restarted("GET", "k") == b"v", ignoring=ReplyError)


@pytest.fixture
def backup(lab, ebb):
    ebb("SET", "k", "v")
    file = lab.folder / "dump.rdb"
    subprocess.run([peer("redis-cli"), "-p", str(ebb.port), "--rdb", file], check=True)
    return file


def test_a_new_group_takes_the_backup_that_one_of_its_nodes_is_given(lab, backup):
    group = Group(lab)
    shutil.copy(backup, group.nodes[-1].folder)
    group.start()
    for node in group.nodes:
        wait_until(lambda node=node: node("GET", "k") == b"v", ignoring=(OSError, ReplyError))


def test_redis_keeps_a_backup_that_it_loads_before_its_aof_is_turned_on(lab, backup):
    hasty, careful = lab.redis(start=False), lab.redis(start=False)
    for server in (hasty, careful):
        shutil.copy(backup, server.folder)

    assert hasty.start(appendonly="yes")("GET", "k") is None
    careful.start(appendonly="no")("CONFIG", "SET", "appendonly", "yes")
    wait_for_rewrite(careful)
    assert careful.restart(appendonly="yes")("GET", "k") == b"v"


def wait_for_rewrite(server):
    fields = ("aof_rewrite_in_progress", "aof_rewrite_scheduled")
    wait_until(lambda: not any(map(server.info("persistence").get, fields)), "the rewrite")


def lose_a_write_in_a_failed_fsync(server, disk):
    """The system may drop what it could not store, after which the file reads as zeros there."""
    with ExitStack() as until_noticed:
        with disk.stalled("sync", ".aof"):
            server("SET", "k", "unsynced")
            disk.wait_until_reached("sync")
            until_noticed.enter_context(disk.failing("sync", ".aof"))
            (file,) = server.folder.glob("appendonlydir/*.incr.aof")
            with file.open("r+b") as log:
                log.seek(log.read().index(b"unsynced"))
                log.write(bytes(8))
        server.wait_for_log("the system lost part of the AOF")


def test_after_a_lost_fsync_a_lone_server_writes_a_new_aof_from_memory(lab):
    server = lab.ebb(appendonly="yes", start=False)
    disk = FaultyDisk(server)
    lose_a_write_in_a_failed_fsync(server.start(), disk)

    server("CONFIG", "SET", "appendonly", "no")
    server("CONFIG", "SET", "appendonly", "yes")
    wait_for_rewrite(server)
    server("APPEND", "k", "!")
    assert server.restart()("GET", "k") == b"unsynced!"


def test_after_a_lost_fsync_a_member_starts_again_on_an_empty_folder(lab):
    group = Group(lab)
    sick, *others = group.nodes
    disk = FaultyDisk(sick)
    make_primary(group.start(), sick)
    lose_a_write_in_a_failed_fsync(sick, disk)
    with pytest.raises(ReplyError):
        sick("CONFIG", "SET", "appendonly", "no")

    group.primary(among=others)
    sick.kill()
    sick.wipe()
    sick.start()
    group.wait_until_whole()
    assert sick("GET", "k") == b"unsynced"
