"""The TLS port, as clients see it."""

import shutil
import socket
import ssl
import subprocess

import pytest
import redis

from harness import Client, ReplyError, Server, encode, peer, wait_until
from harness.certificates import Identity, openssl

REFUSED = (ssl.SSLError, ConnectionError)


@pytest.fixture
def ebb(request, lab, authority) -> Server:
    threads = {"io_threads": request.param} if hasattr(request, "param") else {}
    return lab.ebb(tls_port=lab.port(), loglevel="verbose", **authority.settings(), **threads)


with_and_without_threads = pytest.mark.parametrize("ebb", [1, 3], indirect=True)


def connect(ebb: Server, context: ssl.SSLContext, **options) -> Client:
    client = Client(ebb.host, ebb.settings["tls_port"])
    client.socket = context.wrap_socket(client.socket, server_hostname=ebb.host, **options)
    return client


def is_served(ebb: Server, context: ssl.SSLContext) -> bool:
    try:
        with connect(ebb, context) as client:
            return client("PING") == "PONG"
    except REFUSED:
        return False


def subject(client: Client) -> str:
    return client.socket.getpeercert()["subject"][0][0][1]


@with_and_without_threads
def test_redis_cli_and_redis_py_share_data_with_the_plain_port(ebb, authority):
    port = ebb.settings["tls_port"]
    command = [peer("redis-cli"), "-p", str(port), "--tls", "--cacert", authority.certificate]
    command += ["--cert", authority.node.certificate, "--key", authority.node.key, "INCR", "n"]
    assert subprocess.run(command, capture_output=True, check=True).stdout == b"1\n"
    with redis.Redis(ebb.host, port, **authority.redis_py_options()) as client:
        assert client.incr("n") == 2
    assert ebb("INCR", "n") == 3


@with_and_without_threads
def test_large_values_and_long_pipelines_arrive_whole(ebb, authority):
    value = bytes(range(251)) * 40_000
    with connect(ebb, authority.context(authority.node)) as client:
        assert client.pipeline([("INCR", "n")] * 5000) == list(range(1, 5001))
        replies = client.pipeline([("SET", "k", value), ("GET", "k"), ("QUIT",)])
        assert replies == ["OK", value, "OK"]
        assert client.socket.recv(1) == b""


@with_and_without_threads
def test_a_client_that_hangs_up_with_its_request_is_let_go(ebb, authority):
    with connect(ebb, authority.context(authority.node)) as client:
        client("PING")
        with ebb.frozen():
            client.socket.sendall(encode("BLPOP", "q", 0))
            client.close()
    wait_until(lambda: ebb.info("clients")["connected_clients"] == 1)


@with_and_without_threads
def test_a_refusal_waits_for_the_handshake(ebb, authority):
    ebb("CONFIG", "SET", "maxclients", 1)
    client = connect(ebb, authority.context(authority.node))
    with client, pytest.raises(ReplyError, match="max number of clients"):
        client.read()


@with_and_without_threads
def test_a_stalled_handshake_is_timed_out(ebb, authority):
    with connect(ebb, authority.context(authority.node)) as established:
        ebb("CONFIG", "SET", "tls-handshake-timeout-ms", 100)
        for start in (b"", b"\x16\x03\x01\x02\x00\x01"):
            with Client(ebb.host, ebb.settings["tls_port"]) as stalled:
                stalled.socket.sendall(start)
                with pytest.raises(ConnectionError):
                    stalled.read()
        ebb.wait_for_log("the handshake took too long")
        assert established("PING") == "PONG"


def test_a_plain_request_to_the_tls_port_is_not_run(ebb):
    with socket.create_connection((ebb.host, ebb.settings["tls_port"])) as plain:
        plain.sendall(encode("SET", "k", "v"))
        ebb.wait_for_log("TLS with .* failed")
    assert ebb("EXISTS", "k") == 0


@pytest.mark.parametrize(
    ("setting", "served"),
    [
        ("yes", {"valid"}),
        ("optional", {"valid", "none"}),
        ("no", {"valid", "none", "foreign", "expired"}),
    ],
)
def test_who_is_served(ebb, authority, stranger, expired, setting, served):
    ebb("CONFIG", "SET", "tls-auth-clients", setting)
    shown = {"valid": authority.node, "none": None, "foreign": stranger.node, "expired": expired}
    assert {name for name in shown if is_served(ebb, authority.context(shown[name]))} == served
    if "expired" not in served:
        ebb.wait_for_log("certificate has expired")


def test_setting_the_same_path_reads_the_file_again(ebb, authority, tmp_path):
    live = Identity(tmp_path / "live.crt", tmp_path / "live.key")
    context = authority.context(authority.node)

    def install(identity: Identity) -> None:
        for source, target in zip(identity, live, strict=True):
            shutil.copy(source, target)
        ebb("CONFIG", "SET", "tls-cert-file", str(live.certificate), "tls-key-file", str(live.key))

    install(authority.node)
    with connect(ebb, context) as before:
        install(authority.issue("renewed"))
        with connect(ebb, context) as after:
            assert (subject(before), subject(after)) == ("node", "renewed")
        assert before("PING") == "PONG"


def test_a_change_that_cannot_work_is_refused_and_changes_nothing(ebb, authority, stranger):
    damaged = ebb.folder / "damaged.crt"
    damaged.write_text(authority.certificate.read_text().replace("MII", "AAA", 1))
    for name, value, cause in [
        ("tls-key-file", stranger.node.key, "does not match the certificate"),
        ("tls-key-file", authority.certificate, "holds no PEM private key"),
        ("tls-cert-file", "missing.crt", "missing.crt: No such file"),
        ("tls-cert-file", authority.node.key, "holds no PEM certificate"),
        ("tls-cert-file", "", "needs tls-cert-file"),
        ("tls-ca-cert-file", damaged, "damaged"),
        ("tls-ca-cert-file", ebb.folder, "Is a directory"),
        ("tls-ca-cert-file", "", "need tls-ca-cert-file"),
        ("tls-client-cert-file", authority.node.certificate, "both or neither"),
        ("tls-protocols", "SSLv3", 'not "SSLv3"'),
        ("tls-ciphers", "NONSENSE", "cannot use tls-ciphers"),
        ("tls-ciphersuites", "NONSENSE", "cannot use tls-ciphersuites"),
        ("tls-dh-params-file", authority.certificate, "as DH parameters"),
        ("tls-port", ebb.port, "Unable to listen"),
    ]:
        before = ebb("CONFIG", "GET", name)
        with pytest.raises(ReplyError, match=cause):
            ebb("CONFIG", "SET", name, value)
        assert ebb("CONFIG", "GET", name) == before
        assert is_served(ebb, authority.context(authority.node))


def test_protocols_and_ciphers_are_limited_as_set(ebb, authority):
    old = authority.context(authority.node)
    old.maximum_version = ssl.TLSVersion.TLSv1_2
    for name, cipher, context in [
        ("tls-ciphers", "ECDHE-ECDSA-CHACHA20-POLY1305", old),
        ("tls-ciphersuites", "TLS_AES_128_GCM_SHA256", authority.context(authority.node)),
    ]:
        ebb("CONFIG", "SET", name, cipher)
        with connect(ebb, context) as client:
            assert client.socket.cipher()[0] == cipher
    ebb("CONFIG", "SET", "tls-protocols", "TLSv1.3")
    assert not is_served(ebb, old)


@pytest.mark.parametrize("caching", ["yes", "no"])
def test_a_session_is_resumed_only_if_allowed(ebb, authority, caching):
    ebb("CONFIG", "SET", "tls-session-caching", caching)
    context = authority.context(authority.node)
    with connect(ebb, context) as first:
        first("PING")
        with connect(ebb, context, session=first.socket.session) as second:
            assert second("PING") == "PONG"
            assert second.socket.session_reused == (caching == "yes")


def test_the_port_opens_at_run_time_with_an_encrypted_key_and_a_folder(lab, authority, tmp_path):
    key, folder = tmp_path / "locked.key", tmp_path / "authorities"
    openssl("pkey", "-in", authority.node.key, "-aes128", "-passout", "pass:sesame", "-out", key)
    folder.mkdir()
    shutil.copy(authority.certificate, folder)
    ebb = lab.ebb(tls_cert_file=authority.node.certificate, tls_key_file=key)
    port = ebb.settings["tls_port"] = lab.port()
    with pytest.raises(ReplyError, match="passphrase is missing or wrong"):
        ebb("CONFIG", "SET", "tls-port", port, "tls-ca-cert-dir", folder)
    ebb("CONFIG", "SET", "tls-key-file-pass", "sesame", "tls-ca-cert-dir", folder)
    with pytest.raises(ReplyError, match="openssl rehash"):
        ebb("CONFIG", "SET", "tls-port", port)
    openssl("rehash", folder)
    ebb("CONFIG", "SET", "tls-port", port)
    assert is_served(ebb, authority.context(authority.node))
    assert "sesame" not in ebb.log()


def test_a_server_does_not_start_with_anothers_key(lab, authority, stranger):
    mismatched = Identity(authority.node.certificate, stranger.node.key)
    ebb = lab.ebb(start=False, tls_port=lab.port(), **authority.settings(mismatched))
    assert "does not match the certificate" in ebb.start_expecting_failure()
