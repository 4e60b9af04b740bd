"""Ebb's command table against Redis's, as COMMAND reports them."""

import pytest

from harness import ReplyError

# Where Redis 7.2, which Ebb follows, differs from Debian's 7.0.
NEW_IN_7_2 = {"waitaof", "client|setinfo", "client|no-touch"}
FROM_7_4 = {"hexpire", "hpexpire", "hexpireat", "hpexpireat", "hpersist"}
FROM_7_4 |= {"httl", "hpttl", "hexpiretime", "hpexpiretime"}
ARITY_IN_7_2 = {"command|getkeys": -3, "command|getkeysandflags": -3, "zrank": -3, "zrevrank": -3}
SCRIPTABLE_IN_7_2 = {"blmove", "blpop", "brpop", "brpoplpush", "bzpopmax", "bzpopmin", "wait"}


def key_spec(spec):
    return {name: value for name, value in spec.items() if name != b"notes"}


def rows_of(server):
    """Each command and subcommand by name, without the parts that are prose or for clusters."""
    rows = {}
    waiting = server.connect(protocol=3)("COMMAND")
    while waiting:
        name, arity, flags, *key_range, categories, _tips, specs, subcommands = waiting.pop()
        waiting += subcommands
        rows[name.decode()] = {
            "arity": arity,
            "flags": flags,
            "key range": key_range,
            "categories": categories,
            "key specs": [key_spec(spec) for spec in specs],
        }
    return rows


@pytest.mark.parametrize("version", [None, "7.2"])
def test_rows_have_the_arity_flags_keys_and_categories_of_redis(lab, ebb, version):
    found, expected = rows_of(ebb), rows_of(lab.redis(version))
    if version is None:
        for name, arity in ARITY_IN_7_2.items():
            expected[name]["arity"] = arity
        for name in SCRIPTABLE_IN_7_2:
            expected[name]["flags"].discard("noscript")
    expected["ping"]["flags"].add("stale")  # Ebb answers it in every state
    # Ebb finds their destination by parsing the options, not by a keyword as cluster clients do.
    for name in ("georadius", "georadiusbymember"):
        del found[name]["key specs"][1:], expected[name]["key specs"][1:]

    ebbs_own = found.keys() - expected.keys() - NEW_IN_7_2 - FROM_7_4
    assert {name.split("|")[0] for name in ebbs_own} == {"group"}
    differences = [
        f"{name} has the {part} {value}, not {expected[name][part]}"
        for name in sorted(found.keys() & expected.keys())
        for part, value in found[name].items()
        if value != expected[name][part]
    ]
    assert not differences, "\n".join(differences)


def test_rows_for_field_deadlines_are_those_of_redis_7_4(lab, ebb):
    found, expected = rows_of(ebb), rows_of(lab.redis("7.4"))
    for name in sorted(FROM_7_4):
        assert found[name] == expected[name], name


@pytest.mark.parametrize("version", [None, "7.2"])
def test_each_command_that_ebb_lacks_says_that_it_is_unsupported(lab, ebb, version):
    for name in sorted(rows_of(lab.redis(version)).keys() - rows_of(ebb).keys()):
        with pytest.raises(ReplyError, match=r"does not support|cluster support disabled"):
            ebb(*name.split("|"))
