"""The validation gate. Each input becomes a ``RawGraph``, and ``validate`` gives it its meaning."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spanner_lib.errors import InputError, TooLargeError
from spanner_lib.io.arrays import (
    Column,
    room_for_any,
    take,
    to_arrow,
    with_room,
    without_views,
)
from spanner_lib.io.gate.columns import (
    VERTEX_COLUMNS,
    Columns,
    GraphFormat,
    attribute_names,
    choose_columns,
    distinct_names,
)
from spanner_lib.io.gate.costs import CostFindings, check_costs
from spanner_lib.io.gate.distinct import lightest_edges, pass_to_lightest, rows_needed, sort_edges
from spanner_lib.io.gate.faults import EXAMPLES, Fault, Locator, faults_where, refuse, row_number
from spanner_lib.io.gate.ids import blank_ids, in_common_type, number_ids, usable_ids
from spanner_lib.io.gate.measures import read_measures
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.numerals import parse_numbers
from spanner_lib.io.gate.row_meaning import (
    Lengths,
    require_weights,
    required_rows,
    row_lengths,
    two_way_rows,
    warn_of_outweighed,
)
from spanner_lib.io.gate.weights import refuse_mixed_units
from spanner_lib.io.threads import gather
from spanner_lib.options import ReadOptions

MAX_COUNT = 2**31 - 1  # of vertices, and of edges: both are indexed by int32
MAX_ISOLATED = 50_000_000  # vertices that a header may declare beyond those its edges can touch


@dataclass(frozen=True)
class RawGraph:
    """Edge rows as a reader found them, and what it knows about them."""

    src: Column
    dst: Column
    weight: Column | None
    description: str  # for the log: what the reader took the input to be
    attributes: pa.Table = field(default_factory=lambda: pa.table({}))
    vertices: pa.Table | None = None  # ``id`` and attributes, if the input declares its vertices
    undirected: bool | NDArray[np.bool_] = False  # for all rows, or row by row
    locate: Locator = row_number
    columns: Columns | None = None  # ``None`` in a format that has no columns to choose from
    labels: list[Hashable] | None = None  # in id order: the objects that the ids stand in for
    reverse_weight: Column | None = None
    cost: Column | None = None  # in place of the cost's attribute, where the reader has parsed that
    first_thru_node: int | None = None  # no path may cross a vertex whose id is a lower number

    @classmethod
    def from_table(cls, table: pa.Table, columns: Columns, description: str) -> RawGraph:
        """The chosen columns of an edge table."""
        table = table.rename_columns(distinct_names(table.column_names))
        renamed = {new: without_views(table[old]) for old, new in columns.attributes.items()}
        reverse = columns.reverse_weight
        return cls(
            src=table[columns.src],
            dst=table[columns.dst],
            weight=None if columns.weight is None else table[columns.weight],
            description=f"{description}; {columns}",
            attributes=pa.table(renamed),
            columns=columns,
            reverse_weight=None if reverse is None else table[reverse],
        )

    @classmethod
    def from_attributes(
        cls,
        src: Column,
        dst: Column,
        attributes: dict[str, Column],
        options: ReadOptions,
        name: str,
        description: str,
        graph_format: GraphFormat | None = None,
    ) -> RawGraph:
        """Edges whose ends are fixed, and whose weight is one of their attributes."""
        if options.src is not None or options.dst is not None:
            raise InputError(f"{name} is {description}. Leave out --src and --dst.")
        table = with_attributes({"src": src, "dst": dst}, attributes)
        options = replace(options, src="src", dst="dst")
        columns = choose_columns(table.schema, options, name, table, graph_format or GraphFormat())
        return cls.from_table(table, columns, description)


def with_attributes(ids: dict[str, Column], attributes: dict[str, Column]) -> pa.Table:
    """The columns of ids, then the attributes, renamed where their names would clash."""
    names = attribute_names(list(attributes), ids)
    return pa.table(ids | {names[old]: column for old, column in attributes.items()})


def validate(
    raw: RawGraph, options: ReadOptions, name: str, *, allow_empty: bool = False
) -> InputGraph:
    """Refuse bad rows, number the vertices, and drop loops and the heavier parallel edges."""
    if raw.columns is None:
        refuse_columns(raw.description, options, name)
    if not (len(raw.src) or allow_empty or (raw.vertices is not None and len(raw.vertices))):
        raise no_edges(name)
    columns = raw.columns or Columns("src", "dst", "weight", {})
    refuse(name, blank_id_faults(raw.src, columns.src, raw.locate))
    refuse(name, blank_id_faults(raw.dst, columns.dst, raw.locate))
    weighted = raw.weight is not None and not options.unweighted
    if not weighted:
        require_weights(options, name)
    weight, backward, faults, units = lengths = lengths_of(raw, options, name)
    refuse(name, faults)
    refuse_mixed_units(name, units)
    vertices, src, dst = _number_vertices(raw, columns, name)
    costs, (faults, cost_units) = costs_of(raw, lengths, options, name)
    refuse(name, faults)
    refuse_mixed_units(name, [cost_units], "costs")
    attributes = raw.attributes
    if options.strength and raw.columns is None:
        attributes = pa.table({"input_weight": raw.weight})

    is_loop, is_symmetric, origin, no_edge = src == dst, backward is weight, None, 0
    if backward is not None or options.no_edge or options.strength:
        ahead = weight < np.inf
        behind = np.zeros_like(ahead) if backward is None else backward < np.inf
        no_edge = len(src) - int(np.count_nonzero(ahead | behind))
        forth, back = np.flatnonzero(ahead & ~is_loop), np.flatnonzero(behind & ~is_loop)
        is_loop &= ahead | behind
        origin = np.concatenate([forth, back])
        src, dst = np.concatenate([src[forth], dst[back]]), np.concatenate([dst[forth], src[back]])
        weight = np.concatenate([weight[forth], [] if backward is None else backward[back]])
    check_counts(len(vertices), len(src), name)
    src, dst, rows = sort_edges(src, dst, len(vertices))
    weight = gather(weight, rows)
    weight += 0.0  # turns -0.0 into 0.0
    if origin is not None:
        rows = origin[rows]
    lightest = lightest_edges(src, dst, rows, weight, attributes)
    edge_data: dict[str, NDArray] = {}
    if columns.keep is not None:
        marks = required_rows(attributes[columns.attributes[columns.keep]], columns.keep, name)[
            rows
        ]
        edge_data["required"], losers, winners = pass_to_lightest(src, dst, weight, marks, lightest)
        if len(losers):
            ids, shown = vertices["id"], losers[:EXAMPLES]
            ends = (ids.take(to_arrow(end[shown])).to_pylist() for end in (src, dst))
            weights = weight[shown].tolist(), weight[winners[:EXAMPLES]].tolist()
            warn_of_outweighed(name, len(losers), list(zip(*ends, *weights, strict=True)))
    rows_used = int(np.count_nonzero(lightest))
    if backward is not None:  # of the undirected rows a-b and b-a, one counts as dropped
        rows_used = rows_used // 2 if is_symmetric else rows_needed(src, dst, rows, weight)
    if not lightest.all():
        src, dst, weight, rows = src[lightest], dst[lightest], weight[lightest], rows[lightest]
    if (options.cost if raw.columns is None else columns.cost) is not None:
        edge_data["cost"] = weight.copy() if costs is None else costs[rows] + 0.0

    dropped = rows_dropped(len(raw.src), no_edge, int(np.count_nonzero(is_loop)), rows_used)
    vertices, no_relay = _with_zones(vertices, raw.first_thru_node)
    return InputGraph(
        vertices,
        src,
        dst,
        weight,
        attributes,
        rows,
        dropped,
        weighted,
        raw.labels,
        raw.columns,
        raw.description,
        edge_data,
        no_relay,
    )


def costs_of(
    raw: RawGraph, lengths: Lengths, options: ReadOptions, name: str
) -> tuple[NDArray[np.float64] | None, CostFindings]:
    """Each row's cost, if that has a column of its own, and what is wrong with them."""
    if raw.columns is None or (label := raw.columns.separate_cost) is None:
        return None, CostFindings([], {})
    column = raw.attributes[raw.columns.attributes[label]] if raw.cost is None else raw.cost
    parse = partial(parse_numbers, decimal=options.decimal)
    costs = read_measures(column, label, name, parse, "cost")
    return costs.numbers, check_costs(costs, (raw.src, raw.dst), lengths, raw.locate)


def _with_zones(vertices: pa.Table, first_thru_node: int | None) -> tuple[pa.Table, str | None]:
    """The vertices with a column that marks the zones, if there are any, and its name."""
    if first_thru_node is None:
        return vertices, None
    zones = parse_numbers(vertices["id"].cast(pa.string())) < first_thru_node
    if not zones.any():
        return vertices, None
    column = attribute_names(["zone"], vertices.column_names)["zone"]
    return vertices.append_column(column, to_arrow(zones)), column


def refuse_columns(description: str, options: ReadOptions, name: str) -> None:
    """Refuse the options that name a column, for an input that has none."""
    if options.keep is not None:
        raise InputError(
            f"{name} is {description}, which has no column {options.keep!r} for --keep. "
            "Give an edge table with that column, or leave out --keep."
        )
    if options.cost is not None and str(options.cost).lower() != "weight":
        raise InputError(
            f"{name} is {description}, which has no column {options.cost!r} for --cost. "
            "Pass --cost weight, or give an edge table with that column."
        )
    if options.names_columns:
        raise InputError(
            f"{name} is {description}, which has no columns to choose from. "
            "Leave out --src, --dst and --weight, and also --reverse-weight and --two-way."
        )


def rows_dropped(rows: int, no_edge: int, loops: int, used: int) -> dict[str, int]:
    """How many rows gave no edge, by reason. A row counts under one reason only."""
    dropped = {"self_loop": loops, "parallel": rows - no_edge - loops - used}
    return dropped | ({"no_edge": no_edge} if no_edge else {})


def check_counts(vertices: int, edges: int, name: str) -> None:
    """Refuse a graph that is past the hard limits."""
    for count, things in ((vertices, "vertices"), (edges, "edges")):
        if count > MAX_COUNT:
            raise (TooLargeError if things == "edges" else InputError)(
                f"{name} has {count:,} {things}, and the limit is {MAX_COUNT:,}. "
                "Correct the count if it is wrong, or split the graph."
            )


def check_declared_counts(vertices: int, edges: int, name: str) -> None:
    """As ``check_counts``, and refuse a vertex count that the input has no content to justify."""
    check_counts(vertices, edges, name)
    if vertices > 2 * edges + MAX_ISOLATED:
        raise InputError(
            f"{name} declares {vertices:,} vertices for {edges:,} edges, and the limit is "
            f"{MAX_ISOLATED:,} isolated vertices. Correct the count, or give an edge list."
        )


def no_edges(name: str) -> InputError:
    return InputError(f"{name} is empty: it holds no edges. Check that it was written in full.")


def blank_id_faults(ids: Column, column: str, locate: Locator) -> Iterator[Fault]:
    """The rows of an id column that name no vertex."""
    if ids.null_count or not pa.types.is_integer(ids.type):
        problem = f"a blank id in column '{column}'"
        yield from faults_where(blank_ids(ids), problem, locate, "Fill in or remove such rows.")


def unlisted_faults(raw: RawGraph, is_unlisted: NDArray[np.bool_]) -> Iterator[Fault]:
    return faults_where(
        is_unlisted,
        "an end that is not among the vertices",
        lambda row: f"{raw.locate(row)} ({raw.src[row]} -> {raw.dst[row]})",
        "Declare the missing vertices, or remove such rows.",
    )


def lengths_of(raw: RawGraph, options: ReadOptions, name: str) -> Lengths:
    columns = raw.columns or Columns("src", "dst", "weight", {})
    parse = partial(parse_numbers, decimal=options.decimal)
    weight, reverse = (
        None if column is None or options.unweighted else read_measures(column, label, name, parse)
        for column, label in (
            (raw.weight, columns.weight),
            (raw.reverse_weight, columns.reverse_weight),
        )
    )
    both_ways, against = options.undirected or raw.undirected, None
    if columns.two_way is not None:
        flags = raw.attributes[columns.attributes[columns.two_way]]
        picked, against = two_way_rows(flags, columns.two_way, options, name)
        both_ways = both_ways | picked
    rule = partial(row_lengths, has_columns=raw.columns is not None, against=against)
    return rule(len(raw.src), weight, reverse, both_ways, options, raw.locate)


def _number_vertices(
    raw: RawGraph, columns: Columns, name: str
) -> tuple[pa.Table, NDArray[np.int32], NDArray[np.int32]]:
    """The vertex table in id order, and the ends of each edge row as indices into it."""
    ends = [usable_ids(raw.src, columns.src, name), usable_ids(raw.dst, columns.dst, name)]
    if raw.vertices is not None:
        listed = raw.vertices["id"]
        refuse(name, blank_id_faults(listed, "id", lambda row: f"vertex {row + 1}"))
        ends.append(usable_ids(listed, "id", name))
    ids, numbers = number_ids(with_room(in_common_type(ends)))
    ids = room_for_any(ids)  # the output repeats ids, as the ends of edges and as components
    if raw.vertices is None:
        return pa.table({"id": ids}), numbers[0], numbers[1]

    src, dst, own = numbers
    row_of = np.full(len(ids), -1)
    row_of[own] = np.arange(len(own))
    repeated = faults_where(
        row_of[own] != np.arange(len(own)),
        "the id of another vertex",
        lambda row: f"vertex {row + 1} ({listed[row]})",
        "List each vertex once.",
    )
    refuse(name, repeated)
    if len(ids) > len(own):
        refuse(name, unlisted_faults(raw, (row_of[src] < 0) | (row_of[dst] < 0)))
    others = [column for column in raw.vertices.column_names if column != "id"]
    order, names = to_arrow(row_of), attribute_names(others, VERTEX_COLUMNS)
    in_order = {new: take(without_views(raw.vertices[old]), order) for old, new in names.items()}
    return pa.table({"id": ids, **in_order}), src, dst
