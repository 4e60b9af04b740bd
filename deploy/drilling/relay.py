"""Carries the traffic among deploy/up's nodes and etcd, so that one can be cut off without root.

    relay.py FOLDER FROM_PORT:TO_PORT...

While FOLDER/cut-off holds a process id, nothing passes from or to that process. As in a real
partition, connections stay open, and what was held back arrives afterwards.
"""

import asyncio
import os
import sys
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

CUT_OFF_FILE = "cut-off"
_HOST = "127.0.0.1"
_POLL_SECONDS = 0.02


class Relay:
    def __init__(self, order: Path):
        self._order = order
        self._victim = ""
        # For each connection, its two far ends' ports, and whether it lets bytes pass.
        self._links: dict[asyncio.Event, set[int]] = {}
        self._new_links: list[asyncio.Event] = []

    async def follow_orders(self) -> None:
        while True:
            victim = ""
            with suppress(FileNotFoundError):
                victim = self._order.read_text().strip()
            links, self._new_links = self._new_links, []
            if victim != self._victim:
                self._victim, links = victim, list(self._links)
            if links:
                await self._judge(links)
            await asyncio.sleep(_POLL_SECONDS)

    async def carry(
        self, port: int, from_caller: asyncio.StreamReader, to_caller: asyncio.StreamWriter
    ) -> None:
        passing = asyncio.Event()
        with suppress(OSError), closing(to_caller):
            from_callee, to_callee = await asyncio.open_connection(_HOST, port)
            self._links[passing] = {to_caller.get_extra_info("peername")[1], port}
            if self._victim:
                self._new_links.append(passing)
            else:
                passing.set()
            await asyncio.gather(
                _pump(from_caller, to_callee, passing), _pump(from_callee, to_caller, passing)
            )
        self._links.pop(passing, None)

    async def _judge(self, links: list[asyncio.Event]) -> None:
        # Reading the kernel's table of sockets can take long. So one reading serves all the new
        # links, and the old ones do not wait for it.
        silenced = await asyncio.to_thread(_ports_of, self._victim) if self._victim else set()
        for passing in links:
            if self._links.get(passing, set()) & silenced:
                passing.clear()
            else:
                passing.set()


async def _pump(
    source: asyncio.StreamReader, sink: asyncio.StreamWriter, passing: asyncio.Event
) -> None:
    with suppress(OSError), closing(sink):
        while True:
            data = await source.read(1 << 16)
            await passing.wait()
            if not data:
                return
            sink.write(data)
            await sink.drain()


def _ports_of(pid: str) -> set[int]:
    """The local ports of that process's TCP sockets."""
    sockets = set()
    with suppress(OSError):
        for descriptor in Path(f"/proc/{pid}/fd").iterdir():
            with suppress(OSError):
                sockets.add(os.readlink(descriptor))
    tables = [table for table in (Path("/proc/net/tcp"), Path("/proc/net/tcp6")) if table.exists()]
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    return {int(row[1].split(":")[1], 16) for row in rows if f"socket:[{row[9]}]" in sockets}


async def _serve(folder: str, *routes: str) -> None:
    relay = Relay(Path(folder, CUT_OFF_FILE))
    for route in routes:
        from_port, to_port = map(int, route.split(":"))
        await asyncio.start_server(partial(relay.carry, to_port), _HOST, from_port)
    await relay.follow_orders()


if __name__ == "__main__":
    asyncio.run(_serve(*sys.argv[1:]))
