"""This version beside the last release. tests/upgrade/run runs it, and tests/run does not."""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import pytest

from faults import Group, Workload, killed, longest_pause, pinned_to, through_sentinels, wiped
from harness import (
    Client,
    ReplyError,
    Server,
    contents,
    wait_for_same_digest,
    wait_in_sync,
    wait_until,
)
from harness.binaries import ebb_server
from harness.files import YEAR_2100_MS, rewrite_aof, store_every_kind_of_value

OLD = Path(os.environ["EBB_LAST_RELEASE"]).absolute()
NEW = ebb_server()
BOTH_WAYS = pytest.mark.parametrize(
    ("first", "second"), [(OLD, NEW), (NEW, OLD)], ids=["old then new", "new then old"]
)

pytestmark = pytest.mark.timeout(900)


def test_the_two_versions_differ():
    assert OLD.read_bytes() != NEW.read_bytes()


def wait_for_expiry(primary: Server, *replicas: Server) -> None:
    """A key that nobody reads is deleted on every node, and one that is not due stays as it is."""
    primary("SET", "lasting", "v", "PXAT", YEAR_2100_MS)
    with primary.connect() as client:
        client.pipeline([("SELECT", 9), ("SET", "unread", "v", "PX", 50)])
    wait_in_sync(primary, *replicas)
    for node in (primary, *replicas):
        wait_until(lambda node=node: "db9" not in node.info("keyspace"), f"expiry on {node}")
        assert node("PEXPIRETIME", "lasting") == YEAR_2100_MS


@contextmanager
def keys_with_lifetimes(group: Group) -> Iterator[dict[str, int]]:
    """Keeps writing keys that live for an hour. Yields the deadlines that were acknowledged."""
    deadlines: dict[str, int] = {}
    locate, done = through_sentinels(group), threading.Event()

    def write() -> None:
        for key in (f"hour:{number}" for number in count()):
            if done.wait(0.02):
                return
            # A write that meets a failover is refused or unanswered, and so promises nothing.
            with suppress(OSError, ReplyError), Client(*locate(), timeout=1) as client:
                client("SET", key, "v", "EX", 3600)
                deadlines[key] = client("PEXPIRETIME", key)

    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(write)
        try:
            yield deadlines
        finally:
            done.set()
        writer.result()


class Rollout:
    """Steps on a group. Each ends once the group is whole, serves its clients and expires keys."""

    def __init__(self, group: Group, workload: Workload):
        self._group = group
        self._workload = workload

    def replace(self, node: Server, binary: Path) -> None:
        syncs = self._group.full_syncs() - node.info("stats")["sync_full"]
        node.stop()
        node.binary = binary
        node.start()
        self._settle(f"restarted {node}")
        assert self._group.full_syncs() == syncs

    def shake(self) -> None:
        """With each version as the primary: a handover to it, a full sync from it and a kill."""
        for leading in (OLD, NEW):
            primary = self._running(leading)
            other = self._running(NEW if leading == OLD else OLD)
            self._hand_over(other)
            self._hand_over(primary)

            syncs = primary.info("stats")["sync_full"]
            with wiped(other):
                self._settle(f"wiped {other}")
            assert primary.info("stats")["sync_full"] > syncs

            with killed(primary):
                self._settle(f"killed {primary}")
            self._settle(f"brought back {primary}")

    def _running(self, binary: Path) -> Server:
        return next(node for node in self._group.nodes if node.binary == binary)

    def _hand_over(self, node: Server) -> None:
        if (primary := self._group.primary()) is not node:
            assert primary("FAILOVER", "TO", node.host, node.port) == "OK"
            self._group.primary(among=[node])
            self._settle(f"handed over to {node}")

    def _settle(self, step: str) -> None:
        print(step, end=": ")
        self._workload.wait_for_progress("application", "reader")
        primary = self._group.wait_until_whole()
        wait_for_expiry(primary, *self._group.replicas())
        print(
            *(
                ("old" if node.binary == OLD else "new") + "*" * (node is primary)
                for node in self._group.running_nodes()
            )
        )


@pytest.mark.parametrize("faults", [False, True], ids=["as documented", "with faults"])
def test_a_group_is_upgraded_and_taken_back_one_node_at_a_time(lab, faults):
    group = Group(lab, auto_aof_rewrite_min_size="256kb")
    for node in group.nodes:
        node.binary = OLD
    store_every_kind_of_value(group.start().primary())
    stored = contents(group.primary())

    with Workload() as workload, keys_with_lifetimes(group) as deadlines:
        sentinels = through_sentinels(group)
        workload.writer("application", sentinels, timeout=1, interval=0.002)
        workload.reader("reader", sentinels, timeout=1, interval=0.005)
        workload.churner("churner", sentinels, timeout=1, interval=0.002)
        for node in group.nodes:
            workload.writer(f"writer on {node}", pinned_to(node), timeout=1, interval=0.01)
        rollout = Rollout(group, workload)
        for binary in (NEW, OLD):
            while waiting := [node for node in group.nodes if node.binary != binary]:
                # The primary goes last, and hands over as it stops.
                rollout.replace(min(waiting, key=lambda node: node is group.primary()), binary)
                if faults and len(waiting) > 1:
                    rollout.shake()

    primary = group.wait_until_whole()
    verdict = workload.check(primary)
    print(f"{verdict}; longest pause: {longest_pause(workload.history, 'application'):.2f} s")
    assert not verdict.violations
    assert deadlines
    assert primary.pipeline(("PEXPIRETIME", key) for key in deadlines) == [*deadlines.values()]
    assert min(deadlines.values()) > 0
    held = contents(primary)
    assert {key: held.get(key) for key in stored} == stored
    wait_for_same_digest(*group.nodes)


@BOTH_WAYS
def test_plain_replication_syncs_resumes_and_swaps_roles(lab, first, second):
    primary, replica = (lab.ebb(appendonly=True, start=False) for _ in range(2))
    primary.binary, replica.binary = first, second
    store_every_kind_of_value(primary.start())
    with Workload() as workload:
        for node in (primary, replica):
            workload.churner(f"churner on {node}", pinned_to(node), timeout=5, interval=0.002)
        workload.writer("before", pinned_to(primary), timeout=5, interval=0.002)
        replica.start(replicaof=primary)
        workload.writer("after", pinned_to(replica), timeout=5, interval=0.002)
        wait_for_expiry(primary, replica)
        syncs = primary.info("stats")["sync_full"]
        with killed(replica):
            workload.wait_for_progress("before")
        wait_for_expiry(primary, replica)
        assert primary.info("stats")["sync_full"] == syncs

        assert primary("FAILOVER") == "OK"
        workload.wait_for_progress("after")
        wait_for_expiry(replica, primary)
    assert not workload.check(replica).violations
    assert replica.info("stats")["sync_full"] == 0
    wait_for_same_digest(primary, replica)


@BOTH_WAYS
@pytest.mark.parametrize("end", [Server.stop, Server.kill], ids=["stopped", "killed"])
def test_each_version_opens_the_folder_of_the_other(lab, first, second, end):
    server = lab.ebb(appendonly=True, start=False)
    server.binary = first
    store_every_kind_of_value(server.start(), "base:")
    rewrite_aof(server)
    store_every_kind_of_value(server, "increment:")
    stored = contents(server)
    end(server)
    server.binary = second
    assert contents(server.start()) == stored


def test_the_last_release_removes_the_mark_that_it_would_not_keep_true(lab):
    server = lab.ebb(appendonly=True)
    mark = server.folder / "appendonlydir/appendonly.aof.whole"
    server.kill()
    assert mark.read_text().startswith("running ")
    server.binary = OLD
    server.start()
    assert not mark.exists()
