"""What the words in a column's name say about its content."""

from __future__ import annotations

import re
from collections.abc import Sequence


def _vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


# A word of the first set marks an end in any name ("origin_zone"); one of the second only alone.
SOURCE = _vocabulary("src source from origin orig"), _vocabulary("u start init sender von")
TARGET = (
    _vocabulary("dst target to destination dest tgt"),
    _vocabulary("v end term receiver recipient nach"),
)
FILLER = _vocabulary("node vertex id station stop")
WEIGHT = _vocabulary(
    "weight weights w wt cost costs distance dist length len time traveltime duration latency "
    "delay rtt km miles meters metres minutes mins seconds secs hours ms price fare"
)
NEVER_WEIGHT = _vocabulary(
    "id edgeid osmid key index unnamed label name type kind category class color colour relation "
    "relationship timestamp ts unix epoch date datetime year created updated start end departure "
    "arrival lat lon latitude longitude geometry note notes comment description"
)
ROW_LABELS = _vocabulary("id index unnamed key row edge level 0 date datetime timestamp year")
OTHER_ENDS = _vocabulary("parent child head tail follower followee citing cited user name")
ROW_ID = _vocabulary("objectid oid fid gid rowid linkid edgeid link edge arc segment record row")
STRENGTH = _vocabulary(
    "count counts cnt n num capacity cap flights trips passengers seats calls messages volume flow "
    "traffic freq frequency similarity sim strength affinity correlation corr score bandwidth "
    "throughput mbps gbps amount speed synapses synapse syn nsyn contacts interactions citations "
    "emails transactions visits commuters migrants rides riders journeys votes likes overlap "
    "occurrences cooccurrences cooccurrence probability prob confidence rating trust sat sats "
    "satoshis bytes packets"
)
SERIAL = _vocabulary("line route no nr number code seq sequence row objectid oid fid gid")
_REVERSE = _vocabulary("reverse rev back backward backwards return ba")
_PLACE_OR_TIME = _vocabulary("lat lon lng latitude longitude date datetime timestamp year")
_COORDINATE = _vocabulary("lat lon lng long latitude longitude easting northing")
_ENDS_LIKE_ID = _vocabulary(
    "paid unpaid prepaid bid aid laid mid grid valid invalid avoid rapid solid fluid liquid "
    "hybrid euclid centroid ellipsoid spheroid geoid"
)
_SIDES = (
    "0:1 1:2 2:3 3:4 a:b i:j u:v pu:do pre:post in:near in:out pickup:dropoff start:end from:to "
    "orig:dest origin:dest origin:destination source:target src:dst head:tail parent:child o:d"
)


def words_of(column: str) -> set[str]:
    """``"FromNodeId"`` and ``"from_node_id"`` both give from, node and id."""
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).lower()))


def are_twins(one: str, other: str) -> bool:
    """Whether two names differ only in the side that they speak of.

    >>> are_twins("bus0", "bus1"), are_twins("PUZone", "DOZone"), are_twins("bus_id", "bus_name")
    (True, True, False)
    """
    one, other = one.lower(), other.lower()
    for first, second in (sides.split(":") for sides in _SIDES.split()):
        for a, b in ((one, other), (other, one)):
            if any(a[: at.start()] + second + a[at.end() :] == b for at in re.finditer(first, a)):
                return True
    return False


def names_a_measure(column: str) -> bool:
    """Whether the name rules out that the column holds ids."""
    words = words_of(column)
    return bool(words & (WEIGHT | STRENGTH | _PLACE_OR_TIME)) and not words & FILLER


def names_an_id(column: str) -> bool:
    """Whether the name ends as that of an id does.

    >>> [names_an_id(column) for column in ("SUID", "wayid", "cost_id", "id2", "paid")]
    [True, True, True, True, False]
    """
    joined = re.sub(r"[\W_\d]+$", "", column)
    last = (word for word in words_of(joined) if joined.lower().endswith(word))
    return any(word.endswith("id") and word not in _ENDS_LIKE_ID for word in last)


def locates_an_end(column: str, names: Sequence[str]) -> bool:
    """Whether a column is an end's coordinate: ``FromLatitude``, or ``to_x`` beside ``to_y``.

    A latitude beside its longitude is one under any name, such as ``pickup_lat``. The word ``long``
    needs that, since ``from_long_name`` is no longitude.
    """
    words = words_of(column)
    if names_an_id(column):
        return False
    differences = (words ^ words_of(other) for other in names)
    if any(len(each) == 2 and each <= _COORDINATE and each & words for each in differences):
        return True
    if not words & (SOURCE[0] | TARGET[0] | {"start", "end"}) or words & WEIGHT:
        return False
    if words & {"x", "y"}:
        return words ^ {"x", "y"} in map(words_of, names)
    return bool(words & _COORDINATE - {"long"})


def marks_backward(column: str, mark: str) -> bool:
    """OpenStreetMap and GMNS write -1, and ArcGIS TF, for a link that runs against its row."""
    is_signed = direction_kind(column) in ("one-way", "direction")  # elsewhere -1 may mean true
    return mark.lower() == "tf" or (mark == "-1" and is_signed)


def names_reverse_weight(column: str) -> bool:
    words = words_of(column)
    return bool(words & _REVERSE and words & WEIGHT) or column.lower() in ("rcost", "revcost")


def direction_kind(column: str) -> str | None:
    """Whether the name marks rows as ``one-way`` or ``two-way``, or gives their ``direction``."""
    joined = re.sub(r"^is|[\W_]", "", column.lower())
    if joined in ("directed", "oneway", "unidirectional"):
        return "one-way"
    if joined in ("undirected", "twoway", "bidirectional", "bidir", "bothways", "symmetric"):
        return "two-way"
    if joined == "directionid":  # GTFS: outbound or inbound, never both
        return None
    return "direction" if words_of(column) & {"dir", "direction", "directions"} else None
