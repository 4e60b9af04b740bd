"""Fixtures for every Python test. The harness package's docstring shows how to use them."""

from collections.abc import Iterator
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")

from faults import Network  # noqa: E402
from harness import Lab, Server  # noqa: E402


@pytest.fixture
def lab(tmp_path: Path) -> Iterator[Lab]:
    """Starts processes for one test, and ends them after it."""
    with Lab(tmp_path) as lab:
        yield lab


@pytest.fixture
def ebb(lab: Lab) -> Server:
    """One running Ebb with the harness's default settings."""
    return lab.ebb()


@pytest.fixture
def network(tmp_path: Path) -> Iterator[Network]:
    """Moves the test into a private network. Ask for it before `lab`, so that it ends last."""
    if reason := Network.why_unavailable():
        pytest.skip(reason)
    with Network(tmp_path / "network") as network:
        yield network


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Shows the end of each process's log under a failed test."""
    report = yield
    # By the end of the teardown the logs may be gone, and its failures quote them anyway.
    if report.failed and report.when != "teardown":
        for value in (getattr(item, "funcargs", None) or {}).values():
            if isinstance(value, Lab):
                report.sections += [(f"log of {p}", p.log_tail()) for p in value.processes]
    return report
