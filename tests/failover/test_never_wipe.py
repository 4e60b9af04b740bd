"""When a group cannot tell whose data is right, it keeps all of it and waits for an operator."""

import shutil

import pytest

from faults import killed
from harness import ReplyError, wait_for_same_digest, wait_until

OTHER_DATA = "holds committed writes that the primary lacks"
LOST_RECORD = "etcd has lost the group's record"


def wait_for_problem(node, words):
    """A node that has just started has passing problems too, such as not having reached etcd."""
    wait_until(
        lambda: words in node.info("replication").get("repl_problem", ""), f"{node} to say: {words}"
    )


def keys_in_folder(lab, node):
    """What a copy of a node's folder holds, as seen by a server outside the group."""
    copy = lab.ebb(appendonly="yes", start=False)
    shutil.copytree(node.folder / "appendonlydir", copy.folder / "appendonlydir")
    return set(copy.start()("KEYS", "*"))


def force(node):
    with pytest.raises(ReplyError, match="CONFIRM"):
        node("GROUP", "FORCE")
    assert node("GROUP", "FORCE", "CONFIRM") == "OK"


def test_a_node_with_other_data_is_not_overwritten_until_the_operator_says_so(lab, group):
    primary = group.primary()
    primary("SET", "ours", "v")
    stranger = group.add_node()
    alone = lab.ebb(dir=stranger.folder, appendonly="yes")
    alone("SET", "theirs", "v")
    alone.stop()

    wait_for_problem(stranger.start(), OTHER_DATA)
    assert keys_in_folder(lab, stranger) == {b"theirs"}
    assert primary("KEYS", "*") == [b"ours"]

    assert stranger("GROUP", "DISCARD") == "OK"
    assert group.wait_until_whole() is primary
    assert stranger("KEYS", "*") == [b"ours"]


def test_a_lost_record_is_not_made_again_until_the_operator_says_so(lab, group):
    group.primary()("SET", "k", "v")
    group.wait_until_whole()
    for node in group.nodes:
        node.kill()
    with killed(*group.etcd):
        group.etcd[0].wipe()

    for node in group.nodes:
        wait_for_problem(node.start(), LOST_RECORD)
        assert group.ask(node, "GET-MASTER-ADDR-BY-NAME") is None
    force(group.nodes[1])
    assert group.wait_until_whole() is group.nodes[1]
    assert [node("GET", "k") for node in group.nodes] == [b"v"] * 3


def test_empty_nodes_that_make_a_new_record_do_not_wipe_the_last_copy(lab, group):
    group.primary()("SET", "k", "v")
    group.wait_until_whole()
    survivor, *emptied = group.nodes
    survivor.kill()
    with killed(*group.etcd, *emptied):
        for process in (*group.etcd, *emptied):
            process.wipe()
    assert group.wait_until_whole()("SET", "new", "v") == "OK"

    wait_for_problem(survivor.start(), LOST_RECORD)
    assert keys_in_folder(lab, survivor) == {b"k"}


def test_etcd_restored_from_an_old_backup_does_not_bring_back_an_old_primary(lab, group):
    etcd, outdated = group.etcd[0], group.primary()
    backup = lab.folder / "etcd-backup"
    with etcd.frozen():
        shutil.copytree(etcd.folder, backup)
    outdated.kill()
    newest = group.wait_until_whole()
    newest("SET", "after the backup", "v")
    for node in group.nodes:
        node.kill()
    with killed(etcd):
        shutil.rmtree(etcd.folder)
        backup.rename(etcd.folder)

    for node in group.nodes:
        node.start()
    wait_for_problem(newest, LOST_RECORD)
    with pytest.raises(ReplyError):
        outdated("SET", "k", "v")
    force(newest)
    assert group.wait_until_whole() is newest
    assert outdated("KEYS", "*") == [b"after the backup"]


def test_a_folder_restored_from_an_old_backup_does_not_lead(lab, group):
    primary = group.primary()
    backup = lab.folder / "node-backup"
    with primary.frozen():
        shutil.copytree(primary.folder, backup)
    group.wait_until_whole()("SET", "after the backup", "v")
    with killed(*group.nodes):
        shutil.rmtree(primary.folder)
        backup.rename(primary.folder)
    assert group.wait_until_whole()("GET", "after the backup") == b"v"
    wait_for_same_digest(*group.nodes)


def test_a_node_that_fell_out_of_sync_leads_only_by_force(group):
    primary = group.primary()
    behind, other = group.replicas()
    primary("SET", "old", "v")
    group.wait_until_whole()
    behind.kill()
    primary("SET", "new", "v")
    primary.kill()
    other.kill()

    wait_for_problem(behind.start(), "is not in the in-sync set")
    with pytest.raises(ReplyError):
        behind("SET", "k", "v")
    force(behind)
    other.wipe()
    other.start()
    assert group.wait_until_whole() is behind
    assert other("KEYS", "*") == [b"old"]
