"""A result's ``Router``, with the ids and names of its vertices."""

from __future__ import annotations

import logging
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from spanner_lib.actions.columns import vertex_column
from spanner_lib.core.search.graph import Edges, Flags
from spanner_lib.errors import InputError
from spanner_lib.graphs.matching import places
from spanner_lib.graphs.names import row_named, with_name
from spanner_lib.io.arrays import Column, large, plain, take, text_array, to_floats, to_numpy
from spanner_lib.io.gate.columns import VERTEX_COLUMNS
from spanner_lib.io.gate.faults import EXAMPLES
from spanner_lib.io.gate.ids import integers_if_spelled
from spanner_lib.io.gate.numerals import parse_numbers
from spanner_lib.io.gate.row_meaning import rows_that_mean
from spanner_lib.output.manifest import Manifest, is_from_earlier_version, written_by
from spanner_lib.problem.routing import Router
from spanner_lib.problem.shards import merge_edges
from spanner_lib.spec.model import column_and_value

log = logging.getLogger(__name__)

Numbers = NDArray[np.uint32]

_ZONE = "zone"  # the column of the vertices that marks a TNTP network's zones


class Result(Protocol):
    """What is needed of a ``Spanner``."""

    @property
    def stats(self) -> Manifest: ...

    @property
    def between(self) -> pa.Table | None: ...

    @property
    def _labels(self) -> list[Hashable] | None: ...

    def _in_arrow(self) -> list[pa.Table]: ...


@dataclass(frozen=True)
class Routing:
    """Vertex number v of the router has the id ``ids[v]``."""

    router: Router
    ids: pa.Array  # sorted
    names: Column | None = None  # if the table of vertices gave some
    labels: list[Hashable] | None = None  # the NetworkX nodes, where the ids only stand for them

    def id_of(self, vertex: Any) -> Any:
        """The id of a NetworkX node. Anything else is taken for an id."""
        with suppress(KeyError, TypeError):
            return self._ids_by_label[vertex]
        return vertex

    def number(self, vertex: Any, flag: str) -> int:
        """The number of one vertex. If there is none, the refusal blames ``flag``."""
        if (number := self._find(vertex)) is None:
            raise _unknown(flag, [vertex])
        return number

    def numbers(self, ids: Column, name: str) -> Numbers:
        """The same for a column of ids with no blank, from the table of this name."""
        if pa.types.is_integer(self.ids.type) and pa.types.is_string(ids.type):
            ids = integers_if_spelled(ids)  # they are found sooner than text
        numbers = places(ids, self.ids)
        if (is_absent := numbers == len(self.ids)).any():
            absent = pc.unique(ids.take(np.flatnonzero(is_absent)))
            raise _unknown(name, absent[: EXAMPLES + 1].to_pylist())
        return numbers.astype(np.uint32)

    def called(self, number: int) -> str:
        """A vertex for a reader: its id, after its name if it has one."""
        id = self.ids[number].as_py()
        id = id.hex() if isinstance(id, bytes) else id
        name = None if self.names is None else self.names[number].as_py()
        text = with_name(id, name) or str(id)
        return text if text.isprintable() else repr(text)

    def failure(self, given: Any) -> tuple[int, ...]:
        """What ``--without`` names: a vertex, or the two ends of a link."""
        if (number := self._find(given)) is not None:
            return (number,)
        if isinstance(given, str) and "," in given:
            given = self._two_ids(given)
        if not isinstance(given, tuple | list | np.ndarray):
            raise _unknown("--without", [given])
        ends = tuple(self.number(end, "--without") for end in given)
        if len(ends) not in (1, 2) or len(set(ends)) < len(ends):
            raise InputError(
                f"--without takes one vertex, or the two different ends of a link, not {given!r}."
            )
        return ends

    def without(self, failure: tuple[int, ...]) -> Routing:
        edges = self.router.edges
        is_on_link = np.isin(edges.src, failure) & np.isin(edges.dst, failure)
        if len(failure) == 2 and not is_on_link.any():
            ends = " and ".join(map(self.called, failure))
            log.warning("The result has no link between %s, so its failure changes nothing", ends)
            return self
        return replace(self, router=self.router.without(*failure))

    def _find(self, vertex: Any) -> int | None:
        id = self.id_of(vertex)
        if isinstance(id, float) and id.is_integer() and pa.types.is_integer(self.ids.type):
            id = int(id)
        wanted = pa.array([id]) if isinstance(id, bytes) else text_array([str(id)])
        number = int(places(wanted, self.ids)[0])
        if number == len(self.ids) and isinstance(id, str) and "binary" in str(self.ids.type):
            with suppress(ValueError):  # bytes are shown in hexadecimal
                return self._find(bytes.fromhex(id))
        return number if number < len(self.ids) else row_named(id, self.names)

    def _two_ids(self, text: str) -> list[str]:
        """Ids may hold commas themselves, so each comma is tried."""
        cuts = [[text[:at], text[at + 1 :]] for at, mark in enumerate(text) if mark == ","]
        for pairs in (cuts, [[end.strip() for end in cut] for cut in cuts]):
            known = [pair for pair in pairs if None not in map(self._find, pair)]
            if len(known) > 1:
                raise InputError(f"--without could mean the link {known[0]} or {known[1]}.")
            if known:
                return known[0]
        return cuts[0] if len(cuts) == 1 else [text]

    @cached_property
    def _ids_by_label(self) -> dict[Hashable, Any]:
        return dict(zip(self.labels, self.ids.to_pylist(), strict=True)) if self.labels else {}


def routing_of(result: Result) -> Routing:
    """How to route on a result, by its own rules on hops and relays."""
    (edges, vertices), stats = result._in_arrow(), result.stats
    order = pc.sort_indices(plain(vertices["id"])).cast(pa.int64())
    rows = to_numpy(order)
    sorted_ids = take(plain(vertices["id"]), order)
    ids = sorted_ids.chunk(0) if sorted_ids.num_chunks == 1 else large(sorted_ids).combine_chunks()
    src, dst = (places(plain(edges[end]), ids).astype(np.int32) for end in ("src", "dst"))
    if len(src) and max(src.max(), dst.max()) == len(ids):
        raise InputError("An edge of the result has an end that is no vertex. Build it again.")
    numbered = merge_edges(len(ids), [Edges(len(ids), src, dst, to_floats(edges["weight"]))])
    barred = non_relays(vertices, stats)[rows]
    router = Router(numbered, barred if barred.any() else None, stats["options"].get("max_hops", 0))
    record = stats["input"].get("vertex_table")
    names = take(plain(vertices[record["name"]]), order) if record and record["name"] else None
    labels = result._labels
    return Routing(router, ids, names, [labels[row] for row in rows] if labels else None)


def non_relays(vertices: pa.Table, stats: Manifest) -> Flags:
    barred, options, record = _zones(vertices, stats), stats["options"], stats["input"]
    if (rule := options.get("no_relay")) is not None:
        label, value = column_and_value(rule)
        table = record.get("vertex_table")
        names = [name for name in vertices.column_names if name not in VERTEX_COLUMNS[1:]]
        zone = _ZONE if record.get("zones") else None
        if column := vertex_column(label, names, zone, (options.get("id"), table and table["id"])):
            barred = barred | rows_that_mean(vertices[column], value, label, "--no-relay", "It")
    expected = stats.get("non_relays", record.get("zones", 0) if options.get("zones") else 0)
    if (found := int(barred.sum())) != expected:
        raise InputError(
            f"The result was built with {expected:,} vertices that no route may pass through, but "
            f"its table of vertices shows {found:,}, so its routes are unknown. Build it again."
        )
    return barred


def _zones(vertices: pa.Table, stats: Manifest) -> Flags:
    """The zones of a TNTP network, if the result was built to obey their rule."""
    zones, count = np.zeros(len(vertices), np.bool_), stats["input"].get("zones", 0)
    if not stats["options"].get("zones"):
        is_tntp = ".tntp" in (stats["input"]["name"] or "").lower()
        is_tntp = is_tntp or stats["options"].get("format") == "tntp"
        if count:
            log.warning("The result was built with its zones ignored, so routes may cross them")
        elif is_tntp and is_from_earlier_version(stats, "0.3"):
            log.warning(
                "Version %s did not record a network's zones. If this one has any, routes may "
                "cross them. Build it again to keep them out",
                written_by(stats),
            )
    elif _ZONE in vertices.column_names:
        zones = to_numpy(vertices[_ZONE].fill_null(False))
    else:  # version 0.3 stored only their number, but they are the nodes with the lowest ids
        zones[np.argsort(parse_numbers(vertices["id"].cast(pa.string())))[:count]] = True
    return zones


def _unknown(name: str, ids: list[Any]) -> InputError:
    listed = ", ".join(map(repr, ids[:EXAMPLES])) + " and more" * (len(ids) > EXAMPLES)
    what, them = ("an id", "it") if len(ids) == 1 else ("ids", "them")
    return InputError(f"{name} names {what} that the result lacks: {listed}. Correct {them}.")
