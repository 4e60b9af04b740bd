"""Runs a scenario on two servers in step, and stops at the first difference."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise, zip_longest
from typing import Any

from harness import Frame, Server, contents, wait_in_sync

from . import deliberate, unspecified, versions
from .generator import SUBSCRIBER, Command, Scenario, Step, name_of
from .scripts import relayed
from .side import BLOCKED, Side
from .unspecified import in_groups, leaves, shape

_QUEUED = Frame("+", b"QUEUED")
_NO_COMMAND = (b"",)
# How to list all that a sampling command may return, and the option that makes it return pairs.
_POPULATIONS: dict[str, tuple[Command, str]] = {
    "SRANDMEMBER": ((b"SMEMBERS",), ""),
    "HRANDFIELD": ((b"HGETALL",), "WITHVALUES"),
    "ZRANDMEMBER": ((b"ZRANGE", b"0", b"-1", b"WITHSCORES"), "WITHSCORES"),
}


class Mismatch(Exception):
    """`steps_run` is how much of the scenario it took."""

    steps_run = 0


class Comparison:
    """Holds `subject` to what `reference` does, and `replica` to what `subject` holds."""

    def __init__(self, reference: Side, subject: Side, replica: Server | None = None):
        self._reference = reference
        self._subject = subject
        self._replica = replica
        self._version = reference.server.info()["redis_version"].rpartition(".")[0]
        self._reference_is_older = self._version == "7.0"
        # The commands that have given a reply other than an error.
        self.succeeded: Counter[str] = Counter()
        self._transactions: dict[int, list[Command]] = {}
        self._maybe_expired: set[bytes] = set()
        self._blocked_in: dict[int, Command] = {}
        self._special_cases: dict[str, Callable[[int, Command], None]] = {
            **dict.fromkeys(("SCAN", "HSCAN", "SSCAN", "ZSCAN"), self._scan),
            **dict.fromkeys(_POPULATIONS, self._sample),
            "RANDOMKEY": self._random_key,
            "SPOP": self._random_pop,
            "DUMP": self._dump,
            "FUNCTION DUMP": self._dump_functions,
        }

    def run(self, scenario: Scenario) -> None:
        """Raises Mismatch if the servers differ. Starts from empty servers each time."""
        self._transactions.clear()
        self._maybe_expired.clear()
        self._reference.begin(scenario)
        self._subject.begin(scenario)
        steps_run = 0
        try:
            for step in scenario.steps:
                steps_run += 1
                self._run_step(step)
            self._compare_contents()
            self._compare_replica()
        except (Mismatch, ConnectionError, TimeoutError) as error:
            mismatch = Mismatch(error)
            mismatch.steps_run = steps_run
            raise mismatch from None

    def _run_step(self, step: Step) -> None:
        connection, request = step
        command = relayed(request)
        name = name_of(command)
        if deliberate.is_left_out(command) or versions.is_left_out(request, self._version):
            return
        for preparation in versions.preparation_for(command) if self._reference_is_older else ():
            self._run_step(Step(connection, preparation))
        batch = [command, *map(relayed, self._transactions.get(connection, ()))]
        self._maybe_expired |= {c[1] for c in batch if _may_store_a_due_key(c)}
        # Serving a blocked client is a lookup, which may or may not be made for a string.
        disturbs = any(_may_store_a_due_key(c) or not unspecified.wakes_in_order(c) for c in batch)
        for blocked in sorted(self._reference.blocked):
            if blocked == connection or disturbs:
                self._reference.unblock(blocked)
                self._subject.unblock(blocked)
                self._compare_effects()

        if connection == SUBSCRIBER:
            self._compare_subscribers(command)
        elif special_case := self._special_cases.get(unspecified.full_name(command)):
            # Checking these takes further commands, which a transaction would only queue.
            if connection not in self._transactions:
                special_case(connection, command)
        elif self._has_a_defined_result(connection, command):
            self._exchange(connection, request)
            if repair := deliberate.repair_after(command):
                self._exchange(connection, repair)
            if name in ("PUBLISH", "SPUBLISH", "EXEC"):
                self._compare_subscribers(None)
        self._compare_effects(in_order=all(map(unspecified.notifies_in_order, batch)))

    def _has_a_defined_result(self, connection: int, command: Command) -> bool:
        if connection in self._transactions and deliberate.may_go_unanswered_in_exec(command):
            return False
        if deliberate.overlooks_deadlines(command) and self._maybe_expired.intersection(command):
            if connection in self._transactions:
                return False
            self._delete_expired_keys(connection)
        lexical = unspecified.needs_equal_scores(command)
        unsorted = unspecified.needs_ordered_input(command)
        key = unsorted if lexical is None else lexical
        if key is None:
            return True
        if connection in self._transactions:
            return False
        kind = self._exchange(connection, (b"TYPE", key)).value
        if lexical is not None and kind == b"zset":
            members = self._exchange(connection, (b"ZRANGE", key, b"0", b"-1", b"WITHSCORES"))
            return len(set(leaves(members)[1::2])) == 1
        return lexical is not None or kind != b"set"

    def _both(self, connection: int, command: Command) -> tuple[Frame, Frame]:
        expected = self._reference.run(connection, command)
        actual = self._subject.run(connection, command)
        self.succeeded[name_of(command)] += not actual.is_error and actual != _QUEUED
        return expected, actual

    def _exchange(self, connection: int, command: Command) -> Frame:
        """Runs a command on both, compares the replies and returns the reference's."""
        expected, actual = self._both(connection, command)
        name = name_of(command)
        queued = self._transactions.get(connection)
        if expected == BLOCKED:
            self._blocked_in[connection] = command
        elif expected == _QUEUED:
            self._transactions[connection].append(command)
        elif name == "MULTI" and not expected.is_error:
            self._transactions[connection] = []
        elif name == "EXEC" or (name in ("DISCARD", "RESET") and not expected.is_error):
            self._transactions.pop(connection, None)

        if expected == actual:
            return expected
        if name == "EXEC" and queued and _same_length(expected, actual):
            for inner, *replies in zip(queued, expected.value, actual.value, strict=True):
                self._compare_replies(inner, *replies)
        elif self._keeps_order(connection, command):
            self._require(command, "the order of a small collection", expected, actual)
        else:
            self._compare_replies(command, expected, actual)
        return expected

    def _keeps_order(self, connection: int, command: Command) -> bool:
        """Applications come to rely on the order of small hashes and of sets of integers."""
        ordered = {"SMEMBERS": b"intset"} | dict.fromkeys(
            ("HGETALL", "HKEYS", "HVALS"), b"listpack"
        )
        if name_of(command) not in ordered or len(command) != 2:
            return False
        encoding = self._reference.run(connection, (b"OBJECT", b"ENCODING", command[1]))
        return bool(encoding.value == ordered[name_of(command)])

    def _compare_replies(self, command: Command, expected: Frame, actual: Frame) -> None:
        what = f"the reply to {name_of(command)}"
        command = relayed(command)
        if self._reference_is_older:
            expected = versions.without_changed_fields(command, expected)
            actual = versions.without_changed_fields(command, actual)
        self._require(
            command,
            what,
            unspecified.canonical(command, expected, actual),
            unspecified.canonical(command, actual, expected),
        )

    def _compare_subscribers(self, command: Command | None) -> None:
        expected, actual = (
            unspecified.canonical_messages(command, side.run_on_subscriber(command))
            for side in (self._reference, self._subject)
        )
        if command:
            self.succeeded[name_of(command)] += not any(frame.is_error for frame in actual)
        self._require(command or _NO_COMMAND, "the subscriber's input", expected, actual)

    def _compare_effects(self, in_order: bool = True) -> None:
        expected, actual = self._reference.late_replies(), self._subject.late_replies()
        self._require(_NO_COMMAND, "the clients that were unblocked", list(expected), list(actual))
        for connection, reply in expected.items():
            what = f"the reply to blocked client {connection}"
            self._require((b"BZMPOP",), what, reply, actual[connection])
        events = self._reference.notifications(), self._subject.notifications()
        if any(deliberate.may_add_misses(self._blocked_in[c]) for c in self._reference.blocked):
            events = deliberate.without_misses(events[0]), deliberate.without_misses(events[1])
        self._require(
            _NO_COMMAND, "the notifications", *(events if in_order else map(sorted, events))
        )

    def _delete_expired_keys(self, connection: int) -> None:
        """A walk over the keys may delete those that it meets, and each server meets others."""
        if self._maybe_expired:
            self._exchange(connection, (b"EXISTS", *sorted(self._maybe_expired)))

    def _scan(self, connection: int, command: Command) -> None:
        """Cursors are each server's own, so whole iterations are compared."""
        name = name_of(command)
        at = 1 if name == "SCAN" else 2
        if name == "SCAN":
            self._delete_expired_keys(connection)
        first_replies = self._both(connection, command)
        if any(reply.is_error for reply in first_replies):
            self._compare_replies(command, *first_replies)
            return
        results = []
        for side, reply in zip((self._reference, self._subject), first_replies, strict=True):
            found = set()
            while True:
                cursor, batch = reply.value
                found |= set(in_groups(batch.value, 2 if name in ("HSCAN", "ZSCAN") else 1))
                if cursor.value == b"0":
                    break
                reply = side.run(connection, (*command[:at], cursor.value, *command[at + 1 :]))
            results.append([reply.kind, cursor, batch.kind, *sorted(found)])
        if command[at] == b"0":
            self._require(command, f"a whole {name}", *results)

    def _same_shape(self, connection: int, command: Command) -> tuple[list[Frame], list[Frame]]:
        expected, actual = self._both(connection, command)
        self._require(command, "the shape of the reply", shape(expected), shape(actual))
        return leaves(expected), leaves(actual)

    def _sample(self, connection: int, command: Command) -> None:
        _, sample = self._same_shape(connection, command)
        if not sample:
            return
        (name, *options), pair_option = _POPULATIONS[name_of(command)]
        listing = (name, command[1], *options)
        self._exchange(connection, listing)
        population = leaves(self._subject.run(connection, listing))
        width = 2 if len(command) == 4 else 1
        allowed = {group[:width] for group in in_groups(population, 2 if pair_option else 1)}
        picks = in_groups(sample, width)
        self._require(command, "picks that are not members", [], sorted(set(picks) - allowed))
        if len(command) > 2 and int(command[2]) > 0:
            self._require(command, "the number of distinct picks", len(picks), len(set(picks)))

    def _random_key(self, connection: int, command: Command) -> None:
        self._delete_expired_keys(connection)
        for key in self._same_shape(connection, command)[1]:
            exists = self._exchange(connection, (b"EXISTS", key.value))
            self._require(command, f"whether {key} exists", Frame(":", b"1"), exists)

    def _random_pop(self, connection: int, command: Command) -> None:
        """Afterwards the reference is made to have popped what the subject did."""
        theirs, ours = ([m.value for m in side] for side in self._same_shape(connection, command))
        self._compare_effects()
        if sorted(theirs) != sorted(ours):
            self._reference.run(connection, (b"SADD", command[1], *theirs))
            removed = self._reference.run(connection, (b"SREM", command[1], *ours))
            self._reference.notifications()
            self._require(command, "how many popped were members", len(ours), removed.plain())

    def _dump(self, connection: int, command: Command) -> None:
        """Payloads may differ, but each server must make the same of the other's."""
        theirs, ours = self._same_shape(connection, command)
        if theirs:
            for side, payload in ((self._reference, ours), (self._subject, theirs)):
                reply = side.run(connection, (b"RESTORE", b"restored", b"0", payload[0].value))
                self._require(command, "the reply to RESTORE", Frame("+", b"OK"), reply)
            self._compare_contents()
            self._exchange(connection, (b"DEL", b"restored"))

    def _dump_functions(self, connection: int, command: Command) -> None:
        theirs, ours = self._same_shape(connection, command)
        if theirs:
            before = _libraries(self._reference.server)
            for side, payload in ((self._reference, ours), (self._subject, theirs)):
                reply = side.run(connection, (b"FUNCTION", b"RESTORE", payload[0].value, b"FLUSH"))
                self._require(command, "the reply to FUNCTION RESTORE", Frame("+", b"OK"), reply)
                self._require(command, "the restored libraries", before, _libraries(side.server))

    def _compare_contents(self) -> None:
        expected, actual = contents(self._reference.server), contents(self._subject.server)
        self._require(_NO_COMMAND, "the keys", sorted(expected), sorted(actual))
        for key, entry in expected.items():
            other = unspecified.with_deadlines_like(entry, actual[key])
            self._require(_NO_COMMAND, f"the contents of {key}", entry, other)
        libraries = _libraries(self._reference.server), _libraries(self._subject.server)
        self._require(_NO_COMMAND, "the libraries", *libraries)

    def _compare_replica(self) -> None:
        if self._replica:
            primary = self._subject.server
            wait_in_sync(primary, self._replica)
            digests = primary("DEBUG", "DIGEST"), self._replica("DEBUG", "DIGEST")
            self._require(_NO_COMMAND, "the replica's digest", *digests)
            libraries = _libraries(primary), _libraries(self._replica)
            self._require(_NO_COMMAND, "the replica's libraries", *libraries)

    def _require(self, command: Command, what: str, expected: object, actual: object) -> None:
        if not self._agree(command, expected, actual):
            raise Mismatch(f"{what}\n{_contrast(repr(expected), repr(actual))}")

    def _agree(self, command: Command, expected: Any, actual: Any) -> bool:
        if expected == actual:
            return True
        if isinstance(expected, Frame) and isinstance(actual, Frame):
            if not _same_length(expected, actual):
                return deliberate.is_excused(command, expected, actual) or (
                    self._reference_is_older and versions.is_excused(command, expected, actual)
                )
            expected, actual = expected.value, actual.value
        if not all(type(side) in (list, tuple) for side in (expected, actual)):
            return False
        return len(expected) == len(actual) and all(
            self._agree(command, *pair) for pair in zip(expected, actual, strict=True)
        )


def _libraries(server: Server) -> list[bytes]:
    """The source of each."""
    return sorted(library[-1] for library in server("FUNCTION", "LIST", "WITHCODE"))


def _may_store_a_due_key(command: Command) -> bool:
    """A deadline of fewer than 13 digits is long past."""
    pairs = pairwise(command[3:]) if name_of(command) == "SET" else ()
    return any(word.upper() == b"PXAT" and len(at) < 13 for word, at in pairs)


def _contrast(expected: str, actual: str) -> str:
    """Long texts are shown from a little before their first difference."""
    pairs = enumerate(zip_longest(expected, actual))
    start = max(0, next((index for index, (one, other) in pairs if one != other), 0) - 150)
    lead = "..." if start else ""
    return f"  expected {lead}{expected[start:]:.600}\n  but got  {lead}{actual[start:]:.600}"


def _same_length(one: Frame, other: Frame) -> bool:
    """Whether both are aggregates, of one kind and length."""
    values: Sequence[Any] = one.value, other.value
    return (
        one.kind == other.kind
        and all(isinstance(value, tuple) for value in values)
        and len(one.value) == len(other.value)
    )
