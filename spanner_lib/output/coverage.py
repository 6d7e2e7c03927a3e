"""Which trips a guarantee covers and on what conditions, in the words that every verdict uses.

A trip has a first and a second vertex. So each listed row is one trip, and k chosen vertices
have k(k-1), whether a trip goes one way or there and back.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from spanner_lib.output.manifest import Manifest
from spanner_lib.spec.model import column_and_value

_ZONE_RULES = {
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
    beyond_hops: int = 0  # possible trips that take the input more than ``max_hops``
    max_hops: int = 0

    @classmethod
    def of(cls, manifest: Manifest) -> Coverage:
        return cls._without_hops(manifest)._replace(
            beyond_hops=manifest["verification"].get("beyond_hops", 0),
            max_hops=manifest["options"].get("max_hops", 0),
        )

    @classmethod
    def _without_hops(cls, manifest: Manifest) -> Coverage:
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
        parts = [f"{count} that the input cannot make"] if self.impossible else []
        if self.beyond_hops:
            trips, hops = counted(self.beyond_hops, "trip"), counted(self.max_hops, "hop")
            parts.append(f"{trips} that the input cannot make in {hops}")
        return f", except {' and '.join(parts)}" if parts else ""

    def __str__(self) -> str:
        return (self.chosen or "all pairs") + self.exceptions


class Conditions(NamedTuple):
    """What a bound holds under, besides its stretch and its trips."""

    max_hops: int | None = None
    survive: str | None = None
    fail_together: str | None = None
    groups_of: str | None = None  # "vertices" or "edges"
    no_relay: str | None = None
    zones: str | None = None  # as ``zone_rule`` gives it

    def clauses(self, *, has_bound: bool = True) -> list[str]:
        """Without a bound to state, only the rules on routes are left.

        >>> Conditions(3, "link", "region", "vertices").clauses()
        ['in at most 3 hops', "after any one link fails, or the vertices of any one 'region'"]
        >>> Conditions(no_relay="kind=leaf").clauses()
        ["by paths that cross no vertex whose 'kind' is 'leaf'"]
        """
        hops = self.max_hops and f"in at most {counted(self.max_hops, 'hop')}"
        bound = [hops, self._failures] if has_bound else []
        return [clause for clause in (*bound, *self._relays) if clause]

    @property
    def _failures(self) -> str | None:
        single = self.survive and f"after any one {self.survive} fails"
        if self.fail_together is None:
            return single
        group = f"the {self.groups_of} of any one {self.fail_together!r}"
        return f"{single}, or {group}" if single else f"after {group} fail"

    @property
    def _relays(self) -> list[str]:
        zones = [_ZONE_RULES[self.zones]] if self.zones else []
        if self.no_relay is None:
            return zones
        column, value = column_and_value(self.no_relay)
        barred = f"no vertex whose {column!r} is {'true' if value is None else repr(value)}"
        if self.zones == "obeyed":
            return [f"{zones[0]} and {barred}"]
        return [f"by paths that cross {barred}", *zones]


def conditions_of(manifest: Manifest) -> list[str]:
    """An output's limit on hops, its failures and its rules on relays, as clauses."""
    options = manifest["options"]
    conditions = Conditions(
        options.get("max_hops"),
        options.get("survive"),
        options.get("fail_together"),
        manifest["verification"].get("groups_of"),
        options.get("no_relay"),
        zone_rule(bool(manifest["input"].get("zones")), bool(options.get("zones"))),
    )
    return conditions.clauses(has_bound=not Coverage.of(manifest).why_void)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def trip_count(between: Mapping[str, Any]) -> int:
    vertices = between.get("vertices")
    return between["trips"] if vertices is None else vertices * (vertices - 1)


def zone_rule(has_zones: bool, obeys_them: bool) -> str | None:
    """A key of ``_ZONE_RULES``."""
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


def mean_of(manifest: Manifest) -> list[str]:
    """The clause about the mean stretch that travellers meet, if there are any."""
    traffic = manifest.get("traffic")
    if traffic is None or not traffic["flow"] or traffic["mean_stretch"] is None:
        return []
    return [f"mean stretch {traffic['mean_stretch']:.4f} {weighing(traffic['flow_column'])}"]


def weighing(flow_column: str | None) -> str:
    return "with all trips alike" if flow_column is None else "by flow"
