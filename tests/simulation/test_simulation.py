"""Runs the simulator, which is built beside the server, and its mutants."""

import re
import subprocess
from pathlib import Path

import pytest

from harness import ebb_server

MUTANTS = re.findall(
    r"^ebb_mutant\((\S+)", Path(__file__).with_name("mutants.cmake").read_text(), re.MULTILINE
)


def simulate(program, *arguments):
    command = [ebb_server().parent / program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_group_keeps_its_promises_under_2000_seeds_of_faults():
    run = simulate("ebb-simulation", 2000)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "2000 seeds passed" in run.stdout


@pytest.mark.parametrize("seed", [51763, 123977, 149205])
def test_a_handover_to_a_node_that_has_just_lost_power_loses_nothing(seed):
    run = simulate("ebb-simulation", 1, seed)
    assert run.returncode == 0, run.stdout + run.stderr


def test_each_of_the_rules_has_a_mutant():
    rules = {name.split("-")[0] for name in MUTANTS if name.startswith("rule")}
    assert rules == {f"rule{n}" for n in range(1, 10)}


@pytest.mark.parametrize("mutant", MUTANTS)
def test_a_broken_rule_is_caught_and_replays_from_its_seed(mutant):
    run = simulate(f"mutants/{mutant}", 20_000)  # It stops at the first seed that fails.
    failure = re.search(r"seed (\d+) FAILED: (.*)", run.stdout)
    assert failure, run.stdout + run.stderr
    assert "does not recover" not in failure[2], "it should be caught losing or showing a write"

    replay = simulate(f"mutants/{mutant}", "--replay", failure[1])
    assert replay.returncode == 1
    assert replay.stdout.splitlines()[-1] == f"seed {failure[1]}: {failure[2]}"
