"""Reads the Markdown pages of the repository."""

import re
from pathlib import Path
from typing import NamedTuple

from harness import REPOSITORY

PAGES = sorted([*REPOSITORY.glob("*.md"), *REPOSITORY.glob("docs/*.md")])
_BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.M | re.S)


class Block(NamedTuple):
    language: str
    text: str
    introduction: str  # The prose between the block before and this one.


def blocks_of(page: str) -> list[Block]:
    parts = _BLOCK.split((REPOSITORY / page).read_text())
    return list(map(Block, parts[1::3], parts[2::3], parts[0::3]))


def block_with(page: str, text: str) -> str:
    (block,) = (block for block in blocks_of(page) if text in block.text)
    return block.text


def prose_of(page: Path) -> str:
    return _BLOCK.sub("", page.read_text())
