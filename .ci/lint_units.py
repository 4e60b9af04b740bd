"""Joins folders of C++ into as few translation units as their names allow."""

import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[1]
# Enough units to keep every core busy until near the end.
MOST_BYTES = 260_000

_INCLUDE = re.compile(r'^#include "(.+)"', re.M)
# Formatted code declares the names of a namespace, and only those, without indentation.
_TYPE = re.compile(r"^(?:class|struct|enum class|using) (\w+)(?: final)? [{:=]", re.M)
_OTHER = re.compile(
    r"^(?!using|namespace|template)[\w\[][^(={;\n]* [*&]?(\w+)(?:\(| =|\[|\{)", re.M
)


@dataclass
class Unit:
    folders: list[Path] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)

    @property
    def size(self) -> int:
        return sum(source.stat().st_size for source in self.sources)

    def clashes_with(self, other: "Unit") -> bool:
        """A guess, from the text alone: the compiler has the last word."""
        return bool(self._local() & other._visible() or other._local() & self._visible())

    def _local(self) -> set[str]:
        files = (path for path in self.sources if path.suffix == ".cc")
        return {name for path in files for name in _names(path) - _names_included(path)}

    def _visible(self) -> set[str]:
        return {name for path in self.sources for name in _names(path) | _names_included(path)}


def join(folders: dict[Path, list[Path]]) -> list[Unit]:
    """Folders of one part go together, as they tend to need the same libraries."""
    units: dict[str, list[Unit]] = {}
    for folder, sources in sorted(folders.items()):
        single = Unit([folder], list(sources))
        others = units.setdefault(folder.relative_to(REPOSITORY).parts[0], [])
        for unit in others:
            if unit.size + single.size <= MOST_BYTES and not unit.clashes_with(single):
                unit.folders.append(folder)
                unit.sources += sources
                break
        else:
            others.append(single)
    return [unit for part in units.values() for unit in part]


@cache
def _names(path: Path) -> frozenset[str]:
    text = path.read_text()
    return frozenset(_TYPE.findall(text) + _OTHER.findall(text))


@cache
def _names_included(path: Path) -> frozenset[str]:
    headers = (REPOSITORY / name for name in _INCLUDE.findall(path.read_text()))
    return frozenset().union(*(_names(h) | _names_included(h) for h in headers if h.is_file()))
