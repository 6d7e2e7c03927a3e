"""The vertices and links that the report names: the busiest, and examples of each weakness."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.actions.shape import Network
from spanner_lib.core.search.graph import Flags, Ints, Labels
from spanner_lib.graphs.matching import places
from spanner_lib.io.arrays import take, to_arrow
from spanner_lib.report.plain_values import texts_of

_BUSIEST = 5  # how many of the vertices with the most links are named
_EXAMPLES = 8  # how many examples of each weakness are named
_MOST_SEARCHED = 50_000  # edges, since each may take a search of the whole result


class Named(NamedTuple):
    busiest: list[tuple[str, int]]  # with their numbers of links
    bridges: list[tuple[str, str]]
    cut_vertices: list[str]
    only_ways: list[tuple[str, str]]
    only_way_count: int | None  # ``None`` if they were not looked for
    unlinked: list[str]


def busiest(network: Network) -> Ints:
    return np.argsort(-network.degree, kind="stable")[:_BUSIEST]


def name_examples(network: Network, all_ids: pa.ChunkedArray) -> Named:
    def names(vertices: Ints | Labels) -> list[str]:
        return texts_of(network.ids.take(to_arrow(vertices)))

    def links(flags: Flags) -> list[tuple[str, str]]:
        shown = np.flatnonzero(flags)[:_EXAMPLES]
        return list(zip(names(network.low[shown]), names(network.high[shown]), strict=True))

    top, is_searched = busiest(network), len(network.src) <= _MOST_SEARCHED
    is_unlinked = places(all_ids, network.ids) == len(network.ids)
    unlinked = take(all_ids, to_arrow(np.flatnonzero(is_unlinked)))
    return Named(
        list(zip(names(top), network.degree[top].tolist(), strict=True)),
        links(network.is_bridge),
        names(np.flatnonzero(network.is_cut_vertex)[:_EXAMPLES]),
        links(network.is_only_way) if is_searched else [],
        int(np.count_nonzero(network.is_only_way)) if is_searched else None,
        texts_of(unlinked.take(pc.sort_indices(unlinked)[:_EXAMPLES])),
    )
