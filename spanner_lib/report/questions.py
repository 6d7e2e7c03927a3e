"""The data from which the report's script answers questions about routes."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from spanner_lib.actions.routing import non_relays
from spanner_lib.actions.shape import Network
from spanner_lib.core.search.graph import Edges, Floats
from spanner_lib.graphs.matching import places
from spanner_lib.graphs.names import shown_name
from spanner_lib.io.arrays import to_numpy
from spanner_lib.output.manifest import Manifest
from spanner_lib.problem.routing import Router
from spanner_lib.problem.shards import merge_edges
from spanner_lib.report.map_drawing import Map
from spanner_lib.report.plain_values import texts_of

MOST_ASKED = 200_000  # edges. The page of a larger result does not hold them


def router_of(network: Network, edges: pa.Table, vertices: pa.Table, manifest: Manifest) -> Router:
    """The result's router, on the network's numbers for the vertices."""
    n, barred = len(network.ids), non_relays(vertices, manifest)
    return Router(
        merge_edges(n, [Edges(n, network.src, network.dst, to_numpy(edges["weight"]))]),
        barred[places(network.ids, vertices["id"])] if barred.any() else None,
        manifest["options"].get("max_hops", 0),
    )


def script_data(
    network: Network,
    weights: pa.ChunkedArray,
    router: Router,
    picture: Map | None,
    is_roundtrip: bool,
) -> dict[str, Any]:
    """Ids are text, since JavaScript would round a large integer.

    Link i joins the vertices ``low[i]`` and ``high[i]``. Its edge from the first to the second
    weighs ``up[i]``, and the reverse ``down[i]``. Either is null if there is no such edge.
    """
    ids, lengths = texts_of(network.ids), np.full((2, len(network.low)), np.nan)
    lengths[(network.src > network.dst).astype(int), network.link_of_edge] = to_numpy(weights)
    data = {
        "ids": ids,
        "names": network.names and [*map(shown_name, ids, network.names)],
        "low": network.low.tolist(),
        "high": network.high.tolist(),
        "up": _with_nulls(lengths[0]),
        "down": _with_nulls(lengths[1]),
        "non_relays": [] if router.no_relay is None else np.flatnonzero(router.no_relay).tolist(),
        "max_hops": router.max_hops or None,
        "is_roundtrip": is_roundtrip,
    }
    if picture:
        at = np.round(picture.places, 2).tolist()
        data["places"] = [(z.real, z.imag) if np.isfinite(z) else None for z in at]
        data["courses"] = picture.courses()
    return data


def _with_nulls(values: Floats) -> list[float | None]:
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
