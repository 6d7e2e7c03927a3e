"""The vertices and links that the report names: the busiest, and examples of each weakness."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.actions.shape import Network
from spanner_lib.core.search.graph import Flags, Ints, Labels
from spanner_lib.graphs.matching import places
from spanner_lib.graphs.names import with_name
from spanner_lib.io.arrays import Column, plain, take, text_array, to_arrow
from spanner_lib.output.manifest import Manifest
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


def name_column(manifest: Manifest) -> list[str]:
    """The column that names the vertices, if their table gave one."""
    record = manifest["input"].get("vertex_table")
    return [record["name"]] if record and record["name"] else []


def names_of(ids: Column, vertices: pa.Table, manifest: Manifest) -> Column | None:
    """The names of these vertices, if there are names."""
    for column in name_column(manifest):
        return take(plain(vertices[column]), to_arrow(places(ids, vertices["id"])))
    return None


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


def busiest(network: Network) -> Ints:
    return np.argsort(-network.degree, kind="stable")[:_BUSIEST]


def name_examples(network: Network, vertices: pa.Table, manifest: Manifest) -> Named:
    all_ids, names = vertices["id"], partial(called, network)

    def links(flags: Flags) -> list[tuple[str, str]]:
        shown = np.flatnonzero(flags)[:_EXAMPLES]
        return list(zip(names(network.low[shown]), names(network.high[shown]), strict=True))

    top, is_searched = busiest(network), len(network.src) <= _MOST_SEARCHED
    is_unlinked = places(all_ids, network.ids) == len(network.ids)
    unlinked = take(all_ids, to_arrow(np.flatnonzero(is_unlinked)))
    unlinked = unlinked.take(pc.sort_indices(unlinked)[:_EXAMPLES])
    own_names = names_of(unlinked, vertices, manifest)
    return Named(
        list(zip(names(top), network.degree[top].tolist(), strict=True)),
        links(network.is_bridge),
        names(np.flatnonzero(network.is_cut_vertex)[:_EXAMPLES]),
        links(network.is_only_way) if is_searched else [],
        int(np.count_nonzero(network.is_only_way)) if is_searched else None,
        in_words(unlinked, None if own_names is None else own_names.to_pylist()),
    )
