"""Runs the commands of the README and of the first page as they are written.

They name fixed ports, so they run in a private network. A comment `# prints TEXT` gives a line that
its block must print, up to any comma.
"""

import os
import re
import signal
import subprocess
from pathlib import Path

import pytest
import redis
from manual import blocks_of

from faults.up import programs
from harness import REPOSITORY, ebb_server

# These keep their terminal until Ctrl-C. Each is given with what it prints once it is ready.
SERVERS = {"deploy/up": "Press Ctrl-C", "build/ebb-server": "(?i)ready to accept"}

# Before the tests start, tests/run has built the server and installed redis-py.
ALREADY_DONE = {
    "tests/run",
    "cmake -B build && cmake --build build",
    "sudo apt install python3-redis",
}


class Reader:
    """Follows a page in a checkout of its own, whose server is already built."""

    def __init__(self, lab):
        self.lab = lab
        self.servers = []
        self.checked_lines = 0
        self.checkout = lab.folder / "checkout"
        (self.checkout / "build").mkdir(parents=True)
        (self.checkout / "build/ebb-server").symlink_to(ebb_server())
        (self.checkout / "deploy").symlink_to(REPOSITORY / "deploy")
        self.environment = {**programs(), "PYTHONPATH": str(Path(redis.__file__).parents[1])}

    def follow(self, block):
        if block.language == "python":
            name = re.search(r"Save this as `(.+?)`", block.introduction)[1]
            (self.checkout / name).write_text(block.text)
            return
        assert block.language == "sh"
        lines = [line for line in block.text.splitlines() if line not in ALREADY_DONE]
        if lines and (ready := SERVERS.get(lines[0].split()[0])):
            (line,) = lines
            self.start(line, ready)
        else:
            self.run("\n".join(lines))

    def start(self, line, ready):
        script = f'cd "$0" && exec {line}'
        server = self.lab.spawn("bash", "-c", script, self.checkout, environment=self.environment)
        server.wait_for_log(ready)
        self.servers.append(server)

    def run(self, script):
        result = subprocess.run(
            ["bash", "-ec", script],
            cwd=self.checkout,
            env={**os.environ, **self.environment},
            stdout=subprocess.PIPE,
            text=True,
            timeout=60,
            check=True,
        )
        promised = re.findall(r"# prints ([^,\n]+)", script)
        printed = [line for line in result.stdout.splitlines() if "Trying again" not in line]
        assert printed == promised, script
        self.checked_lines += len(promised)


@pytest.mark.parametrize("page", ["README.md", "docs/getting-started.md"])
def test_the_commands_do_what_the_page_says(network, lab, page):
    reader = Reader(lab)
    for block in blocks_of(page):
        reader.follow(block)
    assert reader.checked_lines > 0
    for server in reader.servers:
        os.killpg(server.pid, signal.SIGINT)
        assert server.wait_for_exit() == 0
