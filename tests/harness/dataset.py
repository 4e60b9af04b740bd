"""Reading and comparing what servers hold."""

from typing import Any, NamedTuple

from drilling.resp import Client, ReplyError

from .servers import Server
from .waiting import PATIENCE, wait_until


class Entry(NamedTuple):
    """One key. `value` is bytes, a list, a set, a dict, a list of (member, score), or a Stream."""

    type: str
    value: Any
    deadline_ms: int | None = None
    field_deadlines_ms: tuple[tuple[bytes, int], ...] = ()


_READ_COMMANDS: dict[str, tuple[Any, ...]] = {
    "string": ("GET",),
    "list": ("LRANGE", 0, -1),
    "set": ("SMEMBERS",),
    "hash": ("HGETALL",),
    "zset": ("ZRANGE", 0, -1, "WITHSCORES"),
}


class Stream(NamedTuple):
    """What a stream holds, but for times. A group is its last ID and each consumer's deliveries."""

    entries: list[Any]
    last_id: bytes
    groups: dict[bytes, tuple[bytes, dict[bytes, dict[bytes, int]]]]


def contents(server: Server) -> dict[tuple[int, bytes], Entry]:
    """Every key that clients can see, by (database, key). Nothing may be writing meanwhile."""
    found: dict[tuple[int, bytes], Entry] = {}
    with server.connect(protocol=3) as client:
        for name in server.info("keyspace"):
            database = int(name.removeprefix("db"))
            client("SELECT", database)
            found |= {(database, key): entry for key, entry in _entries(client).items()}
    return found


def _entries(client: Client) -> dict[bytes, Entry]:
    keys = sorted(client("KEYS", "*"))
    types = zip(keys, client.pipeline(("TYPE", key) for key in keys), strict=True)
    kinds = {key: kind for key, kind in types if kind != "none"}
    values = client.pipeline(_read_command(key, kind) for key, kind in kinds.items())
    deadlines = client.pipeline(("PEXPIRETIME", key) for key in kinds)
    entries = {
        key: Entry(kind, _value_from(value, kind), None if deadline == -1 else deadline)
        for (key, kind), value, deadline in zip(kinds.items(), values, deadlines, strict=True)
        if deadline != -2  # It expired while it was being read.
    }
    return entries | _hashes_with_field_deadlines(client, entries)


def _hashes_with_field_deadlines(client: Client, entries: dict[bytes, Entry]) -> dict[bytes, Entry]:
    hashes = {key: sorted(e.value) for key, e in entries.items() if e.type == "hash" and e.value}
    if not hashes or client("COMMAND", "INFO", "HPEXPIRETIME") == [None]:
        return {}
    replies = client.pipeline(
        ("HPEXPIRETIME", key, "FIELDS", len(fields), *fields) for key, fields in hashes.items()
    )
    return {
        key: entries[key]._replace(
            field_deadlines_ms=tuple(
                pair for pair in zip(fields, times, strict=True) if pair[1] > 0
            )
        )
        for (key, fields), times in zip(hashes.items(), replies, strict=True)
    }


def _read_command(key: bytes, kind: str) -> tuple[Any, ...]:
    if kind == "stream":
        return ("XINFO", "STREAM", key, "FULL", "COUNT", 0)
    return (_READ_COMMANDS[kind][0], key, *_READ_COMMANDS[kind][1:])


def _value_from(reply: Any, kind: str) -> Any:
    if kind != "stream":
        return [tuple(pair) for pair in reply] if kind == "zset" else reply
    groups = {
        group[b"name"]: (
            group[b"last-delivered-id"],
            {
                consumer[b"name"]: {entry_id: count for entry_id, _, count in consumer[b"pending"]}
                for consumer in group[b"consumers"]
            },
        )
        for group in reply[b"groups"]
    }
    return Stream(reply[b"entries"], reply[b"last-generated-id"], groups)


def wait_in_sync(primary: Server, *replicas: Server, timeout: float = PATIENCE) -> None:
    """Waits until each replica's link is up, and it serves all that the primary has logged."""
    __tracebackhide__ = True

    def has_caught_up(replica: Server) -> bool:
        info = replica.info("replication")
        if info.get("master_link_status") != "up" or info["slave_repl_offset"] < end:
            return False
        try:
            replica("DBSIZE")
        except ReplyError as error:
            # It has yet to hear that its data is committed, or how far behind it is.
            if str(error).startswith("MASTERDOWN"):
                return False
            raise
        return True

    end = primary.info("replication")["master_repl_offset"]
    wait_until(
        lambda: all(has_caught_up(replica) for replica in replicas),
        lambda: f"offset {end} of {primary} on { ({r: r.info('replication') for r in replicas}) }",
        timeout=timeout,
    )


def wait_for_same_digest(*servers: Server, timeout: float = PATIENCE) -> str:
    """Waits until DEBUG DIGEST is the same on all the servers, and returns it."""
    __tracebackhide__ = True

    def common_digest() -> str | None:
        digests = {server("DEBUG", "DIGEST") for server in servers}
        return digests.pop() if len(digests) == 1 else None

    def differences() -> str:
        held = [contents(server) for server in servers]
        keys = {key for one in held for key in one if any(one[key] != h.get(key) for h in held)}
        sizes = {server: server.info("keyspace") for server in servers}
        return f"equal digests; sizes: {sizes}; visible keys that differ: {sorted(keys)[:10]}"

    return wait_until(common_digest, differences, timeout=timeout, ignoring=ConnectionError)
