"""A template for each form of each command, by group. A leading number makes one more frequent."""

from . import streams

GROUPS = {
    "stream": streams.TEMPLATES,
    "string": """
        4 SET <string> <value>
        3 SET <string> <value> [NX|XX] [GET] [EX <seconds>|PX <milliseconds>|KEEPTTL]
        SET <string> <value> (EXAT <at-seconds>|PXAT <at-milliseconds>) [NX|XX|GET|KEEPTTL]
        SET <string> <long-value>
        3 GET <string>
        (GETDEL|STRLEN) <string>
        GETEX <string> [EX <seconds>|PX <milliseconds>|PERSIST]
        GETEX <string> (EXAT <at-seconds>|PXAT <at-milliseconds>|PXAT 1) [PERSIST]
        3 (APPEND|GETSET|SETNX) <string> <value>
        SETEX <string> <seconds> <value>
        PSETEX <string> <milliseconds> <value>
        MGET <string>...
        (MSET|MSETNX) (<string> <value>)...
        2 (INCR|DECR) <string>
        2 (INCRBY|DECRBY) <string> <integer>
        INCRBYFLOAT <string> <float>
        2 (GETRANGE|SUBSTR) <string> <index> <index>
        SETRANGE <string> <offset> <value>
        LCS <string> <string> [LEN|IDX [MINMATCHLEN <count>] [WITHMATCHLEN]|LEN IDX]
    """,
    "list": """
        6 (LPUSH|RPUSH) <list> <member>...
        (LPUSH|RPUSH) <list> (<many-texts>|<many-integers>|<huge-value>)
        (LPUSHX|RPUSHX) <list> <member>...
        2 (LPOP|RPOP) <list> [<count>]
        LLEN <list>
        LINDEX <list> <index>
        2 LRANGE <list> <index> <index>
        LSET <list> <index> (<member>|<member>|<huge-value>)
        2 LINSERT <list> (BEFORE|AFTER) <member> <member>
        LREM <list> <signed-count> <member>
        LTRIM <list> <index> <index>
        2 LPOS <list> <member> [RANK <signed-count>] [COUNT <count>] [MAXLEN <count>]
        RPOPLPUSH <list> <list>
        LMOVE <list> <list> (LEFT|RIGHT) (LEFT|RIGHT)
        LMPOP #<list>... (LEFT|RIGHT) [COUNT <count>]
        (BLPOP|BRPOP) <list>... <timeout>
        BRPOPLPUSH <list> <list> <timeout>
        BLMOVE <list> <list> (LEFT|RIGHT) (LEFT|RIGHT) <timeout>
        BLMPOP <timeout> #<list>... (LEFT|RIGHT) [COUNT <count>]
    """,
    "hash": """
        4 (HSET|HSET|HMSET) <hash> (<member> <value>)...
        HSET <hash> <many-fields>
        HSETNX <hash> <member> <value>
        3 (HGET|HEXISTS|HSTRLEN) <hash> <member>
        3 (HMGET|HDEL|HDEL) <hash> <member>...
        3 (HLEN|HKEYS|HVALS|HGETALL) <hash>
        HINCRBY <hash> <member> <integer>
        HINCRBYFLOAT <hash> <member> <float>
        HRANDFIELD <hash> [<signed-count> [WITHVALUES]]
        HSCAN <hash> 0 [MATCH <pattern>] [COUNT <count>]
    """,
    "set": """
        4 SADD <set> (<member>...|<integer>...)
        SADD <set> (<many-texts>|<many-integers>)
        2 (SREM|SMISMEMBER) <set> <member>...
        SISMEMBER <set> <member>
        2 (SCARD|SMEMBERS) <set>
        SMOVE <set> <set> <member>
        SPOP <set> [<count>]
        SRANDMEMBER <set> [<signed-count>]
        2 (SINTER|SUNION|SDIFF) <set>...
        2 (SINTERSTORE|SUNIONSTORE|SDIFFSTORE) <set> <set>...
        SINTERCARD #<set>... [LIMIT <count>]
        SSCAN <set> 0 [MATCH <pattern>] [COUNT <count>]
    """,
    "zset": """
        8 ZADD <zset> (<score> <member>)...
        3 ZADD <zset> [NX|XX] [GT|LT] [CH] (INCR <score> <member>|[INCR] (<score> <member>)...)
        ZADD <zset> <many-scored>
        2 ZADD lex ((0 <member>)...|(0 <member>)...|<many-unscored>)
        ZINCRBY <zset> <score> <member>
        2 (ZREM|ZMSCORE) <zset> <member>...
        ZCARD <zset>
        ZSCORE <zset> <member>
        2 (ZRANK|ZREVRANK) <zset> <member> [WITHSCORE]
        ZCOUNT <zset> <score-bound> <score-bound>
        ZLEXCOUNT <lex> (-|<lex-bound>) (+|<lex-bound>)
        2 (ZRANGE|ZREVRANGE) <zset> <index> <index> [WITHSCORES] [REV]
        2 ZRANGE <zset> <score-bound> <score-bound> BYSCORE [REV] [<limit>] [WITHSCORES]
        ZRANGE <lex> (-|+|<lex-bound>) (-|+|<lex-bound>) BYLEX [REV] [<limit>]
        2 (ZRANGEBYSCORE|ZREVRANGEBYSCORE) <zset> <score-bound> <score-bound> [WITHSCORES] [<limit>]
        (ZRANGEBYLEX|ZREVRANGEBYLEX) <lex> (-|+|<lex-bound>) (-|+|<lex-bound>) [<limit>]
        ZRANGESTORE <zset> <zset> <index> <index> [REV]
        ZRANGESTORE <zset> <zset> <score-bound> <score-bound> BYSCORE [REV] [<limit>]
        ZRANGESTORE <zset> <lex> (-|<lex-bound>) (+|<lex-bound>) BYLEX [REV] [<limit>]
        ZREMRANGEBYRANK <zset> <index> <index>
        ZREMRANGEBYSCORE <zset> <score-bound> <score-bound>
        ZREMRANGEBYLEX <lex> (-|<lex-bound>) (+|<lex-bound>)
        (ZPOPMIN|ZPOPMAX) <zset> [<count>]
        ZMPOP #<zset>... (MIN|MAX) [COUNT <count>]
        (BZPOPMIN|BZPOPMAX) <zset>... <timeout>
        BZMPOP <timeout> #<zset>... (MIN|MAX) [COUNT <count>]
        2 (ZUNION|ZINTER) <sources> [AGGREGATE (SUM|MIN|MAX)] [WITHSCORES]
        2 (ZUNIONSTORE|ZINTERSTORE) <zset> <sources> [AGGREGATE (SUM|MIN|MAX)]
        ZDIFF #(<zset>|<zset>|<set>)... [WITHSCORES]
        ZDIFFSTORE <zset> #(<zset>|<zset>|<set>)...
        ZINTERCARD #(<zset>|<zset>|<set>)... [LIMIT <count>]
        ZRANDMEMBER <zset> [<signed-count> [WITHSCORES]]
        ZSCAN <zset> 0 [MATCH <pattern>] [COUNT <count>]
    """,
    "generic": """
        3 (DEL|UNLINK|EXISTS|TOUCH) <key>...
        TYPE <key>
        2 (RENAME|RENAMENX) (<alike-keys>|<alike-keys>|<key> <key>)
        2 COPY <alike-keys> [DB <database>] [REPLACE]
        MOVE <key> <database>
        (KEYS <pattern>|RANDOMKEY|DBSIZE)
        SCAN 0 [MATCH <pattern>] [COUNT <count>] [TYPE <type>]
        3 OBJECT ENCODING <key>
        OBJECT (REFCOUNT|IDLETIME|FREQ) <key>
        DUMP <key>
        RESTORE <key> (0|<milliseconds>) <payload> [REPLACE]
        RESTORE <key> (<at-milliseconds>|1000000000) <payload> ABSTTL [REPLACE] [IDLETIME 9|FREQ 9]
        2 (SORT|SORT|SORT_RO) <sortable> [<limit>] [ASC|DESC] [ALPHA] [STORE <list>]
        SORT <sortable> [BY (nosort|string*|hash*->a)] [<limit>] [DESC] <gets> [STORE <list>]
    """,
    "expiry": """
        2 (EXPIRE <key> <seconds>|PEXPIRE <key> <milliseconds>) [NX|XX|GT|LT|XX GT|XX LT|NX GT]
        2 (EXPIREAT <key> <at-seconds>|PEXPIREAT <key> <at-milliseconds>) [NX|XX|GT|LT|GT LT]
        (EXPIRE|PEXPIRE|EXPIREAT|PEXPIREAT) <key> (0|-1) [NX|XX|GT|LT]
        4 (TTL|PTTL|EXPIRETIME|PEXPIRETIME) <key>
        PERSIST <key>
        2 SET <key> <value> PXAT 1
    """,
    "database": """
        6 SELECT <database>
        2 SWAPDB <database> <database>
        (FLUSHDB|FLUSHALL) [SYNC|ASYNC]
    """,
    "transaction": """
        6 WATCH <key>...
        (UNWATCH|EXEC|DISCARD)
    """,
    "publishing": """
        4 (PUBLISH|PUBLISH|SPUBLISH) <channel> <value>
        PUBSUB (CHANNELS|SHARDCHANNELS) [<channel-pattern>]
        PUBSUB ((NUMSUB|SHARDNUMSUB) [<channel>...]|NUMPAT)
    """,
    "connection": """
        (PING [<value>]|ECHO <value>)
        HELLO [(2|3|4) [SETNAME <member>] [AUTH (default|nobody) secret]]
        AUTH [default|nobody] secret
        CLIENT (ID|GETNAME|SETNAME <value>|NO-EVICT (ON|OFF)|UNPAUSE|REPLY ON)
        CLIENT (UNBLOCK 999999999 [TIMEOUT|ERROR]|KILL ID 999999999|LIST ID 999999999)
        RESET
    """,
    "server": """
        CONFIG GET (maxmemory|maxmemory-policy|databases|MAXMEMORY-SAMPLES|no-such-*|appendfsync)
        CONFIG SET (maxmemory-samples (5|7|x)|appendfsync (no|EVERYSEC|x)|databases 4|no-such 1)...
        (TIME|LASTSAVE|SLOWLOG (RESET|GET 0|LEN)|LATENCY RESET|SLOWLOG GET x)
        MEMORY USAGE <key> [SAMPLES <count>]
        NO-SUCH-COMMAND [<member>...]
    """,
}

# Sent on a connection of its own, which neither blocks nor starts a transaction.
SUBSCRIBER = """
    3 (SUBSCRIBE|SSUBSCRIBE) <channel>...
    PSUBSCRIBE <channel-pattern>...
    2 (UNSUBSCRIBE|SUNSUBSCRIBE) [<channel>...]
    PUNSUBSCRIBE [<channel-pattern>...]
    (PING [<value>]|GET <string>|PUBLISH <channel> <value>|RESET)
"""

# Parts of the templates above.
PHRASES = {
    **streams.PHRASES,
    "limit": "LIMIT <count> <count>|LIMIT 0 (-1|<count>)",
    "sources": "#(<zset>|<zset>|<set>)...|2 <zset> (<zset>|<set>) WEIGHTS <weight> <weight>",
    "alike-keys": "<string> <string>|<list> <list>|<hash> <hash>|<set> <set>|<zset> <zset>",
    "sortable": "<list>|<set>|<zset>",
    "gets": "[(GET (<itself>|string*|hash*->a|hash*->|fixed))...]",
}
