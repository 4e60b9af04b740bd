"""TLS between nodes, and on the Sentinel port."""

import socket
import ssl

import pytest
import redis

from faults import Group
from harness import Client, Lab, ReplyError, Server, wait_in_sync, wait_until
from harness.waiting import PATIENCE


def node(lab: Lab, **settings) -> Server:
    return lab.ebb(**{"tls_port": lab.port(), "tls_replication": True, **settings})


def tls_address(server: Server) -> tuple[str, int]:
    return server.host, server.settings["tls_port"]


def grpc_subject(server: Server, context: ssl.SSLContext) -> str:
    """The name in the gRPC port's certificate, once the port has begun to speak HTTP/2."""
    context.set_alpn_protocols(["h2"])
    with (
        socket.create_connection((server.host, server.grpc_port), PATIENCE) as plain,
        context.wrap_socket(plain, server_hostname=server.host) as secured,
    ):
        name = secured.getpeercert()["subject"][0][0][1]
        if not secured.recv(1):
            raise ConnectionError
        return name


def test_a_replica_follows_a_primary_that_has_no_plain_port(lab, authority):
    primary = node(lab, requirepass="secret", **authority.settings(), start=False)
    primary.launch(port=0)
    primary.wait_for_log("Ready to accept")
    options = {"password": "secret", **authority.redis_py_options()}
    with redis.Redis(*tls_address(primary), **options) as client:
        client.set("before", 1)
        replica = node(
            lab, replicaof=tls_address(primary), masterauth="secret", **authority.settings()
        )
        wait_until(lambda: client.info("replication").get("slave0", {}).get("state") == "online")
        client.set("after", 2)
        wait_until(lambda: replica("EXISTS", "before", "after") == 2)
        assert client.info("replication")["slave0"]["port"] == replica.settings["tls_port"]


def test_the_grpc_port_wants_a_valid_certificate_and_renews_its_own(
    lab, authority, stranger, expired
):
    primary = node(lab, **authority.settings())
    assert grpc_subject(primary, authority.context(authority.node)) == "node"
    for shown in (None, stranger.node, expired):
        with pytest.raises((ssl.SSLError, ConnectionError)):
            grpc_subject(primary, authority.context(shown))
    certificate, key = authority.issue("successor")
    primary("CONFIG", "SET", "tls-cert-file", str(certificate), "tls-key-file", str(key))
    assert grpc_subject(primary, authority.context(authority.node)) == "successor"


def test_tls_auth_clients_is_not_raised_beyond_what_the_grpc_port_does(lab, authority):
    server = node(lab, **authority.settings() | {"tls_auth_clients": "optional"})
    with pytest.raises(ReplyError, match="only a restart can make the gRPC port stricter"):
        server("CONFIG", "SET", "tls-auth-clients", "yes")
    assert server("CONFIG", "GET", "tls-auth-clients")[1] == b"optional"
    for value in ("no", "optional"):
        assert server("CONFIG", "SET", "tls-auth-clients", value) == "OK"


@pytest.mark.parametrize("side", ["primary", "replica"])
@pytest.mark.parametrize("fault", ["foreign", "expired"])
def test_a_bad_certificate_is_named_and_can_be_replaced(
    lab, authority, stranger, expired, side, fault
):
    bad = {side: stranger.node if fault == "foreign" else expired}
    primary = node(lab, **authority.settings(bad.get("primary")))
    primary("SET", "k", "v")
    replica = node(lab, replicaof=tls_address(primary), **authority.settings(bad.get("replica")))
    replica.wait_for_log("TLS failed: .*" + ("expired" if fault == "expired" else "(issuer|ca)"))
    assert replica("DBSIZE") == 0

    certificate, key = map(str, authority.node)
    faulty = primary if side == "primary" else replica
    faulty("CONFIG", "SET", "tls-cert-file", certificate, "tls-key-file", key)
    wait_in_sync(primary, replica)


def test_the_grpc_ports_certificate_is_checked_too(lab, authority, stranger):
    impostor = node(lab, **authority.settings(stranger.node))
    impostor("SET", "k", "forged")
    primary = node(lab, replica_announce_grpc_port=impostor.grpc_port, **authority.settings())
    replica = node(lab, replicaof=tls_address(primary), **authority.settings())
    replica.wait_for_log("certificate verify failed")
    assert replica("DBSIZE") == 0
    assert "Handshake failed with fatal error" not in replica.log()


def test_a_node_shows_its_client_certificate_when_it_calls(lab, authority, stranger):
    primary = node(lab, **authority.settings())
    replica = node(
        lab,
        replicaof=tls_address(primary),
        tls_client_cert_file=authority.node.certificate,
        tls_client_key_file=authority.node.key,
        **authority.settings(stranger.node),
    )
    wait_in_sync(primary, replica)


def test_a_redis_is_not_followed_in_the_clear_instead(lab, authority):
    source = lab.redis(tls_port=lab.port(), **authority.settings())
    replica = node(lab, replicaof=tls_address(source), **authority.settings())
    replica.wait_for_log("following one under tls-replication is not supported")


def test_a_group_fails_over_and_its_sentinels_name_tls_ports(lab, authority):
    group = Group(lab, tls_replication=True, **authority.settings())
    for member in group.nodes:
        member.settings["tls_port"] = lab.port()
        member.launch()
    options = {**authority.redis_py_options(), "socket_timeout": 2}
    sentinel = redis.Sentinel(group.sentinel_addresses(), sentinel_kwargs=options, **options)

    def wait_until_named(primary: Server) -> None:
        wait_until(
            lambda: sentinel.discover_master(group.name) == tls_address(primary),
            ignoring=redis.RedisError,
        )

    first = group.primary()
    wait_until(lambda: first.info("replication")["connected_slaves"] == 2)
    wait_until_named(first)
    with (
        pytest.raises((ConnectionError, AssertionError)),
        Client(first.host, first.sentinel_port) as plain,
    ):
        plain("PING")
    with sentinel.master_for(group.name) as client:
        client.set("k", "v")
    first.stop()
    second = group.primary()
    wait_until_named(second)
    assert second("GET", "k") == b"v"
    for connection in sentinel.sentinels:
        connection.close()
