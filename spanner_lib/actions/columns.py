"""Finds the columns that ``--no-relay`` and ``--fail-together`` name, and reads what they say."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.actions.inputs import Input
from spanner_lib.errors import InputError
from spanner_lib.graphs.groups import group_values
from spanner_lib.graphs.loaded import Facts
from spanner_lib.io.arrays import Column, concatenate, plain, to_arrow
from spanner_lib.io.gate.columns import VERTEX_COLUMNS
from spanner_lib.io.gate.ends import listed
from spanner_lib.io.gate.faults import EXAMPLES
from spanner_lib.io.gate.ids import in_common_type
from spanner_lib.io.gate.row_meaning import rows_that_mean
from spanner_lib.output.coverage import counted
from spanner_lib.output.manifest import Manifest
from spanner_lib.spec.model import Failures, Relays, Spec, column_and_value

_VERTICES_HINT = "Give a table of the vertices with --vertices"


class Checked(NamedTuple):
    """An output that is to be verified."""

    manifest: Manifest
    vertices: Callable[[], pa.Table]


def with_columns(source: Input, spec: Spec, checked: Checked | None = None) -> Spec:
    """The spec with its non-relays and its groups.

    A checked output's vertices stand in for a column that the graph's own lack. Its groups stay
    of the kind that they were.
    """
    finder = _Finder(source, cache(checked.vertices) if checked else None)
    relays, failures = spec.distance.relays, spec.failures
    own: Mapping[str, Any] = checked.manifest["verification"] if checked else {}
    kind = own.get("groups_of") if own.get("fail_together") == failures.together else None
    return replace(
        spec,
        distance=replace(spec.distance, relays=finder.relays(relays) if relays else relays),
        failures=failures if failures.together is None else finder.groups(failures, kind),
    )


def count_zones(facts: Facts) -> int:
    """The vertices that the input itself bars from relaying."""
    return 0 if facts.no_relay is None else pc.sum(facts.vertex_table[facts.no_relay]).as_py()


def vertex_column(
    label: str, columns: list[str], zone: str | None, id_names: tuple[object, ...]
) -> str | None:
    """The column of the vertices that a flag means. ``id_names`` are the input's names for ``id``.

    An input's column that has the name of one of ours was given the prefix ``input_``.
    """
    names = [label]
    if label.lower() in (*VERTEX_COLUMNS, zone):
        names.insert(0, f"input_{label}")
    if label in id_names:
        names.append("id")
    return next(filter(None, (_matching(name, columns) for name in names)), None)


class _Finder:
    def __init__(self, source: Input, built: Callable[[], pa.Table] | None) -> None:
        self._source, self._built, self._facts = source, built, source.graph.facts
        self._name = source.shown_name

    def relays(self, relays: Relays) -> Relays:
        vertices, barred = self._facts.vertex_table, []
        if relays.of_input is not None:
            barred.append(vertices["id"].filter(vertices[relays.of_input]))
        if relays.rule is not None:
            barred.append(self._barred_by(relays.rule))
        return replace(relays, barred=pc.unique(concatenate(in_common_type(barred))))

    def _barred_by(self, rule: str) -> Column:
        label, value = column_and_value(rule)
        if (found := self._of_vertices(label)) is None:
            is_of_edges = _matching(label, self._edge_names()) is not None
            note = " Its edges have one, but only a vertex can relay." * is_of_edges
            raise InputError(
                f"{self._name} has no column {label!r} of vertices for --no-relay.{note} "
                f"{self._vertex_advice()}."
            )
        ids, column = found
        marks = rows_that_mean(column, value, label, "--no-relay", self._name)
        if not marks.any():
            text = (
                f"--no-relay marks no vertex, as {label!r} is never "
                f"{'true' if value is None else repr(value)}, so every vertex may relay. Its "
                f"values are: {_some_of(column)}. To choose one, write {label + '=VALUE'!r}."
            )
            self._source.warn(("relays", text))
        elif value is None:
            is_clear = marks | rows_that_mean(column, "false", label, "--no-relay", self._name)
            if len(others := group_values(column).filter(to_arrow(~is_clear)).drop_null()):
                text = (
                    f"{label!r} is neither true nor false for {len(others):,} of its vertices, "
                    f"which may therefore relay. Their values are: {_some_of(others)}. Write yes "
                    "or no instead."
                )
                self._source.warn(("relays", text))
        return ids.filter(to_arrow(marks))

    def groups(self, failures: Failures, kind: str | None) -> Failures:
        label = str(failures.together)
        if kind == "edges" or (found := self._of_vertices(label)) is None:
            attribute = self._of_edges(label)
            if not self._source.graph.has_groups(attribute):
                self._warn_of_no_group(label, "edge")
            elif parallel := self._facts.dropped.get("parallel"):
                text = (
                    f"{counted(parallel, 'row')} gave way to a parallel one. An edge is only in "
                    f"the {label!r} of its lightest row, so the others are no spares when that "
                    "fails. To keep them, give each a vertex of its own to pass through."
                )
                self._source.warn(("groups", text))
            return replace(failures, edge_attribute=attribute)
        if kind is None and _matching(label, self._edge_names()):
            text = (
                f"both its vertices and its edges have a column {label!r}, and --fail-together "
                "takes that of the vertices. For groups of edges, rename one of the two."
            )
            self._source.warn(("groups", text))
        members = pa.table({"id": found[0], "value": group_values(found[1])}).drop_null()
        if not len(members):
            self._warn_of_no_group(label, "vertex")
        elif len(members) == self._facts.vertices and len(pc.unique(members["value"])) == 1:
            text = (
                f"every vertex has the same {label!r}, so no trip is left when they fail together, "
                "and --fail-together adds nothing. Name a column that tells the groups apart."
            )
            self._source.warn(("groups", text))
        return replace(failures, members=members)

    def _warn_of_no_group(self, label: str, kind: str) -> None:
        text = (
            f"{label!r} is blank for every {kind}, so --fail-together makes no group, and the "
            "result need survive none. Fill in the column, or name another."
        )
        self._source.warn(("groups", text))

    def _of_vertices(self, label: str) -> tuple[Column, Column] | None:
        """Ids, and their cells in the column."""
        vertices = self._facts.vertex_table
        column = self._vertex_column(label, vertices)
        if column is None and self._built is not None:
            vertices = self._built()
            column = self._vertex_column(label, vertices.drop_columns([*VERTEX_COLUMNS[1:]]))
        return None if column is None else (vertices["id"], vertices[column])

    def _vertex_column(self, label: str, vertices: pa.Table) -> str | None:
        joined = self._source.join and self._source.join.joined
        ids = self._source.options.id, joined and joined.id
        return vertex_column(label, vertices.column_names, self._facts.no_relay, ids)

    def _of_edges(self, label: str) -> str:
        """The attribute that holds an input's column."""
        names, columns = self._edge_names(), self._facts.columns
        if (own := _matching(label, names)) is not None:
            return names[own]
        for flag in ("src", "dst", "weight") if columns else ():
            if _matching(label, filter(None, [getattr(columns, flag)])):
                unweighted = ", or pass --unweighted" * (flag == "weight")
                raise InputError(
                    f"{self._name}: {label!r} was read as the column for --{flag}, so it cannot "
                    f"also be that for --fail-together. Name another for one of them{unweighted}."
                )
        of_edges = f", or a column of the edges: {listed(names)}" if names else ""
        raise InputError(
            f"{self._name} has no column {label!r} for --fail-together. "
            f"{self._vertex_advice()}{of_edges}."
        )

    def _edge_names(self) -> dict[str, str]:
        """The attribute for each of the input's own names."""
        facts = self._facts
        return facts.columns.attributes if facts.columns else {a: a for a in facts.edge_attributes}

    def _vertex_advice(self) -> str:
        names = self._facts.vertex_table.column_names[1:]
        return f"Name a column of the vertices: {listed(names)}" if names else _VERTICES_HINT


def _some_of(column: Column) -> str:
    values = pc.unique(plain(column).cast(pa.large_string())).drop_null().sort()
    return listed(values[:EXAMPLES].to_pylist()) + ", ..." * (len(values) > EXAMPLES)


def _matching(label: str, names: Iterable[str]) -> str | None:
    """The column of exactly this name, or else the only one that has it in another case."""
    alike = [name for name in names if name.strip().lower() == label.strip().lower()]
    return label if label in alike else alike[0] if len(alike) == 1 else None
