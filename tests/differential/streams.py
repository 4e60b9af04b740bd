"""Templates for the stream commands, and the times in their replies.

IDs never come from the clock. Idle times that are asked for are nothing, or far too long.
"""

from harness import Frame

TEMPLATES = """
    12 XADD <stream> 9-* (a <value>|a <value>|(<member> <value>)...)
    3 XADD <stream> [NOMKSTREAM] [<trimming>] (<id>|5-*|9-*) a <value>
    XADD <stream> 9-* a (<long-value>|<huge-value>)
    XTRIM <stream> <trimming>
    2 XDEL <stream> <id>...
    XLEN <stream>
    2 XRANGE <stream> (-|<id-bound>) (+|<id-bound>) [COUNT <count>]
    2 XREVRANGE <stream> (+|<id-bound>) (-|<id-bound>) [COUNT <count>]
    XSETID <stream> (9-40|<id>) [ENTRIESADDED <count>] [MAXDELETEDID <id>]
    2 XREAD [COUNT <count>] [BLOCK 0] STREAMS <stream> (<id>|$)
    XREAD [COUNT <count>] [BLOCK 5000000] STREAMS <stream> <stream> (<id>|$) (<id>|$|>)
    5 XGROUP CREATE <stream> <group> (0|0|$|<id>) [MKSTREAM] [ENTRIESREAD <count>]
    XGROUP SETID <stream> <group> (0|$|<id>) [ENTRIESREAD <count>]
    XGROUP ((CREATECONSUMER|DELCONSUMER) <stream> <group> <consumer>|DESTROY <stream> <group>)
    6 XREADGROUP GROUP <group> <consumer> [COUNT <count>] STREAMS <stream> (>|>|0|<id>)
    XREADGROUP GROUP <group> <consumer> [BLOCK 0] [NOACK] STREAMS <stream> >
    XREADGROUP GROUP <group> <consumer> COUNT <count> STREAMS <stream> <stream> > (>|0|$)
    2 XACK <stream> <group> <id>...
    3 XPENDING <stream> <group> [[IDLE <idle>] (-|<id-bound>) (+|<id-bound>) <count> [<consumer>]]
    3 XCLAIM <stream> <group> <consumer> <idle> <id>... [FORCE] [JUSTID] [<claim-option>]
    3 XAUTOCLAIM <stream> <group> <consumer> <idle> (-|<id-bound>) [COUNT <count>] [JUSTID]
    2 XINFO STREAM <stream> [FULL [COUNT <count>]]
    3 XINFO (GROUPS <stream>|CONSUMERS <stream> <group>)
    (DUMP|TYPE|OBJECT ENCODING|DEL) <stream>
    (COPY <stream> <stream> REPLACE|RENAME <stream> <stream>|WATCH <stream>)
"""

PHRASES = {
    "group": "g|g|g|h",
    "consumer": "ann|bob",
    "idle": "0|0|0|9000000",
    "trimming": "MAXLEN [=|~] (<count>|6|12) [LIMIT <count>]|MINID [=|~] <id>",
    "claim-option": "IDLE 9900000|TIME 1000|RETRYCOUNT <count>|LASTID <id>",
}

# The times, and the sizes of an index that is each server's own.
_UNSPECIFIED = {b"idle", b"seen-time", b"radix-tree-keys", b"radix-tree-nodes"}
_UNSPECIFIED |= {b"inactive", b"active-time"}
_NEVER = Frame(":", b"-1")
_ANY_NUMBER = Frame(":", b"")


def without_times(reply: Frame) -> Frame:
    """A reply of XINFO or XPENDING, or a part of one."""
    if not isinstance(reply.value, tuple):
        return reply
    items = [without_times(item) for item in reply.value]
    if "".join(item.kind for item in items) in ("$$::", "$::"):  # A pending entry.
        items[-2] = _ANY_NUMBER
    for index in range(0, len(items) - 1, 2):
        if items[index].value in _UNSPECIFIED and items[index + 1] != _NEVER:
            items[index + 1] = _ANY_NUMBER
    return Frame(reply.kind, tuple(items))
