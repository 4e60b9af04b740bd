"""Debian's redis-cli and redis-benchmark, unchanged."""

import csv
import re
import subprocess

from harness import encode, peer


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


def fill_with_one_large_key_of_each_type(ebb):
    members = [f"member-{number}" for number in range(300)]
    pairs = [word for pair in enumerate(members) for word in pair]
    ebb.pipeline(
        [
            *(["SET", f"small:{number}", "v"] for number in range(500)),
            ["SET", "large:string", "x" * 5000],
            ["RPUSH", "large:list", *members],
            ["SADD", "large:set", *members],
            ["HSET", "large:hash", *pairs],
            ["ZADD", "large:zset", *pairs],
        ]
    )


def biggest_keys(report):
    found = re.findall(r"""^Biggest +(\w+) found '"(.*)"' has (\d+)""", report, re.MULTILINE)
    return {kind: (key, int(size)) for kind, key, size in found}


def test_bigkeys_finds_the_longest_key_of_each_type(ebb):
    fill_with_one_large_key_of_each_type(ebb)
    assert biggest_keys(run("redis-cli", ebb, "--bigkeys")) == {
        "string": ("large:string", 5000),
        **{kind: (f"large:{kind}", 300) for kind in ("list", "set", "hash", "zset")},
    }


def test_memkeys_finds_the_heaviest_key_of_each_type(ebb):
    fill_with_one_large_key_of_each_type(ebb)
    found = biggest_keys(run("redis-cli", ebb, "--memkeys"))
    assert len(found) == 5
    for kind, (key, size) in found.items():
        assert key == f"large:{kind}"
        assert size > 3000


def test_scan_lists_each_matching_key(ebb):
    fill_with_one_large_key_of_each_type(ebb)
    listed = run("redis-cli", ebb, "--scan", "--pattern", "small:*").split()
    assert set(listed) == {f"small:{number}" for number in range(500)}


def test_pipe_loads_a_file_of_commands(ebb):
    commands = b"".join(encode("SET", number, "v") for number in range(20_000))
    assert "errors: 0, replies: 20000" in run("redis-cli", ebb, "--pipe", stdin=commands.decode())
    assert ebb("DBSIZE") == 20_000


def test_stat_shows_keys_memory_clients_and_requests(lab, ebb):
    fill_with_one_large_key_of_each_type(ebb)
    watcher = lab.spawn("stdbuf", "-oL", peer("redis-cli"), "-p", ebb.port, "--stat", "-i", "0.05")
    watcher.wait_for_log(r"\n505 +[\d.]+[KM] +2 +0 +\d+ \(\+[12]\) +\d+")


def test_redis_cli_builds_its_help_from_command_docs(ebb):
    shown = run("redis-cli", ebb, "help", "config", "set")
    assert "CONFIG SET name value [name value ...]" in re.sub(r"\x1b\[[\d;]*m", "", shown)
