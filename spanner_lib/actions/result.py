"""A spanner that has been built and checked."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from spanner_lib.actions import interop
from spanner_lib.actions.runtime import Runtime
from spanner_lib.io.geometry import Geometry
from spanner_lib.options import RunOptions
from spanner_lib.options.keywords import naming_keywords
from spanner_lib.output.manifest import Manifest, scope_of
from spanner_lib.output.publish import Destination, destination
from spanner_lib.solver.goal import wording_of


@dataclass(frozen=True, eq=False, repr=False)
class Spanner:
    """``edges`` and ``vertices`` are Arrow tables, or Spark DataFrames where Spark read the input.

    ``stats`` is what ``manifest.json`` will hold. ``between`` is an Arrow table of the chosen
    vertices or trips, if the guarantee covers only those.
    """

    edges: Any
    vertices: Any
    stats: Manifest
    _labels: list[Hashable] | None = field(default=None)
    _types: Mapping[str, pa.DataType] | None = field(default=None)
    between: pa.Table | None = field(default=None)
    _geometry: Geometry = field(default_factory=dict)
    _own_rows: Any = field(default=None)  # the kept rows of a pandas edge table

    def __repr__(self) -> str:
        sizes = "{edges_out:,} of {edges_in:,} edges".format(**self.stats)
        kind = wording_of(self.stats).adjective
        scope = f" for {scope_of(self.stats['between'])}" if "between" in self.stats else ""
        return f"<Spanner: {sizes}, {kind}stretch {self.stats['stretch']:g}{scope}>"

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

    def to_pandas(self) -> Any:
        """The kept edges under the input's column names, as a GeoDataFrame if they have geometry.

        For a pandas edge table these are its own rows, in its order, with their index and types.
        """
        if self._own_rows is not None:
            return self._own_rows.copy()
        return interop.to_pandas(
            self.edges, self.stats, self._labels_by_id(), self._types or {}, self._geometry
        )

    def _labels_by_id(self) -> dict[Any, Hashable]:
        return (
            dict(zip(self.vertices["id"].to_pylist(), self._labels, strict=True))
            if self._labels
            else {}
        )

    def to_networkx(self) -> Any:
        """A ``DiGraph`` of every vertex. Other columns become attributes, except where null.

        With ``both_ways`` it is a ``Graph``, if each edge has a reverse of the same weight.
        """
        both_ways = self.stats["options"].get("both_ways", False)
        return interop.to_networkx(self.edges, self.vertices, self._labels, both_ways)

    def to_scipy(self) -> Any:
        """A CSR array whose row i is the i-th vertex in id order. Zero weights stay explicit."""
        return interop.to_scipy(self.edges, self.vertices)

    def to_graphframe(self) -> Any:
        """A GraphFrame in the input's session, or else in the running or a new one."""
        return interop.to_graphframe(self.edges, self.vertices)


def publish(result: Spanner, target: Destination, runtime: Runtime) -> Manifest:
    """Store a result in a locked output folder. Returns the manifest as it was stored."""
    backend, types = runtime.backend(result.edges), result._types or {}
    ids = dict.fromkeys(("id", "component"), types["src"]) if types else {}
    edges = backend.writer(result.edges, types, target.path, result._geometry)
    vertices = backend.writer(result.vertices, ids, target.path, {})
    return target.publish([edges, vertices], result.stats, result.between)
