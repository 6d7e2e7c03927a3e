"""From numbered trips to the rows of their routes, in pieces. Spark's tasks run this too."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from spanner_lib.actions.routing import Numbers, Routing
from spanner_lib.core.search.graph import Floats
from spanner_lib.engines.run import Run
from spanner_lib.io.arrays import to_arrow
from spanner_lib.problem.routing import Routes

Trips = tuple[Numbers, Numbers]  # where each starts, and where it ends

# Each piece of trips needs searches of its own, so pieces are as large as memory allows.
PIECE_TRIPS = 5 << 20
# Whole routes take memory by their hops. A small first piece shows how many they have.
_FIRST_ROUTES = 1 << 14
_PIECE_CELLS = 1 << 24
_CELLS_PER_ROUTE = 8  # beside its vertices
_BATCH_CELLS = 1 << 21  # ids can be long, so they are filled in for few rows at a time


def route_schema(id_type: pa.DataType, *, lengths: bool) -> pa.Schema:
    columns = [("src", id_type), ("dst", id_type), ("length", pa.float64())]
    others = [("hops", pa.int64()), ("next", id_type), ("via", pa.list_(id_type))]
    return pa.schema(columns if lengths else columns + others)


def route_batches(
    run: Run, routing: Routing, trips: Iterable[Trips], *, lengths: bool
) -> Iterator[pa.RecordBatch]:
    """A row for each trip, in order."""
    waiting, router = _Queue(trips), routing.router
    size = PIECE_TRIPS if lengths else min(_FIRST_ROUTES, PIECE_TRIPS)
    while (piece := waiting.take(size)) is not None:
        if lengths:
            yield from _length_rows(routing.ids, piece, router.lengths(run, *piece))
        else:
            routes = router.routes(run, *piece)
            cells = _CELLS_PER_ROUTE + len(routes.via) // len(piece[0])
            size = min(max(_PIECE_CELLS // cells, 1), PIECE_TRIPS)
            yield from _route_rows(routing.ids, piece, routes)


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


def _route_rows(ids: pa.Array, trips: Trips, routes: Routes) -> Iterator[pa.RecordBatch]:
    schema, count = route_schema(ids.type, lengths=False), len(routes.length)
    batch_of = (routes.start[:-1] + _CELLS_PER_ROUTE * np.arange(count)) // _BATCH_CELLS
    for first, stop in pairwise([0, *(np.flatnonzero(np.diff(batch_of)) + 1), count]):
        rows, start = slice(first, stop), routes.start[first : stop + 1]
        via, offsets = routes.via[start[0] : start[-1]], (start - start[0]).astype(np.int32)
        between, has_route = np.diff(offsets), np.isfinite(routes.length[rows])
        moves = trips[0][rows] != trips[1][rows]
        following = trips[1][rows].copy()
        following[between > 0] = via[offsets[:-1][between > 0]]
        columns = [
            *_first_columns(ids, trips, routes.length, rows),
            _only(between.astype(np.int64) + moves, has_route),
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
