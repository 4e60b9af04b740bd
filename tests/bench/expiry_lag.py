"""How late do `expired` events come for a few short-lived keys among many long-lived ones?

Runs Ebb, then Redis, on the same work. Nobody reads the keys. Lag is the time from a key's deadline
to the arrival of its event at a subscriber. A key counts as expired from the millisecond after its
deadline, so 1 ms is the least possible. Exits non-zero if Ebb misses its target.

    build/venv/bin/python tests/bench/expiry_lag.py
"""

import argparse
import math
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from harness import Lab, Server

TARGET_P99_MS = 10
FIRST_DEADLINE_MS = 1000  # Time enough to store the short-lived keys.
SPREAD_MS = 5000


def now_ms() -> float:
    return time.time_ns() / 1e6


def store_long_lived_keys(server: Server, count: int) -> None:
    batch = 10_000
    for start in range(0, count, batch):
        numbers = range(start, min(start + batch, count))
        server.pipeline(("SET", f"long:{n}", "x" * 32, "EX", 86400 + n % 3600) for n in numbers)


def measure_lags(server: Server, count: int, patience_seconds: float) -> list[float]:
    """Sorted, in milliseconds, one for each event that came."""
    listener = server.connect()
    listener("SUBSCRIBE", "__keyevent@0__:expired")
    first = int(now_ms()) + FIRST_DEADLINE_MS
    deadlines = {b"short:%d" % n: first + n * SPREAD_MS // count for n in range(count)}
    server.pipeline(("SET", key, "x", "PXAT", deadline) for key, deadline in deadlines.items())

    give_up = first + SPREAD_MS + patience_seconds * 1000
    lags = []
    with suppress(TimeoutError):
        while deadlines and (left_ms := give_up - now_ms()) > 0:
            listener.socket.settimeout(left_ms / 1000)
            _, _, key = listener.read()
            lags.append(now_ms() - deadlines.pop(key))
    return sorted(lags)


def percentile(lags: list[float], count: int, share: float) -> float:
    """An event that never came is infinitely late."""
    rank = math.ceil(share * count)
    return lags[rank - 1] if rank <= len(lags) else math.inf


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--long-lived", type=int, default=1_000_000, metavar="KEYS")
    parser.add_argument("--short-lived", type=int, default=1000, metavar="KEYS")
    parser.add_argument(
        "--patience", type=float, default=20, metavar="SECONDS", help="after the last deadline"
    )
    arguments = parser.parse_args()
    count = arguments.short_lived
    if count < 1:
        parser.error("--short-lived must be at least 1")

    print(f"{count:,} short-lived keys among {arguments.long_lived:,} long-lived ones")
    print(f"{'':6}{'events':>8}{'early':>8}{'p50 ms':>10}{'p99 ms':>10}{'max ms':>10}")
    meets_target = {}
    for name, start in (("Ebb", Lab.ebb), ("Redis", Lab.redis)):
        with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
            server = start(lab, notify_keyspace_events="Ex")
            store_long_lived_keys(server, arguments.long_lived)
            lags = measure_lags(server, count, arguments.patience)
        early = sum(lag < 1 for lag in lags)
        p50, p99, worst = (percentile(lags, count, share) for share in (0.5, 0.99, 1))
        print(f"{name:6}{len(lags):8}{early:8}{p50:10.2f}{p99:10.2f}{worst:10.2f}", flush=True)
        meets_target[name] = len(lags) == count and not early and p99 <= TARGET_P99_MS

    verdict = "meets" if meets_target["Ebb"] else "MISSES"
    print(f"Ebb {verdict} its target: every event, none early, p99 at most {TARGET_P99_MS} ms.")
    return 0 if meets_target["Ebb"] else 1


if __name__ == "__main__":
    sys.exit(main())
