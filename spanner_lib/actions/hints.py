"""The flag that a user probably wants, where the graph suggests one."""

from __future__ import annotations

import logging

from spanner_lib.graphs.loaded import LoadedGraph
from spanner_lib.spec.model import Spec

log = logging.getLogger(__name__)


def suggest_flags(graph: LoadedGraph, spec: Spec, edges_on_cycles: int) -> None:
    if not log.isEnabledFor(logging.INFO):
        return
    edges = graph.facts.edges
    if 2 * edges_on_cycles < edges:
        log.info(
            "%s of %s edges lie on no cycle, so no roundtrip needs them. To keep every distance "
            "from one vertex to another, pass --distance one-way",
            f"{edges - edges_on_cycles:,}",
            f"{edges:,}",
        )
    elif not spec.objective.both_ways and _nearly_all_have_a_reverse(graph):
        log.info(
            "Nearly every edge has a reverse, but the result may hold a link in one direction "
            "only. To keep both directions or neither, pass --both-ways"
        )


def _nearly_all_have_a_reverse(graph: LoadedGraph) -> bool:
    """Counting takes a sort. A dense graph needs none: each lone edge leaves a pair unused."""
    profile = graph.profile
    most_lone = profile.edges / 10
    unused = profile.vertices * (profile.vertices - 1) - profile.edges
    return profile.has_reverses and (
        unused <= most_lone or profile.edges - profile.count_reversed() <= most_lone
    )
