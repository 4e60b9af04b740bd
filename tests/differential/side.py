"""The connections to one of the two servers under comparison."""

from harness import Client, Frame, Server, wait_until

from .generator import SUBSCRIBER, Command, Scenario, name_of

_BLOCKING = {"BLPOP", "BRPOP", "BRPOPLPUSH", "BLMOVE", "BLMPOP", "BZPOPMIN", "BZPOPMAX", "BZMPOP"}
_BLOCKING |= {"XREAD", "XREADGROUP"}
_FENCE = b"all that came before has arrived"
BLOCKED = Frame("blocked", ())


class Side:
    def __init__(self, server: Server):
        self.server = server
        self.blocked: set[int] = set()
        self._clients: list[Client] = []
        self._ids: list[int] = []

    def begin(self, scenario: Scenario) -> None:
        """Returns the server to a known state, whatever the last scenario did to it."""
        server = self.server
        if not server.running:
            server.start()
        server.disconnect()
        settings: dict[str, int | str] = {
            **scenario.limits,
            "notify-keyspace-events": "KEAmn",
            "maxmemory-samples": 5,
            "appendfsync": "no",
            "slowlog-log-slower-than": -1,
        }
        server.pipeline(
            [
                ("CLIENT", "KILL", "TYPE", "normal"),
                ("CLIENT", "KILL", "TYPE", "pubsub"),
                ("FLUSHALL",),
                ("FUNCTION", "FLUSH"),
                ("SCRIPT", "FLUSH"),
                # A key that is past its deadline then goes exactly when a command finds it.
                ("DEBUG", "SET-ACTIVE-EXPIRE", 0),
                *(("CONFIG", "SET", name, value) for name, value in settings.items()),
                ("SLOWLOG", "RESET"),
            ]
        )
        self.blocked.clear()
        self._clients = [server.connect(protocol=scenario.protocol) for _ in range(SUBSCRIBER + 1)]
        self._ids = [client("CLIENT", "ID") for client in self._clients]
        self._listener = server.connect(protocol=scenario.protocol)
        self._listener("PSUBSCRIBE", "__key*")

    def run(self, connection: int, command: Command) -> Frame:
        """The reply, or BLOCKED."""
        client = self._clients[connection]
        client.send(*command)
        if name_of(command) in _BLOCKING:
            wait_until(lambda: client.has_input() or self._is_blocked(connection), "a reply")
            if not client.has_input():
                self.blocked.add(connection)
                return BLOCKED
        return client.read_frame()

    def run_on_subscriber(self, command: Command | None) -> list[Frame]:
        """All that the subscriber has received, up to the last reply to `command`."""
        if command:
            self._clients[SUBSCRIBER].send(*command)
        return _drain(self._clients[SUBSCRIBER])

    def notifications(self) -> list[Frame]:
        """Those since the last call, without the pattern that they all share."""
        return [Frame(frame.kind, frame.value[2:]) for frame in _drain(self._listener)]

    def late_replies(self) -> dict[int, Frame]:
        """What the clients that are no longer blocked were told."""
        served = [number for number in sorted(self.blocked) if not self._is_blocked(number)]
        self.blocked.difference_update(served)
        return {number: self._clients[number].read_frame() for number in served}

    def unblock(self, connection: int) -> None:
        assert self.server("CLIENT", "UNBLOCK", self._ids[connection]) == 1

    def _is_blocked(self, connection: int) -> bool:
        description = self.server("CLIENT", "LIST", "ID", self._ids[connection])
        return b"b" in description.partition(b" flags=")[2].partition(b" ")[0]


def _drain(client: Client) -> list[Frame]:
    client.send("PING", _FENCE)
    frames: list[Frame] = []
    while True:
        frame = client.read_frame()
        if frame.value == _FENCE or frame.value == (Frame("$", b"pong"), Frame("$", _FENCE)):
            return frames
        frames.append(frame)
