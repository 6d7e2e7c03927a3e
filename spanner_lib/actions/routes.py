"""A question about a result's routes: which trips it means, and where they are answered."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.actions.route_tables import Trips, route_batches, route_schema
from spanner_lib.actions.routing import Numbers, Result, Routing, routing_of
from spanner_lib.actions.runtime import Runtime
from spanner_lib.engines.run import Run
from spanner_lib.errors import InputError
from spanner_lib.io import trip_lists
from spanner_lib.io.arrays import to_arrow, to_numpy
from spanner_lib.io.pieces.stream import PIECE_ROWS
from spanner_lib.io.source import Source
from spanner_lib.io.text.table import PlainTable
from spanner_lib.io.trip_lists import FLAG
from spanner_lib.options import ReadOptions, RouteOptions
from spanner_lib.spark.recognise import CATALOG_PREFIX, session_of

_LENGTH_BYTES, _ROUTE_BYTES = 24, 60  # of a row, at the least


class RouteQuery:
    def __init__(self, runtime: Runtime, result: Result, asked: RouteOptions) -> None:
        self._runtime, self._between, self.asked = runtime, result.between, asked
        routing = routing_of(result)
        self.failure = () if asked.without is None else routing.failure(asked.without)
        self.routing = routing.without(self.failure) if self.failure else routing
        self.schema = route_schema(routing.ids.type, lengths=asked.lengths)
        columns = result.stats["input"].get("columns") or {}
        self._own_ends = [columns[end] for end in ("src", "dst") if columns.get(end)]
        self._name = f"{FLAG} {asked.trips}" if isinstance(asked.trips, str) else FLAG

    def batches(self, most: int | None = None) -> Iterator[pa.RecordBatch]:
        """The routes of all the trips in order, or of the first ``most``."""
        trips = self._trips() if most is None else _leading(self._trips(), most)
        run = self._runtime.new_run({})
        return route_batches(run, self.routing, trips, lengths=self.asked.lengths)

    def whole(self) -> Any:
        """An Arrow table, or a DataFrame for a DataFrame of trips."""
        if session_of(self.asked.trips) is not None:
            return self._frame()
        row_bytes = _LENGTH_BYTES if self.asked.lengths else _ROUTE_BYTES
        if (count := self.known_count or 0) * row_bytes > self._runtime.memory:
            raise InputError(
                f"The routes of all {count:,} trips do not fit in memory. Choose some with "
                "--trips, or write them to a file with the command routes."
            )
        return pa.Table.from_batches(self.batches(), self.schema)

    @property
    def known_count(self) -> int | None:
        """How many trips the result was built for, if those are the ones asked for."""
        if self.asked.trips is not None or self.asked.names_a_vertex:
            return None
        if self._between is not None and "id" not in self._between.column_names:
            return len(self._between)
        vertices = len(self.routing.ids if self._between is None else self._between)
        return vertices * (vertices - 1)

    def _trips(self) -> Iterable[Trips]:
        asked, routing = self.asked, self.routing
        everyone = np.arange(len(routing.ids), dtype=np.uint32)
        if asked.names_a_vertex:
            first, second = (
                everyone if given is None else everyone[[routing.number(given, flag)]]
                for given, flag in ((asked.from_, "--from"), (asked.to, "--to"))
            )
            first, second = np.broadcast_arrays(first, second)
            is_wanted = (first != second) | (asked.from_ is not None and asked.to is not None)
            return [(first[is_wanted], second[is_wanted])]
        if asked.trips is not None:
            return _numbered(routing, self._pieces(asked.trips), self._name, self._own_ends)
        if self._between is not None:
            pieces = trip_lists.pieces_of_object(self._between, None)
            return _numbered(routing, pieces, "The table between", [])
        return _pairs_among(everyone)

    def _pieces(self, given: Any) -> Iterator[PlainTable]:
        if session_of(given) is not None or self._name.startswith(f"{FLAG} {CATALOG_PREFIX}"):
            from spanner_lib.spark.trips import pieces_in_order

            ends = self._ends_in_spark(given)
            return trip_lists.numbered(pieces_in_order(self._runtime.spark.executors, ends))
        if not isinstance(given, str):
            id_of = self.routing.id_of if self.routing.labels else None
            return trip_lists.pieces_of_object(given, id_of)
        files = self._runtime.files(given)
        if not files.exists(path := files.resolve(given)):
            raise InputError(f"{self._name} does not exist. Check the path.")
        copy = self._runtime.enter_context(files.reading(path))
        return trip_lists.pieces_of_file(Source(copy, self._name, ReadOptions()), self._own_ends)

    def _ends_in_spark(self, given: Any) -> Any:
        """A DataFrame of ``src`` and ``dst``, or of ``id``."""
        from spanner_lib.spark.frames import quoted
        from spanner_lib.spark.readers import blaming_input

        spark = self._runtime.spark.session()
        with blaming_input(self._name):
            is_named = isinstance(given, str)
            frame = spark.table(given.removeprefix(CATALOG_PREFIX)) if is_named else given
            ends = trip_lists.end_columns(frame.columns, True, self._name, self._own_ends)
            names = ["src", "dst"] if len(ends) == 2 else ["id"]
            return frame.select(*map(quoted, ends)).toDF(*names)

    def _frame(self) -> Any:
        """Each of Spark's tasks answers its own rows, so none of them comes to the driver."""
        from spanner_lib.spark.frames import to_frame
        from spanner_lib.spark.trips import answered, distinct_ids

        ends = self._ends_in_spark(self.asked.trips)
        if len(ends.columns) == 1:
            table = pa.Table.from_batches(self.batches(), self.schema)
            return to_frame(ends.sparkSession, table)
        # The answer is lazy, and an unknown id should be refused now. Of any n + 1 ids, one is.
        ids = distinct_ids(ends, len(self.routing.ids) + 1)
        if ids["id"].null_count:
            raise InputError(f"{self._name} has a blank id. Fill in or remove such rows.")
        self.routing.numbers(trip_lists.ends_of(PlainTable(ids), self._name)[0], self._name)
        routing = replace(self.routing, names=None, labels=None)
        return answered(ends, partial(_answer, routing, self.asked.lengths), self.schema)


def _answer(routing: Routing, lengths: bool, rows: Iterable[pa.Table]) -> Iterator[pa.RecordBatch]:
    trips = _numbered(routing, trip_lists.numbered(rows), FLAG, [])
    return route_batches(Run(), routing, trips, lengths=lengths)


def _numbered(
    routing: Routing, pieces: Iterable[PlainTable], name: str, own_ends: list[str]
) -> Iterator[Trips]:
    """A table with one column of ids stands for all trips among them."""
    chosen = []
    for piece in pieces:
        ends = [routing.numbers(ids, name) for ids in trip_lists.ends_of(piece, name, own_ends)]
        if len(ends) == 2:
            yield ends[0], ends[1]
        else:
            chosen += ends
    if chosen:
        yield from _pairs_among(to_numpy(pc.unique(to_arrow(np.concatenate(chosen)))))


def _pairs_among(vertices: Numbers) -> Iterator[Trips]:
    """From each vertex to each other one."""
    size = max(PIECE_ROWS // max(len(vertices), 1), 1)
    for at in range(0, len(vertices), size):
        sources = vertices[at : at + size]
        firsts, seconds = np.repeat(sources, len(vertices)), np.tile(vertices, len(sources))
        yield firsts[firsts != seconds], seconds[firsts != seconds]


def _leading(trips: Iterable[Trips], most: int) -> Iterator[Trips]:
    for firsts, seconds in trips:
        yield firsts[:most], seconds[:most]
        if (most := most - len(firsts)) <= 0:
            return
