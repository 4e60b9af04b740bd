"""Ebb against Redis. EBB_SEEDS chooses other seeds: one, as in 17, or a range, as in 100-299."""

import os

import pytest

from harness import contents, wait_for_same_digest, wait_in_sync, wait_until

from .comparison import Comparison, Mismatch
from .generator import generate, name_of
from .shrinking import shrink
from .side import Side

STEPS = 2000


def seeds():
    first, _, last = os.environ.get("EBB_SEEDS", "0-23").partition("-")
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


@pytest.mark.parametrize("seed", seeds())
def test_ebb_does_what_redis_does_and_its_log_reproduces_it(lab, seed):
    primary = lab.ebb(appendonly=True)
    replica = lab.ebb(replicaof=primary)
    wait_in_sync(primary, replica)  # A full sync would expire keys between the steps.
    comparison = Comparison(Side(lab.redis()), Side(primary), replica)

    if failure := shrunk_failure(comparison, generate(seed, STEPS)):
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
    ("name", "word", "mistaken_for", "noticed_in"),
    [
        ("ZRANGE", b"REV", b"WITHSCORES", "the reply"),
        ("LINSERT", b"BEFORE", b"AFTER", "the contents"),
        ("TOUCH", b"", b"elsewhere", "the notifications"),
    ],
)
def test_a_planted_difference_is_caught_and_shrunk(lab, name, word, mistaken_for, noticed_in):
    comparison = Comparison(Side(lab.redis()), Faulty(lab.redis(), name, word, mistaken_for))
    failures = (shrunk_failure(comparison, generate(seed, STEPS)) for seed in range(20))
    scenario, mismatch = next(filter(None, failures))

    assert len(scenario.steps) <= 4
    assert any(name_of(command) == name and word in command for _, command in scenario.steps)
    assert str(mismatch).startswith(noticed_in)


def test_every_command_of_the_compared_groups_is_generated_in_a_form_that_succeeds(lab):
    redis = lab.redis()
    groups = b"string list hash set sorted-set generic transactions pubsub connection".split()
    groups += [b"bitmap", b"hyperloglog", b"geo", b"stream"]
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
