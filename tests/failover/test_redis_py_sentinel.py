"""redis-py's Sentinel class, unchanged, against the nodes' own Sentinel ports."""

import asyncio
from contextlib import ExitStack

import pytest
import redis
import redis.asyncio

from faults import PRIMARY_FAULTS, Group
from harness import wait_until

# What an application has to expect while there is no primary. READONLY is not among them.
TRANSIENT = (redis.ConnectionError, redis.TimeoutError, redis.exceptions.MasterDownError)


class Application:
    """Holds one client for the primary and one for replicas, for as long as it lives."""

    def __init__(self, group, resources, flavour, protocol):
        self.key = f"{flavour} {protocol}"
        self.added = set()
        self._finish = lambda result: result
        library = redis
        if flavour == "asyncio":
            self._finish, library = resources.enter_context(asyncio.Runner()).run, redis.asyncio
        options = {"protocol": protocol, "socket_timeout": 0.3, "socket_connect_timeout": 0.3}
        sentinel = library.Sentinel(
            group.sentinel_addresses(), min_other_sentinels=2, sentinel_kwargs=options, **options
        )
        self._primary = sentinel.master_for(group.name)
        self._replica = sentinel.slave_for(group.name)
        for client in (self._primary, self._replica, *sentinel.sentinels):
            close = client.aclose if flavour == "asyncio" else client.close
            resources.callback(lambda close=close: self._finish(close()))

    def write_and_read_back(self):
        member = b"%d" % len(self.added)
        # Idempotent, because a command that got no reply may have run.
        wait_until(lambda: [self._finish(self._primary.sadd(self.key, member))], ignoring=TRANSIENT)
        self.added.add(member)
        wait_until(
            lambda: self._finish(self._replica.smembers(self.key)) == self.added, ignoring=TRANSIENT
        )

    def roles(self):
        return [self._finish(client.role())[0] for client in (self._primary, self._replica)]


@pytest.mark.parametrize("fault", PRIMARY_FAULTS)
def test_clients_ride_through_when_the_primary_is(group, fault):
    with ExitStack() as resources:
        applications = [
            Application(group, resources, flavour, protocol)
            for flavour in ("sync", "asyncio")
            for protocol in (2, 3)
        ]
        for application in applications:
            application.write_and_read_back()
            assert application.roles() == [b"master", b"slave"]
        with PRIMARY_FAULTS[fault](group):
            for application in applications:
                application.write_and_read_back()
        group.wait_until_whole()
        for application in applications:
            application.write_and_read_back()


def test_discovery_with_default_settings_gives_announced_names(lab):
    group = Group(lab, replica_announce_ip="localhost").start()
    with redis.Sentinel(group.sentinel_addresses()) as sentinel:
        assert sentinel.discover_master(group.name) == ("localhost", group.primary().port)
        replicas = {("localhost", replica.port) for replica in group.replicas()}
        assert set(sentinel.discover_slaves(group.name)) == replicas
        with sentinel.master_for(group.name) as primary:
            assert primary.set("k", "v")
        with pytest.raises(redis.sentinel.MasterNotFoundError):
            sentinel.discover_master("another group")


def test_the_sentinel_port_has_a_password_of_its_own(lab):
    group = Group(lab, size=2, sentinel_pass="secret")
    for node in group.nodes:
        node.start()
    addresses = group.sentinel_addresses()
    with redis.Sentinel(addresses, sentinel_kwargs={"password": "secret"}) as sentinel:
        found = wait_until(lambda: sentinel.discover_master(group.name), ignoring=TRANSIENT)
        assert found == (group.primary().host, group.primary().port)
    with redis.Sentinel(addresses) as sentinel, pytest.raises(redis.ConnectionError):
        sentinel.discover_master(group.name)
