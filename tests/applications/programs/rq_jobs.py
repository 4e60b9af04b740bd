"""Functions for an RQ worker to run."""

import time

from rq import get_current_job


def add(first, second):
    return first + second


def double_the_earlier_result():
    return 2 * get_current_job().dependency.return_value()


def tell_time():
    return time.time()


def fail():
    get_current_job().connection.incr("attempts")
    raise ValueError("as asked")
