"""The current redis-py, with its default settings and with the older protocol."""

import asyncio

import pytest
import redis
import redis.asyncio

from harness import wait_until


@pytest.fixture(params=[{}, {"protocol": 2}], ids=["defaults", "resp2"])
def options(request, ebb):
    return {"host": ebb.host, "port": ebb.port, **request.param}


@pytest.fixture
def client(options):
    with redis.Redis(**options) as client:
        yield client


def test_each_value_type_comes_back_as_the_library_promises(client):
    assert client.set(b"\x00\xff\r\n", b"\x00\r\n")
    assert client.mget(b"\x00\xff\r\n", "missing") == [b"\x00\r\n", None]
    assert client.incrbyfloat("number", 1.5) == 1.5
    assert client.rpush("list", "a", "b") == 2
    assert client.lrange("list", 0, -1) == [b"a", b"b"]
    assert client.hset("hash", mapping={"a": 1, "b": 2}) == 2
    assert client.hgetall("hash") == {b"a": b"1", b"b": b"2"}
    assert client.sadd("set", 1, "x") == 2
    assert client.smembers("set") == {b"1", b"x"}
    assert client.zadd("zset", {"a": 0.1, "b": float("inf")}) == 2
    assert client.zrange("zset", 0, -1, withscores=True) == [(b"a", 0.1), (b"b", float("inf"))]


def test_errors_become_exceptions_and_the_connection_stays(client):
    client.set("k", "v")
    connection_id = client.client_id()
    with pytest.raises(redis.ResponseError, match="WRONGTYPE"):
        client.lpush("k", "x")
    assert client.client_id() == connection_id


def test_a_transaction_is_aborted_when_its_watched_key_changes(client, ebb):
    with client.pipeline() as pipeline:
        assert pipeline.incr("k").expire("k", 100).execute() == [1, True]
        pipeline.watch("k")
        ebb("INCR", "k")
        pipeline.multi()
        with pytest.raises(redis.WatchError):
            pipeline.set("k", 0).execute()
    assert client.get("k") == b"2"


def test_scan_iterators_see_everything(client):
    names = {b"name:%d" % number for number in range(1000)}
    client.mset(dict.fromkeys(names, 1))
    client.sadd("set", *names)
    assert set(client.scan_iter("name:*")) == set(client.sscan_iter("set")) == names


def test_a_listener_hears_of_an_expiry(client):
    client.config_set("notify-keyspace-events", "Ex")
    with client.pubsub() as listener:
        listener.psubscribe("__keyevent@*__:expired")
        assert wait_until(listener.get_message)["type"] == "psubscribe"
        client.set("session", "v", px=20)
        assert wait_until(listener.get_message)["data"] == b"session"


def test_the_library_parses_administrative_replies(client):
    client.client_setname("worker")
    client.set("k", "v", ex=100)
    assert client.info()["db0"]["expires"] == 1
    assert client.config_get("databases") == {"databases": "16"}
    assert client.client_info()["lib-name"].startswith("redis-py")
    assert "worker" in [entry["name"] for entry in client.client_list()]
    assert client.command()["get"]["arity"] == 2


def test_an_asyncio_worker_is_woken_by_a_job(options):
    async def scenario():
        async with redis.asyncio.Redis(**options) as client:
            worker = asyncio.create_task(client.blpop(["jobs"]))
            while not (await client.info("clients"))["blocked_clients"]:
                assert not worker.done()
            await client.rpush("jobs", "one")
            return await worker

    assert list(asyncio.run(scenario())) == [b"jobs", b"one"]
