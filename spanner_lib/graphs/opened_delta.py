"""A Delta table that is read without Spark."""

from __future__ import annotations

import hashlib
from functools import cached_property

from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import LoadedGraph
from spanner_lib.graphs.opened import digest_file
from spanner_lib.graphs.resources import Resources
from spanner_lib.graphs.streamed import HeldStream
from spanner_lib.io.formats import delta
from spanner_lib.io.read import admitted
from spanner_lib.io.source import Source


class OpenedDelta:
    """The version that is the newest when the table is first looked at."""

    def __init__(self, source: Source) -> None:
        self._source = source

    @cached_property
    def _version(self) -> delta.Version:
        return delta.newest_version(self._source)

    @cached_property
    def fingerprint(self) -> str:
        """The order of the files counts, because it can give points their ids."""
        files = [f"{digest_file(file)} {values}" for file, values in self._version.files]
        columns = [f"{field.name} {field.type}" for field in self._version.schema]
        return hashlib.sha256(repr((columns, files)).encode()).hexdigest()

    def load(self, *, allow_empty: bool, text_ids: bool) -> MemoryGraph:
        source = self._source
        raw = delta.read(source, self._version)
        return MemoryGraph(admitted(raw, source.options, source.name, allow_empty))

    def stream(self, resources: Resources) -> LoadedGraph:
        return HeldStream(self.load(allow_empty=False, text_ids=False))

    def confirm_unchanged(self) -> None:
        """A version's files never change."""
