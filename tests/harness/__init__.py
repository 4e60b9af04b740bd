"""Real processes for tests and benchmarks: Ebb, Redis, Redis Sentinel and etcd.

    from harness import ReplyError, contents, wait_for_same_digest, wait_in_sync, wait_until

    def test_a_replica_catches_up(lab):
        primary = lab.ebb(appendonly="yes")      # running, on a free port, in its own folder
        link = lab.proxy(primary)                # can hold(), throttle() and cut()
        replica = lab.ebb(replicaof=link)
        wait_in_sync(primary, replica)

        with link.held():
            assert primary("SET", "k", "v") == "OK"
        wait_until(lambda: replica("GET", "k") == b"v")

        with pytest.raises(ReplyError, match="READONLY"):
            replica("DEL", "k")
        replica.kill()                           # also stop(), restart(), frozen()
        replica.start(appendonly="yes")          # same port and folder, one more setting
        wait_for_same_digest(primary, replica)
        assert contents(replica) == contents(primary)

The `lab` fixture ends every process after the test. The test fails if one of them crashed, exited
with an error that the test did not collect with `wait_for_exit()`, or printed a sanitizer's
report. A failed test shows the logs. Outside pytest, write `with Lab(folder) as lab`.

    lab        Lab: ebb(), redis(), sentinel(), etcd(), proxy(), spawn(), port()
    process    Process: start, stop, kill, freeze, wait for exit, read the log
    servers    Server, a process that speaks RESP: settings, connections, INFO; and Etcd
    proxy      Proxy: a link that misbehaves on request
    dataset    contents(), wait_in_sync(), wait_for_same_digest()
    files      making a server write its files, and finding them
    disk       disks that stall, fail or fill up
    clock      WallClock and BootClock: a wrong clock, or a suspend, for one node
    waiting    wait_until()
    ports      ports that no parallel run can take
    binaries   where the programs are

Client, which gives RESP2 and RESP3 replies as plain values or with their exact types, is shared
with the drill: tests/drilling is a link to deploy/drilling.

Environment:

    EBB_SERVER   the server under test (default: build/ebb-server)
    EBB_PEERS    the folder with redis-server, etcd and the like (default: build/peers/bin),
                 and with redis-server-7.2 and redis-server-7.4 for the tests that want them
    EBB_IO_THREADS  if set, the `io-threads` of every Ebb

Run with `pytest -n 2 tests/e2e`. Tests share nothing, so any of them can run side by side.
"""

from drilling.resp import Client, Frame, Push, ReplyError, encode

from .binaries import REPOSITORY, ebb_sanitizer, ebb_server, has_redis, peer
from .clock import BootClock, WallClock
from .dataset import Entry, contents, wait_for_same_digest, wait_in_sync
from .lab import Lab
from .process import Process
from .proxy import Proxy
from .servers import Etcd, Server
from .waiting import wait_until

__all__ = [
    "REPOSITORY",
    "BootClock",
    "Client",
    "Entry",
    "Etcd",
    "Frame",
    "Lab",
    "Process",
    "Proxy",
    "Push",
    "ReplyError",
    "Server",
    "WallClock",
    "contents",
    "ebb_sanitizer",
    "ebb_server",
    "encode",
    "has_redis",
    "peer",
    "wait_for_same_digest",
    "wait_in_sync",
    "wait_until",
]
