"""Where Ebb differs from Redis on purpose. Each is also listed in docs/compatibility.md."""

from harness import Frame

from .generator import Command, has_option, is_about_scores, name_of
from .unspecified import full_name

_ENCODINGS = {(b"embstr", b"int"), (b"listpackex", b"listpack")}
_ENCODINGS |= {(b"listpack", b"quicklist"), (b"quicklist", b"listpack")}


def is_left_out(command: Command) -> bool:
    if full_name(command) == "COMMAND GETKEYS":
        # Redis cannot find the key of a merge that has no sources.
        return len(command) == 4 and name_of(command[2:]) == "PFMERGE"
    # Redis lets these numbers overflow, and Ebb refuses them.
    largest = {"LSET": 2**31 - 1, "RESTORE": 2**62}.get(name_of(command))
    number = command[2].removeprefix(b"-") if len(command) > 2 else b""
    return largest is not None and number.isdigit() and int(number) > largest


def may_go_unanswered_in_exec(command: Command) -> bool:
    """Redis 7.2 counts a failed AUTH among the replies to EXEC, but does not send it."""
    if name_of(command) == "AUTH":
        return len(command) == 3 and command[1] != b"default"
    return name_of(command) == "HELLO" and has_option(command, "AUTH")


def overlooks_deadlines(command: Command) -> bool:
    """Whether the servers may disagree on what becomes of a due key that this command names.

    Redis measures such a key, or deletes it as `del` to store an empty result. For Ebb it has
    expired. And a command with nothing to do may stop before it has looked at all of its keys.
    """
    name = full_name(command)
    stores = name.endswith("STORE") or has_option(command, "STORE") or name == "BITOP"
    return stores or name in ("MEMORY USAGE", "SMOVE")


def may_add_misses(blocked: Command) -> bool:
    """Ebb runs a blocked read again when a stream changes in any way, not only when it grows."""
    return name_of(blocked) == "XREAD"


def without_misses(events: list[Frame]) -> list[Frame]:
    return [event for event in events if not any(b"keymiss" in part.value for part in event.value)]


def repair_after(command: Command) -> Command | None:
    """Redis's SORT leaves a sorted set in its large encoding. This packs it again."""
    if name_of(command) in ("SORT", "SORT_RO") and len(command) > 1:
        return (b"ZRANGESTORE", command[1], command[1], b"0", b"-1")
    return None


def is_excused(command: Command, redis: Frame, ebb: Frame) -> bool:
    """Whether Ebb may say `ebb` where Redis says `redis`. They may be parts of a larger reply."""
    values = redis.value, ebb.value
    # An encoding does not tell that INCRBYFLOAT made an integer, or that a field had a deadline.
    # A list can outgrow its encoding in Ebb by rotating, and in Redis by an LSET that fails.
    if full_name(command) == "OBJECT ENCODING":
        return values in _ENCODINGS
    # ZSCAN writes the scores of a large set as briefly as every other command does.
    if name_of(command) == "ZSCAN" and redis == Frame(ebb.kind, with_17_digits(ebb.value)):
        return True
    # A score of zero has no sign, whatever the size of its set.
    may_be_score = is_about_scores(command) or name_of(command).startswith(("EVAL", "FCALL"))
    return may_be_score and redis.kind == ebb.kind and values == (b"-0", b"0")


def with_17_digits(text: bytes) -> bytes | None:
    try:
        return b"%.17g" % float(text)
    except (TypeError, ValueError):
        return None
