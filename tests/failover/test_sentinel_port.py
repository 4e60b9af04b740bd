"""What each node says on its Sentinel port."""

import socket
from contextlib import contextmanager

import pytest

from faults import PRIMARY_FAULTS, Group, killed
from harness import Client, ReplyError, encode, wait_until


def connect(node, **options):
    return Client(node.host, node.sentinel_port, **options)


def words(*parts):
    return [str(part).encode() for part in parts]


# Conversations whose replies hold nothing particular to one deployment.
CONVERSATIONS = [
    ["PING", "ping hello", "PING a b", "ROLE", "ROLE x"],
    ["CLIENT GETNAME", "CLIENT SETNAME me", "client getname", "CLIENT SETNAME", "CLIENT"],
    ["AUTH x", "AUTH default x", "AUTH nobody x", "AUTH a b c", "AUTH"],
    ["HELLO 4", "HELLO three", "HELLO 3 AUTH", "HELLO 3 AUTH nobody x"],
    ["SENTINEL", "SENTINEL MASTER", "SENTINEL MASTERS main", "SENTINEL GET-MASTER-ADDR-BY-NAME x"],
    [f"SENTINEL {name} x" for name in ("MASTER", "REPLICAS", "SENTINELS", "CKQUORUM", "FAILOVER")],
    ["UNSUBSCRIBE", "SUBSCRIBE a", "SUBSCRIBE a", "PSUBSCRIBE b*", "PING", "PING x"],
    ["SUBSCRIBE a", "PSUBSCRIBE b*", "UNSUBSCRIBE z", "UNSUBSCRIBE", "PUNSUBSCRIBE", "ROLE"],
    ["CLIENT TRACKINGINFO", "CLIENT GETREDIR", "CLIENT CACHING YES", "CLIENT TRACKING ON OPTIN"],
    ["CLIENT TRACKING ON OPTIN NOLOOP", "CLIENT TRACKINGINFO", "CLIENT CACHING NO"],
    ["CLIENT TRACKING ON BCAST PREFIX a", "CLIENT TRACKINGINFO", "CLIENT GETREDIR"],
    ["CLIENT TRACKING ON OPTOUT", "CLIENT CACHING NO", "CLIENT TRACKING OFF", "CLIENT GETREDIR"],
    [f"CLIENT TRACKING {rest}" for rest in ("X", "ON X", "ON PREFIX a", "ON REDIRECT 99999")],
    ["CLIENT TRACKING ON OPTIN OPTOUT", "CLIENT TRACKING ON BCAST OPTIN", "CLIENT TRACKING"],
    ["CLIENT NO-EVICT ON", "CLIENT NO-EVICT X", "CLIENT ID x", "SENTINEL MYID x"],
    [f"CLIENT LIST {rest}" for rest in ("TYPE master", "TYPE x", "ID x", "ID 99999", "x")],
    ["COMMAND INFO get", "COMMAND DOCS get", "COMMAND COUNT x"],
]


def test_replies_match_those_of_redis_sentinel(lab, group):
    primary = lab.redis()
    reference = lab.sentinel(f"sentinel monitor {group.name} {primary.host} {primary.port} 1\n")
    for protocol in (2, 3):
        for conversation in CONVERSATIONS:
            theirs = reference.connect(protocol=protocol)
            with connect(group.nodes[0], protocol=protocol) as ours:
                for line in conversation:
                    assert ours.exact(*line.split()) == theirs.exact(*line.split()), line


def test_every_node_describes_the_group(group):
    primary, replicas = group.primary(), group.replicas()
    for node in group.nodes:
        wait_until(lambda n=node: all(r[b"in-sync"] == b"1" for r in group.ask(n, "REPLICAS")))
        with connect(node, protocol=3) as client:
            assert client("HELLO")[b"mode"] == b"sentinel"
            assert client("CLIENT", "SETINFO", "LIB-NAME", "tests") == "OK"
            info = client("INFO").decode().splitlines()
            (master,) = client("SENTINEL", "MASTERS")
        assert "redis_mode:sentinel" in info
        assert f"master0:name=main,status=ok,address={primary.address},slaves=2,sentinels=3" in info

        fields = words("name", "ip", "port", "flags", "num-slaves", "num-other-sentinels")
        expected = words(group.name, primary.host, primary.port, "master", 2, 2)
        assert [master[field] for field in fields] == expected
        assert group.ask(node, "GET-MASTER-ADDR-BY-NAME") == words(primary.host, primary.port)
        for subcommand in ("REPLICAS", "SLAVES"):
            listed = {each[b"name"].decode() for each in group.ask(node, subcommand)}
            assert listed == {replica.address for replica in replicas}
        listed = {int(each[b"port"]) for each in group.ask(node, "SENTINELS")}
        assert listed == {other.sentinel_port for other in group.nodes if other is not node}


def test_a_node_that_is_unsure_of_the_primary_gives_no_address(group):
    survivor, other = group.replicas()
    group.primary().kill()
    other.kill()
    wait_until(lambda: group.ask(survivor, "GET-MASTER-ADDR-BY-NAME") is None)
    with connect(survivor, protocol=3) as client:
        (master,) = client("SENTINEL", "MASTERS")
    assert b"s_down" in master[b"flags"].split(b",")
    assert [master[b"ip"], master[b"port"]] == words("?", 0)
    with pytest.raises(ReplyError, match=r"^NOGOODSLAVE"):
        group.ask(survivor, "FAILOVER")


@pytest.mark.parametrize("fault", ["killed", "handed over"])
def test_every_node_publishes_the_switch(group, fault):
    old = group.primary()
    nodes = group.replicas() if fault == "killed" else group.nodes
    by_name = [connect(node) for node in nodes]
    by_pattern = [connect(node, protocol=3) for node in nodes]
    for client in by_name:
        client("SUBSCRIBE", "+switch-master")
    for client in by_pattern:
        client("PSUBSCRIBE", "+sw*")

    with PRIMARY_FAULTS[fault](group):
        new = group.wait_until_whole()
        message = f"{group.name} {old.host} {old.port} {new.host} {new.port}"
        for client in by_name:
            with client:
                assert client.read() == words("message", "+switch-master", message)
                assert client("PING") == words("pong", ""), "it is said once"
        for client in by_pattern:
            with client:
                assert client.read() == words("pmessage", "+sw*", "+switch-master", message)


def test_ckquorum_says_whether_the_group_could_lose_its_primary(group):
    primary = group.primary()

    def verdict():
        with connect(primary) as client:
            return str(client.exact("SENTINEL", "CKQUORUM", group.name).plain())

    for victim, cause in [(group.replicas()[0], "fewer than 2"), (group.etcd[0], "etcd")]:
        wait_until(lambda: verdict().startswith("OK 3 usable Sentinels"))
        with killed(victim):
            wait_until(lambda cause=cause: verdict().startswith("NOQUORUM") and cause in verdict())
            assert "No failover is possible: " in verdict()


def test_failover_answers_once_the_primary_has_changed_and_keeps_replies_in_order(group):
    for asked in (group.primary, lambda: group.replicas()[0]):
        old = group.wait_until_whole()
        epoch = group.epoch()
        with connect(asked()) as client:
            client.socket.sendall(encode("SENTINEL", "FAILOVER", "main") + b"PING\r\n" * 20_000)
            client.socket.shutdown(socket.SHUT_WR)
            assert client.read() == "OK"
            assert int(group.ask(old, "MASTER")[b"config-epoch"]) > epoch
            assert [client.read() for _ in range(20_000)] == ["PONG"] * 20_000
            with pytest.raises(ConnectionError):
                client.read()
        assert group.primary() is not old


def test_failover_does_not_say_ok_when_etcd_is_gone(group):
    primary = group.primary()
    with killed(*group.etcd), pytest.raises(ReplyError, match="etcd"):
        group.ask(primary, "FAILOVER")


@contextmanager
def sleeping(node):
    """The engine is in one slow command until the node is killed, at the end."""
    node.connect().send("DEBUG", "SLEEP", 600)

    def stuck():
        with node.connect(timeout=0.2) as client:
            try:
                client("PING")
            except TimeoutError:
                return True

    try:
        wait_until(stuck)
        yield
    finally:
        node.kill()


def test_the_port_answers_and_publishes_while_its_engine_is_stuck(group):
    primary, (node, _) = group.primary(), group.replicas()
    node("CONFIG", "SET", "replica-priority", 0)
    wait_until(lambda: b"0" in [r[b"slave-priority"] for r in group.ask(primary, "REPLICAS")])
    with sleeping(node), connect(node) as listener:
        listener("SUBSCRIBE", "+switch-master")
        assert group.ask(node, "GET-MASTER-ADDR-BY-NAME") == words(primary.host, primary.port)
        assert group.ask(node, "FAILOVER") == "OK"
        assert listener.read()[2].startswith(f"main {primary.host} {primary.port} ".encode())


def test_failover_replaces_a_primary_whose_engine_is_stuck(lab):
    group = Group(lab, failover_stall_ms=600_000).start()
    old, others = group.primary(), group.replicas()
    with sleeping(old):
        assert group.ask(old, "FAILOVER") == "OK"
        new = group.primary(among=others)
        assert new("SET", "k", "v") == "OK"
        wait_until(lambda: group.ask(old, "GET-MASTER-ADDR-BY-NAME") == words(new.host, new.port))


def test_unfit_replicas_are_down_and_rule_out_a_failover(lab):
    group = Group(lab, size=2, failover_stall_ms=1000).start()
    primary, (replica,) = group.primary(), group.replicas()
    with connect(primary) as listener:
        listener("SUBSCRIBE", "+sdown")
        with sleeping(replica):
            assert listener.read()[2].startswith(f"slave {replica.address} ".encode())
            assert group.ask(primary, "REPLICAS")[0][b"flags"] == b"s_down,slave"
            assert group.ask(primary, "SENTINELS")[0][b"flags"] == b"sentinel"
            with pytest.raises(ReplyError, match=r"^NOQUORUM .* no fit replica"):
                group.ask(primary, "CKQUORUM")
            with pytest.raises(ReplyError, match=r"^NOGOODSLAVE"):
                group.ask(primary, "FAILOVER")


@pytest.fixture
def lone_node(lab):
    """Prepared, and not yet started."""
    return Group(lab, size=1).nodes[0]


def test_applications_can_neither_publish_nor_reach_data(lone_node):
    with connect(lone_node.start()) as client:
        for command in ["PUBLISH +switch-master x", "GET k", "SHUTDOWN", "SENTINEL|MASTERS"]:
            with pytest.raises(ReplyError, match="unknown command"):
                client(*command.split())


def test_clients_are_listed_with_what_they_said_of_themselves(lone_node):
    with connect(lone_node.start()) as first, connect(lone_node) as second:
        number = first("CLIENT", "ID")
        first.pipeline([("CLIENT", "SETNAME", "me"), ("CLIENT", "SETINFO", "LIB-VER", "1.2")])
        first("SUBSCRIBE", "+sdown")
        own = second("CLIENT", "INFO")
        assert own.startswith(b"id=%d " % second("CLIENT", "ID"))
        listed = second("CLIENT", "LIST", "TYPE", "pubsub")
        fields = dict(field.split("=") for field in listed.decode().split())
        expected = {"id": str(number), "name": "me", "lib-ver": "1.2", "sub": "1", "flags": "P"}
        assert fields.items() >= expected.items()
        assert fields["addr"] == "{}:{}".format(*first.socket.getsockname())
        assert len(second("CLIENT", "LIST").splitlines()) == 2
        first.close()
        wait_until(lambda: second("CLIENT", "LIST", "ID", number) == b"")


def test_command_describes_the_commands_of_this_port(lone_node):
    with connect(lone_node.start(), protocol=3) as client:
        rows = {row[0]: row for row in client("COMMAND")}
        assert len(rows) == client("COMMAND", "COUNT")
        assert set(client("COMMAND", "DOCS")) == set(rows) >= {b"sentinel", b"subscribe"}
        assert b"get" not in rows
        assert b"sentinel|myid" in client("COMMAND", "LIST")
        assert client("COMMAND", "INFO", "SENTINEL|MASTER")[0][:2] == [b"sentinel|master", 3]
        assert "MYID" in client("SENTINEL", "HELP")


def test_the_port_follows_changes_of_settings_and_users(lone_node):
    def answer(*command):
        with connect(lone_node) as client:
            return str(client.exact(*command).plain())

    lone_node.start()("CONFIG", "SET", "sentinel-pass", "secret")
    assert answer("ROLE").startswith("NOAUTH")
    lone_node("CONFIG", "SET", "sentinel-pass", "")
    assert answer("SENTINEL", "FAILOVER", "main").startswith("NOGOODSLAVE")
    lone_node("ACL", "SETUSER", "default", "-failover")
    assert answer("SENTINEL", "FAILOVER", "main").startswith("NOAUTH")
    with connect(lone_node) as only:
        assert only("PING") == "PONG"
        lone_node("CONFIG", "SET", "maxclients", 1)
        with connect(lone_node) as extra, pytest.raises(ReplyError, match="max number"):
            extra.read()


def test_quit_ends_the_connection_before_the_next_command(lone_node):
    with connect(lone_node.start()) as client:
        client.socket.sendall(b"PING\r\nQUIT\r\nPING\r\n")
        assert [client.read(), client.read()] == ["PONG", "OK"]
        with pytest.raises(ConnectionError):
            client.read()


def test_a_member_cannot_ask_to_be_left_off_the_list(lone_node):
    assert "not supported in a group" in lone_node.start_expecting_failure(replica_announced="no")


def test_nothing_is_told_before_the_password(lone_node):
    with connect(lone_node.start(sentinel_pass="secret")) as client:
        for command in ["SENTINEL MASTERS", "INFO", "SUBSCRIBE a", "HELLO 3"]:
            with pytest.raises(ReplyError, match=r"^NOAUTH"):
                client(*command.split())
        with pytest.raises(ReplyError, match=r"^WRONGPASS"):
            client("AUTH", "guess")
        assert client("HELLO", 3, "AUTH", "default", "secret")[b"proto"] == 3
        assert len(client("SENTINEL", "MASTERS")) == 1


def test_a_port_without_a_password_does_not_fail_over_data_that_has_one(lone_node):
    with connect(lone_node.start(requirepass="secret")) as client:
        assert len(client("SENTINEL", "MASTERS")) == 1
        with pytest.raises(ReplyError, match="sentinel-pass"):
            client("SENTINEL", "FAILOVER", "main")


def test_protected_mode_covers_the_sentinel_port(network, lab):
    node = Group(lab, size=1, network=network).nodes[0].start()
    assert node("CONFIG", "SET", "protected-mode", "yes") == "OK"
    with connect(node) as client, pytest.raises(ReplyError, match=r"^DENIED"):
        client.read()


@pytest.mark.parametrize(
    "sent",
    [b"*1\r\n!x\r\n", b"*1\r\n$999999999\r\n", b"*99999\r\n" + b"$1\r\nx\r\n" * 9400],
    ids=["malformed", "a long word", "many words"],
)
def test_a_bad_request_gets_an_error_and_ends_only_its_connection(lone_node, sent):
    with connect(lone_node.start()) as bystander, connect(lone_node) as client:
        client.socket.sendall(sent)
        with pytest.raises(ReplyError, match="Protocol error"):
            client.read()
        with pytest.raises(ConnectionError):
            client.read()
        assert bystander("PING") == "PONG"


def test_a_client_that_never_reads_is_dropped(lone_node):
    with connect(lone_node.start()) as client, pytest.raises(ConnectionError):
        for _ in range(10_000):
            client.socket.sendall(encode("SENTINEL", "MASTERS") * 1000)


def test_subscriptions_are_limited(lone_node):
    with connect(lone_node.start()) as client, pytest.raises(ReplyError, match="at most 1024"):
        client("SUBSCRIBE", *range(1025))
