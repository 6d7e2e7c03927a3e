"""Which trips a guarantee covers, in the words that every verdict uses.

A trip has a first and a second vertex. So each listed row is one trip, and k chosen vertices
have k(k-1), whether a trip goes one way or there and back.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from spanner_lib.output.manifest import Manifest

ZONE_RULES = {
    "obeyed": "by paths that cross no zone",
    "ignored": "by paths that may cross zones, as it was built with their rule ignored",
}


class Coverage(NamedTuple):
    """
    >>> print(Coverage("5 listed trips", 3, 2))
    5 listed trips, except 2 that the input cannot make
    >>> Coverage("2 listed trips", 0, 2).why_void
    'the input can make none of the 2 listed trips'
    """

    chosen: str | None = None  # in the words of ``scope_of``, or ``None`` for all pairs
    possible: int | None = None  # the trips that the input can make, if they were counted
    impossible: int = 0
    is_exact: bool = True  # if not, more trips may be impossible

    @classmethod
    def of(cls, manifest: Manifest) -> Coverage:
        is_roundtrip = manifest.get("distance", "roundtrip") == "roundtrip"
        if (between := manifest.get("between")) is None:
            has_trips = manifest["components"] if is_roundtrip else manifest["edges_in"]
            return cls(possible=None if has_trips else 0)
        check, total = manifest["verification"], trip_count(between)
        impossible = between.get("impossible", 0) if check["pairs_checked"] else total
        is_exact = True
        if is_roundtrip and "possible_trips" not in check and 0 < impossible < total:
            # Earlier releases counted a roundtrip and its reverse as one impossible trip.
            is_exact = "vertices" in between
            impossible *= 2 if is_exact else 1
        return cls(scope_of(between), total - impossible, impossible, is_exact)

    @property
    def why_void(self) -> str | None:
        """Why the guarantee says nothing, if no trip is possible."""
        if self.possible != 0:
            return None
        if self.chosen is None:
            return "the input can make no trip"
        verb = "cannot make" if self.impossible == 1 else "can make none of"
        return f"the input {verb} the {self.chosen.removeprefix('the ')}"

    @property
    def exceptions(self) -> str:
        """The clause to add after naming the trips, if the input cannot make some of them."""
        count = "at least " * (not self.is_exact) + f"{self.impossible:,}"
        return f", except {count} that the input cannot make" if self.impossible else ""

    def __str__(self) -> str:
        return (self.chosen or "all pairs") + self.exceptions


def trip_count(between: Mapping[str, Any]) -> int:
    vertices = between.get("vertices")
    return between["trips"] if vertices is None else vertices * (vertices - 1)


def zone_rule(has_zones: bool, obeys_them: bool) -> str | None:
    """A key of ``ZONE_RULES``."""
    return "obeyed" if obeys_them else "ignored" if has_zones else None


def scope_of(between: Mapping[str, Any]) -> str:
    """The trips that a guarantee covers, in words.

    >>> scope_of({"vertices": 111})
    'the trips among 111 chosen vertices'
    >>> scope_of({"trips": 38, "limits": 5})
    '38 listed trips (5 with limits of their own)'
    """
    if (vertices := between.get("vertices")) is not None:
        return f"the trips among {vertices:,} chosen {'vertex' if vertices == 1 else 'vertices'}"
    trips, limits = between["trips"], between.get("limits", 0)
    own = "a limit of its own" if limits == 1 else "limits of their own"
    return f"{trips:,} listed trip{'s' * (trips != 1)}" + f" ({limits:,} with {own})" * (limits > 0)
