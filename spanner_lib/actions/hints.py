"""The flag that a user probably wants, where the graph suggests one."""

from __future__ import annotations

import logging

from spanner_lib.graphs.loaded import LoadedGraph
from spanner_lib.options import BuildOptions

log = logging.getLogger(__name__)


def suggest_flags(graph: LoadedGraph, options: BuildOptions, edges_on_cycles: int) -> None:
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
    elif not options.both_ways and edges_on_cycles == edges and graph.profile.symmetric():
        log.info(
            "The graph is symmetric, but the result may hold a link in one direction only. To "
            "keep both directions or neither, pass --both-ways"
        )
