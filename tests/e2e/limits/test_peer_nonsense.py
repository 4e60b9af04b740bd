"""A peer that sends nonsense loses its stream and nothing else. gRPC is spoken here by hand."""

import gzip
import socket
import struct
from contextlib import suppress

from harness import wait_for_same_digest, wait_in_sync, wait_until
from harness.waiting import PATIENCE

DATA, HEADERS, RESET, SETTINGS = 0, 1, 3, 4
PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"


def http2_frame(kind, flags, stream, body):
    return len(body).to_bytes(3, "big") + struct.pack(">BBI", kind, flags, stream) + body


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(number, value):
    """One field of a protobuf message: an integer, or bytes."""
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    return varint(number << 3 | 2) + varint(len(value)) + value


def announced(body, length=None, compressed=False):
    return struct.pack(">?I", compressed, len(body) if length is None else length) + body


def frame(*messages):
    return announced(b"".join(field(1, message) for message in messages))


def header_block(headers):
    return "".join(f"\0{len(n):c}{n}{len(v):c}{v}" for n, v in headers.items()).encode()


def next_event(stream):
    """What comes next on the call: the bytes of a message, or None at its end."""
    with suppress(ConnectionResetError):
        while header := stream.read(9):
            body = stream.read(int.from_bytes(header[:3], "big"))
            kind, flags = header[3:5]
            if kind == RESET or (kind == HEADERS and flags & 1):
                break
            if kind == DATA:
                return body
    return None


class Link:
    """One call of Replication.Link. What is sent must fit HTTP/2's first window of 64 KB."""

    def __init__(self, server, sent, encoding="identity", last=False):
        self.socket = socket.create_connection((server.host, server.grpc_port), PATIENCE)
        self.input = self.socket.makefile("rb")
        headers = {
            ":method": "POST",
            ":scheme": "http",
            ":path": "/ebb.wire.Replication/Link",
            ":authority": "ebb",
            "content-type": "application/grpc",
            "te": "trailers",
            "grpc-encoding": encoding,
        }
        request = PREFACE + http2_frame(SETTINGS, 0, 0, b"")
        request += http2_frame(HEADERS, 4, 1, header_block(headers))
        for start in range(0, len(sent), 16384):
            request += http2_frame(DATA, 0, 1, sent[start : start + 16384])
        self.socket.sendall(request + (http2_frame(DATA, 1, 1, b"") if last else b""))

    def wait_for_end(self):
        with self.socket, self.input:
            while next_event(self.input) is not None:
                pass


SENDER = field(1, field(2, 1)) + b"\x11" + struct.pack("<Q", 99)
HELLO = field(1, field(3, SENDER))
NONSENSE = {
    "not protobuf": announced(b"\xff" * 50),
    "a message before the hello": frame(field(8, 5)),
    "a hello from nobody": frame(field(1, b"")),
    "a batch from a replica": frame(HELLO, field(7, field(5, b"FLUSHALL\r\n"))),
    "a batch without end": frame(field(7, field(5, b"a") + field(6, 1))),
    "the same after a hello": frame(HELLO, field(7, field(5, b"a") + field(6, 1))),
    "a start beyond the log": frame(HELLO, field(4, field(1, 2**63))),
    "a start inside a batch": frame(HELLO, field(4, field(1, 1))),
    "an acknowledgement of the future": frame(HELLO, field(9, field(1, 1) + field(4, 2**40))),
    "too many messages": frame(HELLO, *[field(11, b"")] * 10_000),
}


def test_nonsense_ends_its_own_stream_and_no_other(capped, lab):
    primary = capped()
    replica = lab.ebb(replicaof=primary)
    primary("SET", "k", "v")
    wait_in_sync(primary, replica)
    syncs = primary.info()["sync_full"], primary.info()["sync_partial_ok"]

    sound = Link(primary, frame(HELLO))
    assert next_event(sound.input), "a sound hello should be welcomed"
    sound.socket.shutdown(socket.SHUT_WR)
    sound.wait_for_end()

    for name, sent in NONSENSE.items():
        print(name)
        Link(primary, sent).wait_for_end()
    Link(primary, announced(b"abc", length=2**31), last=True).wait_for_end()
    inflating = gzip.compress(field(1, HELLO) + field(9, bytes(40 << 20)))
    bomb = Link(primary, announced(inflating, compressed=True), encoding="gzip")
    assert next_event(bomb.input) is None
    bomb.wait_for_end()
    with socket.create_connection((primary.host, primary.grpc_port), PATIENCE) as stranger:
        stranger.sendall(b"FLUSHALL\r\n" * 10)
        with suppress(ConnectionError):
            while stranger.recv(4096):
                pass

    primary("SET", "after", "v")
    wait_for_same_digest(primary, replica)
    assert replica("MGET", "k", "after") == [b"v", b"v"]
    # The one resumption is that of the start inside a batch.
    assert (primary.info()["sync_full"], primary.info()["sync_partial_ok"] - 1) == syncs


def test_a_node_takes_no_request_from_one_that_it_dialled(lab):
    """Only a caller shows credentials. This one returns the node's hello as a hand-over."""
    node = lab.ebb()
    node("SET", "k", "v")
    with socket.create_server((node.host, 0)) as stranger:
        stranger.settimeout(PATIENCE)
        port = stranger.getsockname()[1]
        node("REPLICAOF", node.host, port)
        with stranger.accept()[0] as asker:
            assert b"GRPC-PORT" in asker.recv(4096)
            asker.sendall(b":%d\r\n" % port)
        with stranger.accept()[0] as link, link.makefile("rb") as stream:
            link.settimeout(PATIENCE)
            link.sendall(http2_frame(SETTINGS, 0, 0, b""))
            assert stream.read(len(PREFACE)) == PREFACE
            first = next_event(stream)[5:]
            # A field that comes twice is merged, so this sets take_over.
            hello = first[2 : 2 + first[1]] + field(1, field(5, 1))
            headers = header_block({":status": "200", "content-type": "application/grpc"})
            link.sendall(
                http2_frame(HEADERS, 4, 1, headers) + http2_frame(DATA, 0, 1, frame(hello, hello))
            )
            assert next_event(stream) is None
    assert node.info()["role"] == "slave"
    wait_until(lambda: "a request on a link that this node dialled" in node.log())
