"""TLS to a real etcd, and logging in to it."""

import subprocess

import pytest

from harness import Etcd, Lab, ReplyError, Server, peer, wait_until
from harness.certificates import Authority, Identity, openssl

PASSWORD = "correct-horse"


def restart_with(etcd: Etcd, *flags: str) -> None:
    etcd.kill()
    etcd.command = [*etcd.command, *flags]
    etcd.start()


def add_tls_port(lab: Lab, etcd: Etcd, authority: Authority, identity: Identity) -> int:
    """The plain port stays, for the harness."""
    port = lab.port()
    restart_with(
        etcd,
        f"--listen-client-urls=http://{etcd.address},https://{etcd.host}:{port}",
        f"--cert-file={identity.certificate}",
        f"--key-file={identity.key}",
        f"--trusted-ca-file={authority.certificate}",
        "--client-cert-auth",
    )
    return port


def etcdctl(etcd: Etcd, *words: str) -> None:
    command = [peer("etcdctl"), "--endpoints", etcd.address, "--command-timeout=30s", *words]
    subprocess.run(command, check=True, capture_output=True)


def require_login(etcd: Etcd) -> None:
    etcdctl(etcd, "user", "add", "root:root")
    etcdctl(etcd, "user", "add", f"ebb:{PASSWORD}")
    etcdctl(etcd, "role", "add", "ebb")
    etcdctl(etcd, "role", "grant-permission", "ebb", "readwrite", "/ebb/main")
    etcdctl(etcd, "user", "grant-role", "ebb", "ebb")
    etcdctl(etcd, "auth", "enable")


@pytest.fixture
def etcd(lab) -> Etcd:
    etcd = lab.etcd()
    restart_with(etcd, "--bcrypt-cost=4")
    return etcd


def member(lab: Lab, etcd: Etcd | str, **settings) -> Server:
    return lab.ebb(etcd=etcd, group="main", min_in_sync=1, **settings)


def tls_settings(trusted: Authority, shown: Identity) -> dict:
    return {
        "etcd_tls": True,
        "etcd_ca_cert_file": trusted.certificate,
        "etcd_cert_file": shown.certificate,
        "etcd_key_file": shown.key,
    }


def wait_until_leading(node: Server) -> None:
    wait_until(lambda: node("SET", "k", "v"), "a primary", ignoring=(ReplyError, ConnectionError))


def assert_kept_out(node: Server, cause: str) -> None:
    node.wait_for_log("cannot reach etcd")
    node.wait_for_log(cause)
    assert node("ROLE")[0] != b"master"


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_a_group_forms_over_tls_with_a_login(lab, etcd, authority, host):
    port = add_tls_port(lab, etcd, authority, authority.node)
    require_login(etcd)
    login = {"etcd_user": "ebb", "etcd_password": PASSWORD}
    node = member(lab, f"{host}:{port}", **login, **tls_settings(authority, authority.node))
    wait_until_leading(node)
    assert PASSWORD not in node.log()


def test_bad_certificates_are_refused_by_either_side(lab, authority, stranger, expired):
    misnamed = authority.issue("misnamed", hosts="DNS:another.example")
    good = authority.node
    cases = [
        (stranger.node, good, "certificate verify failed"),
        (expired, good, "certificate verify failed"),
        (misnamed, good, "127.0.0.1 is not in peer certificate"),
        (good, stranger.node, "cannot reach etcd"),
        (good, expired, "cannot reach etcd"),
    ]
    nodes = []
    for of_etcd, of_node, _ in cases:
        port = add_tls_port(lab, lab.etcd(), authority, of_etcd)
        nodes.append(member(lab, f"127.0.0.1:{port}", **tls_settings(authority, of_node)))
    for node, (_, _, cause) in zip(nodes, cases, strict=True):
        assert_kept_out(node, cause)


def test_a_wrong_password_is_reported_and_its_file_read_again(lab, etcd, tmp_path):
    require_login(etcd)
    file = tmp_path / "password"
    file.write_text("wrong horse\n")
    anonymous = member(lab, etcd)
    node = member(lab, etcd, etcd_user="ebb", etcd_password_file=file)
    assert_kept_out(anonymous, "user name is empty")
    assert_kept_out(node, "authentication failed")
    file.write_text(PASSWORD + "\n")
    wait_until_leading(node)
    assert "horse" not in node.log()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_password_file_may_come_from_windows(lab, etcd, tmp_path, encoding):
    require_login(etcd)
    file = tmp_path / "password"
    file.write_bytes(f"{PASSWORD}\r\n".encode(encoding))
    wait_until_leading(member(lab, etcd, etcd_user="ebb", etcd_password_file=file))


@pytest.mark.parametrize("token", ["simple", "jwt"])
def test_a_token_is_renewed(lab, etcd, tmp_path, token):
    if token == "jwt":
        key = tmp_path / "jwt.key"
        openssl("ecparam", "-genkey", "-name", "prime256v1", "-noout", "-out", key)
        restart_with(etcd, f"--auth-token=jwt,priv-key={key},sign-method=ES256,ttl=1s")
    login = {"etcd_user": "ebb", "etcd_password": PASSWORD}
    first = member(lab, etcd, **login)
    wait_until_leading(first)
    require_login(etcd)
    second = member(lab, etcd, **login)
    wait_until(lambda: second("EXISTS", "k"), ignoring=ReplyError)
    if token == "jwt":
        earlier = etcd.log().count("expired")
        wait_until(lambda: etcd.log().count("expired") > earlier, "a token to expire")
    else:
        # This revokes the user's tokens.
        change = [peer("etcdctl"), "--endpoints", etcd.address, "--user", "root:root"]
        change += ["user", "passwd", "ebb", "--interactive=false"]
        subprocess.run(change, input=PASSWORD.encode(), check=True, capture_output=True)
    wait_until(lambda: first("FAILOVER"), ignoring=ReplyError)
    wait_until_leading(second)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"etcd_user": "ebb"}, "both or neither"),
        ({"etcd_user": "ebb", "etcd_password_file": "absent"}, "absent: No such file"),
        ({"etcd_ca_cert_file": "ca.crt"}, "without etcd-tls yes"),
        ({"etcd_tls": True, "etcd_ca_cert_file": "absent"}, "absent: No such file"),
    ],
)
def test_settings_that_cannot_work_stop_the_start(lab, settings, cause):
    node = member(lab, f"127.0.0.1:{lab.port()}", start=False, **settings)
    assert cause in node.start_expecting_failure()
