"""The compose stack's haproxy.cfg under Debian's HAProxy, before a group on loopback."""

import re
import time
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import pytest

from faults import Group
from harness import REPOSITORY, Client, peer, wait_until
from harness.disk import FaultyDisk


def status_of(port, path):
    with closing(HTTPConnection("127.0.0.1", port, timeout=10)) as connection:
        connection.request("GET", path)
        return connection.getresponse().status


class HAProxy:
    """Only the addresses in the file are changed."""

    def __init__(self, lab, group):
        self.writes, self.reads, self.status = lab.port(), lab.port(), lab.port()
        text = (REPOSITORY / "deploy/container/haproxy.cfg").read_text()
        for theirs, ours in [(6379, self.writes), (6380, self.reads), (8080, self.status)]:
            text = text.replace(f"bind :{theirs}", f"bind 127.0.0.1:{ours}")
        for number, node in enumerate(group.nodes, 1):
            http = node.settings["http_port"]
            text = text.replace(f"ebb{number}:6379", f"{node.address} port {http}")
            text = text.replace(f"ebb{number}:8080", f"{node.host}:{http} port {http}")
        text = re.sub(r".*server-template.*\n", "", text)
        text = text.replace("127.0.0.11:53", f"127.0.0.1:{lab.port()}")
        text = text.replace("127.0.0.1:1 ", f"127.0.0.1:{lab.port()} ")
        file = lab.folder / "haproxy.cfg"
        file.write_text(text)
        self.process = lab.spawn(peer("haproxy"), "-f", file)
        # HAProxy takes every server to be up until its first checks.
        wait_until(lambda: not self.has_primary(), "HAProxy to find no primary", ignoring=OSError)

    def has_primary(self):
        return status_of(self.status, "/haproxy") == 200


@pytest.fixture
def group(lab):
    """Prepared, and not yet started."""
    group = Group(lab, size=0)
    for _ in range(3):
        group.add_node(http_port=lab.port())
    return group


def test_a_connection_made_with_no_primary_is_served_by_the_next(lab, group):
    proxy = HAProxy(lab, group)
    with Client("127.0.0.1", proxy.writes) as client:
        client.send("SET", "k", "v")
        for node in group.nodes:
            node.launch()
        assert client.read() == "OK"
    assert group.primary()("GET", "k") == b"v"


def test_a_connection_waits_ten_seconds_for_a_primary_and_is_then_closed(lab, group):
    proxy = HAProxy(lab, group)
    began = time.monotonic()
    with Client("127.0.0.1", proxy.writes) as client, pytest.raises(ConnectionError):
        client("PING")
    # A busy machine can only lengthen the wait.
    assert time.monotonic() - began > 9.9


def test_the_status_page_is_served_while_every_node_is_unfit(lab, group):
    disks = [FaultyDisk(node) for node in group.nodes]
    proxy = HAProxy(lab, group)
    proxy.process.wait_for_log("backend pages has no server available")
    with ExitStack() as faults:
        # HAProxy must not see the nodes while they are fit, or it would pass on a stale verdict.
        with proxy.process.frozen():
            primary = group.start().primary()
            for disk in disks:
                faults.enter_context(disk.failing("sync", ".aof"))
            primary.connect().send("SET", "k", "v")
            ports = [node.settings["http_port"] for node in group.nodes]
            wait_until(lambda: all(status_of(port, "/healthz") == 503 for port in ports))
        wait_until(lambda: status_of(proxy.status, "/") == 200, "the status page")
