"""Making a server write its files, and finding them."""

import random
import shutil
import subprocess
from pathlib import Path

from drilling.resp import Argument

from .binaries import ebb_server
from .servers import Server
from .waiting import wait_until

YEAR_2100_MS = 4_102_444_800_000


def store_every_kind_of_value(server: Server, prefix: str = "") -> None:
    """Each type, small and large, binary, with and without a deadline, in two databases."""
    noise = random.Random(1).randbytes(3000)
    many = range(600)
    values: dict[str, tuple[Argument, ...]] = {
        "empty": ("SET", ""),
        "integer": ("SET", -70000),
        "padded": ("SET", "007"),
        "noise": ("SET", noise),
        "repetitive": ("SET", "\r\n#EBB1 \0" * 200),
        "small list": ("RPUSH", "a", 1, "", -(2**63), 2**40),
        "large list": ("RPUSH", noise, *many),
        "integers": ("SADD", 1, -40000, 2**40),
        "small set": ("SADD", "a", 1),
        "large set": ("SADD", "x", *many),
        "small hash": ("HSET", "f", "v", 1, 2),
        "large hash": ("HSET", "noise", noise[:100], *many),
        "small zset": ("ZADD", "-inf", "a", "0.1", "b", "5e-324", "c", "1e300", "d", "inf", 5),
        "large zset": ("ZADD", *many),
    }
    with server.connect() as client:
        client.pipeline((command, prefix + key, *rest) for key, (command, *rest) in values.items())
        client("PEXPIREAT", prefix + "small hash", YEAR_2100_MS + 1)
        client("SELECT", 15)
        client("SET", prefix.encode() + b"\xff\0", "v", "PXAT", YEAR_2100_MS)


def wait_for_background_jobs(server: Server) -> None:
    busy = ("rdb_bgsave_in_progress", "aof_rewrite_in_progress", "aof_rewrite_scheduled")
    wait_until(lambda: not any(map(server.info("persistence").get, busy)), "saves and rewrites")


def rewrite_aof(server: Server) -> None:
    server("BGREWRITEAOF")
    wait_for_background_jobs(server)
    assert server.info("persistence")["aof_last_bgrewrite_status"] == "ok"


def manifest_of(server: Server) -> Path:
    return server.folder / "appendonlydir/appendonly.aof.manifest"


def aof_files(server: Server) -> list[Path]:
    """Those that the manifest lists, in its order."""
    manifest = manifest_of(server)
    lines = manifest.read_text().splitlines()
    return [manifest.with_name(line.split()[1]) for line in lines if line.startswith("file ")]


def start_on_copy(server: Server, folder: Path) -> Server:
    """Starts a server that is not running on a copy of the files in `folder`."""
    shutil.copytree(folder, server.folder, dirs_exist_ok=True)
    return server.start()


def run_offline(flag: str, folder: Path) -> tuple[int, str]:
    """The exit status and output of `ebb-server --check` or `--repair`."""
    command = [str(ebb_server()), flag, str(folder)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    return done.returncode, done.stdout + done.stderr
