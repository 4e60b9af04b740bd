"""The exchanges that Jedis, Lettuce, node-redis and rueidis have with a Sentinel.

Each test sends what one of them sends, and requires the events and fields that it acts on.
"""

import pytest

from faults import Group, frozen, killed
from harness import Client, ReplyError, wait_until
from harness.disk import FaultyDisk

NODE_REDIS_PATTERNS = ["[-+]sdown", "+slave", "+sentinel", "[-+]odown", "+slave-reconf-done"]
RUEIDIS_CHANNELS = ["+sentinel", "+slave", "-sdown", "+sdown", "+switch-master", "+reboot"]


def connect(node, **options):
    return Client(node.host, node.sentinel_port, **options)


class Listener:
    """Collects a Sentinel's events as lines: the channel, then the message."""

    def __init__(self, client, verb="PSUBSCRIBE", names=("*",)):
        self.client = client
        self.heard = []
        client.send(verb, *names)
        for name in names:
            assert client.read()[:2] == [verb.lower().encode(), name.encode()]

    def expect(self, *lines):
        """Reads until events that start with these lines have come, in this order."""
        for line in lines:
            while True:
                try:
                    *_, channel, message = self.client.read()
                except TimeoutError:
                    pytest.fail(f"no {line!r} after {self.heard}")
                self.heard.append(f"{channel.decode()} {message.decode()}")
                if f"{self.heard[-1]} ".startswith(f"{line} "):
                    break


@pytest.fixture
def listen():
    clients = []

    def start(node, *subscription, protocol=2):
        clients.append(connect(node, protocol=protocol))
        return Listener(clients[-1], *subscription)

    yield start
    for client in clients:
        client.close()


def place(node):
    return f"{node.host} {node.port}"


def master(node):
    return f"master main {place(node)}"


def slave(node, primary):
    return f"slave {node.address} {place(node)} @ main {place(primary)}"


def described(group, node, replica):
    (entry,) = (r for r in group.ask(node, "REPLICAS") if int(r[b"port"]) == replica.port)
    return entry


def test_a_takeover_is_told_in_the_order_of_redis_sentinel(group, listen):
    old, epoch = group.primary(), group.epoch()
    listeners = [listen(node) for node in group.replicas()]
    with killed(old):
        new = group.wait_until_whole()
        for listener in listeners:
            listener.expect(
                f"+sdown {master(old)}",
                f"+odown {master(old)} #quorum",
                f"+elected-leader {master(old)}",
                f"+promoted-slave {slave(new, old)}",
                f"+failover-end {master(old)}",
                f"+switch-master main {place(old)} {place(new)}",
                f"+slave {slave(old, new)}",
                f"+sdown {slave(old, new)}",
            )
    for listener in listeners:
        listener.expect(f"-sdown {slave(old, new)}", f"+convert-to-slave {slave(old, new)}")
        assert f"+new-epoch {epoch + 1}" in listener.heard
        assert len([line for line in listener.heard if line.startswith("+switch-master")]) == 1


def test_events_have_the_shapes_of_redis_sentinels(lab, group, listen):
    """The same fault befalls a Redis under a real Sentinel."""

    def shapes(listener):
        kinds = {"master", "slave", "main", "@", "#quorum"}
        events = (line.split() for line in listener.heard)
        return {
            (words[0], *(word if word in kinds else "_" for word in words[1:])) for words in events
        }

    primary = lab.redis()
    replica = lab.redis(replicaof=primary)
    wait_until(lambda: replica.info("replication")["master_link_status"] == "up")
    real = lab.sentinel(
        f"sentinel monitor main {place(primary)} 1\nsentinel down-after-milliseconds main 500\n"
    )
    wait_until(lambda: b"ok" in real("SENTINEL", "REPLICAS", "main")[0], ignoring=IndexError)
    theirs, ours = Listener(real.connect()), listen(group.replicas()[0])
    for victim in (primary, group.primary()):
        victim.kill()
    for listener in (theirs, ours):
        listener.expect("+switch-master", "+slave", "+sdown slave")
    shared = {"+sdown", "+odown", "+new-epoch", "+elected-leader", "+promoted-slave"}
    shared |= {"+failover-end", "+switch-master", "+slave"}
    # The real one has no other Sentinel to lose.
    ours.heard = [line for line in ours.heard if line.split()[1] != "sentinel"]
    found = [{shape for shape in shapes(each) if shape[0] in shared} for each in (theirs, ours)]
    assert found[0] == found[1]


def test_a_handover_is_not_told_as_a_fault_of_the_primary(group, listen):
    old = group.primary()
    listeners = [listen(node) for node in group.nodes]
    assert group.ask(old, "FAILOVER") == "OK"
    for listener in listeners:
        listener.expect("+switch-master", f"+convert-to-slave slave {old.address}")
        assert not [line for line in listener.heard if "down master" in line]


def test_node_redis_that_only_subscribes_is_told_to_look_again(group, listen):
    witness = group.replicas()[0]
    listener = listen(witness, "PSUBSCRIBE", NODE_REDIS_PATTERNS, protocol=3)
    old = group.primary()
    old.kill()
    listener.expect(f"+sdown {master(old)}", "+slave")
    # It asks on each event, so the answer must be right by the last.
    found = group.ask(witness, "MASTER")
    assert (int(found[b"port"]), found[b"flags"]) == (group.primary().port, b"master")


def test_rueidis_connects_and_hears_of_a_replica_that_dies_and_returns(group, listen):
    primary, replica = group.primary(), group.replicas()[0]
    with connect(primary) as client:
        greeting, *others = client.pipeline(
            [
                ("HELLO", 3),
                ("CLIENT", "TRACKING", "ON", "OPTIN"),
                ("CLIENT", "NO-TOUCH", "ON"),
                ("CLIENT", "NO-EVICT", "ON"),
                ("CLIENT", "SETINFO", "LIB-NAME", "rueidis"),
            ]
        )
        assert (greeting[b"proto"], others) == (3, ["OK"] * 4)
        listener = Listener(client, "SUBSCRIBE", RUEIDIS_CHANNELS)
        everything = listen(primary)
        with connect(replica) as other:
            sentinel = f"sentinel {other('SENTINEL', 'MYID').decode()} {replica.host}"
        assert b"s-down-time" not in described(group, primary, replica)
        with killed(replica):
            listener.expect(f"+sdown {slave(replica, primary)}")
            assert int(described(group, primary, replica)[b"s-down-time"]) >= 0
            everything.expect(f"+sdown {sentinel} {replica.sentinel_port} @ main {place(primary)}")
        listener.expect(f"-sdown {slave(replica, primary)}")
        everything.expect(f"-sdown {sentinel}")
        assert b"s-down-time" not in described(group, primary, replica)


def test_a_new_node_is_told_as_a_replica_and_a_sentinel(group, listen):
    primary = group.primary()
    listener = listen(primary)
    node = group.add_node().start()
    listener.expect(f"+slave {slave(node, primary)}", "+sentinel sentinel")
    assert listener.heard[-1].endswith(f" {node.sentinel_port} @ main {place(primary)}")


def test_a_primary_that_restarts_and_leads_again_is_told_as_rebooted(lab, listen):
    group = Group(lab, size=1)
    witness = group.add_node(replica_priority=0)
    group.nodes[0].settings["min_in_sync"] = witness.settings["min_in_sync"] = 1
    primary = group.start().primary()
    listener = listen(witness)
    with killed(primary):
        listener.expect(f"+sdown {master(primary)}")
    listener.expect(f"-sdown {master(primary)}", f"+reboot {master(primary)}")
    assert not [line for line in listener.heard if line.startswith("+switch-master")]


def test_the_first_primary_after_a_full_restart_is_published(group, listen):
    old = group.primary()
    with killed(*group.etcd):
        for node in group.nodes:
            node.stop()
        for node in group.nodes:
            node.start(replica_priority=0 if node is old else 100)
        listeners = [listen(node, "SUBSCRIBE", ["+switch-master"]) for node in group.nodes]
    new = group.primary()
    assert new is not old
    for listener in listeners:
        listener.expect(f"+switch-master main {place(old)} {place(new)}")


def test_lettuce_that_subscribes_again_after_a_restart_is_told_to_look_again(group, listen):
    node = group.replicas()[0].restart()
    primary = group.wait_until_whole()
    listen(node, protocol=3).expect(f"+reset-master {master(primary)}")


def test_jedis_misses_no_switch_between_asking_and_subscribing(group):
    old = group.primary()
    with connect(old) as client:
        assert int(client("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "main")[1]) == old.port
        group.ask(old, "FAILOVER")
        new = group.wait_until_whole()
        listener = Listener(client, "SUBSCRIBE", ["+switch-master"])
        listener.expect(f"+switch-master main {place(old)} {place(new)}")
        assert client("PING") == [b"pong", b""], "it is said once"


def assert_sends_clients_on(node, cause):
    with connect(node) as client:
        # Lettuce moves on only if its handshake fails, and node-redis if SENTINEL MASTER does.
        for command in ["HELLO 3", "PING", "SENTINEL MASTER main"]:
            with pytest.raises(ReplyError, match=f"^LOADING .*{cause}"):
                client(*command.split())
        # Jedis and rueidis move on after nil, and redis-py after the flag.
        assert client("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "main") is None
        assert b"s_down,master,disconnected" in client("SENTINEL", "MASTERS")[0]


def test_a_loading_node_sends_clients_on_and_then_publishes_the_primary(group, listen):
    primary, node = group.primary(), group.replicas()[0]
    disk = FaultyDisk(node)
    node.stop()
    with disk.stalled("read", ".aof"):
        node.launch()
        disk.wait_until_reached("read")
        listener = wait_until(lambda: listen(node), ignoring=OSError)
        assert_sends_clients_on(node, "loading")
    listener.expect(f"+switch-master main {place(primary)} {place(primary)}")
    assert int(group.ask(node, "MASTER")[b"port"]) == primary.port


def test_a_node_that_hears_nobody_sends_clients_on(group):
    node = group.replicas()[0]

    def refuses():
        with connect(node) as client:
            return client.exact("PING").is_error

    with frozen(*group.etcd, *(other for other in group.nodes if other is not node)):
        wait_until(refuses)
        assert_sends_clients_on(node, "neither etcd nor another node")
    wait_until(lambda: not refuses())
