"""RQ, which keeps results in streams."""

import time
from datetime import timedelta

from redis import Redis
from rq import Queue, Retry, Worker

from harness import wait_until


def test_a_worker_runs_plain_dependent_scheduled_and_failing_jobs(start_worker, ebb, url, program):
    jobs = program("rq_jobs")
    queue = Queue(connection=Redis.from_url(url))
    first = queue.enqueue(jobs.add, 20, 1)
    second = queue.enqueue(jobs.double_the_earlier_result, depends_on=first)
    hopeless = queue.enqueue(jobs.fail, retry=Retry(max=2))
    asked = time.time()
    later = queue.enqueue_in(timedelta(seconds=2), jobs.tell_time)

    worker = start_worker("rq.cli", "worker", "--with-scheduler", "--url", url)
    assert second.latest_result(timeout=60).return_value == 42
    # RQ schedules in whole seconds.
    assert later.latest_result(timeout=60).return_value >= int(asked) + 2
    wait_until(lambda: hopeless in queue.failed_job_registry, "the job to be given up")
    assert "ValueError: as asked" in wait_until(hopeless.latest_result).exc_string
    assert ebb("GET", "attempts") == b"3"
    assert Worker.count(queue=queue) == 1
    finished = {first.id, second.id, later.id}
    wait_until(lambda: set(queue.finished_job_registry.get_job_ids()) == finished)
    assert len(queue) == 0
    assert "ResponseError" not in worker.log()
