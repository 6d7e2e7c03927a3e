"""How an input is read, and what looks wrong with it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from spanner_lib.actions.inputs import Input
from spanner_lib.actions.runtime import Runtime
from spanner_lib.actions.vertices import vertex_record
from spanner_lib.options import ReadOptions
from spanner_lib.output.manifest import VertexRecord


def inspect_input(graph: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """Plain JSON values."""
    with Runtime.of(given, graph, owns_process=True) as runtime:
        source = Input(graph, ReadOptions.of(given), runtime)
        facts, profile = source.graph.facts, source.graph.profile
    roles = ("src", "dst", "weight", "reverse_weight", "two_way")
    return {
        "read_as": facts.description,
        "columns": facts.columns and {role: getattr(facts.columns, role) for role in roles},
        "other_columns": facts.edge_attributes,
        "vertices": facts.vertices,
        "edges": facts.edges,
        "rows_dropped": facts.dropped,
        "edges_with_a_reverse": profile.count_reversed(),
        "weighted": facts.weighted,
        "lightest": profile.lightest,
        "heaviest": profile.heaviest,
        "warnings": source.warnings,
    } | ({"vertex_table": vertex_record(source.join)} if source.join else {})


def table_in_words(table: VertexRecord) -> str:
    parts = [f"ids in '{table['id']}'"]
    if table["name"]:
        parts.append(f"names in '{table['name']}'")
    if table["coordinates"]:
        parts.append("coordinates in '{x}' and '{y}'".format_map(table["coordinates"]))
    if table["added"]:
        parts.append(f"{table['added']:,} of its ids are not in the graph")
    return f"{', '.join(parts)}; other columns: {', '.join(table['columns']) or 'none'}"
