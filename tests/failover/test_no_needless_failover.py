"""Things that are not the primary's failure. soak.py holds some of them for much longer."""

from contextlib import contextmanager

import pytest

from faults import frozen, killed
from faults.steadiness import expect_steadiness, saturated

THREE_TIMEOUTS = 3


@contextmanager
def asleep(node, seconds):
    with node.connect() as client:
        client.send("DEBUG", "SLEEP", seconds)
        yield
        assert client.read() == "OK"


def test_a_replica_that_sleeps_causes_no_failover(group):
    expect_steadiness(group, asleep(group.replicas()[0], THREE_TIMEOUTS), THREE_TIMEOUTS)


@pytest.mark.parametrize("fault", [killed, frozen])
def test_writes_go_on_without_etcd(group, fault):
    expect_steadiness(group, fault(*group.etcd), THREE_TIMEOUTS)


def test_writes_go_on_without_a_replica(group):
    expect_steadiness(group, killed(group.replicas()[0]), 0)


def test_saturating_load_causes_no_failover(lab, group):
    expect_steadiness(group, saturated(lab, group.primary()), THREE_TIMEOUTS)
