"""Replays the fuzz targets' seeds, and the inputs that once showed a fault."""

import subprocess
from pathlib import Path

import pytest

from harness import ebb_server

FINDINGS = sorted(Path(__file__).with_name("findings").glob("*/*"))
MUTATIONS = {
    "resp": 2000,
    "config": 500,
    "rdb": 300,
    "aof": 150,
    "peer": 150,
    "psync": 100,
    "commands": 100,
}


def replay(folder, *arguments):
    command = [ebb_server().parent / "ebb-fuzz-replay", *map(str, arguments)]
    run = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    left = [path.read_bytes() for path in folder.iterdir()]
    assert run.returncode == 0, f"{run.stderr.decode(errors='replace')}\nThe input: {left}"
    return int(run.stdout.split()[-3])


@pytest.mark.parametrize("target", MUTATIONS)
def test_the_seeds_and_some_mutations_of_them_pass(tmp_path, target):
    assert replay(tmp_path, target, "--mutations", MUTATIONS[target]) > MUTATIONS[target]


@pytest.mark.parametrize("path", FINDINGS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_finding_stays_fixed(tmp_path, path):
    assert replay(tmp_path, path.parent.name, path) == 1
