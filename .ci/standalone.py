"""Checks that each C++ source file compiles by itself, and not only when joined to its folder.

Nearly all the time would go into parsing the libraries' headers, so sets of those are precompiled.
A file is given a set only if it includes every header in it, so no missing include is hidden.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

from lint_units import REPOSITORY
from tidy import PARTS, preprocessor_flags, sources_by_folder

Headers = frozenset[str]

_INCLUDE = re.compile(r'^#include ([<"](.+)[>"])', re.M)
_COMPILER = (
    "clang++-19",
    "-Wno-everything",
    # These find a function that only another source file defines, where the linker cannot see it.
    "-Werror=undefined-inline",
    "-Werror=undefined-internal",
)


@cache
def library_headers(path: Path) -> Headers:
    """Those that the file includes, itself or through the project's headers."""
    headers: set[str] = set()
    for written, name in _INCLUDE.findall(path.read_text()):
        own = REPOSITORY / name
        headers |= library_headers(own) if own.is_file() else {written}
    return frozenset(headers)


def parsing_cost(headers: Headers) -> int:
    """A rough guess: other libraries' headers are larger than the standard library's."""
    return sum(5 if "/" in header else 1 for header in headers)


def choose_precompiled(folders: list[list[Path]]) -> dict[Path, Headers]:
    """Adds the set that saves the most parsing, until none saves more than it costs to make."""
    sources = [source for folder in folders for source in folder]
    candidates = {library_headers(source) for source in sources}
    candidates |= {frozenset.intersection(*map(library_headers, folder)) for folder in folders}
    options = [
        (parsing_cost(headers), headers, [s for s in sources if headers <= library_headers(s)])
        for headers in sorted(candidates, key=sorted)
    ]
    chosen: dict[Path, Headers] = {}
    saved = dict.fromkeys(sources, 0)

    def gain(option: tuple[int, Headers, list[Path]]) -> int:
        cost, _, users = option
        return sum(max(0, cost - saved[user]) for user in users) - 2 * cost

    while gain(best := max(options, key=gain)) > 0:
        cost, headers, users = best
        for user in users:
            if cost > saved[user]:
                chosen[user], saved[user] = headers, cost
    return chosen


def compiles(*arguments: str | Path) -> bool:
    result = subprocess.run(
        [*_COMPILER, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        check=False,
    )
    print(result.stdout, end="", flush=True)
    return result.returncode == 0


def check(sources: list[Path], headers: Headers, flags: list[str]) -> list[Path]:
    """Returns the sources that do not compile."""
    with tempfile.TemporaryDirectory() as folder:
        text, precompiled = Path(folder, "libraries.h"), Path(folder, "libraries.pch")
        text.write_text("".join(f"#include {header}\n" for header in sorted(headers)))
        options = ("-xc++-header", "-fpch-instantiate-templates")
        if not compiles(*flags, *options, text, "-o", precompiled):
            return sources
        options = ("-fsyntax-only", "-include-pch")
        return [source for source in sources if not compiles(*flags, *options, precompiled, source)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="a configured folder with the tests switched on")
    parser.add_argument("folders", type=Path, nargs="*", help="check only these and those within")
    arguments = parser.parse_args()
    found = sources_by_folder(arguments.folders or [REPOSITORY / part for part in PARTS])
    folders = [cc for files in found.values() if (cc := [f for f in files if f.suffix == ".cc"])]
    if not folders:
        parser.error("there is no C++ source file to check")
    chosen = choose_precompiled(folders)
    groups: dict[Headers, list[Path]] = {}
    for folder in folders:
        for source in folder:
            groups.setdefault(chosen.get(source, frozenset()), []).append(source)
    flags = preprocessor_flags(arguments.build.resolve())
    # Largest first, so that no core is left alone with a long one at the end.
    order = sorted(groups, key=lambda headers: len(groups[headers]), reverse=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = pool.map(lambda headers: check(groups[headers], headers, flags), order)
        failed = sorted(source for sources in results for source in sources)
    for source in failed:
        print(f"{source.relative_to(REPOSITORY)} does not compile by itself.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
