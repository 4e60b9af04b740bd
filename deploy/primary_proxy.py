"""Gives the group of deploy/up one address, which leads to whichever node is the primary.

    primary_proxy.py GROUP PORT NODE_PORT:SENTINEL_PORT...

A node counts as the primary while its own Sentinel port names it. Each new connection is checked
that way, so a client that connects right after a handover is never led to the old primary.
"""

import asyncio
import sys
from contextlib import closing, suppress
from typing import NamedTuple

_HOST = "127.0.0.1"
_POLL_SECONDS = 0.05
_ANSWER_SECONDS = 0.5
_WAIT_FOR_PRIMARY_SECONDS = 10
# A connection that is ending gets this long to deliver the replies that are on their way.
_LINGER_SECONDS = 1

Streams = tuple[asyncio.StreamReader, asyncio.StreamWriter]


class Node(NamedTuple):
    port: int
    sentinel_port: int


class PrimaryProxy:
    def __init__(self, group: str, nodes: list[Node]):
        self._group = group
        self._primary: Node | None = None
        self._answers = dict.fromkeys(nodes, "not asked yet")
        self._replaced = asyncio.Event()  # Each primary gets a new one.

    async def watch(self, node: Node) -> None:
        while True:
            if node != self._primary and await self._is_primary(node):
                print(f"The primary is on port {node.port}", flush=True)
                self._replaced.set()
                self._primary, self._replaced = node, asyncio.Event()
            await asyncio.sleep(_POLL_SECONDS)

    async def serve(self, from_client: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        with closing(client):
            try:
                async with asyncio.timeout(_WAIT_FOR_PRIMARY_SECONDS):
                    (from_node, node), replaced = await self._connect()
            except TimeoutError:
                answers = "; ".join(f"{n.port}: {text}" for n, text in self._answers.items())
                print(f"A client found no primary ({answers})", flush=True)
                client.write(f"-MASTERDOWN No node is the primary ({answers})\r\n".encode())
                return
            requests = asyncio.create_task(_pump(from_client, node))
            replies = asyncio.create_task(_pump(from_node, client))
            # A frozen primary cannot close its clients, so they are closed once it is replaced.
            replacement = asyncio.create_task(replaced.wait())
            await asyncio.wait([replies, replacement], return_when=asyncio.FIRST_COMPLETED)
            await asyncio.wait([requests, replies], timeout=_LINGER_SECONDS)
            for task in (requests, replies, replacement):
                task.cancel()
            node.transport.abort()

    async def _connect(self) -> tuple[Streams, asyncio.Event]:
        """It asks after connecting, since a node closes only the clients it has when demoted."""
        while True:
            primary, replaced = self._primary, self._replaced
            if primary:
                with suppress(OSError):
                    async with asyncio.timeout(_ANSWER_SECONDS):
                        streams = await asyncio.open_connection(_HOST, primary.port)
                    if await self._is_primary(primary):
                        return streams, replaced
                    streams[1].close()
            await asyncio.sleep(_POLL_SECONDS)

    async def _is_primary(self, node: Node) -> bool:
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                answer = await self._ask_for_primary(node)
        except OSError:
            answer = "no answer"
        self._answers[node] = answer
        return answer == f"names {node.port}"

    async def _ask_for_primary(self, node: Node) -> str:
        reader, writer = await asyncio.open_connection(_HOST, node.sentinel_port)
        with closing(writer):
            writer.write(f"SENTINEL GET-MASTER-ADDR-BY-NAME {self._group}\r\n".encode())
            first = (await reader.readline()).decode(errors="replace").strip()
            if first.startswith("-"):
                return first[1:]
            if first != "*2":
                return "names none"
            *_, port = [await reader.readline() for _ in range(4)]
            return f"names {port.decode(errors='replace').strip()}"


async def _pump(source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
    """Passes on the end of file too. The other direction stays open."""
    with suppress(OSError):
        while data := await source.read(1 << 16):
            sink.write(data)
            await sink.drain()
    with suppress(OSError):
        sink.write_eof()


async def _run(group: str, port: str, *routes: str) -> None:
    nodes = [Node(*map(int, route.split(":"))) for route in routes]
    proxy = PrimaryProxy(group, nodes)
    await asyncio.start_server(proxy.serve, _HOST, int(port))
    await asyncio.gather(*map(proxy.watch, nodes))


if __name__ == "__main__":
    asyncio.run(_run(*sys.argv[1:]))
