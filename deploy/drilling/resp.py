"""A RESP2 and RESP3 client that hides nothing: no handshake, no retries, no per-command parsing."""

import socket
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

Address = tuple[str, int]
Argument = bytes | str | int | float


class ReplyError(Exception):
    """An error reply. Its text starts with the code, as in "ERR syntax error"."""


class Push(list[Any]):
    """A RESP3 push. It equals the list that RESP2 would have sent."""


class Frame(NamedTuple):
    """A reply exactly as it was sent.

    `kind` is the type's marker, such as "$" or "%". `value` is the bytes of a scalar, unparsed; a
    tuple of frames for an aggregate, a map's keys and values alternating; None for "$-1" and "*-1".
    """

    kind: str
    value: Any

    @property
    def is_error(self) -> bool:
        return self.kind in "-!"

    def plain(self) -> Any:
        """The reply as a Python value: str for a status, bytes for a bulk string, None for nil."""
        kind, value = self
        if value is None or kind == "_":
            return None
        if kind in _AGGREGATES:
            items = [item.plain() for item in value]
            if kind == "%":
                return dict(zip(items[::2], items[1::2], strict=True))
            if kind == "~" and not any(item.kind in _AGGREGATES for item in value):
                return set(items)
            return Push(items) if kind == ">" else items
        if self.is_error:
            return ReplyError(value.decode(errors="backslashreplace"))
        return _SCALARS[kind](value)

    def __repr__(self) -> str:
        return self.kind + repr(list(self.value) if isinstance(self.value, tuple) else self.value)


_AGGREGATES = "*~>%"
_SCALARS: dict[str, Any] = {
    "+": lambda text: text.decode(errors="backslashreplace"),
    "$": bytes,
    "=": lambda text: text[len("txt:") :],
    ":": int,
    "(": int,
    ",": float,
    "#": lambda text: text == b"t",
}


def encode(*arguments: Argument) -> bytes:
    """One command as it goes over the wire, or into an AOF."""
    words = [word if isinstance(word, bytes) else str(word).encode() for word in arguments]
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%b\r\n" % (len(w), w) for w in words)


class Client:
    """One connection. A closed one raises ConnectionError, and a silent one TimeoutError."""

    def __init__(self, host: str, port: int, *, protocol: int = 2, timeout: float = 30):
        self.socket = socket.create_connection((host, port), timeout)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._input = bytearray()
        if protocol != 2:
            self("HELLO", protocol)

    def __call__(self, *arguments: Argument) -> Any:
        """Runs a command and returns its reply as a plain value. An error raises ReplyError."""
        __tracebackhide__ = True
        self.send(*arguments)
        return self.read()

    def exact(self, *arguments: Argument) -> Frame:
        """Runs a command and returns its reply, error or not, with its exact types."""
        self.send(*arguments)
        return self.read_frame()

    def pipeline(self, commands: Iterable[Sequence[Argument]]) -> list[Any]:
        """Sends all the commands, then reads all the replies. Raises the first error among them."""
        encoded = [encode(*command) for command in commands]
        self.socket.sendall(b"".join(encoded))
        frames = [self.read_frame() for _ in encoded]
        return [_checked(frame) for frame in frames]

    def send(self, *arguments: Argument) -> None:
        self.socket.sendall(encode(*arguments))

    def read(self) -> Any:
        """The next reply or pushed message, as a plain value. An error raises ReplyError."""
        __tracebackhide__ = True
        return _checked(self.read_frame())

    def read_frame(self) -> Frame:
        while (end := self._input.find(b"\r\n")) < 0:
            self._receive()
        line = self._take(end)
        kind, rest = line[:1].decode("latin-1"), line[1:]
        if not kind or kind not in "+-:(,#_$=!*~>%":
            raise AssertionError(f"not a RESP reply: {line!r}")
        if kind in "$*" and rest == b"-1":
            return Frame(kind, None)
        if kind in "$=!":
            return Frame(kind, self._take(int(rest)))
        if kind in _AGGREGATES:
            count = int(rest) * (2 if kind == "%" else 1)
            return Frame(kind, tuple(self.read_frame() for _ in range(count)))
        return Frame(kind, rest)

    def has_input(self) -> bool:
        """Whether a reply has begun to arrive or the server has closed. Does not wait."""
        timeout = self.socket.gettimeout()
        self.socket.setblocking(False)
        try:
            self._receive()
        except BlockingIOError:
            return bool(self._input)
        except ConnectionError:
            pass
        finally:
            self.socket.settimeout(timeout)
        return True

    def close(self) -> None:
        self.socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _take(self, size: int) -> bytes:
        """Consumes `size` bytes and the line end after them."""
        while len(self._input) < size + 2:
            self._receive()
        taken = bytes(self._input[:size])
        if self._input[size : size + 2] != b"\r\n":
            raise AssertionError(f"no line end after {taken[-100:]!r}")
        del self._input[: size + 2]
        return taken

    def _receive(self) -> None:
        received = self.socket.recv(1 << 16)
        if not received:
            raise ConnectionError("the server closed the connection")
        self._input += received


def _checked(frame: Frame) -> Any:
    __tracebackhide__ = True
    if frame.is_error:
        raise frame.plain()
    return frame.plain()
