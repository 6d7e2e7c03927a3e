"""A spanner that has been built and checked."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from spanner_lib.actions import interop
from spanner_lib.actions.routes import RouteQuery
from spanner_lib.actions.runtime import Runtime, collected
from spanner_lib.interrupts import interruptible
from spanner_lib.io.geometry import Geometry, with_geometry
from spanner_lib.io.input_warnings import InputWarning
from spanner_lib.options import RouteOptions, RunOptions
from spanner_lib.options.keywords import naming_keywords
from spanner_lib.output.coverage import Coverage, conditions_of, mean_of
from spanner_lib.output.manifest import Manifest, has_earlier_fingerprints, read_manifest
from spanner_lib.output.publish import Destination, destination
from spanner_lib.spec.wording import wording_of


@dataclass(frozen=True, eq=False, repr=False)
class Spanner:
    """``edges`` and ``vertices`` are Arrow tables, or Spark DataFrames where Spark read the input.

    ``stats`` is what ``manifest.json`` will hold. ``between`` is an Arrow table of the chosen
    vertices or trips, if the guarantee covers only those. ``changes`` lists the edges that were
    added and removed, if there was a previous result.
    """

    edges: Any
    vertices: Any
    stats: Manifest
    _labels: list[Hashable] | None = field(default=None)
    _copies: Sequence[tuple[Any, pa.Table]] = field(default=())  # of DataFrames, in Arrow
    between: pa.Table | None = field(default=None)
    _geometry: Geometry = field(default_factory=dict)
    _own_rows: Any = field(default=None)  # the kept rows of a pandas edge table
    _was_known_as: Callable[[str], bool] | None = field(default=None)  # by an earlier version
    _previous_was_known_as: Callable[[str], bool] | None = field(default=None)
    _left_out: pa.Table | None = field(default=None)  # the input's other edges, for a map
    changes: pa.Table | None = field(default=None)

    def __repr__(self) -> str:
        sizes = "{edges_out:,} of {edges_in:,} edges".format(**self.stats)
        kind = wording_of(self.stats).adjective
        if (coverage := Coverage.of(self.stats)).why_void:
            return f"<Spanner: {sizes}, with nothing to bound, as {coverage.why_void}>"
        scope = f" for {coverage}" if coverage.chosen or coverage.exceptions else ""
        bound = f"{kind}stretch {self.stats['stretch']:g}{scope}"
        clauses = [sizes, bound, *conditions_of(self.stats), *mean_of(self.stats)]
        return f"<Spanner: {', '.join(clauses)}>"

    @property
    def warnings(self) -> list[InputWarning]:
        """Signs that the input was misread. Each is a string, with a ``code`` for ``accept``."""
        return [InputWarning.from_manifest(text) for text in self.stats.get("warnings", ())]

    @interruptible
    def write(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Publish an output folder, all or nothing. Does nothing if this result is there."""
        path = os.fspath(path)
        with (
            naming_keywords({"path": path}),
            Runtime(RunOptions(), self.edges, path) as runtime,
            destination(runtime.files(path), path, overwrite=overwrite) as target,
        ):
            fingerprint, options = self.stats["input"]["fingerprint"], self.stats["options"]
            there = None if overwrite else read_manifest(target.files, target.path)
            if there and has_earlier_fingerprints(there):
                theirs, known_as = there["input"]["fingerprint"], self._was_known_as
                if theirs != fingerprint and known_as and known_as(theirs):
                    fingerprint = theirs
                mark, known_as = there["options"].get("previous"), self._previous_was_known_as
                if mark and mark != options.get("previous") and known_as and known_as(mark):
                    options = options | {"previous": mark}
            if target.finished(fingerprint, options) is None:
                publish(self, target)

    @interruptible
    def routes(
        self,
        trips: Any = None,
        *,
        from_: Any = None,
        to: Any = None,
        without: Any = None,
        lengths: bool = False,
        engine: str = "auto",
        master: str | None = None,
        remote: str | None = None,
        workers: int | None = None,
        spark: Mapping[str, str] | None = None,
    ) -> Any:
        """The shortest route of each trip, by this result's rules on hops and relays.

        Args:
            trips: Pairs of ids, or a table or a file with the columns ``src`` and ``dst``. The
                default is the trips that the result was built for.
            from_, to: One trip, or all trips from one vertex, or all trips to one.
            without: A vertex, or the two ends of a link, that has failed.
            lengths: Give only the first three columns, which is faster.
            engine, master, remote, workers, spark: Where to run, as for ``build``.

        Returns:
            An Arrow table with a row for each trip, in their order, or a Spark DataFrame if
            ``trips`` is one. Its columns are ``src``, ``dst``, ``length``, ``hops``, ``next``, and
            ``via``, the vertices between. A trip with no route has nulls.

        Example:
            >>> import spanner_lib
            >>> ring = spanner_lib.build({"src": [*"abc"], "dst": [*"bca"], "ms": [9, 7, 11]})
            >>> ring.routes([("a", "c")]).to_pylist()
            [{'src': 'a', 'dst': 'c', 'length': 16.0, 'hops': 2, 'next': 'b', 'via': ['b']}]
        """
        given = dict(locals())
        with naming_keywords(given):
            asked = RouteOptions.of(given)
            with Runtime(RunOptions.of(given), asked.trips) as runtime:
                return RouteQuery(runtime, self, asked).whole()

    @interruptible
    def to_pandas(self) -> Any:
        """The kept edges under the input's column names, as a GeoDataFrame if they have geometry.

        For a pandas edge table these are its own rows, in its order, with their index and types.
        That is not so with ``flow`` or ``order``, which give each direction values of its own.
        """
        if self._own_rows is not None:
            return self._own_rows.copy()
        edges, _ = self._in_arrow()
        return interop.to_pandas(edges, self.stats, self._labels_by_id(), self._geometry)

    def _in_arrow(self) -> list[pa.Table]:
        copies = {id(frame): table for frame, table in self._copies}
        given = (copies.get(id(table), table) for table in (self.edges, self.vertices))
        return [table if isinstance(table, pa.Table) else collected(table) for table in given]

    def _labels_by_id(self) -> dict[Any, Hashable]:
        return (
            dict(zip(self.vertices["id"].to_pylist(), self._labels, strict=True))
            if self._labels
            else {}
        )

    @interruptible
    def to_networkx(self, weight: str = "weight") -> Any:
        """A ``DiGraph`` of every vertex. Other columns become attributes, except where null.

        Each edge's length is the attribute ``weight``, and the input's weight keeps its own name
        too. With another name for ``weight``, an input's attribute called "weight" stays as it was.

        With ``both_ways`` it is a ``Graph``, if each edge has a reverse of the same weight.
        """
        edges, vertices = self._in_arrow()
        return interop.to_networkx(edges, vertices, self.stats, self._labels, weight)

    @interruptible
    def to_scipy(self) -> Any:
        """A CSR array whose row i is the i-th vertex in id order. Zero weights stay explicit."""
        return interop.to_scipy(*self._in_arrow())

    @interruptible
    def to_graphframe(self) -> Any:
        """A GraphFrame in the input's session, or else in the running or a new one.

        Its edges have the input's weight under its own name too.
        """
        return interop.to_graphframe(self.edges, self.vertices, self.stats)


def publish(result: Spanner, target: Destination) -> Manifest:
    """Store a result in a locked output folder. Returns the manifest as it was stored."""
    edges, vertices = result._in_arrow()
    tables = with_geometry(edges, result._geometry), vertices
    left_out = result._left_out
    if left_out is not None:
        left_out = with_geometry(left_out, result._geometry)
    return target.publish(tables, result.stats, result.between, left_out, result.changes)
