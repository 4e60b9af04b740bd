"""`cmake --install`, and the Debian package in a clean root."""

import os
import shutil
import socket
from contextlib import closing

import pytest

from containers import base_image, build_folder, docker, package, run, why_unavailable
from harness import Client, ebb_server, wait_until

pytestmark = pytest.mark.timeout(900)


@pytest.fixture
def installed(tmp_path):
    """The prefix of a `cmake --install`."""
    if not (folder := build_folder()):
        pytest.skip("EBB_SERVER is sanitized, or not in a build folder")
    run("cmake", "--install", folder, "--prefix", "/usr", environment={"DESTDIR": str(tmp_path)})
    return tmp_path / "usr"


@pytest.fixture
def debian():
    """Runs shell commands in a minimal Debian that has the package at /ebb.deb."""
    if reason := why_unavailable():
        pytest.skip(reason)
    container = docker("run", "--detach", "--rm", "--init", base_image(), "sleep", "900")
    try:
        docker("cp", package(), f"{container}:/ebb.deb")
        yield lambda script: docker("exec", container, "bash", "-ec", script)
    finally:
        docker("rm", "--force", container)


def test_cmake_installs_the_server_its_documents_and_a_unit_that_systemd_accepts(installed):
    assert run(installed / "bin/ebb-server", "--version") == run(ebb_server(), "--version")
    assert (installed / "share/doc/ebb/deployment.md").is_file()
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd-analyze is not installed")
    unit = installed / "lib/systemd/system/ebb.service"
    unit.write_text(unit.read_text().replace("ExecStart=", f"ExecStart={installed}/bin/"))
    assert run("sh", "-c", 'systemd-analyze verify "$0" 2>&1 | grep ebb; true', unit) == ""


def test_the_units_command_tells_systemd_when_it_is_ready_and_exits_cleanly(installed, lab):
    unit = (installed / "lib/systemd/system/ebb.service").read_text()
    (line,) = (line for line in unit.splitlines() if line.startswith("ExecStart="))
    program, _, *flags = line.removeprefix("ExecStart=").split()
    port = lab.port()
    flags += ["--port", port, "--dir", lab.folder]
    name = f"ebb-test-notify-{os.getpid()}"
    with closing(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)) as supervisor:
        supervisor.bind("\0" + name)
        supervisor.settimeout(30)
        server = lab.spawn(
            installed / "bin" / program,
            installed / "share/ebb/ebb.conf",
            *flags,
            environment={"NOTIFY_SOCKET": "@" + name},
        )
        assert supervisor.recv(100) == b"READY=1"
        with Client("127.0.0.1", port) as client:
            assert client("CONFIG", "GET", "appendonly") == [b"appendonly", b"yes"]
        server.stop()
        assert supervisor.recv(100) == b"STOPPING=1"


def test_the_package_runs_a_primary_and_a_replica_in_a_clean_debian(debian):
    debian("apt-get update -qq; apt-get install -qq --no-install-recommends /ebb.deb")
    assert debian("stat -c '%U %a' /etc/ebb/ebb.conf /var/lib/ebb") == "ebb 640\nebb 750"
    debian("""
        start="runuser -u ebb -- ebb-server /etc/ebb/ebb.conf --daemonize yes --logfile log"
        install -d -o ebb /var/lib/replica
        $start >/dev/null 2>&1
        $start --port 6380 --dir /var/lib/replica --replicaof 127.0.0.1 6379 >/dev/null 2>&1""")

    def ask(port, command):
        return debian(f"exec 3<>/dev/tcp/127.0.0.1/{port}; echo {command} >&3; head -n 1 <&3")

    wait_until(lambda: ask(6379, "SET k value") == "+OK", ignoring=AssertionError)
    wait_until(lambda: ask(6380, "STRLEN k") == ":5", ignoring=AssertionError)

    debian("echo 'maxmemory 1gb' >>/etc/ebb/ebb.conf; dpkg --install /ebb.deb")
    assert debian("tail -n 1 /etc/ebb/ebb.conf") == "maxmemory 1gb"
    debian("dpkg --purge ebb; test ! -e /etc/ebb; test -d /var/lib/ebb/appendonlydir")
