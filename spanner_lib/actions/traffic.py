"""What travellers meet, as a manifest, a verdict and the tables of a result state it."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from spanner_lib.audit.evidence import Traffic
from spanner_lib.graphs.loaded import Facts, Tables
from spanner_lib.io.arrays import to_arrow

MOST_LEFT_OUT = 100_000  # more edges than these would not fit on a map
_DIGITS = 12  # the order of adding may change the later ones


def traffic_record(traffic: Traffic, flow_column: str | int | None) -> dict[str, Any]:
    """The shape of the manifest's ``traffic``, with ids and infinities still as they are."""
    record = {
        "flow_column": None if flow_column is None else str(flow_column),
        "flow": _rounded(traffic.flow),
        "mean_stretch": _rounded(traffic.mean_stretch),
        "within": [[float(stretch), _rounded(share)] for stretch, share in traffic.within],
        "worst": [
            {"src": src, "dst": dst, "flow": flow, "shortest": shortest, "length": length}
            for (src, dst), flow, shortest, length in traffic.worst
        ],
    }
    stages = [
        {"step": int(step), "spent": _rounded(spent), "mean_stretch": _rounded(mean)}
        for step, spent, mean in traffic.stages
    ]
    return record | ({"stages": stages} if stages else {})


def mean_stretch_of(traffic: Traffic | None) -> float | None:
    """``None`` if nothing travels on the trips that the input can make."""
    return _rounded(traffic.mean_stretch) if traffic and traffic.flow else None


def edges_with_traffic(tables: Tables, facts: Facts) -> pa.Table:
    """The edges with any ``load`` and ``step``. ``facts`` has made room for those."""
    if not tables.traffic:
        return tables.edges
    edges = _with_attribute_names(tables.edges, facts)
    first = edges.num_columns - len(facts.edge_attributes)
    for at, (name, values) in enumerate(tables.traffic.items(), first):
        edges = edges.add_column(at, name, to_arrow(values))
    return edges


def edges_left_out(tables: Tables, facts: Facts) -> pa.Table | None:
    """For a map: the ends, the weights and the geometry of the input's other edges."""
    if tables.left_out is None or facts.edges - len(tables.edges) > MOST_LEFT_OUT:
        return None
    others = _with_attribute_names(tables.left_out(), facts)
    return others.select(["src", "dst", "weight", *(facts.geometry or {})])


def _with_attribute_names(edges: pa.Table, facts: Facts) -> pa.Table:
    ours = edges.column_names[: edges.num_columns - len(facts.edge_attributes)]
    return edges.rename_columns([*ours, *facts.edge_attributes])


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
