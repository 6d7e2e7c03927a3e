"""From numbered trips to the rows of their routes, in pieces. Spark's tasks run this too."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from spanner_lib.actions.routing import Numbers, Routing
from spanner_lib.core.search.graph import Floats, Ints, Labels
from spanner_lib.engines.run import Run
from spanner_lib.io.arrays import to_arrow
from spanner_lib.problem.routing import Router

Trips = tuple[Numbers, Numbers]  # where each starts, and where it ends

# Each piece of trips needs searches of its own, so pieces are as large as memory allows.
PIECE_TRIPS = 5 << 20
# Whole routes take memory by their vertices, which are counted as cells.
_CELLS_PER_ROUTE = 8  # beside its vertices
_HELD_CELLS = 3 << 24  # found routes that wait to be put in the trips' order
_SEARCHED_CELLS = 1 << 22  # the router takes ten times the memory for these
_BATCH_CELLS = 1 << 21  # ids can be long, so they are filled in for few rows at a time
_SAMPLE = 64  # trips that show how long the routes of a piece are


def route_schema(id_type: pa.DataType, *, lengths: bool) -> pa.Schema:
    columns = [("src", id_type), ("dst", id_type), ("length", pa.float64())]
    others = [("hops", pa.int64()), ("next", id_type), ("via", pa.list_(id_type))]
    return pa.schema(columns if lengths else columns + others)


def route_batches(
    run: Run, routing: Routing, trips: Iterable[Trips], *, lengths: bool
) -> Iterator[pa.RecordBatch]:
    """A row for each trip, in order."""
    waiting, router = _Queue(trips), routing.router
    while (piece := waiting.take(PIECE_TRIPS)) is not None:
        if lengths:
            yield from _length_rows(routing.ids, piece, router.lengths(run, *piece))
            continue
        cells = _cells_per_route(router, piece)
        count = min(math.ceil(len(piece[0]) * cells / _HELD_CELLS), len(piece[0]))
        for part in zip(*(np.array_split(ends, count) for ends in piece), strict=True):
            yield from _route_rows(routing.ids, part, _by_origin(run, router, part, cells))


class _Found(NamedTuple):
    """Trip t passes through the ``size[t]`` vertices from ``via[place[t]]`` on."""

    length: Floats
    size: Ints
    place: Ints
    via: Labels


def _cells_per_route(router: Router, trips: Trips) -> float:
    count = len(trips[0])
    if count * router.edges.n <= _SEARCHED_CELLS or count <= _SAMPLE:
        return _CELLS_PER_ROUTE  # they fit, however long they are
    sample = np.random.default_rng(0).integers(0, count, _SAMPLE)
    routes = router.routes(Run(), trips[0][sample], trips[1][sample])
    return _CELLS_PER_ROUTE + len(routes.via) / _SAMPLE


def _by_origin(run: Run, router: Router, trips: Trips, cells: float) -> _Found:
    """Asks the router for a few origins at a time, so that it seldom searches from one twice."""
    firsts, seconds = trips
    count, via, filled = len(firsts), [], 0
    length, size, place = np.empty(count), np.empty(count, np.int64), np.empty(count, np.int64)
    groups = math.ceil(count * cells / _SEARCHED_CELLS)
    for own in np.array_split(np.argsort(firsts, kind="stable"), groups):
        routes = router.routes(run, firsts[own], seconds[own])
        length[own], size[own] = routes.length, np.diff(routes.start)
        place[own] = filled + routes.start[:-1]
        via.append(routes.via)
        filled += len(routes.via)
    return _Found(length, size, place, np.concatenate(via))


class _Queue:
    """Hands out trips in pieces of any size, whatever the sizes that they came in."""

    def __init__(self, trips: Iterable[Trips]) -> None:
        self._coming, self._rest = iter(trips), list[Trips]()

    def take(self, most: int) -> Trips | None:
        parts, room = [], most
        while room and (part := self._rest.pop() if self._rest else next(self._coming, None)):
            firsts, seconds = part
            parts.append((firsts[:room], seconds[:room]))
            if len(firsts) > room:
                self._rest.append((firsts[room:], seconds[room:]))
            room -= len(parts[-1][0])
        if room == most:
            return None
        firsts, seconds = map(np.concatenate, zip(*parts, strict=True))
        return firsts, seconds


def _length_rows(ids: pa.Array, trips: Trips, lengths: Floats) -> Iterator[pa.RecordBatch]:
    size, schema = _BATCH_CELLS // _CELLS_PER_ROUTE, route_schema(ids.type, lengths=True)
    for first in range(0, len(lengths), size):
        rows = slice(first, first + size)
        yield pa.record_batch(_first_columns(ids, trips, lengths, rows), schema=schema)


def _route_rows(ids: pa.Array, trips: Trips, routes: _Found) -> Iterator[pa.RecordBatch]:
    schema, count = route_schema(ids.type, lengths=False), len(routes.length)
    batch_of = np.cumsum(routes.size + _CELLS_PER_ROUTE) // _BATCH_CELLS
    for first, stop in pairwise([0, *(np.flatnonzero(np.diff(batch_of)) + 1), count]):
        rows = slice(first, stop)
        between, has_route = routes.size[rows], np.isfinite(routes.length[rows])
        offsets = np.append(0, np.cumsum(between)).astype(np.int32)
        shifts = np.repeat(routes.place[rows] - offsets[:-1], between)
        via = routes.via[shifts + np.arange(len(shifts))]
        moves = trips[0][rows] != trips[1][rows]
        following = trips[1][rows].copy()
        following[between > 0] = via[offsets[:-1][between > 0]]
        columns = [
            *_first_columns(ids, trips, routes.length, rows),
            _only(between + moves, has_route),
            ids.take(_only(following, has_route & moves)),
            pa.ListArray.from_arrays(
                to_arrow(offsets), ids.take(to_arrow(via)), mask=to_arrow(~has_route)
            ),
        ]
        yield pa.record_batch(columns, schema=schema)


def _first_columns(ids: pa.Array, trips: Trips, lengths: Floats, rows: slice) -> list[pa.Array]:
    ends = [ids.take(to_arrow(end[rows])) for end in trips]
    return [*ends, _only(lengths[rows], np.isfinite(lengths[rows]))]


def _only(values: np.ndarray, is_valid: np.ndarray) -> pa.Array:
    """The values, with nulls for the others."""
    array, valid = to_arrow(values), pa.py_buffer(np.packbits(is_valid, bitorder="little"))
    return pa.Array.from_buffers(array.type, len(array), [valid, array.buffers()[1]])
