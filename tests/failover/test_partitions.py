"""Clients' histories stay linearizable through partitions. soak.py runs more faults, for longer."""

import pytest

from faults import Network, Outcome
from faults.campaign import run_campaign

# Each lasts two failover timeouts, long enough for the group to act on it.
SERIES = {
    "both ways": [
        "isolate the primary",
        "cut the primary from its replicas",
        "cut the primary from one replica",
    ],
    "one way": ["deafen the primary", "mute the primary"],
    "with a crash": [
        "isolate a replica, then kill the primary",
        "cut the primary from etcd, then kill a replica",
    ],
}


@pytest.mark.parametrize("series", SERIES)
def test_no_result_is_lost_duplicated_reordered_or_stale_through_partitions(tmp_path, series):
    if reason := Network.why_unavailable():
        pytest.skip(reason)
    verdict = run_campaign(tmp_path, [(fault, 2) for fault in SERIES[series]], seed=1)
    assert not verdict.violations, verdict
    assert verdict.appends[Outcome.UNKNOWN] > 0, "the partitions did not bite"
