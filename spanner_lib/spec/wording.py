"""How each distance is put to people."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple


class Wording(NamedTuple):
    """``{}`` stands for a vertex, or for a bound."""

    adjective: str  # before "stretch"
    noun: str
    component: str  # what makes vertices a component
    trip: str
    pair: str
    lost: str
    promise: str
    why_proved: str  # although only some pairs were measured
    why_empty: str


WORDINGS = {
    "roundtrip": Wording(
        adjective="",
        noun="roundtrip",
        component="a cycle",
        trip="roundtrip between {} and {}",
        pair="{} and {}",
        lost="{} and {} are no longer mutually reachable",
        promise="For any two vertices, the shortest trip there and back is {} in the input. "
        "One direction alone may stretch more, and one-way reachability is not kept.",
        why_proved="Any other pair is far enough apart that the bound follows without a search.",
        why_empty="the graph has no cycle and so no roundtrip. Check --src and --dst, or pass "
        "--undirected if its edges run both ways, or --distance one-way.",
    ),
    "one-way": Wording(
        adjective="one-way ",
        noun="one-way distance",
        component="an edge",
        trip="distance from {} to {}",
        pair="from {} to {}",
        lost="{1} is no longer reachable from {0}",
        promise="From any vertex to any other, the shortest path is {} in the input. "
        "Whatever could be reached can still be reached.",
        why_proved="The bound for every other pair follows from the detours that were found.",
        why_empty="",
    ),
}


def wording_of(manifest: Mapping[str, Any]) -> Wording:
    return WORDINGS[manifest.get("distance", "roundtrip")]
