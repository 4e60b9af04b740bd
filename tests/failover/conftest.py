import pytest

from faults import Group


@pytest.fixture
def group(lab) -> Group:
    """Three nodes, all in sync, and their etcd."""
    return Group(lab).start()
