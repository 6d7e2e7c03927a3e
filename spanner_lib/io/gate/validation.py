"""The validation gate. Each input becomes a ``RawGraph``, and ``validate`` gives it its meaning."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, is_number, is_text, plain, to_arrow, to_numpy
from spanner_lib.io.gate.columns import VERTEX_COLUMNS, Columns, attribute_names, choose_columns
from spanner_lib.io.gate.distinct import lightest_edges, sort_edges
from spanner_lib.io.gate.faults import Fault, Locator, faults_where, refuse, row_number
from spanner_lib.io.gate.ids import blank_ids, in_common_type, number_ids, usable_ids
from spanner_lib.io.gate.numerals import parse_numbers
from spanner_lib.io.model import InputGraph
from spanner_lib.io.threads import gather
from spanner_lib.options import ReadOptions

MAX_COUNT = 2**31 - 1  # of vertices, and of edges: both are indexed by int32
MAX_ISOLATED = 50_000_000  # vertices that a header may declare beyond those its edges can touch
MAX_WEIGHT = 1e290  # times MAX_COUNT and any useful stretch, still finite
MIN_WEIGHT = 1e-290  # for a positive weight: its fractions stay clear of subnormal floats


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

    @classmethod
    def from_table(cls, table: pa.Table, columns: Columns, description: str) -> RawGraph:
        """The chosen columns of an edge table."""
        return cls(
            src=table[columns.src],
            dst=table[columns.dst],
            weight=None if columns.weight is None else table[columns.weight],
            description=f"{description}; {columns}",
            attributes=_renamed(table, columns.attributes),
            columns=columns,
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
    ) -> RawGraph:
        """Edges whose ends are fixed, and whose weight is one of their attributes."""
        if options.src is not None or options.dst is not None:
            raise InputError(f"{name} is {description}. Leave out --src and --dst.")
        names = attribute_names(list(attributes), ["src", "dst"])
        table = pa.table({"src": src, "dst": dst, **{names[a]: attributes[a] for a in attributes}})
        columns = choose_columns(table.schema, replace(options, src="src", dst="dst"), name)
        return cls.from_table(table, columns, description)


def validate(
    raw: RawGraph, options: ReadOptions, name: str, *, allow_empty: bool = False
) -> InputGraph:
    """Refuse bad rows, number the vertices, and drop loops and the heavier parallel edges."""
    if raw.columns is None and options.names_columns:
        raise InputError(
            f"{name} is {raw.description}, which has no columns to choose from. "
            "Leave out --src, --dst and --weight."
        )
    if not (len(raw.src) or allow_empty or (raw.vertices is not None and len(raw.vertices))):
        raise no_edges(name)
    columns = raw.columns or Columns("src", "dst", "weight", {})
    refuse(
        name,
        chain(
            blank_id_faults(raw.src, columns.src, raw.locate),
            blank_id_faults(raw.dst, columns.dst, raw.locate),
        ),
    )
    weighted = raw.weight is not None and not options.unweighted
    weight = _weights(raw, columns, options.decimal, name) if weighted else np.ones(len(raw.src))
    vertices, src, dst = _number_vertices(raw, columns, name)
    loops = int(np.count_nonzero(src == dst))

    mirrored = np.flatnonzero((options.undirected | raw.undirected) & (src != dst))
    check_counts(len(vertices), len(src) + len(mirrored), name)
    if len(mirrored):
        src, dst = np.concatenate([src, dst[mirrored]]), np.concatenate([dst, src[mirrored]])
    src, dst, rows = sort_edges(src, dst, len(vertices))
    if len(mirrored):
        rows = np.concatenate([np.arange(len(weight)), mirrored])[rows]
    weight = gather(weight, rows)
    weight += 0.0  # turns -0.0 into 0.0
    kept = lightest_edges(src, dst, rows, weight, raw.attributes)
    if not kept.all():
        src, dst, weight, rows = src[kept], dst[kept], weight[kept], rows[kept]

    rows_used = len(rows)
    if len(mirrored):  # of the undirected rows a-b and b-a, one is parallel
        all_undirected = len(mirrored) == len(raw.src) - loops
        rows_used = len(rows) // 2 if all_undirected else int(np.count_nonzero(np.bincount(rows)))
    dropped = {"self_loop": loops, "parallel": len(raw.src) - loops - rows_used}
    return InputGraph(
        vertices, src, dst, weight, raw.attributes, rows, dropped, weighted, raw.labels
    )


def from_bare_edges(
    table: pa.Table, *, weighted: bool = True, undirected: bool = False
) -> InputGraph:
    """The graph of ``src``, ``dst`` and ``weight`` columns that have passed the gate before."""
    raw = RawGraph(table["src"], table["dst"], table["weight"] if weighted else None, "a table")
    return validate(raw, ReadOptions(undirected=undirected), "the table", allow_empty=True)


def check_counts(vertices: int, edges: int, name: str) -> None:
    """Refuse a graph that is past the hard limits."""
    for count, things in ((vertices, "vertices"), (edges, "edges")):
        if count > MAX_COUNT:
            raise InputError(
                f"{name} has {count:,} {things}, and the limit is {MAX_COUNT:,}. "
                "Correct the count if it is wrong, or split the graph."
            )


def check_declared_vertices(vertices: int, edges: int, name: str) -> None:
    """Refuse a count that would fill memory with vertices for which the input has no content."""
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


def weight_faults(weight: NDArray[np.float64], written: Column, locate: Locator) -> Iterator[Fault]:
    """The rows whose weight is unusable. ``written`` is the column as the user knows it."""
    if not len(weight) or (weight.max() <= MAX_WEIGHT and not weight[weight < MIN_WEIGHT].any()):
        return

    def describe(row: int) -> str:
        value = written[row].as_py()
        return f"{locate(row)} ({'blank' if value in (None, '') else str(value)[:40]})"

    repair = "Correct or remove such rows, name another column with --weight, or pass --unweighted."
    if is_text(written.type):
        unreadable = f"{repair} If the numbers are right, name their decimal mark with --decimal."
    else:
        unreadable = repair
    rescale = "Rescale the weights, or remove the rows that stand for no edge."
    finite = np.isfinite(weight)
    for broken, problem, fix in (
        (np.isnan(weight), "a weight that is blank or not a number", unreadable),
        (weight < 0, "a negative weight", repair),
        (weight == np.inf, "an infinite weight", repair),
        (finite & (weight > MAX_WEIGHT), f"a weight over {MAX_WEIGHT}, so sums overflow", rescale),
        ((weight > 0) & (weight < MIN_WEIGHT), f"a positive weight under {MIN_WEIGHT}", rescale),
    ):
        yield from faults_where(broken, problem, describe, fix)


def _weights(
    raw: RawGraph, columns: Columns, decimal: str | None, name: str
) -> NDArray[np.float64]:
    written = plain(raw.weight)
    if is_text(written.type):
        weight = parse_numbers(written, decimal)
    elif pa.types.is_decimal(written.type):
        weight = parse_numbers(written.cast(pa.string()))  # the direct cast can be an ulp off
    elif is_number(written.type) or pa.types.is_null(written.type):
        floats = written.cast(pa.float64(), safe=False)
        weight = to_numpy(floats.fill_null(np.nan) if floats.null_count else floats)
    else:
        raise InputError(
            f"{name}: the weight column '{columns.weight}' holds {written.type} values. "
            "Convert it to numbers, name another column with --weight, or pass --unweighted."
        )
    refuse(name, weight_faults(weight, written, raw.locate))
    return weight


def _number_vertices(
    raw: RawGraph, columns: Columns, name: str
) -> tuple[pa.Table, NDArray[np.int32], NDArray[np.int32]]:
    """The vertex table in id order, and the ends of each edge row as indices into it."""
    ends = [usable_ids(raw.src, columns.src, name), usable_ids(raw.dst, columns.dst, name)]
    if raw.vertices is None:
        ids, (src, dst) = number_ids(in_common_type(ends))
        return pa.table({"id": ids}), src, dst

    listed = raw.vertices["id"]
    refuse(name, blank_id_faults(listed, "id", lambda row: f"vertex {row + 1}"))
    ids, (src, dst, own) = number_ids(in_common_type([*ends, usable_ids(listed, "id", name)]))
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
        unlisted = faults_where(
            (row_of[src] < 0) | (row_of[dst] < 0),
            "an end that is not among the vertices",
            lambda row: f"{raw.locate(row)} ({raw.src[row]} -> {raw.dst[row]})",
            "Declare the missing vertices, or remove such rows.",
        )
        refuse(name, unlisted)
    others = [column for column in raw.vertices.column_names if column != "id"]
    attributes = _renamed(raw.vertices, attribute_names(others, VERTEX_COLUMNS))
    order = to_arrow(row_of)
    in_order = {column: attributes[column].take(order) for column in attributes.column_names}
    return pa.table({"id": ids, **in_order}), src, dst


def _renamed(table: pa.Table, names: dict[str, str]) -> pa.Table:
    """Attribute columns under their output names. Arrow cannot take rows from a view column."""
    views = (pa.string_view(), pa.binary_view())
    columns = {new: table[old] for old, new in names.items()}
    return pa.table({new: plain(c) if c.type in views else c for new, c in columns.items()})
