"""A rehearsed restore, on a copy of a member's folder, leaves the real group alone."""

import shutil

import pytest

from faults.sickness import TIMEOUT, keep_writing, quick_group, writing
from harness import ReplyError, wait_until


@pytest.mark.parametrize("place", ["a new port", "a dead member's address"])
@pytest.mark.parametrize("etcd", ["an empty etcd", "a backup of the real etcd"])
def test_the_group_notices_nothing_when_a_copy_is_forced_and_flushed_beside(lab, etcd, place):
    group = quick_group(lab).start()
    primary, original = group.primary(), group.replicas()[0]
    primary("SET", "precious", "v")
    group.wait_until_whole()
    original.stop()
    wait_until(lambda: original not in group.in_sync(primary), "its removal")

    own_etcd = lab.etcd()
    if etcd == "a backup of the real etcd":
        own_etcd.kill()
        own_etcd.wipe()
        with group.etcd[0].frozen():
            shutil.copytree(group.etcd[0].folder / "data", own_etcd.folder / "data")
        own_etcd.start()
    copy = lab.ebb(
        start=False,
        port=None if place == "a new port" else original.port,
        **{
            name: original.settings[name] for name in ("group", "appendonly", "failover_timeout_ms")
        },
        etcd=own_etcd,
        min_in_sync=1,
    )
    shutil.copytree(original.folder, copy.folder, dirs_exist_ok=True)
    if place == "a new port":
        group.start()
    members, epoch = primary.info("replication")["group_members"], group.epoch()

    with writing(group, sick=original, longest_wait=0) as workload:
        copy.start()
        wait_until(lambda: copy("GROUP", "FORCE", "CONFIRM"), ignoring=ReplyError)
        wait_until(lambda: copy("FLUSHALL"), ignoring=(ReplyError, ConnectionError))
        keep_writing(workload, 2 * TIMEOUT)
        assert copy("KEYS", "*") == []
        assert copy.info("replication")["connected_slaves"] == 0
    assert (group.primary(), group.epoch()) == (primary, epoch)
    assert primary.info("replication")["group_members"] == members
    assert {node("GET", "precious") for node in group.running_nodes()} == {b"v"}
