"""A Delta table that is read without Spark."""

from __future__ import annotations

import hashlib
from functools import cached_property

from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.opened import Opened
from spanner_lib.graphs.resources import Resources
from spanner_lib.io.formats import delta
from spanner_lib.io.pieces.digests import file_digests
from spanner_lib.io.pieces.files import files_of
from spanner_lib.io.read import admitted
from spanner_lib.io.source import Source


class OpenedDelta(Opened):
    """The version that is the newest when the table is first looked at. Its files never change."""

    def __init__(self, source: Source, resources: Resources) -> None:
        self._source, self._threads = source, resources.threads

    @cached_property
    def _version(self) -> delta.Version:
        return delta.newest_version(self._source)

    def earlier_fingerprint(self) -> str:
        return self._fingerprint(whole=True)

    def _fingerprint(self, *, whole: bool = False) -> str:
        """The order of the files counts, because it can give points their ids."""
        listed = self._version.files
        digests = file_digests([files_of(f)[0] for f, _ in listed], self._threads, whole=whole)
        files = [f"{digest} {values}" for digest, (_, values) in zip(digests, listed, strict=True)]
        columns = [f"{field.name} {field.type}" for field in self._version.schema]
        return hashlib.sha256(repr((columns, files)).encode()).hexdigest()

    def load(self, *, allow_empty: bool, text_ids: bool) -> MemoryGraph:
        source = self._source
        raw = delta.read(source, self._version)
        return self.held(admitted(raw, source.options, source.name, allow_empty))
