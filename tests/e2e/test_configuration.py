"""Starting a real server from files and flags, and changing its settings while it runs."""

import socket
import subprocess

import pytest

from harness import Client, ReplyError, ebb_server, peer


def settings_of(server, pattern="*"):
    words = [word.decode() for word in server("CONFIG", "GET", pattern)]
    return dict(zip(words[::2], words[1::2], strict=True))


@pytest.fixture
def stock_file():
    """The redis.conf of the Debian package that redis-server came from."""
    return (peer("redis-server").resolve().parents[2] / "etc/redis/redis.conf").read_text()


# What keeps the packaged file from touching the system.
CONTAINED = {"daemonize": False, "logfile": "", "pidfile": "ebb.pid"}


def test_debians_stock_file_starts_ebb_with_one_line_about_what_it_ignores(lab, stock_file):
    ebb = lab.ebb(config=stock_file, **CONTAINED)

    assert ebb("SET", "k", "v") == "OK"
    (notice,) = (line for line in ebb.log().splitlines() if "no effect" in line)
    assert "jemalloc-bg-thread" in notice
    assert (ebb.folder / "ebb.pid").read_text().strip() == str(ebb.pid)


def test_redis_starts_from_a_file_that_ebb_rewrote(lab, stock_file):
    ebb = lab.ebb(config=stock_file, **CONTAINED)
    changes = {"maxmemory-policy": "allkeys-lfu", "save": "5 6 7 8", "masterauth": 'a "b\n'}
    ebb("CONFIG", "SET", *(word for pair in changes.items() for word in pair))
    ebb("CONFIG", "REWRITE")

    redis = lab.redis(config=ebb.config_file.read_text(), save=None, **CONTAINED)
    assert settings_of(redis).items() >= changes.items()


def test_ebb_starts_from_a_file_that_redis_rewrote(lab):
    redis = lab.redis(config="timeout 1000\n")
    redis("CONFIG", "SET", "notify-keyspace-events", "Egx", "maxmemory", "1gb")
    redis("CONFIG", "REWRITE")

    ebb = lab.ebb(config=redis.config_file.read_text())
    expected = {"timeout": "1000", "notify-keyspace-events": "gxE", "maxmemory": str(1 << 30)}
    assert settings_of(ebb).items() >= expected.items()


def test_every_setting_of_redis_is_known_and_has_the_same_default(lab):
    untouched = {"save": None, "enable_debug_command": None, "io_threads": None}
    expected = settings_of(lab.redis(repl_diskless_sync_delay=None, **untouched))
    found = settings_of(lab.ebb(**untouched))
    del expected["port"], expected["dir"]
    del expected["aof-disable-auto-gc"]  # hidden from patterns since Redis 7.2

    assert {name: found.get(name) for name in expected} == expected


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("maxmemroy 1gb", 'the nearest is "maxmemory"'),
        ("maxmemory lots", "argument must be a memory value"),
        ("cluster-enabled yes", "cluster mode is not supported"),
    ],
)
def test_a_bad_line_stops_the_start_and_is_named(lab, line, cause):
    ebb = lab.ebb(config=f"# Mine\r\n\r\n{line}\r\n", start=False)

    printed = ebb.start_expecting_failure()

    assert f"{ebb.config_file}, line 3" in printed
    assert cause in printed


def test_a_bad_flag_stops_the_start_and_is_named(lab):
    printed = lab.ebb(start=False).start_expecting_failure(appendfsync="often")
    assert 'appendfsync "often": argument(s) must be one of the following' in printed


@pytest.mark.parametrize(("flag", "text"), [("--help", "--grpc-port"), ("--version", "7.2.4")])
def test_help_and_version_are_printed(flag, text):
    result = subprocess.run([ebb_server(), flag], capture_output=True, text=True, timeout=30)
    assert (result.returncode, result.stderr) == (0, "")
    assert text in result.stdout


def test_a_new_port_takes_effect_and_keeps_connections(lab, ebb):
    port = lab.port()
    assert ebb("CONFIG", "SET", "port", port) == "OK"

    with Client(ebb.host, port) as client:
        assert client("PING") == "PONG"
    assert ebb("PING") == "PONG"
    with pytest.raises(ConnectionRefusedError):
        ebb.connect()


def test_a_port_that_is_taken_undoes_the_whole_change(lab, ebb):
    port = lab.port()
    with (
        socket.create_server((ebb.host, port)),
        pytest.raises(ReplyError, match="Unable to listen"),
    ):
        ebb("CONFIG", "SET", "timeout", 77, "port", port)

    assert settings_of(ebb, "timeout") == {"timeout": "0"}
    assert ebb.connect()("PING") == "PONG"


def test_a_new_log_level_takes_effect(lab):
    ebb = lab.ebb(loglevel="warning")
    ebb("CONFIG", "SET", "hz", 20)
    ebb("CONFIG", "SET", "loglevel", "notice")
    ebb("CONFIG", "SET", "dynamic-hz", "no")

    ebb.wait_for_log("dynamic-hz has no effect")
    assert " hz has no effect" not in ebb.log()


def test_rewrite_records_the_primary_that_replicaof_named(lab, ebb):
    replica = lab.ebb(config="# Mine\n")
    replica("REPLICAOF", ebb.host, ebb.port)
    replica("CONFIG", "REWRITE")

    assert replica.restart().info("replication")["master_port"] == ebb.port
