"""Spanners that were built before: a result in memory, or an output folder."""

from __future__ import annotations

import logging
import os
from functools import cached_property
from typing import Any

from spanner_lib.actions.inputs import Input
from spanner_lib.actions.result import Spanner
from spanner_lib.actions.runtime import Runtime
from spanner_lib.errors import InputError
from spanner_lib.graphs.loaded import HeldGraph
from spanner_lib.options import ReadOptions
from spanner_lib.output.commit import finished_manifest
from spanner_lib.output.manifest import Manifest, data_files

log = logging.getLogger(__name__)

OUR_COLUMNS = ReadOptions(src="src", dst="dst", weight="weight")

# Recorded where --previous is the output itself. Its fingerprint would change with every run, so
# the output would never be up to date.
_REPLACED = "replaced"


class Previous:
    """What ``--previous`` names, if anything. Nothing is read until it is asked for."""

    def __init__(self, given: Any, runtime: Runtime, output: str | None = None) -> None:
        self._given = os.fspath(given) if isinstance(given, os.PathLike) else given
        self._runtime, self._output = runtime, output

    @cached_property
    def mark(self) -> str | None:
        """What stands for it among the recorded options."""
        given, files = self._given, self._runtime.files
        if isinstance(given, str) and self._output is not None:
            first, second = (files(path).resolve(path) for path in (given, self._output))
            if first == second:
                return _REPLACED
        if self._edges is None:
            return None
        if isinstance(given, Spanner) and not given.stats["edges_out"]:
            return "empty"
        return self._input.fingerprint

    def was_known_as(self, mark: str) -> bool:
        """Whether a version before 0.4 would have recorded this for it."""
        is_table = self.mark not in (None, _REPLACED, "empty")
        return self._input.was_known_as(mark) if is_table else mark == self.mark

    @cached_property
    def manifest(self) -> Manifest | None:
        if self._edges is None:
            return None
        if isinstance(self._given, Spanner):
            return self._given.stats
        files = self._runtime.files(self._given)
        return finished_manifest(files, files.resolve(self._given))

    def load(self) -> HeldGraph | None:
        if self._edges is not None:
            return self._input.load(allow_empty=True)
        if self._given is not None:
            log.info("There is no previous result at %s yet, so building afresh", self._given)
        return None

    @cached_property
    def _input(self) -> Input:
        return Input(self._edges, OUR_COLUMNS, self._runtime)

    @cached_property
    def _edges(self) -> Any:
        given = self._given
        if given is None:
            return None
        if isinstance(given, Spanner):
            return given.edges
        if not isinstance(given, str):
            kind = type(given).__name__
            raise InputError(f"previous takes a result of build or an output folder, not a {kind}.")
        files = self._runtime.files(given)
        folder = files.resolve(given)
        manifest = finished_manifest(files, folder)
        if not files.exists(folder) or (files.is_folder(folder) and not files.sizes(folder)):
            return None
        if manifest is None:
            raise InputError(
                f"--previous {given} is not an output of build: it has no readable "
                "manifest.json. Name the folder that an earlier build wrote."
            )
        if not any(name.startswith("edges/") for name in data_files(files, folder)):
            raise InputError(
                f"--previous {given} has lost its edges. Restore them, or leave out --previous."
            )
        return f"{folder}/edges"


def edges_of(spanner: Any) -> Any:
    """A result's table, by which a runtime finds its Spark session. Anything else as it is."""
    return spanner.edges if isinstance(spanner, Spanner) else spanner
