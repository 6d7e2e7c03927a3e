"""Digests of an input's content, by which an output is known to be up to date."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.io.source import Source


def digest_files(source: Source) -> str:
    digest = hashlib.sha256()
    for part in source.parts:
        folder = Path(part.path.relative_to(source.path)).parent  # a partition's values are data
        try:
            content = _digest_file(part.path)
        except PermissionError as error:
            raise InputError(f"{part.name} may not be read. Check its permissions.") from error
        digest.update(os.fsencode(f"{folder}/{content}\n"))
    return digest.hexdigest()


def _digest_file(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def digest_object(held: MemoryGraph) -> str:
    graph = held.graph
    digest = hashlib.sha256(held.digest(graph.dropped).encode())
    if graph.attributes.num_columns:
        digest.update(graph.rows.tobytes())
    for table in (graph.vertices, graph.attributes):
        digest.update(table.schema.serialize())
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
        digest.update(sink.getvalue())
    return digest.hexdigest()
