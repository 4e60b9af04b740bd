"""One member answers heartbeats but runs no commands: it is in a script, asleep or loading."""

import time
import urllib.error
import urllib.request
from contextlib import suppress

import pytest

from faults import Group
from faults.sickness import (
    ENDLESS_STALL,
    STALL,
    TIMEOUT,
    keep_writing,
    make_replica,
    quick_group,
    writing,
)
from harness import Client, ReplyError, Server, wait_until
from harness.disk import FaultyDisk

WRITES_THEN_LOOPS = "redis.call('set', 'half-run', 1) redis.log(3, 'looping') while true do end"
ONLY_LOOPS = "redis.log(3, 'looping') while true do end"


def start_script(node: Server, command: str, script: str) -> Client:
    earlier = node.log().count("looping")
    client = node.connect()
    client.send(command, script, 0)
    wait_until(lambda: node.log().count("looping") > earlier, "the script to start")
    return client


def others(group: Group, *nodes: Server) -> list[Server]:
    return [node for node in group.nodes if node not in nodes]


def http_status(node: Server, path: str) -> int:
    url = f"http://{node.host}:{node.settings['http_port']}{path}"
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
            return response.status
    except urllib.error.HTTPError as error:
        with error:
            return error.code


@pytest.mark.parametrize("how", ["dies", "hands over"])
def test_a_replica_in_a_script_is_passed_over_when_the_primary(lab, how):
    group = quick_group(lab, stall=ENDLESS_STALL, busy_reply_threshold=100)
    stuck = group.nodes[0]
    stuck.settings["replica_priority"] = 1
    primary = make_replica(group.start(), stuck)
    (other,) = others(group, stuck, primary)
    with writing(group, sick=stuck, longest_wait=2 * TIMEOUT) as workload:
        start_script(stuck, "EVAL_RO", ONLY_LOOPS)
        try:
            workload.wait_for_progress()  # Now it has batches that it cannot apply.
            if how == "dies":
                primary.kill()
            else:
                assert group.ask(primary, "FAILOVER") == "OK"
            group.primary(among=[other])
            workload.wait_for_progress()
        finally:
            # The node may have ended the script by itself.
            with suppress(ReplyError, ConnectionError):
                stuck("SCRIPT", "KILL")


@pytest.mark.parametrize("asked", [False, True], ids=["by itself", "on request"])
def test_a_primary_in_an_endless_script_is_replaced_and_rejoins_without_its_write(lab, asked):
    group = quick_group(lab, stall=ENDLESS_STALL if asked else STALL).start()
    stuck = group.primary()
    run = stuck.info("server")["run_id"]
    with writing(group, sick=stuck, longest_wait=2 * TIMEOUT + (0 if asked else STALL)):
        client = start_script(stuck, "EVAL", WRITES_THEN_LOOPS)
        if asked:
            assert group.ask(others(group, stuck)[0], "FAILOVER") == "OK"
        group.primary(among=others(group, stuck))
        with pytest.raises(ConnectionError):
            client.read()
    assert [node("EXISTS", "half-run") for node in group.nodes] == [0, 0, 0]
    assert stuck.info("server")["run_id"] == run, "it had no need to restart"


def test_a_stuck_primary_that_nobody_can_replace_fails_its_health_checks(lab):
    group = quick_group(lab, 2, busy_reply_threshold=100, min_in_sync=1)
    stuck, reader = group.nodes
    stuck.settings["http_port"] = lab.port()
    reader.settings["replica_priority"] = 0
    group.start()
    paths = ["/healthz", "/readyz", "/primary"]
    wait_until(lambda: [http_status(stuck, path) for path in paths] == [200] * 3)
    start_script(stuck, "EVAL", ONLY_LOOPS)
    try:
        wait_until(lambda: [http_status(stuck, path) for path in paths] == [503] * 3)
        with pytest.raises(ReplyError):
            group.ask(reader, "FAILOVER")
    finally:
        stuck("SCRIPT", "KILL")
    wait_until(lambda: [http_status(stuck, path) for path in paths] == [200] * 3)


def test_a_script_that_is_retried_does_not_depose_each_node_in_turn(lab):
    stall = 0.7
    group = quick_group(lab, stall=stall).start()
    first = group.primary()
    start_script(first, "EVAL", WRITES_THEN_LOOPS)
    group.primary(among=others(group, first))

    second = group.wait_until_whole()
    began = time.monotonic()
    start_script(second, "EVAL", WRITES_THEN_LOOPS)
    group.primary(among=others(group, second))
    assert time.monotonic() - began > 3 * stall
    assert group.wait_until_whole()("EXISTS", "half-run") == 0


def test_long_scripts_and_commands_run_on_under_failover_busy_primary_no(lab):
    stall = 0.4
    group = quick_group(lab, stall=stall, failover_busy_primary=False, busy_reply_threshold=1500)
    primary, epoch = group.start().primary(), group.epoch()
    script = start_script(primary, "EVAL", ONLY_LOOPS)
    assert primary("SCRIPT", "KILL") == "OK"  # It is read once the threshold has passed.
    with pytest.raises(ReplyError, match="killed by user"):
        script.read()
    assert primary("DEBUG", "SLEEP", 4 * stall) == "OK"
    assert (group.wait_until_whole(), group.epoch()) == (primary, epoch)


def test_a_primary_that_is_stuck_outside_a_script_is_replaced_and_restarts_itself(lab):
    group = quick_group(lab).start()
    stuck = group.primary()
    before = stuck.info("server")
    with writing(group, sick=stuck, longest_wait=STALL + 2 * TIMEOUT) as workload:
        client = stuck.connect()
        client.send("DEBUG", "SLEEP", 1000)
        group.primary(among=others(group, stuck))
        workload.wait_for_progress()
        with pytest.raises(ConnectionError):
            client.read()
        stuck.wait_until_ready()
    after = stuck.info("server")
    assert after["process_id"] == before["process_id"]
    assert after["run_id"] != before["run_id"]


def test_a_member_that_is_loading_is_not_in_sync_and_not_handed_over_to(lab):
    group = quick_group(lab, 2, stall=ENDLESS_STALL).start()
    primary, (other,) = group.primary(), group.replicas()
    primary.pipeline(("SET", number, "v") for number in range(1000))
    # Without the start of the log, a newcomer needs a snapshot.
    primary("BGREWRITEAOF")
    wait_until(lambda: not primary.info("persistence")["aof_rewrite_in_progress"])
    newcomer = group.add_node(replica_priority=1, http_port=lab.port())
    disk = FaultyDisk(newcomer)

    with writing(group, sick=newcomer, longest_wait=2 * TIMEOUT) as workload:
        with disk.stalled("read", ".base.rdb"):
            newcomer.launch()
            disk.wait_until_reached("read")
            primary.wait_for_log(f"Replica {newcomer.address} is online")
            keep_writing(workload, 2 * TIMEOUT)
            assert newcomer.info("persistence")["loading"] == 1
            assert set(group.in_sync(primary)) == {primary, other}
            assert http_status(newcomer, "/readyz") == 503

            with pytest.raises(ReplyError):
                primary("FAILOVER", "TO", newcomer.host, newcomer.port)
            assert primary("FAILOVER") == "OK"
            group.primary(among=[other])
            workload.wait_for_progress()
        newcomer.wait_until_ready()
