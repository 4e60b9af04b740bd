"""Celery, with Ebb as its broker and its store of results."""

import json
import time
from contextlib import suppress

import pytest
from celery import chord
from kombu.exceptions import OperationalError
from redis import RedisError

from faults import Group, killed
from harness import wait_until

PATIENCE = 90
# A worker that loses its connection forgets the jobs that it has reserved. They stay in the broker,
# but by default go back in the queue only after an hour.
PROMPT_REDELIVERY = {
    "visibility_timeout": 5,
    "unacked_restore_interval": 1,
    "unacked_restore_throttle": 1,
    "unacked_mutex_expire": 5,
}


@pytest.fixture
def start(start_worker, program, monkeypatch):
    """Starts a worker with those settings, and returns the application's module and the worker."""
    apps = []

    def start(**settings):
        monkeypatch.setenv("JOBS_SETTINGS", json.dumps(settings))
        jobs = program("celery_jobs")
        apps.append(jobs.app)
        options = ["--concurrency=2", "--without-mingle", "--loglevel=INFO"]
        worker = start_worker("celery", "--app=celery_jobs", "worker", *options)
        worker.wait_for_log(r"celery@\S+ ready", timeout=PATIENCE)
        return jobs, worker

    yield start
    for app in apps:
        app.close()


def test_a_worker_runs_plain_delayed_retried_and_joined_jobs(start, ebb, url):
    jobs, worker = start(broker_url=url, result_backend=url)
    asked = time.time()
    delayed = jobs.tell_time.apply_async(countdown=1)
    result = jobs.add.delay(40, 2)
    assert result.get(PATIENCE) == 42
    assert ebb("TTL", f"celery-task-meta-{result.id}") > 0
    assert chord([jobs.add.s(n, n) for n in range(10)], jobs.total.s())().get(PATIENCE) == 90
    assert jobs.fail_twice.delay().get(PATIENCE) == 2
    with pytest.raises(ValueError, match="as asked"):
        jobs.fail.delay().get(PATIENCE)
    assert delayed.get(PATIENCE) >= asked + 1
    assert len(jobs.app.control.ping(timeout=PATIENCE, limit=1)) == 1

    worker.stop()
    assert ebb("EXISTS", "celery", "unacked") == 0
    assert "ResponseError" not in worker.log()


def test_accepted_jobs_are_finished_across_a_killed_primary(lab, start):
    group = Group(lab).start()
    sentinels = ";".join(f"sentinel://{host}:{port}" for host, port in group.sentinel_addresses())
    jobs, worker = start(
        broker_url=sentinels,
        broker_transport_options={"master_name": group.name, **PROMPT_REDELIVERY},
        result_backend=sentinels,
        result_backend_transport_options={"master_name": group.name},
        result_backend_always_retry=True,
        task_acks_late=True,
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    accepted = {}

    def submit(count, **options):
        goal, deadline = len(accepted) + count, time.monotonic() + PATIENCE
        while (number := len(accepted)) < goal:
            assert time.monotonic() < deadline, "Celery accepts no jobs"
            with suppress(OperationalError, RedisError):
                accepted[jobs.add.apply_async((number, 1), **options).id] = number + 1

    def finished():
        stored = group.primary()("MGET", *(f"celery-task-meta-{id}" for id in accepted))
        return {each["task_id"]: each["result"] for each in map(json.loads, filter(None, stored))}

    def all_but_one_are_finished():
        # Kombu 5.7 sometimes crashes as it drops a lost connection. Do as a supervisor would.
        if not worker.running:
            worker.wait_for_exit()
            assert "'NoneType' object has no attribute 'hostname'" in worker.log()
            worker.launch()
        return len(finished()) >= len(accepted) - 1

    submit(20, countdown=3)
    submit(100)
    wait_until(finished, "the first result")
    submit(100)
    with killed(group.primary()):
        submit(100)
        # The worker pops a job and only then records it, so one can fall between the two.
        wait_until(
            all_but_one_are_finished,
            lambda: f"{len(accepted) - len(finished())} more jobs to finish",
            timeout=PATIENCE,
        )
        assert finished().items() <= accepted.items()
