"""Random users and requests: Ebb must allow exactly what Redis allows."""

import random

import pytest

COMMAND_RULES = [
    *("@all", "@read", "@write", "@keyspace", "@fast", "@slow", "@dangerous", "@list", "@pubsub"),
    *("@string", "@sortedset", "@connection", "get", "set", "sort", "config", "config|get"),
    *("object", "object|freq", "client|id", "select"),
]
REACH_RULES = ["~a*", "%R~*", "%W~a1", "%R~b?", "%W~b*", "~[ab]2", "&a*", "&b1", "+select|a1"]
REQUESTS = [
    *("GET _", "SET _ _", "SET _ _ GET", "STRLEN _", "INCR _", "MSET _ _ _ _", "DEL _ _"),
    *("RENAME _ _", "COPY _ _", "LPUSH _ _", "LPOP _", "LMOVE _ _ LEFT LEFT", "BLPOP _ _ 0"),
    *("LMPOP 2 _ _ LEFT", "ZUNIONSTORE _ 2 _ _", "ZRANGESTORE _ _ 0 1", "SORT _ STORE _"),
    *("SMOVE _ _ _", "EXPIRE _ 1", "TTL _", "OBJECT FREQ _", "OBJECT ENCODING _", "KEYS _"),
    *("PUBLISH _ _", "SPUBLISH _ _", "SUBSCRIBE _ _", "PSUBSCRIBE a*", "UNSUBSCRIBE _"),
    *("CONFIG GET _", "CONFIG SET _ _", "CLIENT ID", "SELECT _", "AUTH _", "FLUSHALL", "WATCH _"),
]


def some_rules(chance):
    commands = [chance.choice("++-") + name for name in chance.sample(COMMAND_RULES, 6)]
    return commands + chance.sample(REACH_RULES, chance.randrange(5))


def some_request(chance):
    words = chance.choice(REQUESTS).split()
    return [chance.choice(["a1", "a2", "b1", "b2"]) if word == "_" else word for word in words]


def verdict(reply):
    """Redis 7.0 and 7.2 begin the sentence differently."""
    return reply if reply == "OK" else reply.partition(b" has no permissions ")[2]


@pytest.mark.parametrize("version", [None, "7.2"])
def test_dry_runs_agree_with_redis(lab, ebb, version):
    redis = lab.redis(version)
    chance = random.Random(1)
    for _ in range(100):
        selectors = [f"({' '.join(some_rules(chance))})" for _ in range(chance.randrange(3))]
        rules = ["reset", *some_rules(chance), *selectors]
        requests = [some_request(chance) for _ in range(50)]
        commands = [("ACL", "SETUSER", "app", *rules)]
        commands += [("ACL", "DRYRUN", "app", *request) for request in requests]
        ours, theirs = ebb.pipeline(commands), redis.pipeline(commands)
        for command, one, other in zip(commands, ours, theirs, strict=True):
            assert verdict(one) == verdict(other), (rules, command)
            assert version is None or one == other, (rules, command)
