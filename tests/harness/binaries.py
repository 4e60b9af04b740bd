"""Where the programs under test, and their peers, are."""

import os
import re
import shutil
from functools import cache
from pathlib import Path
from unittest import SkipTest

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


def peer(name: str, version: str | None = None) -> Path:
    """A program such as redis-server, etcd or redis-cli: from EBB_PEERS, else from PATH.

    With a `version`, such as "7.4", it is a program of that release of Redis, which Debian lacks.
    The test is skipped if that is missing.
    """
    if found := _find(f"{name}-{version}" if version else name):
        return found
    if version:
        raise SkipTest(
            f"needs Redis {version}: put micromamba on the PATH and run tests/run without "
            f"EBB_PEERS, or link it as {_peers_folder() / name}-{version}"
        )
    raise FileNotFoundError(f"{name} is not in {_peers_folder()}: run tests/run, or set EBB_PEERS")


def has_redis(version: str) -> bool:
    return _find(f"redis-server-{version}") is not None


def _peers_folder() -> Path:
    return Path(os.environ.get("EBB_PEERS") or REPOSITORY / "build/peers/bin").absolute()


def _find(name: str) -> Path | None:
    found = shutil.which(name, path=_peers_folder()) or shutil.which(name)
    # Links stay unresolved, because Redis chooses its mode by the name that it was called by.
    return Path(found) if found else None
