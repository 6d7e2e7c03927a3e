"""What ``--vertices`` names: read from the caller, or from an output that was built with it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.actions.between import stored_table, table_of_spark
from spanner_lib.actions.runtime import CATALOG_PREFIX, Runtime
from spanner_lib.errors import InputError
from spanner_lib.graphs.joining import Join
from spanner_lib.graphs.matching import places
from spanner_lib.io.arrays import take_rows, to_arrow
from spanner_lib.io.formats.registry import has_sheets
from spanner_lib.io.gate.model import Coordinates
from spanner_lib.io.memory import MemoryUse
from spanner_lib.io.source import Source
from spanner_lib.io.text.table import PlainTable
from spanner_lib.io.vertex_table import VertexTable, vertices_in_file, vertices_in_object
from spanner_lib.options import ReadOptions
from spanner_lib.output.manifest import Manifest, VertexRecord

_TABLE = "the table of vertices"
_INPUT_FLAG = re.compile(r"--(sheet|delimiter|decimal|encoding|(no-)?header|format)\b")


def read_vertices(options: ReadOptions, graph: Any, runtime: Runtime) -> VertexTable:
    """A name that no file has is that of a sheet or a layer of the input ``graph``."""
    given, plain = options.vertices, ReadOptions(id=options.id)
    if isinstance(given, VertexTable):
        return given
    if (table := table_of_spark(given, "--vertices", runtime)) is not None:
        return vertices_in_object(table, _TABLE, plain)
    if not isinstance(given, str | os.PathLike):
        return vertices_in_object(given, _TABLE, plain)
    name = os.fspath(given)
    files = runtime.files(name)
    if name and files.exists(path := files.resolve(name)):
        with files.reading(path) as copy, _without_flags_of_input():
            return vertices_in_file(Source(copy, name, plain, memory_use=MemoryUse()))
    if isinstance(graph, str) and not graph.startswith(CATALOG_PREFIX):
        files = runtime.files(graph)
        if files.exists(path := files.resolve(graph)) and not files.is_folder(path):
            with files.reading(path) as copy:
                sheet = replace(plain, sheet=name, decimal=options.decimal)
                if has_sheets(source := Source(copy, graph, sheet, memory_use=MemoryUse())):
                    return _sheet_of(source, name)
    raise InputError(f"--vertices {name} does not exist. Check the path.")


def _sheet_of(source: Source, sheet: str) -> VertexTable:
    try:
        return replace(vertices_in_file(source), name=f"{source.name}, {sheet!r}")
    except InputError as error:
        raise InputError(str(error).replace("--sheet", "--vertices")) from None


@contextmanager
def _without_flags_of_input() -> Iterator[None]:
    """The readers advise flags that would be applied to the input, and not to this table."""
    try:
        yield
    except InputError as error:
        if not _INPUT_FLAG.search(str(error)):
            raise
        raise InputError(
            f"{error} But such flags describe only the input, so save the vertices by themselves, "
            "as CSV in UTF-8 or as Parquet."
        ) from None


def vertices_of(spanner: Any, runtime: Runtime) -> pa.Table:
    """Those of a result or of an output folder."""
    if not isinstance(spanner, str | os.PathLike):
        return spanner._in_arrow()[1]
    folder = os.fspath(spanner)
    if (table := stored_table(runtime.files(folder), folder, "vertices")) is None:
        raise InputError(f"{folder} has lost its vertices. Build it again, or pass --vertices.")
    return table


def with_stored(
    reading: ReadOptions, runtime: Runtime, spanner: Any, manifest: Manifest
) -> ReadOptions:
    """With the columns that a result or an output folder took from its table, if none is given."""
    if (record := manifest["input"].get("vertex_table")) is None or reading.vertices is not None:
        return reading
    name = os.fspath(spanner) if isinstance(spanner, str | os.PathLike) else "the result"
    table, wanted = vertices_of(spanner, runtime), ["id", *record["columns"]]
    if not set(wanted) <= set(table.column_names):
        raise InputError(f"{name} has lost the columns of its vertices. Pass --vertices.")
    table = table.select(wanted)
    at = record["coordinates"]
    label = "id" if record["id"] in record["columns"] else record["id"]  # a rule may name it
    table = table.rename_columns([label, *record["columns"]])
    known = (
        label,
        record["sheet"],
        Coordinates(**at) if at else None,
        manifest["options"]["vertices"],
    )
    stored = VertexTable(PlainTable(table), f"the vertices of {name}", *known)
    id = manifest["options"].get("id") if reading.id is None else reading.id
    return replace(reading, vertices=stored, id=id)


def vertex_record(join: Join) -> VertexRecord:
    """For the manifest."""
    joined = join.joined
    assert joined is not None
    at: Any = joined.coordinates and joined.coordinates._asdict()
    return {
        "id": joined.id,
        "columns": joined.columns,
        "name": joined.name,
        "coordinates": at,
        "sheet": join.table.sheet,
        "lacking": joined.lacking,
        "added": joined.added,
    }


def with_unplaced(vertices: pa.Table, join: Join | None) -> pa.Table:
    """A result's vertices, and the rows that a list of places lacks, as vertices with no edge."""
    if join is None or join.joined is None or len(join.joined.vertices) == len(vertices):
        return vertices
    every = join.joined.vertices
    is_absent = places(every["id"], vertices["id"]) == len(vertices)
    absent = take_rows(every, to_arrow(np.flatnonzero(is_absent)))
    absent = absent.append_column("component", absent["id"])
    absent = absent.append_column("radius", to_arrow(np.zeros(len(absent))))
    absent = absent.append_column("landmark", to_arrow(np.zeros(len(absent), np.bool_)))
    both = pa.concat_tables([vertices, absent], promote_options="permissive")
    return take_rows(both, pc.sort_indices(both["id"]).cast(pa.int64()))
