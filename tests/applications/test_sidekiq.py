"""Debian's Sidekiq."""

import json
import os
import subprocess
from pathlib import Path

from harness import peer, wait_until

JOBS = Path(__file__).parent / "programs/sidekiq_jobs.rb"


def test_a_worker_runs_queued_and_scheduled_jobs_and_buries_one_that_fails(lab, ebb, url):
    def ruby(*arguments):
        environment = {**os.environ, "REDIS_URL": url}
        return subprocess.check_output([peer("ruby"), JOBS, *arguments], env=environment)

    ruby()
    worker = lab.spawn(peer("sidekiq"), "--require", JOBS, environment={"REDIS_URL": url})
    late = wait_until(lambda: ebb("GET", "seconds late"), "the scheduled job", timeout=90)
    assert float(late) >= 0
    wait_until(lambda: ebb("LLEN", "squares") >= 50 and ebb("ZCARD", "dead"), "the other jobs")
    assert sorted(map(int, ebb("LRANGE", "squares", 0, -1))) == [n * n for n in range(1, 51)]
    wait_until(lambda: ebb("SCARD", "processes") == 1, "the worker's heartbeat")

    worker.stop()
    counts = {"processed": 52, "failed": 1, "enqueued": 0, "scheduled_size": 0, "dead_size": 1}
    assert json.loads(ruby("stats").splitlines()[-1]) == counts
    assert "CommandError" not in worker.log()
