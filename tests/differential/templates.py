"""Expands templates such as "SET <string> <value> [NX|XX] [EX <seconds>]" at random.

WORD      itself                       [a b]     half of the time
<name>    words from the vocabulary    (a|b c)   one of the choices; brackets take choices too
x...      one to four times            #x        x, after the count of its words
"""

import re
from collections.abc import Callable, Mapping
from random import Random

Words = list[bytes]
Producer = Callable[[Random], Words]


def compile_template(template: str, vocabulary: Mapping[str, Producer]) -> Producer:
    tokens = re.findall(r"\.\.\.|[][()|#]|<[\w-]+>|[^][()|\s]+?(?=\.\.\.|[][()|\s]|$)", template)
    tokens.reverse()

    def choices(closer: str | None) -> Producer:
        branches: list[list[Producer]] = [[]]
        while (token := tokens.pop() if tokens else None) != closer:
            assert token is not None, f"no {closer} in {template}"
            if token == "|":
                branches.append([])
            else:
                branches[-1].append(item(token))
        return lambda random: [word for part in random.choice(branches) for word in part(random)]

    def item(token: str) -> Producer:
        if token == "#":
            return _counted(item(tokens.pop()))
        producer = atom(token)
        if tokens[-1:] == ["..."]:
            tokens.pop()
            return _repeated(producer)
        return producer

    def atom(token: str) -> Producer:
        if token == "(":
            return choices(")")
        if token == "[":
            return _optional(choices("]"))
        if token.startswith("<"):
            return vocabulary[token[1:-1]]
        return lambda _: [token.encode()]

    return choices(None)


def _optional(producer: Producer) -> Producer:
    return lambda random: producer(random) if random.random() < 0.5 else []


def _repeated(producer: Producer) -> Producer:
    return lambda random: [word for _ in range(random.randint(1, 4)) for word in producer(random)]


def _counted(producer: Producer) -> Producer:
    def produce(random: Random) -> Words:
        words = producer(random)
        return [b"%d" % len(words), *words]

    return produce
