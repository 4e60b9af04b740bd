"""Ebb against Redis. EBB_SEEDS chooses other seeds: one, as in 17, or a range, as in 100-299."""

import os

import pytest

from harness import contents, has_redis, wait_for_same_digest, wait_in_sync, wait_until

from .comparison import Comparison, Mismatch
from .generator import GROUPS_OF_7_2, GROUPS_WITH_FIELD_DEADLINES, generate, name_of
from .shrinking import shrink
from .side import Side
from .test_command_table import FROM_7_4

STEPS = 2000


def seeds(usual):
    first, _, last = os.environ.get("EBB_SEEDS", usual).partition("-")
    return range(int(first), int(last or first) + 1)


@pytest.fixture(autouse=True)
def bytewise_collation(monkeypatch):
    """Redis's SORT ALPHA follows the locale."""
    monkeypatch.setenv("LC_ALL", "C")


def shrunk_failure(comparison, scenario):
    try:
        comparison.run(scenario)
    except Mismatch as mismatch:
        return shrink(comparison, scenario, mismatch)
    return None


@pytest.mark.parametrize("seed", seeds("0-23"))
def test_ebb_does_what_redis_7_2_does(lab, seed):
    compare_and_check_the_log(lab, lab.redis("7.2"), seed, GROUPS_OF_7_2)


# Where there is a 7.2, a few seeds keep this working for the machines that have none.
@pytest.mark.parametrize("seed", seeds("24-27" if has_redis("7.2") else "0-23"))
def test_ebb_does_what_debians_redis_does(lab, seed):
    compare_and_check_the_log(lab, lab.redis(), seed, GROUPS_OF_7_2)


@pytest.mark.parametrize("seed", seeds("0-7"))
def test_field_deadlines_are_those_of_redis_7_4(lab, seed):
    compare_and_check_the_log(lab, lab.redis("7.4"), seed, GROUPS_WITH_FIELD_DEADLINES)


def compare_and_check_the_log(lab, redis, seed, groups):
    primary = lab.ebb(appendonly=True)
    replica = lab.ebb(replicaof=primary)
    wait_in_sync(primary, replica)  # A full sync would expire keys between the steps.
    comparison = Comparison(Side(redis), Side(primary), replica)

    if failure := shrunk_failure(comparison, generate(seed, STEPS, groups)):
        scenario, mismatch = failure
        pytest.fail(
            f"EBB_SEEDS={seed} shrinks to:\n{scenario}\nMismatch: {mismatch}", pytrace=False
        )

    # A restart drops the keys that are past their deadline, so let them go first.
    primary("DEBUG", "SET-ACTIVE-EXPIRE", 1)
    visible = len(contents(primary))
    wait_until(lambda: sum(db["keys"] for db in primary.info("keyspace").values()) == visible)
    digest = wait_for_same_digest(primary, replica)
    assert primary.restart()("DEBUG", "DIGEST") == digest


class Faulty(Side):
    """A server with a planted fault: it takes one word of one command for another."""

    def __init__(self, server, name, word, mistaken_for):
        super().__init__(server)
        self._name, self._swap = name, {word: mistaken_for}

    def run(self, connection, command):
        if name_of(command) == self._name:
            command = tuple(self._swap.get(word, word) for word in command)
        return super().run(connection, command)


@pytest.mark.parametrize(
    ("group", "name", "word", "mistaken_for", "noticed_in"),
    [
        ("zset", "ZRANGE", b"REV", b"WITHSCORES", "the reply"),
        ("list", "LINSERT", b"BEFORE", b"AFTER", "the contents"),
        ("generic", "TOUCH", b"", b"elsewhere", "the notifications"),
    ],
)
def test_a_planted_difference_is_caught_and_shrunk(
    lab, group, name, word, mistaken_for, noticed_in
):
    comparison = Comparison(Side(lab.redis()), Faulty(lab.redis(), name, word, mistaken_for))
    scenarios = (generate(seed, STEPS // 4, (group, "string")) for seed in range(40))
    failures = (shrunk_failure(comparison, scenario) for scenario in scenarios)
    scenario, mismatch = next(filter(None, failures))

    assert len(scenario.steps) <= 4
    assert any(name_of(command) == name and word in command for _, command in scenario.steps)
    assert str(mismatch).startswith(noticed_in)


def test_every_command_of_the_compared_groups_is_generated_in_a_form_that_succeeds(lab):
    redis = lab.redis()
    groups = b"string list hash set sorted-set generic transactions pubsub connection".split()
    groups += [b"bitmap", b"hyperloglog", b"geo", b"stream", b"scripting"]
    documented = redis.connect(protocol=3)("COMMAND", "DOCS")
    names = {name.decode().upper() for name, doc in documented.items() if doc[b"group"] in groups}
    # These end the connection, or need a second server.
    untried = names - {"QUIT", "MIGRATE", "WAIT"}
    untried.remove("PFSELFTEST")  # It touches no data, and takes Redis seconds.

    comparison = Comparison(Side(redis), Side(lab.redis()))
    for seed in range(24):
        comparison.run(generate(seed, STEPS))
        untried -= {name for name, count in comparison.succeeded.items() if count}
        if not untried:
            break
    assert not untried


def test_each_command_on_field_deadlines_is_generated_in_a_form_that_succeeds(lab):
    comparison = Comparison(Side(lab.redis("7.4")), Side(lab.redis("7.4")))
    comparison.run(generate(0, STEPS, GROUPS_WITH_FIELD_DEADLINES))
    assert all(comparison.succeeded[name.upper()] for name in FROM_7_4)
