"""Debian's redis-cli and redis-benchmark, unchanged."""

import csv
import subprocess

from harness import peer


def run(program, server, *arguments, stdin=""):
    command = [peer(program), "-h", server.host, "-p", str(server.port), *map(str, arguments)]
    result = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=150)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


SESSION = """
SET greeting "hello world" EX 100
GET greeting
GET missing
RPUSH queue a b c
LRANGE queue 0 -1
HSET user name Ada
HGETALL user
ZADD scores 1.5 a
ZRANGE scores 0 -1 WITHSCORES
SMEMBERS missing
INCR greeting
MULTI
INCR counter
EXEC
SELECT 1
DBSIZE
"""


def test_redis_cli_shows_what_it_shows_for_redis(lab):
    for protocol in ("-2", "-3"):
        shown = run("redis-cli", lab.ebb(), protocol, "--no-raw", stdin=SESSION)
        assert shown.startswith('OK\n"hello world"\n(nil)\n(integer) 3\n')
        assert shown == run("redis-cli", lab.redis(), protocol, "--no-raw", stdin=SESSION)


def test_redis_cli_follows_a_subscription(lab, ebb):
    subscriber = lab.spawn(peer("redis-cli"), "-p", ebb.port, "SUBSCRIBE", "news")
    subscriber.wait_for_log("subscribe\nnews\n1\n")
    assert run("redis-cli", ebb, "PUBLISH", "news", "hello") == "1\n"
    subscriber.wait_for_log("message\nnews\nhello\n")


def test_redis_benchmark_completes_its_default_tests(ebb):
    requests = 2000
    rows = csv.DictReader(run("redis-benchmark", ebb, "-n", requests, "--csv").splitlines())
    finished = {row["test"].split()[0] for row in rows}

    assert finished >= {"PING_INLINE", "SET", "LPOP", "SPOP", "ZPOPMIN", "LRANGE_600", "MSET"}
    assert ebb("GET", "counter:__rand_int__") == b"%d" % requests
    assert ebb.info("stats")["total_error_replies"] == 0
