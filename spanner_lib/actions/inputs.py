"""An input, with the warnings about how it was read."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

from spanner_lib.actions.runtime import Runtime
from spanner_lib.actions.vertices import read_vertices
from spanner_lib.errors import InputError
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.joining import Join
from spanner_lib.graphs.loaded import HeldGraph, LoadedGraph
from spanner_lib.graphs.names import shown
from spanner_lib.graphs.opened import Opened
from spanner_lib.graphs.points import PointGraph
from spanner_lib.io import input_warnings, memory
from spanner_lib.io.formats.objects import default_name
from spanner_lib.io.gate.graph_warnings import (
    CodeAndText,
    far_too_short,
    signs_of_misreading,
    wrong_ends,
)
from spanner_lib.io.gate.ids import differing_in_spaces
from spanner_lib.options import ReadOptions
from spanner_lib.output.manifest import Manifest, has_earlier_fingerprints


class Input:
    """A graph as the user gave it. Nothing is read until it is asked for."""

    def __init__(
        self, given: Any, options: ReadOptions, runtime: Runtime, connectivity: str = "strong"
    ) -> None:
        """``connectivity`` is that of the guarantee in force."""
        self._given = os.fspath(given) if isinstance(given, os.PathLike) else given
        self.options, self._runtime, self._connectivity = options, runtime, connectivity
        self.name = self._given if isinstance(self._given, str) else None
        self.shown_name = self.name or default_name(self._given)
        self.warnings = input_warnings.Warnings(options.accept)
        self.memory, self.is_streamed = runtime.memory, False

    @cached_property
    def opened(self) -> Opened:
        options, join = self.options, self.join
        if join is not None:  # the readers' options travel to tasks, which need no table
            options = replace(options, vertices=join.table.sheet or "")
        with input_warnings.keeping(self.warnings):
            opened = self._runtime.backend(self._given).open(self._given, options)
        opened.join = join
        return opened

    @cached_property
    def join(self) -> Join | None:
        """The table of ``--vertices``."""
        if self.options.vertices is None:
            return None
        with input_warnings.keeping(self.warnings), memory.limited(self._runtime.memory):
            return Join(read_vertices(self.options, self._given, self._runtime), self.options.id)

    @property
    def recorded_options(self) -> dict[str, Any]:
        """How it is read, as a manifest says it."""
        return self.options.chosen | ({"vertices": self.join.table.digest} if self.join else {})

    @property
    def fingerprint(self) -> str:
        with input_warnings.keeping(self.warnings), memory.limited(self._runtime.memory):
            return self.opened.fingerprint

    def was_known_as(self, fingerprint: str) -> bool:
        """Whether this is the input that a version before 0.4 gave this fingerprint."""
        with input_warnings.keeping(self.warnings), memory.limited(self._runtime.memory):
            return (
                fingerprint == self.fingerprint or fingerprint == self.opened.earlier_fingerprint()
            )

    def has_built(self, manifest: Manifest) -> bool:
        theirs = manifest["input"]["fingerprint"]
        is_old = has_earlier_fingerprints(manifest)
        return self.was_known_as(theirs) if is_old else theirs == self.fingerprint

    def confirm_unchanged(self) -> None:
        if "opened" in vars(self):
            self.opened.confirm_unchanged()

    def stream(self, is_streamed: bool = True) -> None:
        """From now on the graph's rows stay where they are, or else are held."""
        if self.is_streamed != is_streamed:
            self.is_streamed = is_streamed
            vars(self).pop("graph", None)

    @cached_property
    def graph(self) -> LoadedGraph:
        """The graph, with a warning for each sign that it was misread."""
        with input_warnings.keeping(self.warnings), memory.limited(self.memory):
            graph = self.opened.stream() if self.is_streamed else self.load()
        facts = graph.facts
        if facts.points is None and self.options.says_places:
            raise InputError(
                f"{self.name or default_name(self._given)} was read as edges, and --id is for a "
                "list of places or a table of vertices. Leave it out, name the coordinates with "
                "--points, or give the table with --vertices."
            )
        self._note(self._padded_ids(facts.ids))
        if facts.points is not None:  # they are always held, and have no weights to doubt
            self.warn()
            return PointGraph(graph if isinstance(graph, MemoryGraph) else self.load())
        if not self.has_warning_about_ends:
            self._note(wrong_ends(graph.profile, facts.dropped, facts.columns))
        self._note(
            far_too_short(graph.profile, self.options, lambda v: self.show(facts.name_of(v)))
        )
        found = signs_of_misreading(graph.profile, facts.columns, self.options, self._connectivity)
        self.warn(
            *(each for each in found if each[0] != "undirected" or not self.has_warning_about_ends)
        )
        return graph

    def show(self, vertex: Any) -> str:
        """A vertex in a message: its id, with its name if the table of vertices gives one."""
        joined = self.join and self.join.joined
        if not joined or joined.name is None:
            return repr(vertex)
        return shown(vertex, joined.vertices["id"], joined.vertices[joined.name])

    @property
    def has_warning_about_ends(self) -> bool:
        """While the ends may be the wrong columns, advice about direction would only hide that."""
        return any(warning.code in ("ends", "parallel") for warning in self.warnings)

    def warn(self, *found: CodeAndText) -> None:
        """Add to the warnings. With ``strict``, any warning so far is a refusal."""
        self._note(found)
        if self.options.strict and self.warnings:
            raise strict_refusal(self.warnings)

    def _padded_ids(self, ids: Any) -> Iterable[CodeAndText]:
        """Files that people edit by hand get a wider check, which may have named them already."""
        if ids is None or not (pair := differing_in_spaces(ids)):
            return
        alike = f"the ids {pair[0]!a} and {pair[1]!a} look alike"
        if not any(alike in warning for warning in self.warnings):
            fix = "They were read as different vertices: if they are one, spell it one way."
            yield "ids", f"{alike}, and differ only in spaces. {fix}"

    def _note(self, found: Iterable[CodeAndText]) -> None:
        with input_warnings.keeping(self.warnings):
            for code, text in found:
                input_warnings.warn(self.name or default_name(self._given), code, text)

    def load(self, *, allow_empty: bool = False, text_ids: bool = False) -> HeldGraph:
        with input_warnings.keeping(self.warnings), memory.limited(self._runtime.memory):
            return self.opened.load(allow_empty=allow_empty, text_ids=text_ids)


def strict_refusal(warnings: Iterable[str]) -> InputError:
    return InputError(
        f"--strict refuses an input that gets a warning. {' '.join(warnings)} "
        "If the input is right as read, pass --accept with the code in brackets."
    )
