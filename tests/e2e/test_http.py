"""`http-port`: health checks, metrics and the status page of real processes."""

import http.client
import re
import resource
import socket
import subprocess
from contextlib import ExitStack, closing, contextmanager

import pytest

from harness import REPOSITORY, peer, wait_in_sync, wait_until


def start(lab, **settings):
    return lab.ebb(http_port=lab.port(), **settings)


def start_group(lab, name="shop"):
    etcd = lab.etcd()
    nodes = [start(lab, etcd=etcd, group=name, appendonly=True) for _ in range(3)]
    wait_until(lambda: all(status(node, "/readyz") == 200 for node in nodes), "a whole group")
    return nodes


def get(server, path, host=None):
    address = (host or server.host, server.settings["http_port"])
    with closing(http.client.HTTPConnection(*address, timeout=30)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def status(server, path):
    return get(server, path)[0]


def statuses(server):
    return [status(server, path) for path in ("/healthz", "/readyz", "/primary", "/replica")]


def metrics(server):
    """The samples, once promtool has passed them."""
    text = get(server, "/metrics")[1]
    check = [peer("promtool"), "check", "metrics"]
    result = subprocess.run(check, input=text, capture_output=True, text=True)
    assert (result.returncode, result.stdout + result.stderr) == (0, "")
    samples = [line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#")]
    assert len(dict(samples)) == len(samples)
    return {name: float(value) for name, value in samples}


@contextmanager
def full_disk(server):
    usual = resource.prlimit(server.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    yield
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, usual)


def primary_of(nodes):
    return wait_until(lambda: [n for n in nodes if n.running and status(n, "/primary") == 200])[0]


def test_it_is_off_by_default(ebb):
    assert ebb("CONFIG", "GET", "http-port") == [b"http-port", b"0"]


def test_a_port_in_use_is_refused_at_the_start(lab, ebb):
    message = lab.ebb(http_port=ebb.port, start=False).start_expecting_failure()
    assert f"cannot listen on port {ebb.port}" in message


def test_the_checks_follow_the_roles(lab):
    primary = start(lab)
    replica = start(lab, replicaof=primary)
    wait_in_sync(primary, replica)
    wait_until(lambda: statuses(replica) == [200, 200, 503, 200])
    assert statuses(primary) == [200, 200, 200, 503]

    primary.stop()
    wait_until(lambda: statuses(replica) == [200, 503, 503, 503])
    assert get(replica, "/replica")[1].startswith("not connected to a primary")
    replica("REPLICAOF", "NO", "ONE")
    wait_until(lambda: statuses(replica) == [200, 200, 200, 503])
    assert f"<td>{primary.address}</td><td>this node</td><td>by command" in get(replica, "/")[1]


def test_a_slow_command_does_not_look_like_a_dead_primary(lab):
    server = start(lab)
    sleeper = server.connect()
    sleeper.send("DEBUG", "SLEEP", 600)
    with pytest.raises(TimeoutError):
        client = server.connect(timeout=0.2)
        while True:
            client("PING")
    assert status(server, "/primary") == 200
    assert status(server, "/") == 200
    server.kill()


def test_a_stuck_engine_fails_the_checks_and_leaves_the_nodes_metrics(lab):
    server = start(lab, failover_stall_ms=500, busy_reply_threshold=100)
    assert metrics(server)["ebb_engine_answered"] == 1
    server.connect().send("EVAL", "while true do end", 0)
    wait_until(lambda: statuses(server) == [503] * 4)
    assert "engine" in get(server, "/healthz")[1]
    samples = metrics(server)
    assert (samples["ebb_engine_answered"], samples['ebb_fault{fault="engine_stall"}']) == (0, 1)

    server("SCRIPT", "KILL")
    wait_until(lambda: statuses(server) == [200, 200, 200, 503])
    wait_until(lambda: metrics(server)["ebb_engine_answered"] == 1)


def test_a_lone_server_with_a_full_disk_is_unfit_but_keeps_its_readers(lab):
    server = start(lab, appendonly=True)
    server("SET", "k", "v")
    with full_disk(server):
        server.connect().send("SET", "other", "v")
        wait_until(lambda: statuses(server) == [503, 503, 200, 503])
        assert "File too large" in get(server, "/healthz")[1]
        assert metrics(server)['ebb_fault{fault="log_failure"}'] == 1
    wait_until(lambda: statuses(server) == [200, 200, 200, 503])


def test_a_group_explains_a_full_disk_and_remembers_it_through_a_restart(lab):
    nodes = start_group(lab)
    first = primary_of(nodes)
    first("SET", "k", "v")
    wait_until(lambda: metrics(first)["ebb_commit_wait_seconds_count"] > 0)
    wait_until(lambda: metrics(first)['ebb_group_failover_possible{group="shop"}'] == 1)
    with full_disk(first):
        first.connect().send("SET", "other", "v")
        second = primary_of([node for node in nodes if node is not first])
        wait_until(lambda: statuses(first) == [503] * 4)
        wait_until(lambda: '<td class="bad">unfit: ' in get(second, "/")[1])
        wait_until(lambda: metrics(second)['ebb_group_failover_possible{group="shop"}'] == 0)

    for node in nodes:
        node.kill()
    for node in nodes:
        node.start()
    row = f'<td>{first.address}</td><td>{second.address}</td><td class="warn">unfit primary'
    wait_until(lambda: all(row in get(node, "/")[1] for node in nodes))


def test_idle_connections_cannot_keep_a_health_check_out(lab):
    server = start(lab)
    address = (server.host, server.settings["http_port"])
    with ExitStack() as stack:
        idle = [stack.enter_context(socket.create_connection(address, 30)) for _ in range(100)]
        assert status(server, "/healthz") == 200
        assert idle[0].recv(1) == b""


def test_metrics_cover_commands_memory_expiry_replication_and_persistence(lab):
    primary = start(lab, appendonly=True, maxmemory="64mb")
    replica = start(lab, replicaof=primary)
    primary.pipeline([("SET", "secret-key", "secret-value"), ("SET", "brief", "v", "PX", 1)])
    primary.connect().exact("INCR", "secret-key")
    wait_until(lambda: primary("DBSIZE") == 1)
    wait_in_sync(primary, replica)

    samples = metrics(primary)
    assert samples['ebb_commands_total{command="set"}'] == 2
    assert samples['ebb_commands_failed_total{command="incr"}'] == 1
    assert samples['ebb_command_duration_seconds_bucket{command="set",le="+Inf"}'] == 2
    assert samples['ebb_keys{db="0"}'] == 1
    assert 0 < samples["ebb_memory_keyspace_bytes"] < samples["ebb_memory_limit_bytes"] == 64 << 20
    assert samples["ebb_expiry_lag_seconds_count"] == samples["ebb_keys_expired_total"] == 1
    # A replica can apply a batch before its acknowledgement has arrived.
    lag = f'ebb_replica_lag_bytes{{replica="{replica.address}"}}'
    wait_until(lambda: metrics(primary)[lag] == 0)
    assert samples["ebb_aof_enabled"] == samples["ebb_primary"] == 1
    assert samples["ebb_aof_size_bytes"] > 0
    assert metrics(replica)["ebb_replication_link_up"] == 1
    for path in ("/", "/metrics"):
        assert "secret" not in get(primary, path)[1] + get(replica, path)[1]


def test_a_group_shows_its_members_and_failovers(lab):
    nodes = start_group(lab)
    first = primary_of(nodes)
    assert sorted(status(node, "/replica") for node in nodes) == [200, 200, 503]
    before = metrics(first)
    assert before['ebb_group_in_sync{group="shop"}'] == 3

    first.kill()
    second = primary_of(nodes)
    wait_until(lambda: status(second, "/readyz") == 200)
    after = metrics(second)
    assert after["ebb_epoch"] > before["ebb_epoch"]
    assert after['ebb_group_in_sync{group="shop"}'] == 2
    page = get(second, "/")[1]
    assert f'<td>{first.address}</td><td>replica</td><td class="bad">unreachable' in page
    assert f'<td>{first.address}</td><td>{second.address}</td><td class="warn">takeover' in page

    first.start()
    wait_until(lambda: all(status(node, "/readyz") == 200 for node in nodes))
    second.stop()
    third = primary_of(nodes)
    handover = f"<td>{second.address}</td><td>{third.address}</td><td>planned handover"
    wait_until(lambda: handover in get(third, "/")[1])


def test_a_primary_that_has_lost_its_group_says_so(lab):
    nodes = start_group(lab)
    primary = primary_of(nodes)
    for node in nodes:
        if node is not primary:
            node.kill()
    wait_until(lambda: status(primary, "/primary") == 503)
    assert status(primary, "/healthz") == 200
    assert metrics(primary)['ebb_group_has_primary{group="shop"}'] == 0


def test_the_alerting_rules_use_only_metrics_that_exist(lab):
    rules = (REPOSITORY / "deploy/alerts.yml").read_text()
    names = {name.split("{")[0] for node in start_group(lab) for name in metrics(node)}
    assert set(re.findall(r"\bebb_\w+", rules)) <= names


def test_the_alerting_rules_fire_when_they_should():
    command = [peer("promtool"), "test", "rules", REPOSITORY / "tests/e2e/alerts_test.yml"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
