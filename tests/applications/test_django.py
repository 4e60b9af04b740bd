"""django-redis, as Django's cache and session store."""

import django
import pytest
from django.conf import settings
from django.contrib.sessions.backends.cache import SessionStore
from django.core.cache import caches
from django.test import override_settings
from django_redis.pool import ConnectionFactory

from harness import wait_until


@pytest.fixture
def cache(url):
    if not settings.configured:
        settings.configure(SECRET_KEY="for tests")
        django.setup()
    backend = {"BACKEND": "django_redis.cache.RedisCache", "LOCATION": url}
    with override_settings(CACHES={"default": backend}):
        yield caches["default"]
    ConnectionFactory._pools.clear()


def test_values_are_stored_counted_and_deleted_by_pattern(cache):
    cache.set_many({"user:1": {"name": "é"}, "user:2": [1.5, None], "hits": 1})
    assert not cache.add("hits", 100)
    assert (cache.incr("hits", 9), cache.decr("hits")) == (10, 9)
    with pytest.raises(ValueError, match="not found"):
        cache.incr("absent")
    assert cache.get_many(["user:1", "absent"]) == {"user:1": {"name": "é"}}
    assert cache.delete_pattern("user:*") == 2
    assert cache.keys("*") == ["hits"]


def test_timeouts_are_set_changed_and_kept(cache):
    cache.set("page", "text", timeout=1000)
    assert 0 < cache.ttl("page") <= 1000
    assert cache.persist("page")
    assert cache.ttl("page") is None
    assert cache.touch("page", timeout=0.05)
    wait_until(lambda: cache.get("page") is None, "the page to expire")


def test_a_lock_keeps_others_out(cache):
    with cache.lock("report", timeout=1000):
        assert not cache.lock("report").acquire(blocking=False)
    assert cache.lock("report").acquire(blocking=False)


def test_a_session_lasts_until_its_expiry(cache):
    session = SessionStore()
    session["basket"] = ["tea"]
    session.save()
    assert SessionStore(session.session_key)["basket"] == ["tea"]
    session.set_expiry(1)
    session.save()
    wait_until(lambda: "basket" not in SessionStore(session.session_key), "the session to end")
