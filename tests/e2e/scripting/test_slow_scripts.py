"""Scripts that run for long: time, -BUSY, and the ways to stop them."""

import pytest

from harness import ReplyError, wait_for_same_digest, wait_in_sync, wait_until

SPIN = "while true do end"


def refusal(client, *command):
    try:
        client(*command)
    except ReplyError as error:
        return str(error)
    return ""


def start_slow(server, *command):
    caller = server.connect()
    caller.send(*command)
    wait_until(lambda: refusal(server, "PING").startswith("BUSY"))
    return caller


def test_time_stands_still_in_a_script(lab):
    ebb = lab.ebb(busy_reply_threshold=10)
    script = """
        local function real_time()
            return tonumber(redis.call('info', 'server'):match('server_time_usec:(%d+)'))
        end
        local before, start = redis.call('time'), real_time()
        redis.call('set', 'k', 'v', 'px', 20)
        while real_time() < start + 100000 do end
        return {redis.call('pttl', 'k'), before, redis.call('time')}"""
    lifetime, before, after = ebb("EVAL", script, 0)
    assert (lifetime, before) == (20, after)
    assert ebb("EXISTS", "k") == 0


@pytest.mark.parametrize("io_threads", [1, 3])
def test_no_script_can_outlast_a_kill(lab, io_threads):
    ebb = lab.ebb(busy_reply_threshold=1, io_threads=io_threads)
    for script in (
        SPIN,
        f"while true do pcall(function() {SPIN} end) end",
        f"while true do xpcall(function() {SPIN} end, function() {SPIN} end) end",
        f"while true do coroutine.resume(coroutine.create(function() {SPIN} end)) end",
        "local function f(n) for i = 1, n do pcall(coroutine.wrap(f), n - 1) end end f(40)",
        f"pcall(function() {SPIN} end) redis.call('set', 'k', 1)",
        "while true do redis.pcall('get', 'k') end",
        "load(function() return ' ' end)",
    ):
        caller = start_slow(ebb, "EVAL", script, 0)
        caller.send("ECHO", "next")
        assert refusal(ebb, "FUNCTION", "KILL").startswith("BUSY")
        assert ebb("SCRIPT", "KILL") == "OK"
        with pytest.raises(ReplyError, match="killed by user"):
            caller.read()
        assert caller.read() == b"next"
        assert ebb("DBSIZE") == 0


def test_a_client_that_was_served_in_the_scripts_turn_gets_its_reply(lab):
    ebb = lab.ebb(busy_reply_threshold=1, io_threads=1)  # which serves in order of arrival
    earlier, caller = ebb.connect(), ebb.connect()
    assert (caller("PING"), earlier("PING")) == ("PONG", "PONG")
    with ebb.frozen():
        earlier.send("ECHO", "first")
        caller.send("EVAL", SPIN, 0)
    assert earlier.read() == b"first"
    wait_until(lambda: refusal(earlier, "PING").startswith("BUSY"))
    assert earlier("SCRIPT", "KILL") == "OK"


def test_a_slow_function_is_described_and_killed(lab):
    ebb = lab.ebb(busy_reply_threshold=1)
    ebb("FUNCTION", "LOAD", f"#!lua name=l\nredis.register_function('f', function() {SPIN} end)")
    caller = start_slow(ebb, "FCALL", "f", 0, "word")
    newcomer = ebb.connect(protocol=3)
    running = newcomer("FUNCTION", "STATS")[b"running_script"]
    assert running[b"command"] == [b"FCALL", b"f", b"0", b"word"]
    assert newcomer("FUNCTION", "KILL") == "OK"
    with pytest.raises(ReplyError, match="killed by user"):
        caller.read()


def test_a_library_that_never_finishes_loading_is_refused(ebb):
    assert "LOAD timeout" in refusal(ebb, "FUNCTION", "LOAD", f"#!lua name=l\n{SPIN}")


def test_shutdown_nosave_ends_a_writing_script_and_keeps_none_of_it(lab):
    primary = lab.ebb(busy_reply_threshold=1, appendonly=True)
    replica = lab.ebb(replicaof=primary)
    primary("SET", "k", "before")
    wait_in_sync(primary, replica)
    start_slow(primary, "EVAL", f"redis.call('set', 'k', 'half') {SPIN}", 0)
    assert refusal(primary, "SCRIPT", "KILL").startswith("UNKILLABLE")
    assert refusal(primary, "SHUTDOWN").startswith("BUSY")
    primary.shutdown("NOSAVE")
    assert replica("GET", "k") == b"before"
    assert primary.start()("GET", "k") == b"before"
    wait_for_same_digest(primary, replica)
