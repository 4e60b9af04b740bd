"""Scripts and functions: templates for their commands, and relays that run any other command."""

from hashlib import sha1
from random import Random

from . import lua
from .templates import Producer, Words
from .vocabulary import dump_payload, word

GROUPS = {
    "scripting": """
        6 EVAL <expression> #<key>... <value>...
        3 (EVAL|EVAL|EVAL_RO) <script> #<key>... [<value>...]
        2 (EVALSHA|EVALSHA|EVALSHA_RO) <sha> #<key>... [<value>...]
        SCRIPT (LOAD <script>|LOAD <script>|EXISTS <sha>...)
        (SCRIPT|FUNCTION) (KILL|FLUSH [SYNC|ASYNC])
        3 FUNCTION LOAD [REPLACE] <library>
        3 (FCALL|FCALL|FCALL_RO) <function> #<key>... [<value>...]
        FUNCTION (DELETE (relays|tools|TOOLS|rival)|STATS|DUMP)
        FUNCTION LIST [LIBRARYNAME (r*|T*|<pattern>)] [WITHCODE]
        FUNCTION RESTORE <libraries> [FLUSH|APPEND|REPLACE]
    """,
}

# Each runs its arguments as a command, and returns the reply.
_RELAY_BODIES = {
    "call": "return redis.call(unpack(ARGV))",
    "pcall": "return redis.pcall(unpack(ARGV))",
    "call3": "redis.setresp(3) return redis.call(unpack(ARGV))",
}
_BODIES = {
    "swap": "local a, b = redis.call('GET', KEYS[1]), ARGV[1] or 'none'\n"
    "redis.call('SET', KEYS[1], b) return {a, b}",
    "halfway": "redis.call('RPUSH', 'list1', #KEYS) redis.call('HSET', KEYS[1], 'a', ARGV[1])\n"
    "return redis.call('INCR', 'string1')",
    "types": "local t = {} for i, k in ipairs(KEYS) do t[i] = redis.call('TYPE', k) end return t",
    "elsewhere": "redis.call('SELECT', 1) return redis.pcall('APPEND', KEYS[1], #ARGV)",
    "caught": "return {pcall(redis.call, 'LPOP', KEYS[1], ARGV[1])}",
    "doubled": "return redis.call('ZINCRBY', 'zset1', 2 * ARGV[1], KEYS[1])",
    "brief": "redis.call('SET', KEYS[1], 1) return redis.call('PEXPIRE', KEYS[1], 0)",
}
_SHEBANGS = ["", "", "", "#!lua\n", "#!lua flags=no-writes\n", "#!lua flags=allow-oom,no-cluster\n"]
_SCRIPTS = [shebang + body for shebang in _SHEBANGS for body in _BODIES.values()]
_SCRIPTS += ["return (", "#!lua flags=odd\nreturn 1", "#!lua name=x\nreturn 1", ""]


def _library(name: str, bodies: dict[str, str], options: str = "") -> str:
    return f"#!lua name={name}\n" + "\n".join(
        f"redis.register_function{{function_name = '{function}', {options}\n"
        f"callback = function(KEYS, ARGV) {body} end}}"
        for function, body in bodies.items()
    )


_LIBRARIES = [
    _library("relays", _RELAY_BODIES),
    _library("relays", _RELAY_BODIES, "flags = {'no-writes', 'allow-stale'},"),
    _library("tools", _BODIES, "description = 'a\\0b',"),
    _library("tools", {"types": _BODIES["types"]}, "flags = {'no-writes'},"),
    _library("TOOLS", {"other": "return 1"}),
    _library("rival", {"SWAP": "return ARGV"}),
]
_BAD_LIBRARIES = [_library("rival", {}), _library("a b", _BODIES), _library("rival", {"-": ""})]


def _sha(script: str) -> str:
    return sha1(word(script)).hexdigest()


def _payload(random: Random) -> Words:
    """As FUNCTION DUMP gives it. Of two libraries that cannot be added, either may be blamed."""
    sources = map(word, random.sample(_LIBRARIES, random.choice((0, 1, 1, 1))))
    return [word(dump_payload(b"".join(b"\xf5\x80" + len(s).to_bytes(4) + s for s in sources)))]


VOCABULARY: dict[str, Producer] = {
    "expression": lambda random: [word(lua.script(random))],
    "script": lambda random: [word(random.choice(_SCRIPTS))],
    "sha": lambda random: [word(random.choice((str, str.upper))(_sha(random.choice(_SCRIPTS))))],
    "library": lambda random: [word(random.choice(_LIBRARIES * 2 + _BAD_LIBRARIES))],
    "libraries": _payload,
    "function": lambda random: [word(random.choice([*_BODIES, "Types", "other"]))],
}

_RELAY_SCRIPTS = [shebang + body for shebang in _SHEBANGS for body in _RELAY_BODIES.values()]
_RELAYS = [
    (word(name), word(target), b"0")
    for name, targets in (
        ("EVAL", _RELAY_SCRIPTS * 3),
        ("EVAL_RO", _RELAY_SCRIPTS[:3]),
        ("EVALSHA", map(_sha, _RELAY_SCRIPTS)),
        ("EVALSHA_RO", map(_sha, _RELAY_SCRIPTS[:3])),
        ("FCALL", [*_RELAY_BODIES] * 5),
        ("FCALL_RO", _RELAY_BODIES),
    )
    for target in targets
]


def through_a_script(command: tuple[bytes, ...], random: Random) -> tuple[bytes, ...]:
    return (*random.choice(_RELAYS), *command)


def relayed(command: tuple[bytes, ...]) -> tuple[bytes, ...]:
    """The command that this one has a script run, or else itself."""
    return command[3:] if command[:3] in _RELAYS and command[3:] else command
