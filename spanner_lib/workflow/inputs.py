"""Decides who reads an input, the local readers or Spark, and fingerprints it."""

from __future__ import annotations

import hashlib
import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from spanner_lib.errors import InputError
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import LoadedGraph
from spanner_lib.io import budget, notices
from spanner_lib.io.formats.objects import default_name
from spanner_lib.io.formats.registry import FORMATS, format_of
from spanner_lib.io.gate.suspicions import suspicions
from spanner_lib.io.read import read_graph
from spanner_lib.io.source import Source
from spanner_lib.options import ReadOptions
from spanner_lib.output.filesystem import is_remote, local_path
from spanner_lib.spark.packages import require_package
from spanner_lib.spark.recognise import frames_of, session_of
from spanner_lib.workflow.fingerprints import digest_files, digest_object
from spanner_lib.workflow.runtime import CATALOG_PREFIX, Runtime

if TYPE_CHECKING:
    from spanner_lib.spark.validation import Validated

_BLOCK_BYTES = 1 << 22


class Input:
    """A graph as the user gave it. Nothing is read until it is asked for."""

    def __init__(
        self, given: Any, options: ReadOptions, runtime: Runtime, *, one_way: bool = False
    ) -> None:
        """``one_way`` says that the distance in force needs no cycles."""
        self._given = os.fspath(given) if isinstance(given, os.PathLike) else given
        self.options, self._runtime, self._one_way = options, runtime, one_way
        self.name = self._given if isinstance(self._given, str) else None
        self.warnings: list[str] = []

    @cached_property
    def fingerprint(self) -> str:
        """Of a file's content, a Spark table's rows or an object's graph; never of a name."""
        source = self._source
        if isinstance(source, Source):
            return digest_files(source)
        if session_of(source) is None:
            return digest_object(MemoryGraph(self._loaded.on_driver()))
        from spanner_lib.spark.frames import digest_rows
        from spanner_lib.spark.readers import blaming_input

        with blaming_input(self.name or "the DataFrame"):
            digests = [digest_rows(frame) for frame in frames_of(source) if frame is not None]
        return hashlib.sha256(" ".join(digests).encode()).hexdigest()

    @cached_property
    def graph(self) -> LoadedGraph:
        """The graph, once its reading has been questioned."""
        graph = self._loaded
        self.warn(*suspicions(graph.profile, graph.facts.columns, self.options, self._one_way))
        return graph

    @cached_property
    def _loaded(self) -> LoadedGraph:
        return self.load()

    def warn(self, *doubts: str) -> None:
        """Add to the warnings. With ``strict``, any warning so far is a refusal."""
        with notices.keeping(self.warnings):
            for doubt in doubts:
                notices.warn(self.name or default_name(self._given), doubt)
        if self.options.strict and self.warnings:
            raise strict_refusal(self.warnings)

    def load(self, *, allow_empty: bool = False, text_ids: bool = False) -> LoadedGraph:
        with notices.keeping(self.warnings), budget.limited(self._runtime.memory):
            return self._load(allow_empty, text_ids)

    def _load(self, allow_empty: bool, text_ids: bool) -> LoadedGraph:
        source, options, runtime = self._source, self.options, self._runtime
        table = None
        if isinstance(source, Source) and self._may_split(source) and not text_ids:
            table = self._on_spark_if_large(source)
        if table is None and session_of(source) is None:
            source = source.path if isinstance(source, Source) else source
            flags = {"allow_empty": allow_empty, "text_ids": text_ids}
            return MemoryGraph(read_graph(source, options, name=self.name, **flags))

        from spanner_lib.spark.in_spark import SparkGraph
        from spanner_lib.spark.readers import blaming_input
        from spanner_lib.spark.validation import validate_frames

        runtime.spark()
        name = self.name or "the DataFrame"
        if table is None:
            with blaming_input(name):
                table = validate_frames(*frames_of(source), options, name)
        graph = SparkGraph(
            table,
            name,
            undirected=options.undirected,
            collect_limit=runtime.options.collect_limit,
            allow_empty=allow_empty,
        )
        runtime.callback(graph.release)
        return graph

    @cached_property
    def _source(self) -> Any:
        """Files on the driver's disk, a DataFrame, or the object that was given."""
        name, runtime = self.name, self._runtime
        if name is None:
            return self._given
        kind = self.options.format and self.options.format.lower()
        only_spark_reads = runtime.uses_spark and kind is not None and kind not in FORMATS
        if name.startswith(CATALOG_PREFIX):
            spark = runtime.spark()
            from spanner_lib.spark.readers import blaming_input, read_table

            with blaming_input(name):
                return read_table(spark, name.removeprefix(CATALOG_PREFIX))
        if not (only_spark_reads or is_remote(name)):
            return Source(local_path(name), name, self.options)

        files = runtime.files(name)
        path = files.resolve(name)
        is_sparks = runtime.spark_reaches(name)
        is_unseen = is_sparks and runtime.is_connect  # this process may have no access of its own
        if not (is_unseen or files.exists(path)):
            raise InputError(f"{name} does not exist. Check the path.")
        if is_sparks:
            spark = runtime.spark()
            from spanner_lib.spark.readers import (
                blaming_input,
                format_by_content,
                format_by_name,
                read_frame,
            )

            with blaming_input(name):
                if kind is None:
                    kind = format_by_name(path) if is_unseen else format_by_content(files, path)
                kind = FORMATS[kind].name if kind in FORMATS else kind
                if kind == "parquet" or (kind and kind not in FORMATS):
                    return read_frame(spark, files.address(path), kind)
        elif only_spark_reads:
            raise InputError(
                f"Only Spark reads --format {kind}, and it does not reach {name}. Put the input "
                "where the cluster reads it, and give that address."
            )
        return Source(runtime.enter_context(files.reading(path)), name, self.options)

    def _may_split(self, source: Source) -> bool:
        """Whether Spark can be handed this file. If not, the driver reads it whole."""
        return self._runtime.spark_reaches(source.name) and not self._runtime.is_connect

    def _on_spark_if_large(self, source: Source) -> Validated | None:
        """The rows of a local table, if it is above the collect limit."""
        runtime, kind = self._runtime, format_of(source).name
        if not _has_more_rows(source, kind, runtime.options.collect_limit):
            return None
        spark = runtime.spark(graphframes=self._needs_graphframes(source, kind))
        from spanner_lib.spark.readers import blaming_input, convert_text, read_frame
        from spanner_lib.spark.validation import validate_frames

        with blaming_input(source.name):
            if kind == "parquet":
                frame = read_frame(spark, f"file://{source.path.resolve()}", kind)
                return validate_frames(frame, None, self.options, source.name)
            return convert_text(spark, source, *runtime.scratch_file())

    def _needs_graphframes(self, source: Source, kind: str) -> bool:
        """Whether the table may hold more edges than the driver can label by itself."""
        require_package("pyspark", "The Spark engine")
        from spanner_lib.spark.labels import driver_capacity

        options = self.options
        doubled = options.undirected or options.two_way or options.reverse_weight
        rows = driver_capacity(self._runtime.memory) / (2 if doubled else 1)
        return _has_more_rows(source, kind, rows)


def strict_refusal(warnings: list[str]) -> InputError:
    return InputError(f"--strict refuses an input that gets a warning. {' '.join(warnings)}")


def _has_more_rows(source: Source, kind: str, limit: float) -> bool:
    """Other formats than these two hold one graph in one piece, and only the driver reads them."""
    rows = 0
    for part in source.parts if kind in ("parquet", "csv") else []:
        if kind == "csv":
            with part.open() as stream:
                while rows <= limit and (block := stream.read(_BLOCK_BYTES)):
                    rows += max(block.count(b"\n"), block.count(b"\r"))
        else:
            try:
                rows += pq.read_metadata(part.path).num_rows
            except (OSError, pa.ArrowInvalid):
                return False  # the local reader knows how to say what is wrong
    return rows > limit
