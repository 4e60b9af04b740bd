"""deploy/drill as a user runs it. tests/containers runs it on the compose stack."""

import json
import os
import pty
import re
import resource
import signal
import subprocess
from pathlib import Path
from unittest.mock import Mock
from xml.etree import ElementTree

import pytest

from drilling import run
from drilling.console import Console
from drilling.faults import FAULTS
from drilling.findings import Episode, Findings
from drilling.page import page
from drilling.traffic import Acknowledgement, Traffic
from drilling.up import UpProcesses
from faults.up import PORTS, Up, programs
from harness import REPOSITORY, Client, ebb_sanitizer, wait_until

DRILL = REPOSITORY / "deploy/drill"
# With the slack, a busy machine fails no test, while a sick node that is never dealt with does.
BRISK = ("--rest=0.1", "--rate=100", "--slack=30")
SHORT_STALLS = ("--", "--failover-stall-ms", "2000", "--busy-reply-threshold", "100")


class Drill:
    """A drill in the background."""

    def __init__(self, lab, *arguments):
        self.process = lab.spawn(DRILL, *BRISK, "--report=r", *arguments, environment=programs())

    def finish(self, status):
        assert self.process.wait_for_exit(timeout=170) == status, self.process.log()
        return json.loads(self.file("json"))

    def file(self, suffix):
        return (self.process.folder / f"r.{suffix}").read_text()

    def press_ctrl_c(self):
        os.killpg(self.process.pid, signal.SIGINT)


@pytest.fixture
def up(lab):
    nodes = Up(lab, lab.port(PORTS), lab.folder / "data", "--relay", *SHORT_STALLS)
    yield nodes
    assert nodes.press_ctrl_c() == 0


def call(port, *command):
    with Client("127.0.0.1", port, timeout=2) as client:
        return client(*command)


def primaries(ports):
    return [port for port in ports if call(port, "ROLE")[0] == b"master"]


def refusal(*arguments, stdin=subprocess.DEVNULL):
    result = subprocess.run([DRILL, *arguments], stdin=stdin, capture_output=True, text=True)
    assert result.returncode == 2
    return result.stdout + result.stderr


def test_ebb_comes_through_every_fault_and_other_keys_are_left_alone(lab, up):
    call(up.primary, "RPUSH", "list:0", "mine")
    drill = Drill(lab, "--dir", up.folder, "--hold=0.5", "--yes", "all")
    report = drill.finish(0)

    assert len([each for each in report["faults"] if each["recovered"]]) == 16
    assert "Leaving out clock-jump-primary, clock-jump-replica: start" in drill.process.log()
    assert (report["writes_lost"], report["stale_reads"], report["converged"]) == (0, 0, True)
    assert min(report["writes_acknowledged"], report["reads"], report["expiring_keys"]) > 0
    assert len({term["node"] for term in report["primaries"]}) > 1
    wait_until(lambda: all(call(port, "KEYS", "*") == [b"list:0"] for port in up.ports))
    assert call(up.primary, "LRANGE", "list:0", 0, -1) == [b"mine"]

    labels = {each.text for each in ElementTree.fromstring(drill.file("svg")).iter()}
    assert labels >= {each["fault"] for each in report["faults"]}
    assert drill.file("svg") in drill.file("html")
    assert not re.search(r"\b(src|href)=|url\(|@import", drill.file("html"))


@pytest.mark.parametrize("fault", ["kill-primary", "freeze-primary", "partition-primary"])
def test_a_fault_deposes_the_primary_and_ctrl_c_heals_it(lab, up, fault):
    drill = Drill(lab, "--dir", up.folder, "--hold=1000", fault, "handover")
    victim = drill.process.wait_for_log(rf"{fault} \(node-(\d)\)")[1]
    others = [port for number, port in enumerate(sorted(up.ports), 1) if str(number) != victim]
    drill.process.wait_for_log(rf"(?s){fault} \(.*writes/s on node-[^{victim}]")
    assert len(primaries(others)) == 1

    drill.press_ctrl_c()
    report = drill.finish(130)
    (episode,) = report["faults"]
    assert episode["primary_after"] != episode["node"]
    assert episode["pause"] > 0.5, "a takeover waits for the failover timeout"
    assert (report["interrupted"], report["writes_lost"], report["converged"]) == (True, 0, True)
    wait_until(lambda: [call(port, "DBSIZE") for port in up.ports] == [0] * 3)


def test_no_key_goes_early_or_late_when_a_clock_jumps(lab):
    if ebb_sanitizer():
        pytest.skip("a sanitizer's library must be loaded before libfaketime")
    up = Up(lab, lab.port(PORTS), lab.folder / "data", "--fake-clocks")
    faults = ("clock-jump-primary", "clock-jump-replica")
    report = Drill(lab, "--dir", up.folder, "--hold=1", *faults).finish(0)
    assert [each["primary_after"] for each in report["faults"]] == [
        each["node"] for each in report["faults"]
    ]
    assert report["expiring_keys"] > report["expiring_keys_mistimed"] == 0
    assert up.press_ctrl_c() == 0


def test_a_full_disk_heals_even_if_the_drill_is_killed(lab, up):
    drill = Drill(lab, "--dir", up.folder, "--hold=1000", "full-disk-replica")
    victim = drill.process.wait_for_log(r"full-disk-replica \((node-\d)\)")[1]
    pid = int((up.folder / f"{victim}.pid").read_text())
    wait_until(lambda: resource.prlimit(pid, resource.RLIMIT_FSIZE)[0] == 0)
    drill.process.kill()
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    wait_until(lambda: resource.prlimit(pid, resource.RLIMIT_FSIZE) == usual)


def test_it_finds_a_stuck_primary_that_is_not_replaced_and_heals_it(lab):
    class Misinformed(UpProcesses):
        """Its nodes wait for ten minutes, while the drill is told that they do not wait."""

        def setting(self, node, name):
            return "0" if name == "failover-stall-ms" else super().setting(node, name)

    settings = ("--failover-stall-ms", "600000", "--busy-reply-threshold", "100")
    up = Up(lab, lab.port(PORTS), lab.folder / "data", "--", *settings)
    pace = run.Pace(hold=0.1, rest=0.1, patience=60, rate=100, slack=0)
    drill = run.Drill(Misinformed(up.folder), pace, seed=0, console=Console())
    findings = drill.run([FAULTS["stuck-engine-primary"]])
    unmet, pause = findings.broken_guarantees
    assert "is replaced, and has ended its script" in unmet
    assert "over the limit of 2 s" in pause
    assert (findings.writes_lost, findings.converged) == (0, True)
    assert up.press_ctrl_c() == 0


def test_it_finds_the_writes_that_redis_loses(lab):
    drill = Drill(lab, "--redis", "handover")
    report = drill.finish(1)
    assert 0 < report["writes_lost"] < report["writes_acknowledged"]
    assert "FAILED: " in drill.process.log()
    assert 'path class="lost"' in drill.file("html")


def test_it_finds_expiring_keys_that_go_early(lab, ebb):
    target = Mock(connect=lambda _, timeout: ebb.connect(timeout=timeout))
    target.replica_locators.return_value = []
    with Traffic(target) as traffic:
        traffic.start(writes_per_second=400)
        wait_until(lambda: ebb("FLUSHALL") and traffic.expiry_violations)
    assert "before its deadline" in traffic.expiry_violations[0].detail


def test_it_wipes_only_with_consent_and_names_what_is_impossible(lab):
    up = Up(lab, lab.port(PORTS), lab.folder / "data")
    folder = f"--dir={up.folder}"
    assert "Give --yes" in refusal(folder, "kill-replica", "wipe-replica")
    keyboard, terminal = pty.openpty()
    with open(keyboard, "wb", buffering=0) as keys, open(terminal, "rb") as stdin:
        keys.write(b"\n")
        assert re.search(r"Go on\?.*nothing was done", refusal(folder, "all", stdin=stdin))
    assert "with --relay" in refusal(folder, "partition-primary")
    assert "with --fake-clocks" in refusal(folder, "clock-jump-replica")
    assert "has exited" not in up.script.log()
    assert up.press_ctrl_c() == 0


def test_a_process_id_left_in_a_file_is_not_trusted(lab):
    bystander = lab.spawn("sleep", 100)
    for name in ("node-1", "node-2", "node-3", "etcd"):
        Path(lab.folder, f"{name}.pid").write_text(f"{bystander.pid}\n")
    assert "deploy/up is not running" in refusal(f"--dir={lab.folder}", "kill-primary")
    assert bystander.running


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["explode"], "'explode' is not a fault"),
        (["--up", "--redis"], "choose one of"),
        (["--rate=0"], "not a number above 0"),
        (["--hold=nan"], "not a number above 0"),
        (["--random=-1"], "not a whole number"),
    ],
)
def test_bad_arguments_are_explained(tmp_path, arguments, message):
    assert message in refusal(f"--dir={tmp_path}", *arguments)


def test_pauses_and_terms_come_from_the_acknowledgements():
    findings = Findings("", ["a", "b"], "", 0, "", seconds=5)
    findings.faults = [Episode("", "a", "a", 0.3, recovered=2.4), Episode("", "a", "b", 2.6)]
    seen = [(0.25, "a"), (0.5, "a"), (2, "b"), (2.25, "b"), (2.5, "b"), (3, "b")]
    findings.add_acknowledgements([Acknowledgement(100 + at, node) for at, node in seen], 100)
    assert [each.pause for each in findings.faults] == [1.5, 2], "the last pause never ended"
    assert [(t.node, t.start, t.end) for t in findings.primaries] == [("a", 0.25, 0.5), ("b", 2, 3)]


def test_a_pause_breaks_a_guarantee_only_where_it_has_a_limit():
    findings = Findings("", [], "", 0, "")
    for name, pause, limit in [("free", 9, None), ("within", 2.5, 2), ("over", 2.75, 2)]:
        findings.faults.append(Episode(name, None, "", 0, pause=pause, pause_limit=limit))
    findings.judge_pauses(slack=0.5)
    assert findings.broken_guarantees == ["over: writes paused for 2.75 s, over the limit of 2 s"]


def test_names_and_errors_stay_text_in_the_page():
    findings = Findings("<b>", ["<b>"], "", 0, "", error="<b>", examples=["<b>"])
    findings.faults = [Episode("<b>", "<b>", "<b>", 0)]
    assert "<b>" not in page(findings)
    assert "&lt;b&gt;" in page(findings)
