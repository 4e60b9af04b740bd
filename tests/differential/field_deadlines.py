"""Templates for deadlines on hash fields, which only Redis 7.4 can be asked about.

No field is ever due: a deadline that has passed deletes its field at once.
"""

GROUPS = {
    "field-deadlines": """
        5 HSET <hash> (<field> <value>)...
        3 (HEXPIRE <hash> <seconds>|HPEXPIRE <hash> <milliseconds>) [<condition>] <fields>
        2 HEXPIREAT <hash> (<at-seconds>|<at-seconds>|<last-seconds>) [<condition>] <fields>
        2 HPEXPIREAT <hash> (<at-milliseconds>|<last-milliseconds>) [<condition>] <fields>
        HEXPIRE <hash> <seconds> [<condition>] FIELDS #<many-texts>
        ((HEXPIRE|HPEXPIRE) <hash> (0|-1)|(HEXPIREAT|HPEXPIREAT) <hash> 1) [<condition>] <fields>
        5 (HTTL|HPTTL|HEXPIRETIME|HPEXPIRETIME) <hash> <fields>
        2 HPERSIST <hash> (<fields>|<fields>|FIELDS #<many-texts>)
        2 (HINCRBY <hash> <field> <integer>|HINCRBYFLOAT <hash> <field> <float>)
        (HSETNX <hash> <field> <value>|HDEL <hash> <field>...)
        2 (DUMP|OBJECT ENCODING|WATCH) <hash>
        (COPY <hash> <hash> [DB <database>] REPLACE|RENAME <hash> <hash>|MOVE <hash> <database>)
    """,
}

# The groups that can meet a hash. In the others, 7.4 has changes that Ebb does not follow.
COMPANIONS = ("hash", "generic", "expiry", "database", "transaction")

# Each may use those before it.
PHRASES = {
    "field": "a|b|c|m1|<member>",
    "fields": "FIELDS #<field>...",
    "condition": "NX|XX|GT|LT|NX|XX|GT|LT|XX GT",
    # Either side of the latest deadline, which is 2^46 - 1 ms.
    "last-seconds": "70368744177|70368744178",
    "last-milliseconds": "70368744177663|70368744177664|281474976710655|281474976710656",
}
