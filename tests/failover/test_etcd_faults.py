"""A group beside an etcd that is sick rather than dead."""

import json
import subprocess
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import pytest

from faults import Group, frozen, killed
from harness import Etcd, Proxy, ReplyError, peer, wait_until
from harness.disk import SmallDisk


def etcdctl(etcd: Etcd, *words: object) -> None:
    command = [peer("etcdctl"), "--endpoints", etcd.address, "--command-timeout=30s", *words]
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def restart_with(etcd: Etcd, *flags: str) -> None:
    with killed(etcd):
        etcd.command = [*etcd.command, *flags]


def expect_a_failover(group: Group) -> None:
    primary = group.wait_until_whole()
    count = primary("INCR", "failovers")
    with killed(primary):
        assert int(group.primary()("GET", "failovers")) == count


def set_quota(etcd: Etcd, size: int) -> None:
    """It does not wait, since an etcd with an alarm never reports that it is healthy."""
    etcd.kill()
    etcd.command = [*etcd.command, f"--quota-backend-bytes={size}"]
    etcd.launch()


@pytest.mark.parametrize("alarm", ["NOSPACE", "CORRUPT"])
def test_every_node_says_that_etcd_has_an_alarm_until_it_is_mended(group, alarm):
    (etcd,) = group.etcd
    primary = group.primary()
    if alarm == "NOSPACE":
        set_quota(etcd, 1000)
    else:
        with closing(HTTPConnection(etcd.host, etcd.port, timeout=30)) as connection:
            request = {"action": "ACTIVATE", "memberID": 1, "alarm": alarm}
            connection.request("POST", "/v3/maintenance/alarm", json.dumps(request))
            assert connection.getresponse().status == 200
    for node in group.nodes:
        node.wait_for_log(f"No failover is possible: .*alarm {alarm}")
    assert primary("SET", "k", "v") == "OK"

    if alarm == "NOSPACE":
        set_quota(etcd, 1 << 30)
    etcdctl(etcd, "--dial-timeout=30s", "alarm", "disarm")
    for node in group.nodes:
        node.wait_for_log("etcd takes writes again")
    expect_a_failover(group)


def test_nodes_log_in_again_to_an_etcd_that_was_restored(lab, tmp_path):
    group = Group(lab, etcd_user="root", etcd_password="secret")
    (etcd,) = group.etcd
    restart_with(etcd, "--bcrypt-cost=4")
    etcdctl(etcd, "user", "add", "root:secret")
    etcdctl(etcd, "auth", "enable")
    # A token names a place in etcd's log, which must be well beyond where a restored log starts.
    for _ in range(20):
        etcdctl(etcd, "--user=root:secret", "put", "other", "v")
    group.start()
    etcdctl(etcd, "--user=root:secret", "snapshot", "save", tmp_path / "backup")

    identity = ("--name", "--data-dir", "--initial-")
    flags = [word for word in map(str, etcd.command) if word.startswith(identity)]
    with frozen(*group.nodes), killed(etcd):
        etcd.wipe()
        etcdctl(etcd, "snapshot", "restore", tmp_path / "backup", *flags)
    expect_a_failover(group)


def test_any_of_the_members_behind_one_name_may_freeze(lab, tmp_path):
    if reason := SmallDisk.why_unavailable():
        pytest.skip(reason)
    port, hosts = lab.port(), tmp_path / "hosts"
    group = Group(lab, etcd_size=3)
    addresses = {f"127.0.8.{number}": member for number, member in enumerate(group.etcd, 1)}
    hosts.write_text("".join(f"{address} etcd\n" for address in addresses))
    with_own_names = 'mount --bind "$0" /etc/hosts && exec "$@"'
    for node in group.nodes:
        node.launcher = ["unshare", "-rm", "sh", "-c", with_own_names, hosts]
        node.settings["etcd"] = f"etcd:{port}"

    with ExitStack() as forwarders:
        for address, member in addresses.items():
            forwarders.callback(Proxy(address, {port: (member.host, member.port)}).close)
        group.start()
        for member in group.etcd:
            primary = group.wait_until_whole()
            with frozen(member), killed(primary):
                wait_until(lambda: group.primary()("SET", "k", "v"), ignoring=ReplyError)
