"""An input that has been found, and its fingerprint, which tells if an output is up to date."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Protocol

import pyarrow as pa

from spanner_lib.engines.local import available_cores
from spanner_lib.errors import InputError, TooLargeError, changed
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import HeldGraph, LoadedGraph
from spanner_lib.graphs.resources import Resources
from spanner_lib.graphs.streamed import HeldStream
from spanner_lib.graphs.streamed_files import stream_files
from spanner_lib.io.formats.pandas_frames import is_pandas
from spanner_lib.io.formats.pandas_index import index_options, noted_end
from spanner_lib.io.formats.parquet import first_schema
from spanner_lib.io.formats.shapefile import side_files
from spanner_lib.io.read import read_graph
from spanner_lib.io.source import Source
from spanner_lib.options import ReadOptions


class Opened(Protocol):
    @property
    def fingerprint(self) -> str:
        """Of a file's content, a Spark table's rows or an object's graph; never of a name."""

    def load(self, *, allow_empty: bool, text_ids: bool) -> HeldGraph:
        """The flags are those of ``read_graph``."""

    def stream(self, resources: Resources) -> LoadedGraph:
        """The graph for one-way distances, with its rows left where they are if they can be."""

    def confirm_unchanged(self) -> None:
        """Raise unless the work so far has seen only the rows that the fingerprint stands for."""


class OpenedObject:
    def __init__(self, given: Any, options: ReadOptions) -> None:
        self._given, self._options = given, options
        self._graph: MemoryGraph | None = None

    @cached_property
    def fingerprint(self) -> str:
        held = self.load(allow_empty=False, text_ids=False)
        graph = held.graph
        digest = hashlib.sha256(held.digest(graph.dropped).encode())
        if graph.attributes.num_columns:
            digest.update(graph.rows.tobytes())
        if held.facts.geometry and is_pandas(self._given):
            digest.update(repr(held.facts.geometry).encode())
        for table in (graph.vertices, graph.attributes.replace_schema_metadata()):
            digest.update(table.schema.serialize())
            sink = SimpleNamespace(write=digest.update, closed=False)
            with pa.ipc.new_stream(pa.PythonFile(sink, "w"), table.schema) as writer:
                writer.write_table(table)
        return digest.hexdigest()

    def load(self, *, allow_empty: bool, text_ids: bool) -> MemoryGraph:
        if self._graph is None:
            graph = read_graph(self._given, self._options, allow_empty=allow_empty)
            self._graph = MemoryGraph(graph)
        return self._graph

    def stream(self, resources: Resources) -> LoadedGraph:
        return HeldStream(self.load(allow_empty=False, text_ids=False))

    def confirm_unchanged(self) -> None:
        """The object is read only once."""

    def own_rows(self, edges: pa.Table) -> Any:
        """The rows that give these edges, if the object is a pandas table of edges."""
        graph = self.load(allow_empty=False, text_ids=False).graph
        is_edge_table = is_pandas(self._given) and graph.columns is not None
        return self._given.take(graph.rows_of(edges)) if is_edge_table else None


class OpenedFiles:
    """A file or a folder on the driver's disk."""

    def __init__(self, source: Source) -> None:
        self.source, self._stamps, self._is_streamed = source, _stamps(source), False

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256()
        with self.reading():
            for part in self.source.parts:
                folder = part.path.relative_to(self.source.path).parent  # may be a partition
                digest.update(os.fsencode(f"{folder}/{digest_file(part)}\n"))
            for side in side_files(self.source):
                digest.update(f"{side.path.suffix.lower()} {digest_file(side)}\n".encode())
        return digest.hexdigest()

    def load(self, *, allow_empty: bool, text_ids: bool) -> HeldGraph:
        source, flags = self.source, {"allow_empty": allow_empty, "text_ids": text_ids}
        with self.reading():
            return MemoryGraph(read_graph(source.path, source.options, name=source.name, **flags))

    def stream(self, resources: Resources) -> LoadedGraph:
        source, workers = self.source, resources.options.workers or available_cores()
        with self.reading():
            schema, graph = first_schema(source), None
            if not noted_end(schema, source.options):
                indexed = replace(source, options=index_options(source.options, schema))
                graph = stream_files(indexed, resources.spill_folder, workers, resources.memory)
            if graph is None:
                try:
                    whole = read_graph(source.path, source.options, name=source.name)
                except TooLargeError as error:
                    raise TooLargeError(
                        f"{error} A file of this kind cannot be streamed. Parquet, a delimited "
                        "edge list and an uncompressed .npy matrix can."
                    ) from None
                return HeldStream(MemoryGraph(whole))
        self._is_streamed, graph.facts = True, graph.facts.with_geometry(schema)
        return graph

    def confirm_unchanged(self) -> None:
        """Files that were loaded whole are free to change afterwards."""
        if self._is_streamed:
            self._require_same_files()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Raises at its end if a file was rewritten, added or removed since the opening."""
        try:
            yield
        except Exception:
            self._require_same_files()  # a half-written file looks damaged, so blame the change
            raise
        self._require_same_files()

    def _require_same_files(self) -> None:
        if _stamps(self.source) != self._stamps:
            raise changed(self.source.name)


def _stamps(source: Source) -> dict[Path, tuple[int, ...]]:
    with suppress(InputError, OSError):
        files = [*replace(source).parts, *side_files(source)]  # listed anew
        found = {file.path: file.path.stat() for file in files}
        return {p: (s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for p, s in found.items()}
    return {}


def digest_file(part: Source) -> str:
    digest = hashlib.sha256()
    try:
        with part.path.open("rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
    except PermissionError as error:
        raise InputError(f"{part.name} may not be read. Check its permissions.") from error
    return digest.hexdigest()
