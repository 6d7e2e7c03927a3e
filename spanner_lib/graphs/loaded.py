"""A graph that has passed the gate, wherever its edges are held."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import pyarrow as pa
from numpy.typing import NDArray

from spanner_lib.audit.evidence import Evidence
from spanner_lib.core.search.graph import Edges, Flags
from spanner_lib.engines.run import Run
from spanner_lib.io.gate.columns import Columns, attribute_names
from spanner_lib.io.gate.faults import EXAMPLES
from spanner_lib.io.gate.model import Coordinates, InputGraph
from spanner_lib.io.gate.profile import Profile
from spanner_lib.io.geometry import Geometry, geometry_of, renamed
from spanner_lib.solver.solution import Summary
from spanner_lib.spec.model import Spec


class Facts(NamedTuple):
    vertices: int
    edges: int  # distinct, and no loops
    dropped: dict[str, int]
    weighted: bool
    edge_attributes: list[str]
    columns: Columns | None
    description: str  # what the input was taken to be
    ids: Any = None  # sorted, in Arrow
    labels: list[Hashable] | None = None  # as in ``InputGraph``
    vertex_table: Any = None  # the ``vertices`` of an ``InputGraph``
    no_relay: str | None = None  # as in ``InputGraph``
    geometry: Geometry | None = None  # among the edge attributes
    points: Coordinates | None = None  # if any two vertices can be linked

    def name_of(self, vertex: int) -> Any:
        """What the user calls the vertex of this number."""
        return self.labels[vertex] if self.labels else self.ids[vertex].as_py()

    def making_room(self, ours: Sequence[str]) -> Facts:
        """With other names for the edge attributes that have the name of one of our columns."""
        if not ours:
            return self
        names, columns = attribute_names(self.edge_attributes, ours), self.columns
        if columns is not None:
            stored = {own: names.get(name, name) for own, name in columns.attributes.items()}
            columns = replace(columns, attributes=stored)
        geometry = renamed(self.geometry or {}, names)
        return self._replace(edge_attributes=[*names.values()], columns=columns, geometry=geometry)

    def with_geometry(self, schema: Any) -> Facts:
        """With the geometry that the input's own schema describes."""
        names = self.columns.attributes if self.columns else {}
        return self._replace(geometry=renamed(geometry_of(schema), names))


class Tables(NamedTuple):
    """A spanner's tables."""

    edges: pa.Table
    vertices: pa.Table
    summary: Summary
    traffic: Mapping[str, NDArray] = {}  # the spec's ``edge_columns``, with a value for each edge
    left_out: Callable[[], pa.Table] | None = None  # fetches the other edges, if trips are weighed


class NotASubgraphError(Exception):
    """Some edges are not the graph's. An example is (src, dst, weight, the graph's weight)."""

    def __init__(self, count: int, examples: Sequence[Sequence[Any]]) -> None:
        self._count, self._examples = count, examples
        super().__init__(self.worded(repr))

    def worded(self, show: Callable[[Any], str]) -> str:
        shown = [
            f"{show(src)} -> {show(dst)} "
            + ("is not there" if true is None else f"has weight {weight!r}, not {true!r}")
            for src, dst, weight, true in self._examples[:EXAMPLES]
        ]
        edges = "1 edge differs" if self._count == 1 else f"{self._count:,} edges differ"
        return f"{edges} from the graph: {'; '.join(shown)}"


class LoadedGraph(Protocol):
    @property
    def facts(self) -> Facts: ...

    @property
    def profile(self) -> Profile: ...

    def has_groups(self, attribute: str) -> bool:
        """Whether some edge has a value in this attribute, for ``--fail-together``."""

    def build(self, run: Run, spec: Spec, previous: HeldGraph | None = None) -> Tables:
        """A spanner, as close as may be to the previous one, whose edges count by their ends."""

    def check(
        self, run: Run, spec: Spec, spanner: HeldGraph, *, reweigh: bool = False
    ) -> tuple[Evidence, int]:
        """Measure a spanner of this graph, or raise ``NotASubgraphError``.

        With ``reweigh`` its weights are ignored, and so are its edges that this graph lacks. The
        number counts those.
        """

    def edges_from(self, vertex: int, no_relay: Flags | None) -> Edges:
        """Sorted edges that include a best route from this vertex to each other."""


class HeldGraph(LoadedGraph, Protocol):
    """One that can also be a spanner to check, or a previous result."""

    def mirrored(self) -> HeldGraph:
        """These edges and their reverses, without attributes."""

    def on_driver(self) -> InputGraph:
        """The graph in this process. One above the collect limit comes without its attributes."""
