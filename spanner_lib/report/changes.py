"""The links that were added and removed since the previous result, to list and to draw."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.actions.shape import Network
from spanner_lib.core.search.graph import Flags
from spanner_lib.graphs.matching import places
from spanner_lib.io.arrays import to_arrow
from spanner_lib.output.manifest import Manifest
from spanner_lib.report.locating import Geography, locate
from spanner_lib.report.naming import MOST_LISTED, called, name_list
from spanner_lib.report.routes import Segments, routes


class Listed(NamedTuple):
    links: list[tuple[str, str, bool]]  # the ends, and whether only that direction changed
    total: int


class Changes:
    def __init__(self, table: pa.Table, vertices: pa.Table | None, manifest: Manifest) -> None:
        """``table`` is the output's ``changes``."""
        self._vertices, self._manifest = vertices, manifest
        self._added, self._removed = (
            table.filter(pc.equal(table["change"], kind)) for kind in ("added", "removed")
        )
        self.added, self.removed = self._listed(self._added), self._listed(self._removed)

    def _listed(self, edges: pa.Table) -> Listed:
        if not len(edges):
            return Listed([], 0)
        own = Network(edges)
        if self._vertices is not None:
            own.names = name_list(own.ids, self._vertices, self._manifest)
        shown = own.edge_of_link[:MOST_LISTED]
        is_one_way = (np.bincount(own.link_of_edge) == 1)[:MOST_LISTED].tolist()
        ends = called(own, own.src[shown]), called(own, own.dst[shown])
        return Listed(list(zip(*ends, is_one_way, strict=True)), len(own.low))

    def is_added(self, network: Network) -> Flags:
        """For each of the result's links, whether it gained an edge."""
        n = len(network.ids)
        a, b = (places(self._added[end], network.ids) for end in ("src", "dst"))
        keys = network.low.astype(np.int64) * n + network.high
        return np.isin(keys, np.minimum(a, b) * n + np.maximum(a, b))

    def removed_courses(self, network: Network, geography: Geography) -> Segments | None:
        """The removed links whose ends both have a place."""
        if not len(self._removed) or self._vertices is None:
            return None
        own = Network(self._removed)
        at = np.append(geography.places, np.nan)[places(own.ids, network.ids)]
        # An end that now has no edge may still have coordinates among the vertices.
        rows = places(own.ids, self._vertices["id"])
        is_known = rows < len(self._vertices)
        is_edge_known = is_known[own.src] & is_known[own.dst]
        if geography.lines is None and is_edge_known.any() and np.isnan(at).any():
            edges = self._removed.filter(to_arrow(is_edge_known))
            known = Network(edges)
            found = locate(known, edges, self._vertices, self._manifest)
            if found and found.globe == geography.globe and geography.is_to_scale:
                at[places(known.ids, own.ids)] = found.places
        return routes(own, Geography(at, geography.globe), own.edge_of_link)
