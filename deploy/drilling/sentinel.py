"""Talking to Sentinels, Ebb's or Redis's."""

from collections.abc import Sequence
from contextlib import suppress

from .resp import Address, Client
from .workload import Locator

_TIMEOUT_SECONDS = 0.1


def locator(addresses: Sequence[Address], name: str) -> Locator:
    """Asks the Sentinels in turn, as client libraries do, starting with the last that knew."""
    sentinels = list(addresses)

    def locate() -> Address:
        for sentinel in list(sentinels):
            with suppress(OSError), Client(*sentinel, timeout=_TIMEOUT_SECONDS) as client:
                if found := client("SENTINEL", "GET-MASTER-ADDR-BY-NAME", name):
                    sentinels.remove(sentinel)
                    sentinels.insert(0, sentinel)
                    return found[0].decode(), int(found[1])
        raise ConnectionError("no Sentinel knows the primary")

    return locate


def configuration(name: str, primary: Address, timeout_ms: int) -> str:
    """A sentinel.conf for one of three Redis Sentinels."""
    return (
        f"sentinel monitor {name} {primary[0]} {primary[1]} 2\n"
        f"sentinel down-after-milliseconds {name} {timeout_ms}\n"
        f"sentinel failover-timeout {name} {5 * timeout_ms}\n"
    )


def all_agree(addresses: Sequence[Address], name: str, primary_port: int, replicas: int) -> bool:
    """Whether each Redis Sentinel knows the others, that primary, and that many replicas of it."""
    for address in addresses:
        with Client(*address, protocol=3) as client:
            master = client("SENTINEL", "MASTER", name)
            following = [
                replica
                for replica in client("SENTINEL", "REPLICAS", name)
                if replica[b"flags"] == b"slave" and int(replica[b"master-port"]) == primary_port
            ]
        seen = (master[b"flags"], int(master[b"port"]), int(master[b"num-other-sentinels"]))
        if seen != (b"master", primary_port, len(addresses) - 1) or len(following) < replicas:
            return False
    return True
