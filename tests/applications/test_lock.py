"""redis-py's Lock, which releases and extends by script."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from redis import Redis, Sentinel
from redis.exceptions import LockNotOwnedError

from faults import Group, killed


def test_contenders_take_turns(url):
    client = Redis.from_url(url)

    def count_without_incr(_):
        with client.lock("lock", timeout=1000, sleep=0.001):
            client.set("count", int(client.get("count") or 0) + 1)

    with ThreadPoolExecutor(4) as contenders:
        list(contenders.map(count_without_incr, range(200)))
    assert client.get("count") == b"200"
    assert not client.exists("lock")


def test_a_lock_that_has_expired_passes_on_and_its_old_holder_cannot_touch_it(url):
    client = Redis.from_url(url)
    old, new = client.lock("lock", timeout=0.05), client.lock("lock", timeout=1000, sleep=0.01)
    assert old.acquire()
    assert new.acquire(blocking_timeout=30)
    for attempt in (lambda: old.extend(5), old.reacquire, old.release):
        with pytest.raises(LockNotOwnedError):
            attempt()
    assert new.extend(1000)
    assert client.ttl("lock") > 1000


def test_a_lock_is_still_held_after_a_failover_and_can_be_released(lab):
    group = Group(lab).start()
    client = Sentinel(group.sentinel_addresses()).master_for(group.name)
    lock = client.lock("lock", timeout=1000)
    assert lock.acquire()
    assert lock.extend(1)
    with killed(group.primary()):
        group.wait_until_whole()
        client.connection_pool.disconnect()
        assert not client.lock("lock").acquire(blocking=False)
        assert lock.extend(1)
        lock.release()
        assert client.lock("lock").acquire(blocking=False)
