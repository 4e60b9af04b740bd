"""Where Ebb differs from Redis on purpose. Each is also a row of docs/compatibility.md."""

from harness import Frame

from .generator import Command, has_option, is_about_scores, name_of
from .unspecified import full_name


def overlooks_deadlines(command: Command) -> bool:
    """Whether the servers may disagree on what becomes of a due key that this command names.

    Redis measures such a key, or deletes it as `del` to store an empty result. For Ebb it has
    expired. And a command with nothing to do may stop before it has looked at all of its keys.
    """
    name = full_name(command)
    stores = name.endswith("STORE") or has_option(command, "STORE") or name == "BITOP"
    return stores or name in ("MEMORY USAGE", "SMOVE")


def repair_after(command: Command) -> Command | None:
    """Redis's SORT leaves a sorted set in its large encoding. This packs it again."""
    if name_of(command) in ("SORT", "SORT_RO") and len(command) > 1:
        return (b"ZRANGESTORE", command[1], command[1], b"0", b"-1")
    return None


def is_excused(command: Command, redis: Frame, ebb: Frame) -> bool:
    """Whether Ebb may say `ebb` where Redis says `redis`. They may be parts of a larger reply."""
    values = redis.value, ebb.value
    # An integer's encoding is `int` even if INCRBYFLOAT made it.
    if full_name(command) == "OBJECT ENCODING":
        return values == (b"embstr", b"int")
    # A score of zero has no sign, whatever the size of its set.
    return is_about_scores(command) and redis.kind == ebb.kind and values == (b"-0", b"0")
