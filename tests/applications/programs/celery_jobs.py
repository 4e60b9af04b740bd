"""A Celery application. JOBS_SETTINGS holds its settings, as JSON."""

import json
import os
import time

from celery import Celery

app = Celery("celery_jobs", set_as_current=False)
app.conf.update(json.loads(os.environ["JOBS_SETTINGS"]))


@app.task(shared=False)
def add(first, second):
    return first + second


@app.task(shared=False)
def total(numbers):
    return sum(numbers)


@app.task(shared=False)
def tell_time():
    return time.time()


@app.task(shared=False, bind=True)
def fail_twice(self):
    if self.request.retries < 2:
        raise self.retry(countdown=0.05)
    return self.request.retries


@app.task(shared=False)
def fail():
    raise ValueError("as asked")
