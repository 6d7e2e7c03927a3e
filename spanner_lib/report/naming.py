"""The vertices and links that the report names: the busiest, and those of each weakness."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.actions.shape import Network
from spanner_lib.core.search.graph import Ints, Labels
from spanner_lib.graphs.matching import places
from spanner_lib.graphs.names import with_name
from spanner_lib.io.arrays import Column, concatenate, plain, take, text_array, to_arrow
from spanner_lib.output.manifest import Manifest
from spanner_lib.report.plain_values import texts_of
from spanner_lib.report.shares import Shares, ranked

MOST_LISTED = 100_000  # a longer list would make the page too large to open
_MOST_LINKED = 8  # how many vertices are named for their links, if routes are not counted
_MOST_SEARCHED = 50_000  # edges, since each may take a search of the whole result


class Named(NamedTuple):
    busiest: list[tuple[str, float, int]]  # with their shares of the routes, and their links
    busiest_links: list[tuple[tuple[str, str], float]]
    bridges: list[tuple[str, str]]
    cut_vertices: list[str]
    only_ways: list[tuple[str, str]]
    only_way_count: int | None  # ``None`` if they were not looked for
    unlinked: list[str]


def name_column(manifest: Manifest) -> list[str]:
    """The column that names the vertices, if their table gave one."""
    record = manifest["input"].get("vertex_table")
    return [record["name"]] if record and record["name"] else []


def names_of(ids: Column, vertices: pa.Table, manifest: Manifest) -> Column | None:
    """The names of these vertices, if there are names. One that the table lacks gets a null."""
    for column in name_column(manifest):
        names = plain(vertices[column])
        names = concatenate([names, pa.nulls(1, names.type)])
        return take(names, to_arrow(places(ids, vertices["id"])))
    return None


def name_list(ids: Column, vertices: pa.Table, manifest: Manifest) -> list[str | None] | None:
    names = names_of(ids, vertices, manifest)
    return None if names is None else names.to_pylist()


def in_words(ids: Column, names: Sequence[str | None] | None) -> list[str]:
    texts = texts_of(ids)
    pairs = zip(texts, names or [None] * len(texts), strict=True)
    return [with_name(text, name) or text for text, name in pairs]


def called(network: Network, vertices: Ints | Labels) -> list[str]:
    """These vertices of the network in words."""
    names = network.names and [network.names[vertex] for vertex in vertices]
    return in_words(network.ids.take(to_arrow(vertices)), names)


def worst_in_words(vertices: pa.Table | None, manifest: Manifest) -> dict[str, list[str]]:
    """The check's ``worst_pair`` and ``failure``."""
    check: Mapping[str, Any] = manifest["verification"]
    keys = ("worst_pair", "failure")
    return {key: ids_in_words(check.get(key) or (), vertices, manifest) for key in keys}


def ids_in_words(ids: Sequence[Any], vertices: pa.Table | None, manifest: Manifest) -> list[str]:
    """Ids as the manifest spells them, with their names if those are at hand."""
    texts = [*map(str, ids)]
    if texts and vertices is not None and name_column(manifest):
        names = plain(vertices[name_column(manifest)[0]])
        for at, row in enumerate(places(text_array(texts), vertices["id"]).tolist()):
            name = names[row].as_py() if row < len(names) else None
            texts[at] = with_name(texts[at], name) or texts[at]
    return texts


def name_lists(
    network: Network, vertices: pa.Table, manifest: Manifest, shares: Shares | None
) -> Named:
    """Without ``shares``, the busiest vertices are those with the most links."""

    def names(numbers: Ints | Labels) -> list[str]:
        return called(network, numbers[:MOST_LISTED])

    def links(numbers: Ints) -> list[tuple[str, str]]:
        return list(zip(names(network.low[numbers]), names(network.high[numbers]), strict=True))

    of_vertex = shares.of_vertex if shares else np.zeros(len(network.ids))
    of_link = shares.of_link if shares else np.zeros(0)
    top = ranked(of_vertex)[:MOST_LISTED] if shares else ranked(network.degree)[:_MOST_LINKED]
    top_links = ranked(of_link)[:MOST_LISTED]
    all_ids, is_searched = vertices["id"], len(network.src) <= _MOST_SEARCHED
    is_unlinked = places(all_ids, network.ids) == len(network.ids)
    unlinked = take(all_ids, to_arrow(np.flatnonzero(is_unlinked)))
    unlinked = unlinked.take(pc.sort_indices(unlinked)[:MOST_LISTED])
    return Named(
        list(zip(names(top), of_vertex[top].tolist(), network.degree[top].tolist(), strict=True)),
        list(zip(links(top_links), of_link[top_links].tolist(), strict=True)),
        links(np.flatnonzero(network.is_bridge)),
        names(np.flatnonzero(network.is_cut_vertex)),
        links(np.flatnonzero(network.is_only_way)) if is_searched else [],
        int(np.count_nonzero(network.is_only_way)) if is_searched else None,
        in_words(unlinked, name_list(unlinked, vertices, manifest)),
    )
