"""A spanner that has been built and checked."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from scipy.sparse import csr_array

from spanner_lib.actions.runtime import Runtime
from spanner_lib.errors import MissingDependencyError
from spanner_lib.io.arrays import to_numpy
from spanner_lib.options import RunOptions
from spanner_lib.options.keywords import naming_keywords
from spanner_lib.output.manifest import Manifest
from spanner_lib.output.publish import Destination, destination
from spanner_lib.solver.goal import wording_of


@dataclass(frozen=True, eq=False, repr=False)
class Spanner:
    """``edges`` and ``vertices`` are Arrow tables, or Spark DataFrames where Spark read the input.

    ``stats`` is what ``manifest.json`` will hold.
    """

    edges: Any
    vertices: Any
    stats: Manifest
    _labels: list[Hashable] | None = field(default=None)
    _types: Mapping[str, pa.DataType] | None = field(default=None)

    def __repr__(self) -> str:
        sizes = "{edges_out:,} of {edges_in:,} edges".format(**self.stats)
        kind = wording_of(self.stats).adjective
        return f"<Spanner: {sizes}, {kind}stretch {self.stats['stretch']:g}>"

    @property
    def warnings(self) -> list[str]:
        """Doubts about how the input was read, each with the option that settles it."""
        return list(self.stats.get("warnings", ()))

    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Publish an output folder, all or nothing. Does nothing if this result is there."""
        path = os.fspath(path)
        with (
            naming_keywords({"path": path}),
            Runtime(RunOptions(), self.edges, path) as runtime,
            destination(runtime.files(path), path, overwrite=overwrite) as target,
        ):
            if target.finished(self.stats["input"]["fingerprint"], self.stats["options"]) is None:
                publish(self, target, runtime)

    def to_networkx(self) -> Any:
        """A ``DiGraph`` of every vertex. Other columns become attributes, except where null.

        With ``both_ways`` it is a ``Graph``, if each edge has a reverse of the same weight.
        """
        try:
            import networkx
        except ImportError:
            raise MissingDependencyError(
                "to_networkx needs the package networkx. Run: pip install networkx"
            ) from None
        nodes = [(row.pop("id"), row) for row in _records(self.vertices)]
        ids = [vertex for vertex, _ in nodes]
        node_of = dict(zip(ids, self._labels or ids, strict=True))
        arcs = {(row.pop("src"), row.pop("dst")): row for row in _records(self.edges)}
        undirected = self.stats["options"].get("both_ways", False) and all(
            (dst, src) in arcs and arcs[dst, src]["weight"] == row["weight"]
            for (src, dst), row in arcs.items()
        )
        graph = networkx.Graph() if undirected else networkx.DiGraph()
        graph.add_nodes_from((node_of[vertex], row) for vertex, row in nodes)
        # A link has the attributes of one direction: the one not added merely as a reverse.
        for src, dst in sorted(arcs, key=lambda arc: undirected and _only_mirrors(arcs[arc])):
            if not graph.has_edge(node_of[src], node_of[dst]):
                graph.add_edges_from([(node_of[src], node_of[dst], arcs[src, dst])])
        return graph

    def to_scipy(self) -> Any:
        """A CSR array whose row i is the i-th vertex in id order. Zero weights stay explicit."""
        edges = _on_driver(self.edges.select(["src", "dst", "weight"]))
        ids = _on_driver(self.vertices.select(["id"])).sort_by("id")["id"]
        rows, columns = (to_numpy(pc.index_in(edges[end], ids)) for end in ("src", "dst"))
        return csr_array((to_numpy(edges["weight"]), (rows, columns)), shape=(len(ids), len(ids)))

    def to_graphframe(self) -> Any:
        """A GraphFrame in the input's session, or else in the running or a new one."""
        with Runtime(RunOptions(engine="spark"), self.edges) as runtime:
            return runtime.spark.to_graphframe(self.edges, self.vertices)


def publish(result: Spanner, target: Destination, runtime: Runtime) -> Manifest:
    """Store a result in a locked output folder. Returns the manifest as it was stored."""
    backend, types = runtime.backend(result.edges), result._types or {}
    ids = dict.fromkeys(("id", "component"), types["src"]) if types else {}
    edges = backend.writer(result.edges, types, target.path)
    return target.publish([edges, backend.writer(result.vertices, ids, target.path)], result.stats)


def _only_mirrors(row: dict[str, Any]) -> bool:
    return row["spanner_phase"] == "reverse"


def _on_driver(table: Any) -> pa.Table:
    if isinstance(table, pa.Table):
        return table
    from spanner_lib.spark.frames import collect_table

    return collect_table(table, table.count())


def _records(table: Any) -> Iterator[dict[str, Any]]:
    for row in _on_driver(table).to_pylist():
        yield {name: value for name, value in row.items() if value is not None}
