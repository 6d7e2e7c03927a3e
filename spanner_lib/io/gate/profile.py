"""The figures by which a graph's reading is judged, and how they are taken in memory."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.core.search.graph import Edges
from spanner_lib.io import threads
from spanner_lib.io.arrays import plain, take, to_arrow, with_room
from spanner_lib.io.gate.columns import Columns
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.shortcuts import Excerpt, can_judge, excerpt_of
from spanner_lib.io.gate.vocabulary import direction_kind

MOST_MARKS = 8  # a column with more values than this does not mark directions


class Profile(NamedTuple):
    """Counts are of distinct edges without loops."""

    vertices: int
    edges: int
    has_reverses: bool  # whether any edge's reverse is there too
    count_reversed: Callable[[], int]  # how many edges have a reverse; lazy, as it takes a sort
    dead_ends: int  # vertices that have edges in or edges out, but not both
    lightest: float
    heaviest: float
    heaviest_edges: int
    runner_up: float  # the greatest weight below the heaviest, or 0
    zero_edges: int
    marks: dict[str, dict[str, int]]  # by direction column: edges without a reverse, by value
    senders: int  # vertices that have edges out
    receivers: int
    excerpt: Callable[[], Edges] | None = None  # for ``find_shortcuts``, if that can judge it


def direction_columns(columns: Columns | None) -> dict[str, str]:
    """The unused columns whose names speak of direction, with their names in the output."""
    attributes = columns.attributes if columns else {}
    return {old: new for old, new in attributes.items() if direction_kind(old)}


def profile_of(graph: InputGraph) -> Profile:
    n, weight = len(graph.vertices), graph.weight
    has_out, has_in = np.zeros(n, np.bool_), np.zeros(n, np.bool_)
    some = np.empty(len(weight), np.bool_)  # about one edge in 16, and always its reverse too

    def scan(part: slice) -> None:
        src, dst = graph.src[part], graph.dst[part]
        has_out[src[np.diff(src, prepend=-1) > 0]] = has_in[dst] = True
        some[part] = (src ^ dst) & 15 == 1

    threads.for_slices(len(weight), scan)
    count = cache(partial(count_reversed, graph.src, graph.dst))
    sample = np.flatnonzero(some)
    heaviest = float(weight.max(initial=0.0))
    is_lighter = weight < heaviest
    marks = {}
    if direction_columns(graph.columns):
        src, dst = graph.src.astype(np.int64), graph.dst.astype(np.int64)
        has_reverse = np.isin(dst << 32 | src, src << 32 | dst, assume_unique=True)
        marks = count_marks(graph.attributes, graph.rows[~has_reverse], graph.columns)
    return Profile(
        vertices=n,
        edges=len(weight),
        has_reverses=bool(count_reversed(graph.src[sample], graph.dst[sample]) or count()),
        count_reversed=count,
        dead_ends=int(np.count_nonzero(has_out != has_in)),
        lightest=float(weight.min(initial=heaviest)),
        heaviest=heaviest,
        heaviest_edges=len(weight) - int(np.count_nonzero(is_lighter)),
        runner_up=float(weight.max(where=is_lighter, initial=0.0)),
        zero_edges=len(weight) - int(np.count_nonzero(weight)),
        marks=marks,
        senders=int(np.count_nonzero(has_out)),
        receivers=int(np.count_nonzero(has_in)),
        excerpt=partial(_excerpt, graph) if graph.weighted and can_judge(n, len(weight)) else None,
    )


def _excerpt(graph: InputGraph) -> Edges:
    n, size = len(graph.vertices), 8 * threads.SLICE
    spans = (slice(start, start + size) for start in range(0, len(graph.src), size))
    parts = (Edges(n, graph.src[span], graph.dst[span], graph.weight[span]) for span in spans)
    excerpt = Excerpt(n)
    for part in threads.map_ahead(excerpt_of, parts):
        excerpt.add(part)
    return excerpt.rows()


def count_reversed(src: NDArray[np.int32], dst: NDArray[np.int32]) -> int:
    pairs = np.empty(len(src), np.uint64)

    def pack(part: slice) -> None:
        halves, ends = pairs[part].view(np.int32), (src[part], dst[part])
        halves[::2], halves[1::2] = np.minimum(*ends), np.maximum(*ends)

    threads.for_slices(len(pairs), pack)
    threads.sort(pairs)
    return 2 * int(np.count_nonzero(pairs[1:] == pairs[:-1]))


def count_marks(
    attributes: pa.Table, rows: NDArray[np.int64], columns: Columns | None
) -> dict[str, dict[str, int]]:
    """``Profile.marks``, given the rows of the edges that have no reverse."""
    candidates = direction_columns(columns).items()
    return {old: _marks(take(attributes[new], to_arrow(rows))) for old, new in candidates}


def _marks(column: pa.ChunkedArray) -> dict[str, int]:
    if pa.types.is_nested(column.type):
        return {}
    (values,) = with_room([plain(column)])
    counts = pc.value_counts(values.drop_null()).slice(0, MOST_MARKS + 1).to_pylist()
    return {mark_text(row["values"]): row["counts"] for row in counts}


def mark_text(value: object) -> str:
    """A cell as the user would write it after ``--two-way COL=``."""
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")
