"""Where Redis 7.2, which Ebb follows, differs from Redis 7.0, which Debian has, and from 7.4.

Against a 7.2 server, nothing here applies.
"""

from harness import Frame

from .deliberate import with_17_digits
from .generator import Command, has_option, is_about_scores, name_of
from .scripts import relayed
from .unspecified import full_name, in_groups

# The start of an error in 7.0, and of what 7.2 may say instead.
_ERRORS = [
    (b"ERR Unbalanced X", b"ERR Unbalanced 'xread"),
    (b"UNBLOCKED the stream key no longer exists", b"NOGROUP"),
    (b"UNBLOCKED the stream key no longer exists", b"WRONGTYPE"),
    (b"NOGROUP the consumer group this client was blocked on", b"NOGROUP"),
    (b"ERR timeout is negative", b"ERR timeout is out of range"),
    (b"ERR wrong number of arguments for 'command|getkeys'", b"ERR The command has no key"),
    (b"ERR wrong number of arguments for 'command|getkeys'", b"ERR Invalid number of arguments"),
    (b"ERR wrong number of arguments for 'command|getkeys'", b"ERR Invalid command specified"),
]
_ONCE_BARRED_FROM_SCRIPTS = {"BLPOP", "BRPOP", "BRPOPLPUSH", "BLMOVE", "BZPOPMIN", "BZPOPMAX"}
# Of XINFO. The first two are new, and the others count trimmed and deleted entries rightly.
_STREAM_FIELDS = {b"inactive", b"active-time", b"entries-read", b"lag"}


def is_left_out(request: Command, version: str = "7.0") -> bool:
    """Commands on which 7.2 and that version part ways."""
    if version == "7.4":
        # An empty or negative cursor is refused.
        command = relayed(request)
        cursors = {"SCAN": command[1:2], "HSCAN": command[2:3]}.get(name_of(command), ())
        return any(not cursor.isdigit() for cursor in cursors)
    return version == "7.0" and _is_left_out_of_7_0(request)


def _is_left_out_of_7_0(request: Command) -> bool:
    command = relayed(request)
    if full_name(command) == "COMMAND GETKEYS":
        return _is_left_out_of_7_0(command[2:])
    name = name_of(command)
    return (
        # Scripts may call the commands that block.
        (command != request and (name in _ONCE_BARRED_FROM_SCRIPTS or has_option(command, "BLOCK")))
        # New fields change the order of a map that has been a Lua table.
        or (command != request and name == "XINFO")
        # WITHSCORE is new.
        or (name in ("ZRANK", "ZREVRANK") and len(command) > 3)
        # The lowest integer is refused as a rank.
        or (name == "LPOS" and has_option(command, str(-(2**63))))
        # The last ID may not go below one that was deleted, and none above this one ever is.
        or (name == "XSETID" and command[2:3] != (b"9-40",))
        # A blocked read that names a stream twice waits on both of its IDs, not only the first.
        or (name == "XREAD" and has_option(command, "BLOCK") and _repeats_a_stream(command))
        # A timeout that would overflow is refused.
        or (has_option(command, "BLOCK") and has_option(command, str(2**63 - 1)))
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


def without_changed_fields(command: Command, reply: Frame) -> Frame:
    """What 7.0 and 7.2 have in common of a reply, or of a part of one."""
    if name_of(command) != "XINFO" or not isinstance(reply.value, tuple):
        return reply
    pairs = (pair for pair in in_groups(reply.value, 2) if pair[0].value not in _STREAM_FIELDS)
    return Frame(reply.kind, tuple(without_changed_fields(command, i) for p in pairs for i in p))


def is_excused(command: Command, old: Frame, new: Frame) -> bool:
    """Whether 7.0 says `old` where 7.2 says `new`. They may be parts of a larger reply."""
    if old.kind != new.kind or not all(isinstance(frame.value, bytes) for frame in (old, new)):
        return False
    if old.is_error:
        return any(old.value.startswith(was) and new.value.startswith(now) for was, now in _ERRORS)
    # Small sets have a packed encoding.
    if full_name(command) == "OBJECT ENCODING":
        return bool(old.value == b"hashtable" and new.value == b"listpack")
    # A score or a script's number has as few digits as identify it: 0.1, not 0.10000000000000001.
    if (
        is_about_scores(command) or name_of(command).startswith(("EVAL", "GEO"))
    ) and old.kind in "$,":
        return bool(old.value == with_17_digits(new.value))
    return False
