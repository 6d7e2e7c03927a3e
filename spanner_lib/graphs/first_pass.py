"""The gate for a table in pieces: one pass that checks every row, and finds the vertices."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from spanner_lib.core.search.graph import Labels
from spanner_lib.errors import InputError
from spanner_lib.graphs.joining import Join
from spanner_lib.graphs.matching import places
from spanner_lib.graphs.numbering import Numbering
from spanner_lib.io.arrays import Column, room_for_any, take_rows, to_arrow, with_room
from spanner_lib.io.gate.faults import Fault, merged, refuse
from spanner_lib.io.gate.ids import in_common_type, number_ids, usable_ids
from spanner_lib.io.gate.row_meaning import require_weights, required_rows
from spanner_lib.io.gate.validation import (
    RawGraph,
    blank_id_faults,
    check_counts,
    costs_of,
    lengths_of,
    no_edges,
    refuse_columns,
    unlisted_faults,
    validate,
)
from spanner_lib.io.gate.weights import Units, refuse_mixed_units
from spanner_lib.io.pieces.parts import joined
from spanner_lib.io.pieces.stream import Piece, Stream
from spanner_lib.options import ReadOptions

_BYTES_PER_ID = 100  # on the driver, with the result's table of vertices


class FirstPass(NamedTuple):
    vertices: pa.Table  # sorted by ``id``, with any attributes
    counts: Counter[str]  # rows, no_edge, loops, directions, and lopsided rows
    required: list[tuple[Column, Column]]  # the ends of edges
    sources: list[tuple[int, Labels]] | None  # each piece's span and sources, if those are grouped


@dataclass
class _Findings:
    """Of some consecutive pieces."""

    faults: dict[str, list[Fault]] = field(default_factory=dict)  # by the check that found them
    units: dict[str, Units] = field(default_factory=dict)  # of the weights, and of the costs
    error: InputError | None = None  # the gate raises it only once the weights have passed
    ids: list[pa.Array] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    required: list[tuple[Column, Column]] = field(default_factory=list)
    sources: list[tuple[int, pa.Array]] | None = field(default_factory=list)


def first_pass(
    stream: Stream, given: ReadOptions, name: str, memory: float, join: Join | None
) -> FirstPass:
    """Refuses what ``validate`` would, in the same words."""
    if stream.columns is None:
        refuse_columns(stream.description, stream.options, name)
    task, combine = partial(_examine, stream.options, name), partial(_combine, memory)
    found = stream.pieces(False).reduce("checking rows", task, combine)
    for end in ("src", "dst"):
        refuse(name, found.faults.get(end, ()))
    if not stream.weighted:
        require_weights(given, name)
    refuse(name, found.faults.get("weights", ()))
    refuse_mixed_units(name, [found.units.get("weights", {})])
    if found.error:
        raise found.error
    vertices = _vertices(stream, found.ids, name)
    refuse(name, found.faults.get("costs", ()))
    refuse_mixed_units(name, [found.units.get("costs", {})], "costs")
    check_counts(len(vertices), 0, name)
    if join is not None:
        vertices, _ = join.to_vertices(vertices)
    sources = None
    if found.sources is not None and stream.keeps_order:
        sources = _if_grouped(found.sources, vertices["id"].chunk(0))
    return FirstPass(vertices, found.counts, found.required, sources)


def marked_rows(raw: RawGraph, name: str) -> np.ndarray:
    """Which rows ``--keep`` asks for."""
    if raw.columns is None or (keep := raw.columns.keep) is None:
        return np.zeros(len(raw.src), np.bool_)
    return required_rows(raw.attributes[raw.columns.attributes[keep]], keep, name)


def _examine(options: ReadOptions, name: str, piece: Piece) -> _Findings:
    raw = piece.raw
    labels = (raw.columns.src, raw.columns.dst) if raw.columns else ("src", "dst")
    ends = list(zip((raw.src, raw.dst), labels, strict=True))
    tails, heads = ([*blank_id_faults(column, label, raw.locate)] for column, label in ends)
    found = _Findings({"src": tails, "dst": heads})
    if tails or heads:
        return found
    try:
        forward, backward, found.faults["weights"], units = lengths = lengths_of(raw, options, name)
        found.units["weights"] = _first_places(units)
        usable = [usable_ids(column, label, name) for column, label in ends]
        _, (found.faults["costs"], found.units["costs"]) = costs_of(raw, lengths, options, name)
        marks = marked_rows(raw, name)
    except InputError as error:
        found.error = error
        return found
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
    found.counts.update({key: int(np.count_nonzero(each)) for key, each in flags.items()})
    found.ids, found.counts["rows"] = [ids], len(src)
    found.required = [
        (ids.take(to_arrow(a[marks & flags[way]])), ids.take(to_arrow(b[marks & flags[way]])))
        for way, a, b in (("forward", src, dst), ("backward", dst, src))
        if found.counts["required"]
    ]
    firsts = src[np.append(0, np.flatnonzero(src[1:] != src[:-1]) + 1)] if len(src) else src
    is_grouped = backward is None and np.bincount(firsts).max(initial=0) <= 1
    found.sources = [(piece.span, ids.take(to_arrow(firsts)))] if is_grouped else None
    return found


def _combine(memory: float, parts: Iterable[_Findings]) -> _Findings:
    total, runs = _Findings(), 0
    for part in parts:
        for check, faults in part.faults.items():
            total.faults[check] = merged([*total.faults.get(check, ()), *faults])
        for check, units in part.units.items():
            total.units[check] = _first_places([total.units.get(check, {}), units])
        total.error = total.error or part.error
        total.counts.update(part.counts)
        total.required += part.required
        total.ids += [ids for ids in part.ids if not (total.ids and ids.equals(total.ids[0]))]
        if sum(map(len, total.ids[1:])) > sum(map(len, total.ids[:1])):  # each id joins few unions
            total.ids = _union(total.ids, memory)
        runs += sum(len(own) - 1 for _, own in part.sources or ())
        if total.sources is None or part.sources is None or runs > sum(map(len, total.ids)):
            total.sources = None
        else:
            total.sources += part.sources
    total.ids = _union(total.ids, memory)
    return total


def _first_places(parts: Iterable[Units]) -> Units:
    units: Units = {}
    for unit, place in (entry for part in parts for entry in part.items()):
        units.setdefault(unit, place)
    return units


def _union(parts: list[pa.Array], memory: float) -> list[pa.Array]:
    """One sorted array, or none."""
    if len(parts) > 1:
        parts = [number_ids([pa.chunked_array(with_room(in_common_type(parts)))])[0]]
    if parts and (needed := _BYTES_PER_ID * len(parts[0])) > memory:
        raise InputError(
            f"The result itself does not fit in memory: its {len(parts[0]):,} or more vertices "
            f"need {needed / 2**20:,.0f} MiB, and the driver has {memory / 2**20:,.0f} MiB. "
            "Raise --max-memory, and on a cluster spark.driver.memoryOverhead."
        )
    return parts


def _vertices(stream: Stream, ends: list[pa.Array], name: str) -> pa.Table:
    """Those that the input declares, or else the ends of its rows."""
    if stream.vertices is None:
        if not (ends and len(ends[0])):
            raise no_edges(name)
        return pa.table({"id": room_for_any(ends[0])})
    nothing = pa.nulls(0, pa.int64())
    alone = RawGraph(nothing, nothing, None, "", vertices=stream.vertices)
    listed = validate(alone, ReadOptions(), name).vertices
    (ids,) = _union([listed["id"].combine_chunks(), *ends], np.inf)
    if len(ids) > len(listed):
        task = partial(_unlisted, listed["id"])
        refuse(name, joined(stream.pieces(False).gather("checking rows", task)))
    in_order = take_rows(listed, to_arrow(places(ids, listed["id"])))
    return in_order.set_column(0, "id", room_for_any(ids))


def _unlisted(ids: Column, piece: Piece) -> list[Fault]:
    raw = piece.raw
    src, dst = (places(usable_ids(end, "id", ""), ids) == len(ids) for end in (raw.src, raw.dst))
    return [*unlisted_faults(raw, src | dst)]


def _if_grouped(
    sources: list[tuple[int, pa.Array]], ids: pa.Array
) -> list[tuple[int, Labels]] | None:
    """A source may go on in the next piece, but not come back later."""
    if not sources:
        return None
    order = Numbering(ids)(pa.chunked_array(with_room(in_common_type([s for _, s in sources]))))
    if np.bincount(order[np.diff(order, prepend=-1) != 0]).max(initial=0) > 1:
        return None
    numbered = np.split(order, np.cumsum([len(own) for _, own in sources[:-1]], dtype=int))
    return [(span, own) for (span, _), own in zip(sources, numbered, strict=True)]
