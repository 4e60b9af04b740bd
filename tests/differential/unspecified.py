"""What two correct servers may answer differently: orders, times, identities."""

from collections.abc import Iterable
from itertools import pairwise

from harness import Entry, Frame

from .generator import Command, has_option, name_of
from .streams import without_times

# Lifetimes are 1000 s apart, so this hides the time between the servers' turns and nothing else.
_CLOCK_SLACK_MS = 100_000

_CLOCK_UNITS_MS = {"TTL": 1000, "EXPIRETIME": 1000, "PTTL": 1, "PEXPIRETIME": 1}
_CLOCK_UNITS_MS |= {f"H{name}": unit for name, unit in _CLOCK_UNITS_MS.items()}
_UNORDERED = {"KEYS", "SMEMBERS", "SINTER", "SUNION", "SDIFF", "HKEYS", "HVALS", "HGETALL"}
_UNORDERED |= {"PUBSUB CHANNELS", "PUBSUB SHARDCHANNELS", "CONFIG GET"}
_PAIRED = {"HGETALL", "CONFIG GET"}
_SHAPE_ONLY = {"TIME", "LASTSAVE", "CLIENT ID", "CLIENT LIST", "MEMORY USAGE"}
_SHAPE_ONLY |= {"OBJECT IDLETIME", "OBJECT REFCOUNT"}
_CONTAINERS = {"CLIENT", "COMMAND", "CONFIG", "FUNCTION", "MEMORY", "OBJECT", "PUBSUB"}


def full_name(command: Command) -> str:
    """With its subcommand, if it has one."""
    name = name_of(command)
    return f"{name} {name_of(command[1:])}" if name in _CONTAINERS and command[1:] else name


def canonical(command: Command, reply: Frame, other: Frame) -> Frame:
    """`reply` with all that is unspecified made uniform. `other` is the other server's reply."""
    name = full_name(command)
    if reply.is_error or reply.value is None:
        return reply
    if name in _SHAPE_ONLY:
        return shape(reply)
    if name in _CLOCK_UNITS_MS:
        return _earlier_if_close(reply, other, _CLOCK_UNITS_MS[name])
    if not isinstance(reply.value, tuple):
        return reply
    if name in ("XINFO", "XPENDING"):
        return without_times(reply)
    if name == "FUNCTION LIST":
        return _with_lists_sorted(reply)
    if name in _UNORDERED:
        groups = in_groups(reply.value, 2 if name in _PAIRED else 1)
        return Frame(reply.kind, tuple(item for group in sorted(groups) for item in group))
    if name == "HELLO":
        fields = [
            (key, shape(value) if key.value in (b"server", b"version", b"id") else value)
            for key, value in in_groups(reply.value, 2)
        ]
        return Frame(reply.kind, tuple(item for field in fields for item in field))
    return reply


def _earlier_if_close(reply: Frame, other: Frame, unit_ms: int) -> Frame:
    if reply.kind == other.kind == "*" and len(reply.value) == len(other.value or ()):
        pairs = zip(reply.value, other.value, strict=True)
        return Frame("*", tuple(_earlier_if_close(*pair, unit_ms) for pair in pairs))
    if reply.kind == other.kind == ":":
        earlier, later = sorted((int(reply.value), int(other.value)))
        if earlier > 0 and (later - earlier) * unit_ms < _CLOCK_SLACK_MS:
            return Frame(":", b"%d" % earlier)
    return reply


def _with_lists_sorted(frame: Frame) -> Frame:
    """Orders each list of aggregates, at any depth."""
    if not isinstance(frame.value, tuple):
        return frame
    items = list(map(_with_lists_sorted, frame.value))
    if all(isinstance(item.value, tuple) for item in items):
        items.sort(key=repr)
    return Frame(frame.kind, tuple(items))


def with_deadlines_like(model: Entry, entry: Entry) -> Entry:
    """`entry`, with the model's deadlines where they differ only by the servers' turns."""

    def like(wanted: int | None, found: int | None) -> int | None:
        return wanted if wanted and found and abs(wanted - found) < _CLOCK_SLACK_MS else found

    wanted = dict(model.field_deadlines_ms)
    return entry._replace(
        deadline_ms=like(model.deadline_ms, entry.deadline_ms),
        field_deadlines_ms=tuple(
            (field, like(wanted.get(field), at) or at) for field, at in entry.field_deadlines_ms
        ),
    )


def canonical_messages(command: Command | None, frames: list[Frame]) -> list[Frame]:
    """A subscriber's input. Patterns match, and channels are all left, in any order."""
    if command and len(command) == 1 and name_of(command).endswith("UNSUBSCRIBE"):
        channels = sorted((frame.value[1] for frame in frames), key=repr)
        return [
            Frame(frame.kind, (frame.value[0], channel, *frame.value[2:]))
            for frame, channel in zip(frames, channels, strict=True)
        ]
    if command and name_of(command) == "HELLO":
        return [canonical(command, frame, frame) for frame in frames]
    return frames if command and name_of(command) != "PUBLISH" else sorted(frames, key=repr)


def notifies_in_order(command: Command) -> bool:
    """SORT looks up the keys of its patterns in any order."""
    return not name_of(command).startswith("SORT")


def wakes_in_order(command: Command) -> bool:
    """SWAPDB offers blocked clients their keys in any order."""
    return name_of(command) != "SWAPDB"


def needs_equal_scores(command: Command) -> bytes | None:
    """The key of a lexical range, whose result is defined only if all scores are equal."""
    name = name_of(command)
    position = 2 if name == "ZRANGESTORE" else 1
    is_lexical = name.startswith("Z") and ("LEX" in name or has_option(command, "BYLEX"))
    return command[position] if is_lexical and len(command) > position else None


def needs_ordered_input(command: Command) -> bytes | None:
    """The key of a SORT that keeps the order of its input, which a set does not have."""
    if name_of(command) not in ("SORT", "SORT_RO"):
        return None
    pairs = pairwise(command[2:])
    keeps_order = any(option.upper() == b"BY" and b"*" not in by for option, by in pairs)
    return command[1] if keeps_order else None


def shape(frame: Frame) -> Frame:
    """Types and lengths, without the values."""
    if isinstance(frame.value, tuple):
        return Frame(frame.kind, tuple(map(shape, frame.value)))
    return frame if frame.is_error or frame.value is None else Frame(frame.kind, b"")


def leaves(frame: Frame) -> list[Frame]:
    if isinstance(frame.value, tuple):
        return [leaf for item in frame.value for leaf in leaves(item)]
    return [] if frame.value is None or frame.kind == "_" or frame.is_error else [frame]


def in_groups(items: Iterable[Frame], size: int) -> list[tuple[Frame, ...]]:
    flat = tuple(items)
    return [flat[start : start + size] for start in range(0, len(flat), size)]
