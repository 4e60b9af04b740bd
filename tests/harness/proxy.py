"""A TCP proxy whose link can be held, delayed, throttled and cut."""

import socket
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress


class Proxy:
    """Listens on `host` and forwards each port of `routes` to its target. `port` is the first.

    Its controls apply to both directions of every connection, present and future.
    """

    def __init__(self, host: str, routes: Mapping[int, tuple[str, int]]):
        self.host = host
        self.port = next(iter(routes))
        self.bytes_forwarded = 0
        self.connections_made = 0
        self._delay = 0.0
        self._undelayed_connections = 0
        self._flowing = threading.Event()
        self._flowing.set()
        self._bytes_per_second: float | None = None
        self._lock = threading.Lock()
        self._is_cut = False
        self._sockets: set[socket.socket] = set()
        self._listeners = [socket.create_server((host, port)) for port in routes]
        for listener, target in zip(self._listeners, routes.values(), strict=True):
            threading.Thread(target=self._accept, args=(listener, target), daemon=True).start()

    @property
    def address(self) -> str:
        return f"{self.host}:{self.port}"

    def hold(self) -> None:
        """Delays all bytes until release(). Nothing is lost, and connections stay open."""
        self._flowing.clear()

    def release(self) -> None:
        self._flowing.set()

    @contextmanager
    def held(self) -> Iterator[None]:
        self.hold()
        try:
            yield
        finally:
            self.release()

    def throttle(self, bytes_per_second: float | None) -> None:
        """Limits each direction of each connection. None lifts the limit."""
        self._bytes_per_second = bytes_per_second

    def delay(self, seconds: float, *, except_first: int = 0) -> None:
        """Makes each byte late by one to two times `seconds`, except on the first connections."""
        self._delay, self._undelayed_connections = seconds, except_first

    def cut(self) -> None:
        """Closes all connections, losing held bytes, and closes new ones until restore()."""
        with self._lock:
            self._is_cut = True
            for end in self._sockets:
                _shut_down(end)

    def restore(self) -> None:
        self._is_cut = False

    def close(self) -> None:
        self.cut()
        self.release()
        for listener in self._listeners:
            _shut_down(listener)
            listener.close()

    def _accept(self, listener: socket.socket, target: tuple[str, int]) -> None:
        with suppress(OSError):
            while True:
                near, _ = listener.accept()
                threading.Thread(target=self._serve, args=(near, target), daemon=True).start()

    def _serve(self, near: socket.socket, target: tuple[str, int]) -> None:
        with suppress(OSError), near, socket.create_connection(target) as far:
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with self._lock:
                if self._is_cut:
                    return
                self._sockets |= {near, far}
                number = self.connections_made = self.connections_made + 1
            replies = threading.Thread(target=self._pump, args=(far, near, number), daemon=True)
            replies.start()
            self._pump(near, far, number)
            replies.join()
            with self._lock:
                self._sockets -= {near, far}

    def _pump(self, source: socket.socket, sink: socket.socket, number: int) -> None:
        with suppress(OSError):
            while chunk := source.recv(self._chunk_size()):
                if rate := self._bytes_per_second:
                    time.sleep(len(chunk) / rate)
                if self._delay and number > self._undelayed_connections:
                    time.sleep(self._delay)
                self._flowing.wait()
                with self._lock:  # First, as the chunk can take effect before sendall returns.
                    self.bytes_forwarded += len(chunk)
                sink.sendall(chunk)
        self._flowing.wait()
        _shut_down(source)
        _shut_down(sink)

    def _chunk_size(self) -> int:
        """About 20 ms worth when throttled, so that a slow link is not also a silent one."""
        rate = self._bytes_per_second
        return max(1, min(int(rate / 50), 1 << 18)) if rate else 1 << 16


def _shut_down(end: socket.socket) -> None:
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
