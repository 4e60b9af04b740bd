"""Runs the simulator, which is built beside the server, its scripted scenarios and its mutants."""

import re
import subprocess
from pathlib import Path

import pytest

from harness import ebb_server

SCENARIOS = Path(__file__).with_name("scenarios")
SCENARIO_FILES = sorted(SCENARIOS.glob("*.txt"))


def mutants_in(file):
    return re.findall(r"^ebb_mutant\((\S+)", file.read_text(), re.MULTILINE)


def find_catches():
    """Yields the file, the title and the mutant for each `catches` line of a scenario."""
    for file in SCENARIO_FILES:
        for scenario in file.read_text().split("\nscenario: ")[1:]:
            for mutant in re.findall(r"^ *catches (\S+)", scenario, re.MULTILINE):
                yield file.name, scenario.splitlines()[0], mutant


MUTANTS = mutants_in(Path(__file__).with_name("mutants.cmake"))
CATCHES = list(find_catches())


def simulate(program, *arguments):
    command = [ebb_server().parent / program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_the_group_keeps_its_promises_under_2000_seeds_of_faults():
    run = simulate("ebb-simulation", 2000)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "2000 seeds passed" in run.stdout


def test_each_of_the_rules_has_a_mutant():
    rules = {name.split("-")[0] for name in MUTANTS if name.startswith("rule")}
    assert rules == {f"rule{n}" for n in range(1, 10)}


@pytest.mark.parametrize("mutant", MUTANTS)
def test_a_broken_rule_is_caught_and_replays_from_its_seed(mutant):
    run = simulate(f"mutants/{mutant}", 20_000)  # It stops at the first seed that fails.
    failure = re.search(r"seed (\d+) FAILED: (.*)", run.stdout)
    assert failure, run.stdout + run.stderr
    if mutant.startswith("rule9"):
        # Fitness keeps writes going. No write's safety depends on it.
        assert "does not get round a sick node" in failure[2]
    else:
        assert "the group does not" not in failure[2], "it should break a promise about data"

    replay = simulate(f"mutants/{mutant}", "--replay", failure[1])
    assert replay.returncode == 1
    assert f"seed {failure[1]}: {failure[2]}" in replay.stdout.splitlines()


@pytest.mark.parametrize("file", SCENARIO_FILES, ids=lambda file: file.stem)
def test_the_scenarios_pass(file):
    run = simulate("ebb-simulation", "--play", file)
    assert run.returncode == 0, run.stdout + run.stderr
    assert run.stdout.count("passed: ") == file.read_text().count("\nscenario: ")


@pytest.mark.parametrize(("file", "title", "mutant"), CATCHES)
def test_a_scenario_fails_when_its_rule_is_broken(file, title, mutant):
    run = simulate(f"mutants/{mutant}", "--play", SCENARIOS / file, title)
    assert f"FAILED: {title}" in run.stdout.splitlines(), run.stdout + run.stderr
    assert "`form the group`" not in run.stdout, "it should fail for what the scenario is about"


def test_each_broken_rule_of_failover_and_each_past_bug_has_a_scenario():
    wanted = {name for name in MUTANTS if name.startswith("rule")}
    wanted |= set(mutants_in(SCENARIOS / "past_bugs.cmake"))
    assert wanted - {mutant for _, _, mutant in CATCHES} == set()


@pytest.mark.parametrize(
    ("line", "status", "complaint"),
    [
        ("tickle a", 2, "there is no such phrase"),
        ("now: a is primary, b is ticklish", 2, "there is no such phrase"),
        ("soon: a is primary", 2, "an expectation begins with now, within or for"),
        ('now: a logs "half', 2, "a quote is not closed"),
        ("given 4 nodes", 2, "settings come first"),
        ("kill d", 1, "there is no node d"),
        ("now: x gets OK", 1, "there is no write called x"),
        ("now: a is primary, b is primary", 1, "that does not hold"),
        ("for 1s: the set is a b", 1, "that does not hold"),
        ("within 1s: b is primary", 1, "that did not come about"),
    ],
)
def test_a_wrong_line_fails_its_scenario_and_is_named(tmp_path, line, status, complaint):
    script = tmp_path / "wrong.txt"
    script.write_text(f"scenario: wrong\nform the group\n{line}\n")
    run = simulate("ebb-simulation", "--play", script)
    assert run.returncode == status
    assert f"line 3, `{line}`: {complaint}" in run.stdout + run.stderr
