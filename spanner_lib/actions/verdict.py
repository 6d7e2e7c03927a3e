"""The verdict of a verification."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from spanner_lib.actions.scope import conditions_for, coverage_of
from spanner_lib.actions.traffic import traffic_record
from spanner_lib.audit.evidence import Evidence, Score, Worst
from spanner_lib.errors import VerificationError
from spanner_lib.output.coverage import Conditions, Coverage, counted, weighing
from spanner_lib.spec.model import Spec
from spanner_lib.spec.wording import WORDINGS

Show = Callable[[Any], str]
"""Puts a vertex in words."""


@dataclass(frozen=True)
class Check:
    """Whether a spanner is a subgraph that keeps ``distance`` within ``stretch``. True if so.

    With ``all_pairs``, ``ok`` is a proof. The figures then cover the pairs that were searched; the
    others are far enough apart that the bound follows without a search.

    For one-way distances ``worst_pair`` is ordered, and ``worst_roundtrips`` holds the distance
    from its first vertex to its second. The proof is a detour for each dropped edge.

    One lost pair makes ``mean_stretch`` and ``max_stretch`` infinite. The fields that start with
    ``reachable`` then describe what is left. Otherwise they are ``None``.

    ``traffic`` is what travellers meet, with the keys that it has in a manifest. Its
    ``mean_stretch`` is the sum of flow times length, over the same sum in the graph.
    """

    stretch: float
    all_pairs: bool
    seed: int
    problem: str | None = None
    pairs_checked: int = 0
    violations: int = 0
    mean_stretch: float = 1.0
    max_stretch: float = 1.0  # infinite if a trip is lost, or had length 0 and has grown
    worst_pair: tuple[Any, Any] | None = None
    worst_roundtrips: tuple[float, float] | None = None  # in the graph, and in the spanner
    histogram: tuple[int, ...] = field(default=(), repr=False)  # equal bins from 1 to ``stretch``
    distance: str = "roundtrip"
    edges_missing: int = 0  # with ``reweigh``: the spanner's edges that the graph no longer has
    per_edge: bool = False  # streamed: each pair is an edge, measured against its own weight
    survive: str | None = None  # the bound is held to after any one "link" or "vertex" fails too
    failure: tuple[Any, ...] | None = None  # of the worst pair: a vertex, or the ends of a link
    between: str | None = None  # the trips that the verdict covers, if not those of all pairs
    possible_trips: int | None = None  # those of them that the graph can make; 0 if it has no trip
    impossible_trips: int = 0  # the others, about which the verdict says nothing
    zones: str | None = None  # if the graph has zones: whether their rule was "obeyed" or "ignored"
    reachable_share: float | None = None  # of all pairs that the graph joins, or of possible_trips
    reachable_share_is_exact: bool | None = None  # if not, it is from a uniform sample of sources
    reachable_pairs: int | None = None  # those that the spanner still joins
    reachable_pairs_checked: int | None = None  # those of them that the next two are from
    reachable_mean_stretch: float | None = None
    reachable_max_stretch: float | None = None
    max_hops: int | None = None  # the bound is held to among the routes of so many edges too
    beyond_hops: int = 0  # the trips that the graph can make, but not within them
    hops_needed: int | None = None  # if the worst pair broke that limit: the fewest that would do
    no_relay: str | None = None  # the rule for the vertices that routes may not pass through
    fail_together: str | None = None  # the column whose groups fail, one at a time
    groups_of: str | None = None  # whether that is a column of the "vertices" or the "edges"
    failed_group: Any = None  # of the worst pair: the value of its group
    traffic: dict[str, Any] | None = field(default=None, repr=False, hash=False)
    # How messages call the worst pair's vertices, and those that failed.
    _shown: Mapping[Any, str] = field(default_factory=dict, repr=False, compare=False)

    @property
    def ok(self) -> bool:
        return self.problem is None

    def __bool__(self) -> bool:
        return self.ok

    @classmethod
    def of(
        cls, evidence: Evidence, spec: Spec, *, has_zones: bool = False, show: Show = repr
    ) -> Check:
        stretch, distance, sampling = spec.stretch, spec.distance.name, spec.sampling
        *histogram, violations = evidence.histogram
        pairs, worst = sum(evidence.histogram), evidence.worst
        coverage = coverage_of(spec, evidence)
        conditions = conditions_for(spec, has_zones=has_zones)
        check = cls(
            stretch,
            sampling.all_pairs,
            sampling.seed,
            histogram=tuple(histogram),
            distance=distance,
            per_edge=spec.method.is_streamed,
            between=coverage.chosen,
            possible_trips=coverage.possible,
            impossible_trips=coverage.impossible,
            beyond_hops=coverage.beyond_hops,
            traffic=evidence.traffic and traffic_record(evidence.traffic, spec.scope.flow),
            **conditions._asdict(),
        )
        if worst is None:
            return check
        if evidence.score.joined:
            check = check._with_score(evidence.score)
        return replace(
            check,
            problem=_problem(worst, spec, show) if violations else None,
            pairs_checked=pairs,
            violations=violations,
            mean_stretch=round(evidence.stretch_sum / pairs, 9),  # the order of adding varies
            max_stretch=worst.stretch,
            worst_pair=worst.pair,
            worst_roundtrips=(worst.graph_roundtrip, worst.spanner_roundtrip),
            failure=worst.failure or None,
            failed_group=worst.group,
            hops_needed=worst.hops_needed or None,
            _shown={vertex: show(vertex) for vertex in (*worst.pair, *worst.failure)},
        )

    def _with_score(self, score: Score) -> Check:
        mean = round(score.stretch_sum / score.reachable, 9) if score.stretch_sum else None
        return replace(
            self,
            reachable_share=score.reachable / score.joined,
            reachable_share_is_exact=score.is_exact,
            reachable_pairs=score.reachable,
            reachable_pairs_checked=score.measured,
            reachable_mean_stretch=mean,
            reachable_max_stretch=score.largest if score.measured else None,
        )

    def to_json(self) -> dict[str, Any]:
        """Plain JSON values: infinity becomes null, and an id of bytes becomes hexadecimal."""
        fields = {name: _plain(value) for name, value in vars(self).items() if name != "_shown"}
        for name in (
            "per_edge",
            "failure",
            "between",
            "hops_needed",
            "traffic",
            *Conditions._fields,
        ):
            if not fields[name]:
                del fields[name]
        if self.max_hops is None:
            del fields["beyond_hops"]
        if self.failed_group is None:
            del fields["failed_group"]
        if self.possible_trips is None:
            del fields["possible_trips"], fields["impossible_trips"]
        if self.reachable_share is None:
            fields = {name: v for name, v in fields.items() if not name.startswith("reachable")}
        return {"ok": self.ok, **fields}

    def __str__(self) -> str:
        wording = WORDINGS[self.distance]
        lines = [self._verdict()]
        if self.edges_missing:
            lines.append(f"edges missing: {self.edges_missing:,}, which the graph no longer has")
        if self.worst_pair is not None:
            lines += [
                f"pairs checked: {self.pairs_checked:,}",
                f"over budget:   {self.violations:,}",
                f"mean stretch:  {self.mean_stretch:.4f}" + ", unweighted" * bool(self.traffic),
                f"max stretch:   {self.max_stretch:.4f} among the pairs checked",
                f"worst pair:    {wording.pair.format(*map(self._show, self.worst_pair))}",
            ]
            if failed := _failed(self.failure, self.failed_group, self._conditions, self._show):
                lines.append(f"failure:       {failed}")
            if self.hops_needed:
                lines.append(f"hops needed:   {self.hops_needed:,}")
            if self.per_edge:
                lines.append("These pairs are the graph's edges, each against its own weight.")
            if self.all_pairs and self.ok and not (self.between or self.max_hops):
                lines.append(wording.why_proved)
        return "\n".join(lines + self._what_is_left() + self._what_travellers_meet())

    def _what_travellers_meet(self) -> list[str]:
        if not (self.traffic and self.traffic["flow"]):
            return []
        mean, how = self.traffic["mean_stretch"], weighing(self.traffic["flow_column"])
        return [f"travellers:    meet a mean stretch of {mean:.4f} {how}"]

    def _show(self, vertex: Any) -> str:
        return self._shown.get(vertex) or repr(vertex)

    @property
    def _conditions(self) -> Conditions:
        return Conditions._make(getattr(self, name) for name in Conditions._fields)

    def as_need(self) -> str:
        """The worst pair of a spanner that has lost a link, as the reason to keep that."""
        assert self.worst_pair is not None and self.worst_roundtrips is not None
        wording, (before, after) = WORDINGS[self.distance], self.worst_roundtrips
        ends = [self._show(vertex) for vertex in self.worst_pair]
        trip = wording.trip.replace("distance", "trip").format(*ends)
        failed = _failed(self.failure, self.failed_group, self._conditions, self._show)
        when = f", after a failure of {failed}" if failed else ""
        within = (
            f" within {counted(self.max_hops, 'hop')}" if self.hops_needed and self.max_hops else ""
        )
        harm = f"would have no route{within}"
        if after < math.inf:
            harm = f"would have length {after:.10g}{within}, against {before:.10g} in the input"
        return (
            f"The {trip} needs that link most{when}. Without the link it {harm}, which breaks the "
            "guarantee."
        )

    def _verdict(self) -> str:
        coverage = Coverage(self.between, self.possible_trips, self.impossible_trips)
        coverage = coverage._replace(beyond_hops=self.beyond_hops, max_hops=self.max_hops or 0)
        has_bound = self.ok and not coverage.why_void
        rule = "".join(f", {clause}" for clause in self._conditions.clauses(has_bound=has_bound))
        if not self.ok:
            scope = f". Checked for {coverage}" if coverage.exceptions else ""
            return f"FAILED: {self.problem}{scope}{rule}"
        if coverage.why_void:
            return f"OK: a subgraph, but with nothing to bound, as {coverage.why_void}{rule}"
        bound = f"{WORDINGS[self.distance].adjective}stretch {self.stretch:.10g}"
        scope = f"proved for {coverage}" if self.all_pairs else "holds for every pair checked"
        return f"OK: a subgraph, and {bound} {scope}{rule}"

    def _what_is_left(self) -> list[str]:
        if self.reachable_share is None:
            return []
        unit, whole = ("trips", "can make") if self.between else ("pairs", "joins")
        percent = math.floor(round(self.reachable_share * 1e4, 6)) / 100  # a loss never shows 100%
        share = f"{percent:.2f}% of all {unit} that the graph {whole}"
        count, checked = self.reachable_pairs, self.reachable_pairs_checked
        if self.reachable_share_is_exact:
            lines = [f"reachable:     {share}, so {count:,} remain"]
        else:
            lines = [f"reachable:     about {share}, by a uniform sample of sources"]
        if self.reachable_mean_stretch is not None:
            is_all = self.reachable_share_is_exact and checked == count
            among = f"among the reachable {unit}" + f", in a sample of {checked:,}" * (not is_all)
            lines += [
                f"  their mean:  {self.reachable_mean_stretch:.4f} {among}",
                f"  their max:   {self.reachable_max_stretch:.4f} {among}",
            ]
        return lines


def passed_check(evidence: Evidence, spec: Spec, *, has_zones: bool = False) -> Check:
    """The verdict on a spanner that was just built, which may not fail."""
    check = Check.of(evidence, spec, has_zones=has_zones)
    if not check.ok:
        raise failed_check(str(check.problem))
    return check


def failed_check(problem: str) -> VerificationError:
    return VerificationError(
        f"The new spanner failed its check, and was discarded: {problem}. This is a fault in "
        "roundtrip-spanner. Please report it, with the input if you can."
    )


def _problem(worst: Worst, spec: Spec, show: Show) -> str:
    _, pair, before, after, failure, limit, *_ = worst
    wording, ends = spec.distance.wording, [*map(show, pair)]
    failed = _failed(failure, worst.group, conditions_for(spec), show)
    when = f"without {failed}, " if failed else ""
    trip, growth = wording.trip.format(*ends), f"{before:.10g} to {after:.10g}"
    bound = f"{spec.stretch:.10g} times" if limit is None else f"its limit of {limit:.10g}"
    if worst.hops_needed:
        allowed = counted(spec.distance.max_hops, "hop")
        within = "has no route" if after == math.inf else f"grew from {growth}, more than {bound}"
        return (
            f"{when}the trip {wording.pair.format(*ends)} needs "
            f"{counted(worst.hops_needed, 'hop')}: in {allowed} it {within}"
        )
    if after == math.inf:
        return when + wording.lost.format(*ends)
    return f"{when}the {trip} grew from {growth}, more than {bound}"


def _failed(
    failure: tuple[Any, ...] | None, group: Any, conditions: Conditions, show: Show
) -> str | None:
    if group is not None:
        value = repr(group) if isinstance(group, str) else _plain(group)
        return f"the {conditions.groups_of} whose {conditions.fail_together!r} is {value}"
    if not failure:
        return None
    part = "the vertex {}" if len(failure) == 1 else "the link between {} and {}"
    return part.format(*map(show, failure))


def _plain(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)
