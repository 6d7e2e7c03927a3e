"""Routes for a reader: one trip as a line, and more as a table."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import pyarrow as pa

from spanner_lib.actions.routes import RouteQuery
from spanner_lib.output.coverage import counted

MOST_PRINTED = 10_000  # trips; the table of one vertex is never cut
_NUMERIC = ("length", "hops")

Row = dict[str, Any]


def routes_in_words(query: RouteQuery) -> str:
    asked, routing = query.asked, query.routing
    most = None if asked.names_a_vertex else MOST_PRINTED
    rows = pa.Table.from_batches(query.batches(most and most + 1), query.schema).to_pylist()
    numbers = {id: number for number, id in enumerate(routing.ids.to_pylist())}
    called = cache(lambda id: routing.called(numbers[id]))
    if asked.from_ is not None and asked.to is not None:
        return _one_trip(query, rows[0], called)
    lines = _table(query.schema.names, rows[:most], called)
    if most is not None and len(rows) > most:
        of = f" of {query.known_count:,}" if query.known_count else ""
        lines.append(
            f"These are the first {most:,}{of} trips. Name a FILE to write them all, or choose "
            "some with --from and --to."
        )
    return "\n".join(lines)


def _one_trip(query: RouteQuery, row: Row, called: Callable[[Any], str]) -> str:
    src, dst = called(row["src"]), called(row["dst"])
    failed = [*map(query.routing.called, query.failure)]
    without = f" without {'the link between ' * (len(failed) == 2)}{' and '.join(failed)}"
    without *= bool(failed)
    if row["length"] is None:
        return f"There is no route from {src} to {dst}{without}"
    length = f"length {row['length']:.10g}"
    if query.asked.lengths:
        return f"From {src} to {dst}{without}: {length}"
    stops = [src, *map(called, row["via"]), dst] if row["hops"] else [src]
    line = f"{' -> '.join(stops)}: {length}, {counted(row['hops'], 'hop')}"
    if row["hops"] > (limit := query.routing.router.max_hops) > 0:
        line += f", as no route keeps to the limit of {limit}"
    return f"{line},{without}" if failed else line


def _table(names: list[str], rows: list[Row], called: Callable[[Any], str]) -> list[str]:
    def cell(name: str, value: Any) -> str:
        if value is None:
            return "no route" if name == "length" else ""
        if name == "via":
            return " -> ".join(map(called, value))
        return f"{value:.10g}" if name in _NUMERIC else called(value)

    columns = []
    for name in names:
        cells = [name, *(cell(name, row[name]) for row in rows)]
        width = 0 if name == "via" else max(map(len, cells))
        columns.append([c.rjust(width) if name in _NUMERIC else c.ljust(width) for c in cells])
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
