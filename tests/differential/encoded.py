"""Templates for what is encoded in strings and sorted sets: bitmaps, HyperLogLogs and places."""

from random import Random

from .templates import Producer, Words
from .vocabulary import word

GROUPS = {
    "bitmap": """
        2 SETBIT <string> <bit-offset> (0|1)
        GETBIT <string> <bit-offset>
        2 BITCOUNT <string> [<index> <index> [BYTE|BIT]]
        2 BITPOS <string> (0|1) [<index> [<index> [BYTE|BIT]]]
        BITOP ((AND|OR|XOR) <string> <string>...|NOT <string> <string>)
        2 BITFIELD <string> (GET <bit-field>|[OVERFLOW (WRAP|SAT|FAIL)] <bit-field-change>)...
        BITFIELD_RO <string> (GET <bit-field>)... [SET <bit-field> 1]
    """,
    "hyperloglog": """
        3 PFADD <sketch> [<member>...|<visitors>]
        2 PFCOUNT (<sketch>|<sketch>...)
        PFMERGE <sketch>...
        (GET <sketch>|PFDEBUG (ENCODING|DECODE|TODENSE) <sketch>|DEL <sketch>)
    """,
    "geo": """
        3 GEOADD <map> [NX|XX|CH|XX CH] (<point> <member>)...
        GEOADD <map> <many-places>
        (GEOPOS|GEOHASH) <map> <member>...
        GEODIST <map> <member> <member> [<unit>]
        (GEORADIUS|GEORADIUS_RO) <map> <point> <length> <unit> <selection> <details>
        (GEORADIUSBYMEMBER|GEORADIUSBYMEMBER_RO) <map> <member> <length> <unit> <selection>
        GEORADIUS <map> <point> <length> <unit> <selection> (STORE|STOREDIST) found
        2 GEOSEARCH <map> <area> <selection> <details>
        GEOSEARCHSTORE found <map> <area> <selection> [STOREDIST]
    """,
}

# Each may use those before it.
PHRASES = {
    "bit-offset": "0|1|7|8|13|63|64|100|1000",
    "bit-field": "(u1|u7|u8|u33|u63|i1|i5|i8|i32|i63|i64) (<bit-offset>|<element-offset>)",
    "bit-field-change": "(SET|INCRBY) <bit-field> (<index>|127|128|255|2147483648|-4294967296)",
    "sketch": "sketch1|sketch2|sketch3|sketch1|sketch2|sketch3|<string>",
    "map": "map1|map2|map1|map2|map1|map2|map1|map2|map3",
    "unit": "m|km|KM|ft|mi",
    "length": "0|1|50|300|2000|9000|50000",
    "area": "(FROMMEMBER <member>|FROMLONLAT <point>) (BYRADIUS|BYBOX <length>) <length> <unit>",
    "selection": "[ASC|DESC] [COUNT <count> [ANY]]",
    "details": "[WITHCOORD] [WITHDIST] [WITHHASH]",
}


def _point(random: Random) -> Words:
    """Near the date line, the map's edge, the origin or a town. No two are equally far away."""
    longitude, latitude = random.choice([(179.9, 10), (-20, 84.9), (0, 0), (13.4, -52.5)])
    spread = random.choice((0.01, 0.1, 3))
    longitude = (longitude + random.uniform(-spread, spread) + 180) % 360 - 180
    return [word(longitude), word(latitude - random.uniform(-0.1, spread))]


def _many_places(random: Random) -> Words:
    return [part for index in range(130) for part in (*_point(random), word(f"m{index}"))]


def _visitors(random: Random) -> Words:
    """Two of the largest batches make a sketch dense."""
    return [word(random.random()) for _ in range(random.choice((20, 200, 1000)))]


VOCABULARY: dict[str, Producer] = {
    "element-offset": lambda random: [word(f"#{random.randrange(4)}")],
    "point": _point,
    "many-places": _many_places,
    "visitors": _visitors,
}
