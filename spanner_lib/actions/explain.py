"""One trip before and after, and what would break without its link, in sentences."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from spanner_lib.actions.between import stored_table
from spanner_lib.actions.inputs import Input
from spanner_lib.actions.runtime import Runtime
from spanner_lib.actions.stored import OUR_COLUMNS
from spanner_lib.actions.verdict import Check
from spanner_lib.actions.verify import Claim, check_claim, on_claim
from spanner_lib.core.search.graph import Edges, Flags
from spanner_lib.engines.run import Run
from spanner_lib.errors import InputError
from spanner_lib.graphs.groups import non_relays
from spanner_lib.graphs.matching import numbered_like, places
from spanner_lib.graphs.names import row_named
from spanner_lib.io.arrays import take_rows, text_array, to_arrow
from spanner_lib.output.commit import finished_manifest
from spanner_lib.output.coverage import counted
from spanner_lib.problem.routing import Router
from spanner_lib.spec.model import Spec

# With ``reweigh``, an input that has changed is still read with the build's options.
_AS_BUILT = {"all_pairs": True, "reweigh": True}
_NOT_COVERED = "The guarantee does not cover this trip."
_REASONS = {  # by phase, for a link that no trip needs
    "kept": "--keep requires it",
    "previous": "the previous result had it",
    "traffic": "it lowers the mean stretch",
}


def explain_trip(graph: str, output: str, ends: tuple[str, str], given: Mapping[str, Any]) -> str:
    with Runtime.of(given, graph, output, owns_process=True) as runtime:
        files = runtime.files(output)
        if finished_manifest(files, files.resolve(output)) is None:
            raise InputError(
                f"{output} is not an output of build. Give the folder that build wrote."
            )
        work = partial(_explain, output, stored_table(files, output, "edges"), ends)
        return on_claim(runtime, graph, output, {**given, **_AS_BUILT}, work)


def _explain(output: str, rows: pa.Table, ends: tuple[str, str], claim: Claim, spec: Spec) -> str:
    first, second = _numbers(claim.source, ends)
    if first == second:
        raise InputError(f"FROM and TO are both {ends[0]!r}. Name two different vertices.")
    rows = rows.select(["src", "dst", "weight", "spanner_phase"])
    story = _Story(claim._replace(edges=rows.select([0, 1, 2]), reweigh=False), spec, rows)
    if (problem := story.check.problem) and problem.startswith("not a subgraph"):
        raise InputError(
            f"{output} was not built from this input, as it is {problem}. Give the input of its "
            "build, or first bring it up to date with build --previous."
        )
    return "\n\n".join([*story.trip(first, second), *story.link(first, second)])


def _numbers(source: Input, ends: tuple[str, str]) -> list[int]:
    """Of the vertices that have these ids, or else these names."""
    ids, joined = source.graph.facts.ids, source.join and source.join.joined
    names = joined.vertices[joined.name] if joined and joined.name else None
    numbers = places(text_array(ends), ids).tolist()
    for place, end in enumerate(ends):
        if numbers[place] == len(ids) and joined and (row := row_named(end, names)) is not None:
            numbers[place] = int(places(joined.vertices["id"][row : row + 1], ids)[0])
    if unknown := [repr(end) for end, at in zip(ends, numbers, strict=True) if at == len(ids)]:
        raise InputError(f"{source.shown_name} has no vertex {' or '.join(unknown)}. Check the id.")
    return numbers


class _Way(NamedTuple):
    length: float
    vertices: list[int]


@dataclass(frozen=True)
class _Story:
    claim: Claim
    spec: Spec
    rows: pa.Table  # the result's edges

    def trip(self, first: int, second: int) -> list[str]:
        """A paragraph for each direction that the stretch bounds, and one for their sum."""
        legs = [(first, second), (second, first)][: self.spec.distance.legs]
        before = [
            self._way(self.claim.source.graph.edges_from(a, self._barred), a, b) for a, b in legs
        ]
        after = [self._way(self._result, a, b) for a, b in legs]
        paragraphs = [
            f"From {self._name(a)} to {self._name(b)}, the input {self._told(old, 'best route')}\n"
            f"The result {self._told(new, 'route')}"
            for (a, b), old, new in zip(legs, before, after, strict=True)
        ]
        old, new = (sum(way.length for way in ways) for ways in (before, after))
        if old < math.inf and new < math.inf:
            growth = (
                "just as long"
                if new <= old
                else f"{new / old if old else math.inf:.4g} times as long"
            )
            whole = "That is" if len(legs) == 1 else "There and back, the trip is"
            paragraphs.append(f"{whole} {growth} as in the input. {self._bound(first, second)}")
        elif old == math.inf or not self._is_covered(first, second):
            paragraphs.append(_NOT_COVERED)
        return paragraphs

    def link(self, first: int, second: int) -> list[str]:
        ids = self.claim.source.graph.facts.ids
        src, dst = (places(self.rows[end], ids) for end in ("src", "dst"))
        is_own = ((src == first) & (dst == second)) | ((src == second) & (dst == first))
        linked = (
            "The result links the two."
            if is_own.any()
            else "The result has no link between the two."
        )
        if not self.check.ok:
            return [
                linked,
                f"On this input, the result breaks its guarantee: {self.check.problem}.",
            ]
        if not is_own.any():
            return [linked]
        rest = take_rows(self.claim.edges, to_arrow(np.flatnonzero(~is_own)))
        without = check_claim(self.claim._replace(edges=rest), self.spec)
        if not without.ok:
            return [f"{linked} {without.as_need()}{self._mean(without)}"]
        phases = take_rows(self.rows, to_arrow(np.flatnonzero(is_own)))["spanner_phase"].to_pylist()
        reason = next((_REASONS[phase] for phase in _REASONS if phase in phases), self._left_over)
        spare = "No trip needs that link: without it, the guarantee still holds."
        return [f"{linked} {spare} It is there because {reason}.{self._mean(without)}"]

    @cached_property
    def check(self) -> Check:
        return check_claim(self.claim, self.spec)

    def _mean(self, without: Check) -> str:
        old, new = ((each.traffic or {}).get("mean_stretch") for each in (self.check, without))
        if old is None or new is None or not old < new < math.inf:
            return ""
        return f" Without it, the mean stretch would rise from {old:.4f} to {new:.4f}."

    @property
    def _left_over(self) -> str:
        options = self.claim.manifest["options"] if self.claim.manifest else {}
        if self.check.traffic is not None and {"max_edges", "max_cost"} & options.keys():
            return _REASONS["traffic"]
        if not options.get("prune", True):
            return "the paper's construction chose it, and --no-prune keeps all that it chose"
        if options.get("keep_ties"):
            return "--keep-ties keeps an edge whose detour is no shorter than its bound"
        return "the build added it before other links made it needless. --effort 1 drops such links"

    def _bound(self, first: int, second: int) -> str:
        if not self._is_covered(first, second):
            return _NOT_COVERED
        limits = self._limits(first, second)
        bounds = [f"{self.spec.stretch:.10g} times"] * (None in limits)
        if own := [limit for limit in limits if limit is not None]:
            bounds.append(f"a length of {min(own):.10g}")
        return f"The guarantee allows at most {' and '.join(bounds)}."

    def _is_covered(self, first: int, second: int) -> bool:
        return bool(self._limits(first, second))

    def _limits(self, first: int, second: int) -> list[float | None]:
        """Those that bound the trip. ``None`` stands for the stretch."""
        chosen, ids = self.spec.scope.chosen, self.claim.source.graph.facts.ids
        if chosen is None:
            return [None]
        if "id" in chosen.column_names:
            return [None] if np.isin([first, second], places(chosen["id"], ids)).all() else []
        src, dst = (places(chosen[end], ids) for end in ("src", "dst"))
        is_listed = (src == first) & (dst == second)
        if not self.spec.distance.one_way:
            is_listed |= (src == second) & (dst == first)
        return chosen["limit"].filter(to_arrow(is_listed)).to_pylist()

    def _way(self, edges: Edges, first: int, second: int) -> _Way:
        router = Router(edges, self._barred, self.spec.distance.max_hops)
        found = router.routes(Run(), *np.array([[first], [second]], np.uint32))
        return _Way(float(found.length[0]), [first, *found.via.tolist(), second])

    def _told(self, way: _Way, noun: str) -> str:
        if way.length == math.inf:
            return "has no route."
        hops, limit = len(way.vertices) - 1, self.spec.distance.max_hops
        route, taken = f"a {noun}", counted(hops, "hop")
        if hops > limit > 0:
            route = f"no route within {counted(limit, 'hop')}, but one"
        elif limit:
            taken += f" of the {limit} allowed"
        stops = " -> ".join(map(self._name, way.vertices))
        return f"has {route} of length {way.length:.10g}, in {taken}: {stops}."

    def _name(self, vertex: int) -> str:
        source = self.claim.source
        return source.show(source.graph.facts.name_of(vertex))

    @cached_property
    def _barred(self) -> Flags | None:
        return non_relays(self.spec, self.claim.source.graph.facts.ids)

    @cached_property
    def _result(self) -> Edges:
        held = Input(self.claim.edges, OUR_COLUMNS, self.claim.runtime).load(allow_empty=True)
        return numbered_like(self.claim.source.graph.facts.ids, held.on_driver())
