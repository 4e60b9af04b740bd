"""Random Lua expressions, for the conversion of replies and for the libraries that scripts have.

A table has at most one key that is not an index, since the order of several is unspecified. Left
out are what Redis garbles: a zero byte in a status or an error, a line break in an error that is
raised as a table, and the complaint about a negative limit for cmsgpack.
"""

import re
from random import Random

# A word after $ is replaced by one of that rule's forms. A rule's first two forms end soon.
_RULES = {
    "number": "0;1;-1;7;127;128;-33;255;65536;2^31;-2^31-1;2^32;2^53;0.5;-2.9;0.1;1e15;1e100;1/0",
    "size": "0;1;2;3;8;33",
    "small": "$size;$size;-1;-3",
    "line": r"''; 'a'; 'a b'; '12'; '-A b'; '\255/\"'; ('x'):rep(40)",
    "lines": r"$line; $line; $line; 'a\r\nb'; 'a b\n'",
    "text": "$lines; $lines; ARGV[1]; KEYS[1]",
    "value": "$number; $text; true; false; nil; {}; {$value}; {$value, $value, $value};"
    "{a = $value}; {[$small] = $value}",
    "format": "'b';'>H';'<i3';'>I8';'l';'f';'>d';'s';'c2';'!4 b i4';'B c0';'x h'",
    "reply": "$value; $value; {ok = $lines}; {err = $lines}; {double = $number}; {$reply, $reply};"
    "{map = {[$text] = $reply}}; {set = {[$text] = true}}; {big_number = $text};"
    "{verbatim_string = {format = 'txt', string = $text}};"
    "redis.status_reply($lines); redis.error_reply($lines); redis.sha1hex($value);"
    "redis.call('echo', $value); redis.pcall('incrby', 'string1', $number);"
    "error($line); error({err = $line}); {pcall(error, $text)};"
    "cjson.encode($value); cjson.decode(cjson.encode($value)); cjson.decode($text);"
    "cmsgpack.pack($value, $value); {cmsgpack.unpack(cmsgpack.pack($value))};"
    "{cmsgpack.unpack($text)}; {cmsgpack.unpack_limit($text, $size, $size)};"
    "struct.pack($format, $number, $text); {struct.unpack($format, $text)};"
    "bit.bxor($number, $number); bit.lshift($number, $small); bit.tohex($number, $small);"
    "tostring($number); tonumber($text); {unpack({1, 2, 3}, $small, $small)}",
}
_FORMS = {name: [form.strip() for form in forms.split(";")] for name, forms in _RULES.items()}


def script(random: Random) -> str:
    return random.choice(("", "redis.setresp(3) ")) + "return " + _expand("reply", random, depth=0)


def _expand(rule: str, random: Random, depth: int) -> str:
    forms = _FORMS[rule][:2] if depth > 4 else _FORMS[rule]
    return re.sub(
        r"\$(\w+)", lambda found: _expand(found[1], random, depth + 1), random.choice(forms)
    )
