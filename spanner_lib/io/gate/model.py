"""What reading gives: a validated graph."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.io.arrays import take, to_arrow, to_numpy
from spanner_lib.io.gate.columns import Columns


class Coordinates(NamedTuple):
    """Which columns of a table of vertices say where they are. Both hold finite float64."""

    x: str  # the longitude, on the globe
    y: str
    globe: bool  # in degrees; if not, they lie in a plane
    crs: str | None = None  # the reference system of planar ones, if it is known


@dataclass(frozen=True)
class InputGraph:
    """A graph that has passed the gate.

    Vertex ``i`` is row ``i`` of ``vertices``, whose first column, ``id``, is distinct and sorted;
    its other columns are vertex attributes. The edges are distinct, hold no loop, and are sorted
    by ``(src, dst)``. Edge ``e`` has its attributes in row ``rows[e]`` of ``attributes``.
    """

    vertices: pa.Table
    src: NDArray[np.int32]
    dst: NDArray[np.int32]
    weight: NDArray[np.float64]
    attributes: pa.Table
    rows: NDArray[np.int64]
    dropped: dict[str, int] = field(default_factory=dict)  # "self_loop" and "parallel"
    weighted: bool = True  # False where every weight is 1 because the input gave none
    labels: list[Hashable] | None = None  # each vertex's NetworkX node, where its id is not that
    columns: Columns | None = None  # the input's own names, in a format that has columns
    description: str = ""  # what the reader took the input to be
    edge_data: dict[str, NDArray] = field(default_factory=dict)  # the solver's columns, by name
    no_relay: str | None = None  # a column of the vertices that the input itself bars from relaying
    points: Coordinates | None = None  # each vertex is a place, and no edges are listed

    def edge_table(self, edges: NDArray[np.integer], added: dict[str, pa.Array]) -> pa.Table:
        """The chosen edges: ``src``, ``dst``, ``weight``, the added columns, the attributes."""
        ids = self.vertices["id"]
        columns = {
            "src": ids.take(to_arrow(self.src[edges])),
            "dst": ids.take(to_arrow(self.dst[edges])),
            "weight": to_arrow(self.weight[edges]),
            **added,
        }
        for name in self.attributes.column_names:
            columns[name] = take(self.attributes[name], to_arrow(self.rows[edges]))
        return pa.table(columns)

    def rows_of(self, edges: pa.Table) -> NDArray[np.int64]:
        """The input's rows that give the edges of an ``edge_table``, each once and in order."""
        ids = self.vertices["id"]
        src, dst = (to_numpy(pc.index_in(edges[end], value_set=ids)) for end in ("src", "dst"))
        wanted = src.astype(np.int64) << 32 | dst
        found = np.searchsorted(self.src.astype(np.int64) << 32 | self.dst, wanted)
        return np.unique(self.rows[found])

    def bare_edges(self) -> pa.Table:
        """``src``, ``dst`` and ``weight``."""
        return replace(self, attributes=pa.table({})).edge_table(np.arange(len(self.src)), {})
