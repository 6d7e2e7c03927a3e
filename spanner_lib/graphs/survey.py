"""The gate for a table in pieces: one pass that checks every row, and finds the vertices."""

from __future__ import annotations

from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.core.search.graph import Labels
from spanner_lib.errors import InputError, changed
from spanner_lib.graphs.matching import places
from spanner_lib.io.arrays import Column, room_for_any, to_arrow, to_numpy, with_room
from spanner_lib.io.gate.faults import Fault, refuse
from spanner_lib.io.gate.ids import in_common_type, number_ids, usable_ids
from spanner_lib.io.gate.row_meaning import Lengths, require_weights, required_rows
from spanner_lib.io.gate.validation import (
    RawGraph,
    blank_id_faults,
    check_counts,
    lengths_of,
    no_edges,
    refuse_columns,
)
from spanner_lib.io.gate.weights import refuse_mixed_units
from spanner_lib.io.pieces.stream import Piece, Stream
from spanner_lib.io.threads import map_ahead
from spanner_lib.options import ReadOptions
from spanner_lib.solver.passes import admit_result

_LARGEST_TABLE = 1 << 24  # entries, to number integer ids by


class Survey(NamedTuple):
    ids: pa.Array  # sorted
    counts: Counter[str]  # rows, no_edge, loops, directions, and lopsided rows
    required: list[tuple[Column, Column]]  # the ends of edges
    sources: list[Labels] | None  # of each piece, in order, if each source's rows are together


class Numbering:
    """Turns a column of ids into the vertices' numbers."""

    def __init__(self, ids: pa.Array) -> None:
        self._ids, self._table, self._low = ids, None, 0
        if pa.types.is_signed_integer(ids.type) and len(ids):
            self._low, high = ids[0].as_py(), ids[-1].as_py()
            if high - self._low < _LARGEST_TABLE and self._low > -(2**62):
                self._low -= 1  # the entries at both ends stand for all ids beyond them
                self._table = np.full(high - self._low + 2, len(ids), np.int32)
                self._table[to_numpy(ids).astype(np.int64) - self._low] = np.arange(len(ids))

    def __call__(self, ids: Column) -> Labels:
        if self._table is not None and pa.types.is_signed_integer(ids.type):
            values = to_numpy(ids).astype(np.int64, copy=False)
            numbers = self._table.take(values - self._low, mode="clip")
        else:
            distinct, (own,) = number_ids([usable_ids(ids, "id", "the table")])
            numbers = places(distinct, self._ids).astype(np.int32).take(own)
        if numbers.max(initial=0) == len(self._ids):
            raise changed("The input")
        return numbers


class _Finding(NamedTuple):
    blank_ids: tuple[list[Fault], list[Fault]]
    lengths: Lengths  # only its faults and units
    error: InputError | None = None  # the gate raises it only once the other checks have passed
    ids: pa.Array | None = None
    counts: Counter[str] | None = None
    required: tuple[tuple[Column, Column], ...] = ()
    sources: pa.Array | None = None


def survey(stream: Stream, given: ReadOptions, name: str, threads: int, memory: float) -> Survey:
    """Refuses what ``validate`` would, in the same words."""
    if stream.columns is None:
        refuse_columns(stream.description, stream.options, name)
    findings, ids = [], stream.ids
    required: list[tuple[Column, Column]] = []
    counts: Counter[str] = Counter()
    sources: list[pa.Array] | None = []
    runs = 0
    for found in map_ahead(partial(_examine, stream, name), stream.pieces(False), threads):
        findings.append(_Finding(*found[:3]))
        if found.ids is None:
            continue
        ids = found.ids if ids is None else _union(ids, found.ids)
        admit_result(memory, len(ids), counts["required"])
        counts.update(found.counts)
        required += found.required
        runs += 0 if found.sources is None else len(found.sources) - 1
        if sources is not None and found.sources is not None and runs < max(len(ids), 1):
            sources.append(found.sources)
        else:
            sources = None
    for end in (0, 1):
        refuse(name, (fault for found in findings for fault in found.blank_ids[end]))
    if not stream.weighted:
        require_weights(given, name)
    refuse(name, (fault for found in findings for fault in found.lengths.faults))
    refuse_mixed_units(name, (units for found in findings for units in found.lengths.units))
    for error in filter(None, (found.error for found in findings)):
        raise error
    if ids is None or not len(ids):
        raise no_edges(name)
    check_counts(len(ids), 0, name)
    ids = room_for_any(ids.take(pc.sort_indices(ids)))
    return Survey(ids, counts, required, sources and _if_grouped([*map(Numbering(ids), sources)]))


def marked_rows(raw: RawGraph, name: str) -> np.ndarray:
    """Which rows ``--keep`` asks for."""
    if raw.columns is None or (keep := raw.columns.keep) is None:
        return np.zeros(len(raw.src), np.bool_)
    return required_rows(raw.attributes[raw.columns.attributes[keep]], keep, name)


def _examine(stream: Stream, name: str, piece: Piece) -> _Finding:
    raw = piece()
    labels = (raw.columns.src, raw.columns.dst) if raw.columns else ("src", "dst")
    ends = list(zip((raw.src, raw.dst), labels, strict=True))
    tails, heads = ([*blank_id_faults(column, label, raw.locate)] for column, label in ends)
    forward, backward, faults, units = lengths_of(raw, stream.options, name)
    found = _Finding((tails, heads), Lengths(np.empty(0), None, faults, units))
    if tails or heads:
        return found
    try:
        usable = [usable_ids(column, label, name) for column, label in ends]
        marks = marked_rows(raw, name)
    except InputError as error:
        return found._replace(error=error)
    ids, (src, dst) = number_ids(with_room(in_common_type(usable)))

    is_loop, ahead = src == dst, forward < np.inf
    behind = np.zeros_like(ahead) if backward is None else backward < np.inf
    flags = {
        "no_edge": ~(ahead | behind),
        "loops": (ahead | behind) & is_loop,
        "forward": ahead & ~is_loop,
        "backward": behind & ~is_loop,
        "lopsided": ahead if backward is None else forward != backward,
        "required": marks,
    }
    counts = Counter({key: int(np.count_nonzero(each)) for key, each in flags.items()})
    counts["rows"] = len(src)
    required = tuple(
        (ids.take(to_arrow(a[marks & flags[way]])), ids.take(to_arrow(b[marks & flags[way]])))
        for way, a, b in (("forward", src, dst), ("backward", dst, src))
        if counts["required"]
    )
    firsts = src[np.append(0, np.flatnonzero(src[1:] != src[:-1]) + 1)] if len(src) else src
    is_grouped = backward is None and len(firsts) <= len(ids)
    sources = ids.take(to_arrow(firsts)) if is_grouped else None
    return found._replace(ids=ids, counts=counts, required=required, sources=sources)


def _union(ids: pa.Array, more: pa.Array) -> pa.Array:
    ids, more = with_room(in_common_type([ids, more]))
    return ids if ids.equals(more) else pc.unique(pa.chunked_array([ids, more]))


def _if_grouped(sources: list[Labels]) -> list[Labels] | None:
    """A source may go on in the next piece, but not come back later."""
    order = np.concatenate(sources)
    order = order[np.diff(order, prepend=-1) != 0]
    return sources if len(np.unique(order)) == len(order) else None
