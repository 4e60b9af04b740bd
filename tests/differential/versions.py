"""Where Redis 7.2, which Ebb follows, differs from Redis 7.0, which Debian has.

Against a 7.2 server, nothing here applies.
"""

from harness import Frame

from .generator import Command, has_option, is_about_scores, name_of
from .unspecified import full_name

# The start of an error in 7.0, and of what 7.2 may say instead.
_ERRORS = [
    (b"ERR Unbalanced X", b"ERR Unbalanced 'xread"),
    (b"UNBLOCKED the stream key no longer exists", b"NOGROUP"),
    (b"UNBLOCKED the stream key no longer exists", b"WRONGTYPE"),
    (b"NOGROUP the consumer group this client was blocked on", b"NOGROUP"),
    (b"ERR timeout is negative", b"ERR timeout is out of range"),
    (b"ERR wrong number of arguments for 'command|getkeys'", b"ERR The command has no key"),
    (b"ERR wrong number of arguments for 'command|getkeys'", b"ERR Invalid number of arguments"),
]


def is_left_out(command: Command) -> bool:
    """Commands on which the versions part ways."""
    if full_name(command) == "COMMAND GETKEYS":
        return is_left_out(command[2:])
    name = name_of(command)
    return (
        # WITHSCORE is new.
        (name in ("ZRANK", "ZREVRANK") and len(command) > 3)
        # The lowest integer is refused as a rank.
        or (name == "LPOS" and has_option(command, str(-(2**63))))
        # The last ID may not go below one that was deleted, and none above this one ever is.
        or (name == "XSETID" and command[2:3] != (b"9-40",))
        # A blocked read that names a stream twice waits on both of its IDs, not only the first.
        or (name == "XREAD" and has_option(command, "BLOCK") and _repeats_a_stream(command))
        # HELLO checks all its options before it acts on any.
        or (name == "HELLO" and len(command) > 4 and not _is_plain_auth(command))
    )


def _stream_keys(read: Command) -> Command:
    words = [word.upper() for word in read]
    rest = read[words.index(b"STREAMS") + 1 :] if b"STREAMS" in words else ()
    return rest[: len(rest) // 2]


def _repeats_a_stream(read: Command) -> bool:
    return len(set(_stream_keys(read))) < len(_stream_keys(read))


def preparation_for(command: Command) -> list[Command]:
    """7.2 creates a consumer as soon as it is named, and 7.0 once there is something for it."""
    name = name_of(command)
    if name in ("XCLAIM", "XAUTOCLAIM") and len(command) > 3:
        return [(b"XGROUP", b"CREATECONSUMER", *command[1:4])]
    if name == "XREADGROUP":
        return [(b"XGROUP", b"CREATECONSUMER", key, *command[2:4]) for key in _stream_keys(command)]
    return []


def _is_plain_auth(hello: Command) -> bool:
    return len(hello) == 5 and has_option(hello, "AUTH")


def is_excused(command: Command, old: Frame, new: Frame) -> bool:
    """Whether 7.0 says `old` where 7.2 says `new`. They may be parts of a larger reply."""
    if old.kind != new.kind or not all(isinstance(frame.value, bytes) for frame in (old, new)):
        return False
    if old.is_error:
        return any(old.value.startswith(was) and new.value.startswith(now) for was, now in _ERRORS)
    # Small lists and small sets have a packed encoding.
    if full_name(command) == "OBJECT ENCODING":
        return old.value in (b"quicklist", b"hashtable") and new.value == b"listpack"
    # A score has as few digits as identify it: 0.1, not 0.10000000000000001.
    if is_about_scores(command) and old.kind in "$,":
        return bool(old.value == _with_17_digits(new.value))
    return False


def _with_17_digits(text: bytes) -> bytes | None:
    try:
        return b"%.17g" % float(text)
    except ValueError:
        return None
