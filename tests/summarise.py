"""Adds up the JUnit reports in a folder for tests/run, and exits non-zero unless all is well."""

import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def outcome(case: ElementTree.Element) -> str:
    if case.find("failure") is not None or case.find("error") is not None:
        return "failed"
    if case.find("skipped") is not None or case.get("status") == "notrun":
        return "skipped"
    return "passed"


def describe(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[word]} {word}" for word in ("passed", "failed", "skipped"))


def summarise_suite(status_file: Path) -> Counter[str]:
    report = status_file.with_suffix(".xml")
    cases = list(ElementTree.parse(report).iter("testcase")) if report.exists() else []
    counts = Counter(outcome(case) for case in cases)
    failures = [f"{c.get('classname')}.{c.get('name')}" for c in cases if outcome(c) == "failed"]
    # A crash leaves no report, and a leak is found after the report is written.
    status = int(status_file.read_text())
    if not failures and (status != 0 or not cases):
        counts["failed"] += 1
        failures.append(f"exit status {status} after {len(cases)} reported tests")
    print(f"{status_file.stem:<20}{describe(counts)}")
    for failure in failures:
        print(f"    FAILED {failure}")
    return counts


def main(folder: Path) -> int:
    print("== Summary")
    total = sum(map(summarise_suite, sorted(folder.glob("*.status"))), Counter[str]())
    print(describe(total))
    return 1 if total["failed"] or not total["passed"] else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
