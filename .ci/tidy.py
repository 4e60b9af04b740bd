"""Runs clang-tidy on all C++, several folders to a translation unit.

Most of clang-tidy's time goes into the libraries' headers, so reading them once for many files is
many times quicker.
"""

import argparse
import json
import os
import re
import shlex
import subprocess
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lint_units import REPOSITORY, Unit, join

PARTS = ("persistence", "replication", "server", "tests")


def sources_by_folder(roots: list[Path]) -> dict[Path, list[Path]]:
    """Headers are listed too, so that one which nothing includes is still checked."""
    folders = defaultdict(list)
    for pattern in ("*.cc", "*.h"):
        for source in sorted({path for root in roots for path in root.resolve().rglob(pattern)}):
            folders[source.parent].append(source)
    return folders


def preprocessor_flags(build: Path) -> list[str]:
    """The standard, include paths and definitions of all the build's files together."""
    flags: dict[str, None] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = iter(shlex.split(entry["command"]))
        for word in words:
            if word == "-isystem":
                flags[word + next(words)] = None
            elif word.startswith(("-std=", "-I", "-D")):
                flags[word] = None
    return list(flags)


def check(unit: Unit, build: Path, flags: list[str]) -> bool:
    names = [folder.relative_to(REPOSITORY) for folder in unit.folders]
    file = build / "lint" / ("-".join(names[0].parts) + ".cc")
    file.parent.mkdir(exist_ok=True)
    file.write_text("".join(f'#include "{source}"\n' for source in unit.sources))
    started = time.monotonic()
    result = subprocess.run(
        [
            "clang-tidy-19",
            "--quiet",
            f"--config-file={REPOSITORY / '.clang-tidy'}",
            # Findings in a template can depend on its user, so all our headers stay in view.
            f"--header-filter=^{re.escape(str(REPOSITORY))}/({'|'.join(PARTS)})/",
            file,
            "--",
            *flags,
        ],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        check=False,
    )
    findings = result.stdout if result.returncode else ""
    label = f"{' '.join(map(str, names))}: {time.monotonic() - started:.0f} s"
    if len(names) > 1 and (error := re.search(r".*\[clang-diagnostic-error]", findings)):
        print(f"{label}. They do not compile as one, so are checked apart: {error[0]}", flush=True)
        apart = [Unit([f], [s for s in unit.sources if s.parent == f]) for f in unit.folders]
        outcomes = [check(single, build, flags) for single in apart]
        return all(outcomes)
    print(findings + label, flush=True)
    return result.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="a configured folder with the tests switched on")
    parser.add_argument("folders", type=Path, nargs="*", help="check only these and those within")
    arguments = parser.parse_args()
    for root in arguments.folders:
        if not sources_by_folder([root]):
            parser.error(f"there is no C++ under {root}")
    folders = sources_by_folder(arguments.folders or [REPOSITORY / part for part in PARTS])
    build = arguments.build.resolve()
    flags = preprocessor_flags(build)
    # Largest first, so that no core is left alone with a long one at the end.
    order = sorted(join(folders), key=lambda unit: unit.size, reverse=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(lambda unit: check(unit, build, flags), order))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
