"""A spanner's two tables as the graph objects of other libraries."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array

from spanner_lib.actions.runtime import Runtime
from spanner_lib.errors import InputError, MissingDependencyError
from spanner_lib.io.arrays import to_numpy
from spanner_lib.io.gate.columns import attribute_names
from spanner_lib.io.geometry import Geometry, renamed
from spanner_lib.options import RunOptions
from spanner_lib.output.input_names import input_names
from spanner_lib.output.manifest import Manifest


def to_pandas(
    table: pa.Table, stats: Manifest, labels: Mapping[Any, Hashable], geometry: Geometry
) -> Any:
    """``labels`` are the nodes that ids stand in for."""
    try:
        import pandas  # noqa: F401
    except ImportError:
        raise MissingDependencyError(
            "to_pandas needs the package pandas. Run: pip install pandas"
        ) from None
    names = input_names(table.column_names, stats)
    frame = table.select([*names]).rename_columns([*names.values()]).to_pandas()
    for end in (names["src"], names["dst"]) if labels else ():
        frame[end] = [labels[vertex] for vertex in frame[end]]
    shapes = {n: c for n, c in renamed(geometry, names).items() if c.get("encoding") == "WKB"}
    if shapes:
        with suppress(ImportError):  # the geometry then stays WKB
            import geopandas

            for name, column in shapes.items():
                crs = column.get("crs", "OGC:CRS84")  # GeoParquet's default
                frame[name] = geopandas.GeoSeries.from_wkb(frame[name], crs=crs)
            return geopandas.GeoDataFrame(frame, geometry=next(iter(shapes)))
    return frame


def to_networkx(
    edges: pa.Table, vertices: pa.Table, stats: Manifest, labels: list[Hashable] | None, weight: str
) -> Any:
    """``weight`` names the attribute that gets each edge's length."""
    try:
        import networkx
    except ImportError:
        raise MissingDependencyError(
            "to_networkx needs the package networkx. Run: pip install networkx"
        ) from None
    nodes = [(row.pop("id"), row) for row in _records(vertices)]
    ids = [vertex for vertex, _ in nodes]
    node_of = dict(zip(ids, labels or ids, strict=True))
    arcs = {(row.pop("src"), row.pop("dst")): row for row in _records(edges)}
    undirected = stats["options"].get("both_ways", False) and all(
        (dst, src) in arcs and arcs[dst, src]["weight"] == row["weight"]
        for (src, dst), row in arcs.items()
    )
    graph = networkx.Graph() if undirected else networkx.DiGraph()
    graph.add_nodes_from((node_of[vertex], row) for vertex, row in nodes)
    columns = _edge_attributes(edges.column_names, stats, weight)
    # A link has the attributes of one direction: the one not added merely as a reverse.
    for src, dst in sorted(arcs, key=lambda arc: undirected and _only_mirrors(arcs[arc])):
        if not graph.has_edge(node_of[src], node_of[dst]):
            row = arcs[src, dst]
            own = {name: row[column] for name, column in columns.items() if column in row}
            if undirected and "flow" in stats["options"]:  # a link carries both directions
                own["load"] = row["load"] + arcs[dst, src]["load"]
            graph.add_edges_from([(node_of[src], node_of[dst], own)])
    return graph


def _edge_attributes(columns: list[str], stats: Manifest, weight: str) -> dict[str, str]:
    """The column that each attribute is taken from."""
    if not isinstance(weight, str):
        raise InputError(f"weight must be the name to give each edge's length, not {weight!r}.")
    known = stats["input"].get("columns") or {}
    taken = {column: column for column in columns if column not in ("src", "dst", "weight")}
    for own, stored in (known.get("attributes") or {}).items():
        if own != weight and stored in columns:  # a table had to rename it, but a graph need not
            taken.setdefault(own, stored)
    if (own := _replaced_by_weight(stats)) is not None:
        taken.setdefault(own, "weight")
    if taken.get(weight, "weight") != "weight":  # it makes way, as it does in the tables
        taken[attribute_names([weight], taken)[weight]] = taken[weight]
    return taken | {weight: "weight"}


def _replaced_by_weight(stats: Manifest) -> str | None:
    """The input's name for the column ``weight``. A strength is a column of its own."""
    known = stats["input"].get("columns") or {}
    return None if stats["options"].get("strength") else known.get("weight")


def to_scipy(edges: pa.Table, vertices: pa.Table) -> csr_array:
    ids = vertices.select(["id"]).sort_by("id")["id"]
    rows, columns = (to_numpy(pc.index_in(edges[end], value_set=ids)) for end in ("src", "dst"))
    return csr_array((to_numpy(edges["weight"]), (rows, columns)), shape=(len(ids), len(ids)))


def to_graphframe(edges: Any, vertices: Any, stats: Manifest) -> Any:
    own, is_arrow = _replaced_by_weight(stats), isinstance(edges, pa.Table)
    columns = edges.column_names if is_arrow else edges.columns
    if own and own.lower() not in map(str.lower, columns):  # Spark ignores case
        add = edges.append_column if is_arrow else edges.withColumn
        edges = add(own, edges["weight"])
    with Runtime(RunOptions(engine="spark"), edges) as runtime:
        return runtime.spark.to_graphframe(edges, vertices)


def _only_mirrors(row: dict[str, Any]) -> bool:
    return row["spanner_phase"] == "reverse"


def _records(table: pa.Table) -> Iterator[dict[str, Any]]:
    for row in table.to_pylist():
        yield {name: value for name, value in row.items() if value is not None}
