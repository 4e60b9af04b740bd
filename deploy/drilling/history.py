"""What clients saw of some append-only lists, and whether one correct server could have shown it.

Every appended value is unique, so a list's final contents give the order of its appends, and each
operation has a place in that order: an append the length that it made, a read the length that it
saw. A history is linearizable exactly when all operations agree with the final list and none takes
a place before one that had already ended. That needs a sort, not a search.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import accumulate, pairwise
from typing import NamedTuple


class Outcome(Enum):
    ACKNOWLEDGED = "acknowledged"
    REFUSED = "refused"  # An error reply, so it must not take effect.
    UNKNOWN = "unknown"  # No reply, so it may take effect at any later time.


class Append(NamedTuple):
    client: str
    key: str
    start: float
    end: float
    value: int
    outcome: Outcome
    length: int | None = None  # Of the list, according to the acknowledgement.


class Read(NamedTuple):
    client: str
    key: str
    start: float
    end: float
    values: Sequence[int]


Operation = Append | Read
_Placed = tuple[int, Operation]


class Violation(NamedTuple):
    kind: str  # lost, duplicated, reordered, stale, uncommitted or unexpected
    detail: str
    operation: Operation | None = None  # The one at fault, where there is one.


@dataclass
class Verdict:
    appends: Counter[Outcome]
    reads: int
    violations: list[Violation]

    def count(self, kind: str) -> int:
        return sum(violation.kind == kind for violation in self.violations)

    def __str__(self) -> str:
        appends = ", ".join(f"{self.appends[outcome]:,} {outcome.value}" for outcome in Outcome)
        kinds = Counter(violation.kind for violation in self.violations)
        found = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items()) or "none"
        examples = [f"  {kind}: {detail}" for kind, detail, _ in self.violations[:10]]
        summary = f"appends: {appends}; reads: {self.reads:,}; violations: {found}"
        return "\n".join([summary, *examples])


def check(history: Iterable[Operation], final: Mapping[str, Sequence[int]]) -> Verdict:
    """Judges `history`. `final` holds the lists as read after all of its operations had ended."""
    appends: defaultdict[str, list[Append]] = defaultdict(list)
    reads: defaultdict[str, list[Read]] = defaultdict(list)
    for operation in history:
        if isinstance(operation, Append):
            appends[operation.key].append(operation)
        else:
            reads[operation.key].append(operation)
    violations: list[Violation] = []
    for key in sorted({*appends, *reads, *final}):
        values = list(final.get(key, ()))
        violations += _check_contents(key, appends[key], values)
        violations += _check_reads(reads[key], values)
        violations += _check_order_in_time(appends[key], reads[key], values)
    outcomes = Counter(append.outcome for some in appends.values() for append in some)
    return Verdict(outcomes, sum(map(len, reads.values())), violations)


def longest_pause(history: Iterable[Operation], client: str) -> float:
    """The longest time in seconds between two appends of that client being acknowledged."""
    ends = sorted(
        each.end
        for each in history
        if isinstance(each, Append)
        and (each.client, each.outcome) == (client, Outcome.ACKNOWLEDGED)
    )
    return max(later - earlier for earlier, later in pairwise(ends))


def _places(final: list[int]) -> dict[int, int]:
    return {value: place for place, value in enumerate(final, 1)}


def _further(one: _Placed, other: _Placed) -> _Placed:
    return other if other[0] > one[0] else one


def _check_contents(key: str, appends: list[Append], final: list[int]) -> Iterator[Violation]:
    sent = {append.value for append in appends}
    for value, times in Counter(final).items():
        if times > 1:
            yield Violation("duplicated", f"{value} is in {key} {times} times")
        if value not in sent:
            yield Violation("unexpected", f"{value} is in {key}, but nobody appended it")
    places = _places(final)
    for append in appends:
        place = places.get(append.value)
        if append.outcome is Outcome.REFUSED and place:
            yield Violation("unexpected", f"{append} took effect", append)
        elif append.outcome is Outcome.ACKNOWLEDGED and not place:
            yield Violation("lost", f"{append} is not in the final list", append)
        elif append.outcome is Outcome.ACKNOWLEDGED and place != append.length:
            yield Violation("reordered", f"{append} ended up in place {place}", append)


def _check_reads(reads: list[Read], final: list[int]) -> Iterator[Violation]:
    for read in reads:
        values = list(read.values)
        if values == final[: len(values)]:
            continue
        if len(set(values)) < len(values):
            yield Violation("duplicated", f"{read} holds a value twice", read)
        elif gone := set(values) - set(final):
            yield Violation("uncommitted", f"{read} saw {sorted(gone)}, which did not last", read)
        else:
            yield Violation("reordered", f"{read} is not a prefix of {final}", read)


def _check_order_in_time(
    appends: list[Append], reads: list[Read], final: list[int]
) -> Iterator[Violation]:
    places = _places(final)
    placed: list[_Placed] = [
        *((places[append.value], append) for append in appends if append.value in places),
        *((len(read.values), read) for read in reads),
    ]
    witnesses = sorted(
        (
            (place, operation)
            for place, operation in placed
            if isinstance(operation, Read) or operation.outcome is Outcome.ACKNOWLEDGED
        ),
        key=lambda witness: witness[1].end,
    )
    ends = [operation.end for _, operation in witnesses]
    furthest = list(accumulate(witnesses, _further))
    for place, operation in placed:
        if not (ended := bisect_left(ends, operation.start)):
            continue
        reached, witness = furthest[ended - 1]
        if isinstance(operation, Read) and place < reached:
            yield Violation("stale", f"{operation} began after {witness}", operation)
        elif isinstance(operation, Append) and place <= reached:
            yield Violation(
                "reordered", f"{operation} took place {place} after {witness}", operation
            )
