"""Turns a seed into a scenario."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from . import commands, encoded, field_deadlines, scripts
from .templates import Producer, Words, compile_template
from .vocabulary import JUNK, VOCABULARY, word

Command = tuple[bytes, ...]

# Connections 0 to 2 run commands; the last one subscribes.
SUBSCRIBER = 3

DEFAULT_LIMITS = {
    "hash-max-listpack-entries": 512,
    "hash-max-listpack-value": 64,
    "zset-max-listpack-entries": 128,
    "zset-max-listpack-value": 64,
    "set-max-intset-entries": 512,
    "list-max-listpack-size": -2,
    "stream-node-max-entries": 100,
}
# Everyday commands cross these all the time.
LOW_LIMITS = {name: 16 if name.endswith("value") else 4 for name in DEFAULT_LIMITS}

_GROUPS = commands.GROUPS | encoded.GROUPS | scripts.GROUPS | field_deadlines.GROUPS
GROUPS_OF_7_2 = tuple(name for name in _GROUPS if name not in field_deadlines.GROUPS)
GROUPS_WITH_FIELD_DEADLINES = (*field_deadlines.GROUPS, *field_deadlines.COMPANIONS)


class Step(NamedTuple):
    connection: int
    command: Command

    def __str__(self) -> str:
        return f"client {self.connection}> " + " ".join(map(_quoted, self.command))


@dataclass(frozen=True)
class Scenario:
    protocol: int
    limits: dict[str, int]
    steps: list[Step]

    def __str__(self) -> str:
        limits = "low" if self.limits == LOW_LIMITS else "default"
        return "\n".join([f"RESP{self.protocol}, {limits} encoding limits", *map(str, self.steps)])


def name_of(command: Command) -> str:
    return command[0].decode("latin-1").upper()


def has_option(command: Command, option: str) -> bool:
    return option.encode() in (argument.upper() for argument in command[1:])


def is_about_scores(command: Command) -> bool:
    return name_of(command).startswith(("Z", "BZ"))


def generate(seed: int, length: int, groups: Sequence[str] = GROUPS_OF_7_2) -> Scenario:
    """Any four consecutive seeds cover both protocols with both sets of limits."""
    protocol = 2 + seed % 2
    limits = LOW_LIMITS if seed // 2 % 2 else DEFAULT_LIMITS
    generator = _Generator(Random(seed), protocol, groups)
    steps: list[Step] = []
    while len(steps) < length:
        generator.change_focus()
        for _ in range(150):
            steps += generator.next_steps()
    return Scenario(protocol, limits, steps[:length])


class _Generator:
    def __init__(self, random: Random, protocol: int, groups: Sequence[str]):
        self._random = random
        self._protocol = protocol
        vocabulary = VOCABULARY | encoded.VOCABULARY | scripts.VOCABULARY
        for name, template in (
            commands.PHRASES | encoded.PHRASES | field_deadlines.PHRASES
        ).items():
            vocabulary[name] = compile_template(template, vocabulary)
        self._groups = {name: _compile(_GROUPS[name], vocabulary) for name in groups}
        self._subscriber = _compile(commands.SUBSCRIBER, vocabulary)
        self._pool: list[Producer] = []

    def change_focus(self) -> None:
        """Favours two groups for a while, so that their commands build on each other."""
        weights = dict.fromkeys(self._groups, 1)
        for name in self._random.sample(sorted(self._groups), 2):
            weights[name] = 8
        self._pool = [row for name, rows in self._groups.items() for row in rows * weights[name]]

    def next_steps(self) -> Iterator[Step]:
        random = self._random
        connection = random.choice((0, 0, 0, 0, 1, 2))
        roll = random.random()
        if roll < 0.03:
            connection, batch = SUBSCRIBER, [self._command(self._subscriber)]
        elif roll < 0.06:
            body = [self._request() for _ in range(random.randint(0, 5))]
            ending = random.choice([b"EXEC"] * 8 + [b"DISCARD"])
            nested = [(b"MULTI",)] if random.random() < 0.05 else []
            batch = [(b"MULTI",), *body, *nested, (ending,)]
        elif roll < 0.07:
            batch = [(b"COMMAND", b"GETKEYS", *random.choice(self._pool)(random))]
        else:
            batch = [self._request()]
        if any(name_of(command) in ("HELLO", "RESET") for command in batch):
            batch += [(b"HGETALL", b"none"), (b"HELLO", word(self._protocol))]
        return (Step(connection, command) for command in batch)

    def _request(self) -> Command:
        command = self._command(self._pool)
        is_relayed = self._random.random() < 0.1
        return scripts.through_a_script(command, self._random) if is_relayed else command

    def _command(self, pool: list[Producer]) -> Command:
        words = self._random.choice(pool)(self._random)
        if self._random.random() < 0.15:
            self._damage(words)
        if self._random.random() < 0.05:
            words = [w.lower() if w.isupper() and w.isalpha() else w for w in words]
        return tuple(words)

    def _damage(self, words: Words) -> None:
        """Replaces, drops, repeats or adds one argument."""
        random = self._random
        junk = word(random.choice(JUNK))
        if len(words) == 1:
            words.append(junk)
            return
        index = random.randrange(1, len(words))
        match random.randrange(7):
            case 0:
                del words[index]
            case 1:
                del words[index:]
            case 2:
                words.insert(index, words[index])
            case 3:
                words.append(junk)
            case _:
                words[index] = junk


def _compile(text: str, vocabulary: dict[str, Producer]) -> list[Producer]:
    rows = re.findall(r"^ *(\d*) *(\S.*)$", text, re.MULTILINE)
    return [p for times, row in rows for p in [compile_template(row, vocabulary)] * int(times or 1)]


def _quoted(argument: bytes) -> str:
    """As redis-cli reads it, but for long arguments, which are abridged."""
    if len(argument) > 100:
        return f"<{len(argument)} bytes: {_quoted(argument[:4])}...>"
    if re.fullmatch(rb"[!#-&(-\[\]-~]+", argument):
        return argument.decode()
    escaped = (chr(b) if 32 <= b < 127 and b not in b'"\\' else f"\\x{b:02x}" for b in argument)
    return '"' + "".join(escaped) + '"'
