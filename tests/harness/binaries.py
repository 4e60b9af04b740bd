"""Where the programs under test, and their peers, are."""

import os
import re
import shutil
from functools import cache
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]


def ebb_server() -> Path:
    path = Path(os.environ.get("EBB_SERVER") or REPOSITORY / "build/ebb-server").absolute()
    if not path.is_file():
        raise FileNotFoundError(f"{path} is missing: build it, or set EBB_SERVER")
    return path


@cache
def ebb_sanitizer() -> str | None:
    """The one that the server under test was built with, if any: asan or tsan."""
    found = re.search(rb"__([at]san)_init", ebb_server().read_bytes())
    return found[1].decode() if found else None


def peer(name: str) -> Path:
    """A program such as redis-server, etcd or redis-cli: from EBB_PEERS, else from PATH."""
    folder = Path(os.environ.get("EBB_PEERS") or REPOSITORY / "build/peers/bin").absolute()
    found = shutil.which(name, path=folder) or shutil.which(name)
    if not found:
        raise FileNotFoundError(f"{name} is not in {folder}: run tests/run, or set EBB_PEERS")
    # Links stay unresolved, because Redis chooses its mode by the name that it was called by.
    return Path(found)
