"""Who gets in on each port: data, gRPC, Sentinel and HTTP."""

import http.client
from contextlib import closing

import pytest

from faults import Group
from harness import Client, ReplyError, wait_until

REFUSED = "refuses this node's credentials"


def grpc_caller(lab, target, **settings):
    """A replica that reaches the target's gRPC port without having passed its data port."""
    signpost = lab.ebb(replica_announce_grpc_port=target.grpc_port, **settings.pop("signpost", {}))
    return lab.ebb(replicaof=signpost, **settings)


def link_is_up(replica):
    return replica.info()["master_link_status"] == "up"


def http_get(server, path):
    address = (server.host, server.settings["http_port"])
    with closing(http.client.HTTPConnection(*address, timeout=30)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_the_grpc_port_follows_the_users(lab):
    primary = lab.ebb(user=("node", "on", ">secret", "+replconf"))
    primary("SET", "k", "v")
    replica = grpc_caller(
        lab,
        primary,
        masteruser="node",
        masterauth="secret",
        signpost={"user": ("node", "on", "nopass", "+replconf")},
    )
    replica.wait_for_log(REFUSED)
    assert replica("DBSIZE") == 0

    primary("ACL", "SETUSER", "node", "+psync")
    wait_until(lambda: link_is_up(replica))
    primary("ACL", "SETUSER", "node", "resetpass", ">changed")
    primary("SET", "k", "later")
    wait_until(lambda: replica("GET", "k") == b"later")

    primary("ACL", "DELUSER", "node")
    wait_until(lambda: not link_is_up(replica))
    assert "secret" not in primary.log() + replica.log()


def test_the_grpc_port_closes_with_the_default_user(lab):
    primary = lab.ebb()
    primary("ACL", "SETUSER", "default", "off")
    grpc_caller(lab, primary).wait_for_log(REFUSED)


def test_a_group_fails_over_with_a_user_for_its_nodes(lab):
    config = "user default on nopass ~* +@all -psync\nuser node on >secret +psync +replconf\n"
    group = Group(lab, config=config, masteruser="node", masterauth="secret").start()
    first = group.primary()
    first("SET", "k", "v")
    first.kill()
    assert group.primary()("GET", "k") == b"v"


@pytest.mark.parametrize("rule", [">secret", "off", "-failover"])
def test_sentinel_failover_needs_a_password_whenever_failover_does(lab, rule):
    node = Group(lab, size=1).nodes[0].start()
    with Client(node.host, node.sentinel_port) as early:
        with pytest.raises(ReplyError, match=r"^NOGOODSLAVE"):
            early("SENTINEL", "FAILOVER", "main")
        node("ACL", "SETUSER", "default", rule)
        early("AUTH", "default", "anything")
        node("CONFIG", "SET", "sentinel-pass", "sesame")
        with pytest.raises(ReplyError, match=r"^NOAUTH"):
            early("SENTINEL", "FAILOVER", "main")
        early("AUTH", "sesame")
        with pytest.raises(ReplyError, match=r"^NOGOODSLAVE"):
            early("SENTINEL", "FAILOVER", "main")


def test_protected_mode_guards_every_port_until_there_is_a_password(network, lab):
    node = Group(lab, size=1, network=network, http_port=lab.port()).nodes[0].start()
    node("CONFIG", "SET", "protected-mode", "yes")
    for port in (node.port, node.sentinel_port):
        with Client(node.host, port) as client, pytest.raises(ReplyError, match=r"^DENIED"):
            client.read()
    assert http_get(node, "/healthz")[0] == 403

    node("ACL", "SETUSER", "default", ">secret")
    assert node.connect()("AUTH", "secret") == "OK"
    with Client(node.host, node.sentinel_port) as client:
        assert client("PING") == "PONG"
    assert http_get(node, "/healthz")[0] == 200


def test_protected_mode_guards_the_grpc_port(network, lab):
    host = network.add_host("primary")
    place = {"host": host.address, "launcher": host.launcher, "protected_mode": False}
    primary, signpost = lab.ebb(**place), lab.ebb(**place, start=False)
    signpost.start(replica_announce_grpc_port=primary.grpc_port)
    primary("CONFIG", "SET", "protected-mode", "yes")
    replica = lab.ebb(replicaof=signpost)
    replica.wait_for_log(REFUSED)

    primary("CONFIG", "SET", "protected-mode", "no")
    wait_until(lambda: link_is_up(replica))


def test_neither_http_nor_the_log_shows_passwords_keys_or_values(lab):
    secrets = {name: f"hidden-{name}" for name in ("requirepass", "masterauth", "sentinel_pass")}
    server = lab.ebb(http_port=lab.port(), loglevel="debug", **secrets)
    client = server.connect()
    client("AUTH", secrets["requirepass"])
    client("ACL", "SETUSER", "app", "on", ">hidden-app", "+@all", "~hidden-key")
    client("AUTH", "app", "hidden-app")
    client("SET", "hidden-key", "hidden-value")
    for refused in ("AUTH app hidden-guess", "GET hidden-other", "hidden-command hidden-word"):
        assert client.exact(*refused.split()).is_error

    for path in ("/", "/metrics", "/healthz", "/readyz"):
        status, page = http_get(server, path)
        assert status == 200
        assert "hidden" not in page.replace("overflow: hidden", "")
    assert "hidden" not in server.log()


def test_files_and_debug_are_out_of_reach_unless_enabled(lab):
    server = lab.ebb(enable_debug_command=None)
    with pytest.raises(ReplyError, match="DEBUG command not allowed"):
        server("DEBUG", "HELP")
    for name in (
        *("dir", "dbfilename", "appendfilename", "appenddirname", "logfile", "pidfile"),
        *("unixsocket", "aclfile", "requirepass-file", "masterauth-file", "sentinel-pass-file"),
        *("enable-debug-command", "enable-protected-configs"),
    ):
        with pytest.raises(ReplyError, match=r"can't set (protected|immutable) config"):
            server("CONFIG", "SET", name, "yes")
