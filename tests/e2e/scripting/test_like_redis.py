"""Scripts give the very replies that they give in a real Redis."""

import pytest

NUMBERS = (
    "0, 1, -1, 127, 128, -32, -33, -128, -129, 255, 256, 65535, 65536, -32768, -32769, 2^31, "
    "-2^31, -2^31 - 1, 2^32, 2^53, -2^63, 0.5, 0.1, 1e300, 1/0"
)
EXPRESSIONS = [
    # Conversions
    "{1, 2.9, -2.9, 'a', true, false, {{}}, nil, 5}",
    "1e30",
    "{ok = 'a\\r\\nb'}",
    "{err = 'MINE a\\nb'}",
    "{err = 'MINE a\\r\\n'}",
    "{{err = 'E nested'}, {double = 1.5}, {big_number = '12'}}",
    "{map = {a = {set = {b = 1}}}}",
    "{verbatim_string = {format = 'txt', string = 'a\\r\\nb'}}",
    "{KEYS, ARGV, _G, type}",
    "{redis.call('hgetall', 'hash'), redis.call('get', 'absent'), redis.call('ping')}",
    "redis.setresp(3) or {redis.call('hgetall', 'hash'), redis.call('smembers', 'set'), false}",
    "redis.setresp(3) or {redis.call('zscore', 'zset', 'a'), type(redis.call('get', 'absent'))}",
    "{redis.call('echo', 2^53), redis.call('echo', 0.5), redis.call('echo', -7)}",
    "redis.call('sort', 'set', 'by', 'nosort')",
    "redis.call('del', ('x'):rep(7999):byte(1, -1))",
    # The API and its errors
    "redis.sha1hex('abc')",
    "{redis.error_reply('word'), redis.error_reply('-A b'), redis.status_reply('fine')}",
    "redis.status_reply(1)",
    "redis.call('incr', 'hash')",
    "redis.pcall('incr', 'hash')",
    "{pcall(redis.call, 'incr', 'hash')}",
    "redis.call()",
    "redis.call('nosuch')",
    "redis.call('get')",
    "redis.call('get', {})",
    "redis.call('multi')",
    "redis.setresp(4)",
    "redis.set_repl(9)",
    "redis.log(9, 'x')",
    "redis.acl_check_cmd('get', 'k')",
    "redis.acl_check_cmd('nosuch')",
    "absent",
    "error('plain')",
    "error({err = 'MINE table'})",
    "1 +",
    "{xpcall(function() error('a', 0) end, function(e) return e .. 'b' end)}",
    "coroutine.wrap(function(a) coroutine.yield(redis.call('echo', a)) end)('x')",
    "math.randomseed(7) or {math.random(1e6), math.random(5, 500), tostring(math.random())}",
    # cjson and bit
    "cjson.encode({1, 'a/\\n', {b = cjson.null}, 0.1, {}})",
    'cjson.decode(\'[1, "\\\\u00e9", [true], {"a": 2}]\')',
    "cjson.decode('[1,')",
    "cjson.encode({[1000] = 1})",
    "cjson.encode(type)",
    "{bit.band(12, 10), bit.tohex(255, -4), bit.tohex(-1), bit.arshift(-8, 1)}",
    # cmsgpack
    f"cmsgpack.pack({NUMBERS})",
    f"table.concat({{cmsgpack.unpack(cmsgpack.pack({NUMBERS}))}}, ' ')",
    "cmsgpack.pack(nil, true, false, type, {}, {1, {a = 2}}, {[2] = 1}, {[1.5] = 1})",
    "cmsgpack.pack(('x'):rep(31), ('x'):rep(32), ('x'):rep(256), ('x'):rep(65536))",
    "cmsgpack.pack({('x'):rep(15):byte(1, -1)}, {('x'):rep(16):byte(1, -1)})",
    "{cmsgpack.unpack('\\129\\161a\\146\\1\\217\\1b\\220\\0\\1\\195')}",
    "{cmsgpack.unpack_one('\\1\\2\\3', 1)}",
    "{cmsgpack.unpack_limit('\\1\\2\\3', 5)}",
    "cmsgpack.unpack('\\146\\1')",
    "cmsgpack.unpack('\\193')",
    "cmsgpack.unpack_one('\\1', 2)",
    # struct
    "struct.pack('>bBhHi3I4lf d', -1, 255, -2, 3, -4, 5, -6, 1.5, 0.1)",
    "struct.pack('<!4 b i2 b d x s c2 c0 I16', 1, 2, 3, 4, 'ab', 'cde', 'fg', 7)",
    "{struct.unpack('>i3 <H s B c0', '\\255\\255\\254\\1\\2ab\\0\\2cde')}",
    "{struct.unpack('d', 'x' .. struct.pack('d', 42), 2)}",
    "{struct.size('!bd'), struct.size('bi3c5x')}",
    "struct.pack('>I8 I8 i8', 2^63, 1e100, -1e100)",
    "struct.size('s')",
    "struct.pack('z')",
    "struct.pack('!3b', 1)",
    "struct.pack('c3', 'a')",
    "struct.unpack('i', 'abc')",
    "struct.unpack('s', 'abc')",
]
SHEBANGS = ["#!lua", "#!js\n", "#!lua a=b\n", "#!lua flags=odd\n", "#!lua flags=\nreturn 1"]
REGISTER = "redis.register_function"
LIBRARIES = [
    "return 1",
    "#!lua\n",
    "#!js name=a\n",
    "#!lua name=a-b\n",
    "#!lua name=a\n",
    "#!lua name=a\n(",
    "#!lua name=a\nreturn math.pi",
    "#!lua name=a\nredis.call('ping')",
    f"#!lua name=a\n{REGISTER}('f')",
    f"#!lua name=a\n{REGISTER}('f', 1)",
    f"#!lua name=a\n{REGISTER}{{function_name = 'f', callback = redis.log, flags = {{'odd'}}}}",
    f"#!lua name=a\n{REGISTER}('f', redis.log) {REGISTER}('f', redis.log)",
    f"#!lua name=a\n{REGISTER}('f', function(keys, args)\nreturn {{keys, args, args[9].x}} end)",
    f"#!lua name=a\n{REGISTER}('g', redis.log)",
    f"#!lua name=b\n{REGISTER}('F', redis.log)",
]
COMMANDS = [
    ("HSET", "hash", "field", "value"),
    ("SADD", "set", "b"),
    ("ZADD", "zset", 1.5, "a"),
    *(("EVAL", "return " + expression, 1, "key", "value") for expression in EXPRESSIONS),
    *(("EVAL", script, 0) for script in SHEBANGS),
    ("EVAL", "return 1", 1),
    ("EVAL", "return 1", -1),
    ("EVAL_RO", "return redis.call('del', 'k')", 0),
    ("EVAL_RO", "#!lua\nreturn 1", 0),
    ("EVALSHA", "absent", 0),
    ("SCRIPT", "LOAD", "return 1"),
    ("SCRIPT", "KILL"),
    *(("FUNCTION", "LOAD", source) for source in LIBRARIES),
    ("FCALL", "f", 1, "key", "value"),
    ("FCALL", "f", "many"),
    ("FCALL", "absent", 0),
    ("FCALL_RO", "f", 0),
    ("FUNCTION", "LIST", "WITHCODE", "LIBRARYNAME", "A*"),
    ("FUNCTION", "STATS"),
    ("FUNCTION", "DUMP"),
    ("FUNCTION", "RESTORE", "not a payload"),
    ("FUNCTION", "FLUSH"),
    ("FLUSHALL",),
]


@pytest.mark.parametrize("version", [None, "7.2"])
def test_replies_are_those_of_redis(lab, ebb, version):
    redis = lab.redis(version)
    differences = []
    for protocol in (2, 3):
        ours, theirs = ebb.connect(protocol=protocol), redis.connect(protocol=protocol)
        for command in COMMANDS:
            found, expected = ours.exact(*command), theirs.exact(*command)
            if version and command == ("FUNCTION", "DUMP"):  # They end with the format's version.
                found, expected = found.value[:-10], expected.value[:-10]
            if found != expected:
                differences.append(f"RESP{protocol} {command}: {found!r}, not {expected!r}")
    assert not differences, "\n".join(differences)
