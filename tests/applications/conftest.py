"""Real applications, unchanged. Their own code is in programs/."""

import importlib
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest

PROGRAMS = Path(__file__).parent / "programs"


@pytest.fixture
def url(ebb):
    return f"redis://{ebb.address}/0"


@pytest.fixture
def program(monkeypatch):
    """Imports a module of programs/ afresh. The test's processes can import it too."""
    monkeypatch.syspath_prepend(PROGRAMS)
    monkeypatch.setenv("PYTHONPATH", str(PROGRAMS))

    def load(name):
        sys.modules.pop(name, None)
        return importlib.import_module(name)

    return load


@pytest.fixture
def start_worker(lab):
    """Runs a Python module. In the end, the processes that it has forked go too."""
    workers = []

    def start(*arguments):
        workers.append(lab.spawn(sys.executable, "-m", *arguments))
        return workers[-1]

    yield start
    for worker in workers:
        worker.kill()
        with suppress(ProcessLookupError):
            os.killpg(worker.pid, signal.SIGKILL)
