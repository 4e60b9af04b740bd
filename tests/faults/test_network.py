"""The private network really separates what it says that it separates."""

import subprocess

import pytest

from harness import peer


@pytest.fixture
def servers(network, lab):
    hosts = [network.add_host(name) for name in ("left", "right")]
    settings = {"bind": "0.0.0.0", "protected_mode": "no"}
    return [lab.redis(host=host.address, launcher=host.launcher, **settings) for host in hosts]


def reaches(source, host, port, seconds):
    command = ["timeout", seconds, peer("redis-cli"), "-h", host, "-p", port, "PING"]
    done = subprocess.run([*source.launcher, *map(str, command)], capture_output=True)
    return done.stdout == b"PONG\n"


def test_a_partition_separates_hosts_from_each_other_but_not_from_clients(network, servers):
    left, right = servers
    with network.partitioned([left], [right]):
        assert not reaches(left, right.host, right.port, 0.5)
        assert not reaches(right, left.host, left.port, 0.5)
        assert left("PING") == right("PING") == "PONG"
    assert reaches(left, right.host, right.port, 20)


def test_a_name_follows_its_host_and_can_stop_resolving(network, servers):
    left, right = servers
    old_address = right.host
    network.move(right)
    assert reaches(left, "right", right.port, 20)
    assert not reaches(left, old_address, right.port, 0.5)
    with network.unresolvable(right):
        assert not reaches(left, "right", right.port, 20)
