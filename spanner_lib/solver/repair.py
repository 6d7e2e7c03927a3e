"""Adds the edges that unserved pairs need. The objective decides which of the two ways is used."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from spanner_lib.core.search.failures import GROUPS, NO_FAILURE, NOTHING, FailureSets
from spanner_lib.core.search.graph import (
    Flags,
    Graph,
    Indices,
    Ints,
    Labels,
    build_graph,
    stable_order,
    subgraph,
)
from spanner_lib.core.thinning.pairs import NO_EDGE, Pairs, over_budget
from spanner_lib.core.thinning.repair import Draft, Plans, plan_repairs, repair
from spanner_lib.core.thinning.routing import Router, new_router, serve_all
from spanner_lib.core.thinning.survival import new_trial
from spanner_lib.engines.run import Run
from spanner_lib.errors import VerificationError
from spanner_lib.problem.failures import failure_sets, groups_of, single_failures
from spanner_lib.problem.hop_limit import hop_limit
from spanner_lib.problem.model import Problem
from spanner_lib.problem.searching import source_runs
from spanner_lib.solver.pricing import new_ledger
from spanner_lib.solver.sifting import sift

PLANNING = "planning repairs"
# Between calls of a kernel on so many pairs, Python can report progress and handle a signal.
_REPAIRS_AT_ONCE, _ROUTES_AT_ONCE = 1 << 16, 1 << 11
_WAVES, _LEAST_WAVE = 64, 2048  # a plan does not know of the edges that its own wave adds
# In a large small world each wave is worth a stage, which is slow to start on a cluster. Counting
# hops is cheap enough there that the serial repairs can test more pairs instead.
_FEW_WAVES, _LARGE = 4, 20_000  # vertices
# Most pairs of a long list are served by earlier repairs. With so many waiting for each vertex,
# one search from each sifts them all for less than a search for each pair would cost.
_SIFT_PER_VERTEX = 24
# With more edges a vertex than this, a plan is costly and would mostly go unused. The tasks of a
# wave then only drop the pairs that are served already.
_DENSE = 128
_FEW = 32  # if H has under 1/32 of the edges, building its graph anew is faster than filtering G's


def repair_for(run: Run, problem: Problem, allowed: Flags) -> Repair:
    is_plain = not (problem.spec.is_priced or problem.spec.failures)
    return (FewEdges if is_plain else LeastPrice)(run, problem, allowed)


@dataclass(frozen=True)
class Repair(ABC):
    """Adds allowed edges to a result H."""

    run: Run
    problem: Problem
    is_allowed: Flags

    def __call__(self, kept: Flags, pairs: Pairs) -> Flags:
        """H with what these pairs need, which are served in their order."""
        if not len(pairs.firsts):
            return kept
        are_edges = pairs.edge[0] != NO_EDGE
        draft = self.draft(kept, pairs.edge if are_edges else None)
        if are_edges or self.problem.tiny_size or pairs.failure[0] != NO_FAILURE:
            self._serve(draft, pairs)
        else:
            self._serve_in_waves(draft, pairs)
        return draft.kept

    @abstractmethod
    def _serve(self, draft: Draft, pairs: Pairs) -> None:
        """One by one."""

    @abstractmethod
    def _serve_wave(self, draft: Draft, pairs: Pairs) -> None:
        """With as much as possible done in parallel first, against H as it stands."""

    @cached_property
    def allowed(self) -> Graph:
        full = self.problem.graph
        return full if self.is_allowed.all() else subgraph(full, self.is_allowed)

    @cached_property
    def sets(self) -> FailureSets:
        """Listed trips name the failure that they must avoid. Other pairs must survive any."""
        are_listed = self.problem.trips is not None or self.problem.limited is not None
        return failure_sets(self.problem) if are_listed else groups_of(self.problem)

    @property
    def failing(self) -> int:
        spec = self.problem.spec
        if self.problem.trips is not None:
            return NOTHING
        return single_failures(spec) | (GROUPS if spec.failures.together else NOTHING)

    @cached_property
    def router(self) -> Router:
        return new_router(self.allowed, self.is_allowed, self.sets, hop_limit(self.problem))

    def graph_of(self, kept: Flags) -> Graph:
        """The graph of those kept edges that are allowed."""
        if _FEW * np.count_nonzero(kept) < len(kept):
            return build_graph(self.problem.edges, kept & self.is_allowed)
        return subgraph(self.allowed, kept)

    def draft(self, kept: Flags, additions: Labels | None = None) -> Draft:
        """H with room for every allowed edge, or only for the additions if no other is taken."""
        room, problem = self.allowed, self.problem
        if (
            additions is not None
            and not problem.spec.is_priced
            and self.is_allowed[additions].all()
        ):
            possible = kept.copy()
            possible[additions] = True
            room = self.graph_of(problem.with_partners(possible))
        growing = subgraph(room, kept, growable=True)
        return Draft(
            problem.edges, growing, kept.copy(), problem.partners, problem.hop, self.failing
        )

    def _serve_in_waves(self, draft: Draft, pairs: Pairs) -> None:
        """The waves depend only on the list, so the number of workers changes nothing."""
        n, count = self.problem.edges.n, len(pairs.firsts)
        size = max(_LEAST_WAVE, min(n, count) // 16, min(count, _SIFT_PER_VERTEX * n) // _WAVES)
        if count < 8 * size:
            self._serve(draft, pairs)
            return
        if self.problem.hop and n > _LARGE:
            size = max(size, -(-min(count, _SIFT_PER_VERTEX * n) // _FEW_WAVES))
        with self.run.reporting("repairing in waves", count) as report:
            while len(pairs.firsts):
                wave, pairs = pairs.take(slice(size)), pairs.take(slice(size, None))
                self._serve_wave(draft, wave)
                if len(pairs.firsts) >= _SIFT_PER_VERTEX * n:
                    pairs, size = self._unserved(draft, pairs), size + size // 4
                report(count - len(pairs.firsts))

    def _unserved(self, draft: Draft, pairs: Pairs) -> Pairs:
        order = stable_order(pairs.firsts)
        return pairs.take(np.sort(order[sift(self.run, draft.graph, pairs.take(order))]))

    def in_slices(self, count: int, size: int) -> Iterator[slice]:
        with self.run.reporting("repairing", count) as report:
            for first in range(0, count, size):
                yield slice(first, first + size)
                report(min(first + size, count))


class FewEdges(Repair):
    """Plans a route that favours H's edges, and adds its missing ones until the pair is served."""

    def _serve(self, draft: Draft, pairs: Pairs) -> None:
        self._apply(draft, pairs, Plans.none(len(pairs.firsts)))

    def _serve_wave(self, draft: Draft, pairs: Pairs) -> None:
        places = stable_order(pairs.firsts)
        wave = pairs.take(places)
        task = partial(_plan_runs, draft, self.allowed, wave)
        parts = self.run.spread_if_worthwhile(PLANNING, task, source_runs(wave.firsts))
        over, sizes, edges = map(np.concatenate, zip(*parts, strict=True))
        order, stop = np.argsort(places[over]), np.cumsum(sizes)
        self._apply(draft, wave.take(over[order]), Plans((stop - sizes)[order], stop[order], edges))

    def _apply(self, draft: Draft, pairs: Pairs, plans: Plans) -> None:
        for some in self.in_slices(len(pairs.firsts), _REPAIRS_AT_ONCE):
            planned = Plans(plans.start[some], plans.stop[some], plans.edges)
            require_served(repair(draft, self.allowed, self.is_allowed, pairs.take(some), planned))


class LeastPrice(Repair):
    """Buys the route within the budget whose new edges cost the least, around any failure."""

    def _serve(self, draft: Draft, pairs: Pairs) -> None:
        tools = new_ledger(self.problem, draft.kept), self.router, new_trial(draft, self.sets, 0)
        for some in self.in_slices(len(pairs.firsts), _ROUTES_AT_ONCE):
            require_served(serve_all(draft, *tools, pairs.take(some)))

    def _serve_wave(self, draft: Draft, pairs: Pairs) -> None:
        """A price depends on every earlier choice, so no route is planned ahead."""
        self._serve(draft, self._unserved(draft, pairs))


def _plan_runs(
    draft: Draft, allowed: Graph, pairs: Pairs, runs: Ints
) -> tuple[Ints, Ints, Indices]:
    first, end = runs[0, 0], runs[-1, 1]
    over = first + np.flatnonzero(over_budget(draft.graph, pairs.take(slice(first, end))))
    if len(allowed.forward.edge) > _DENSE * draft.edges.n:
        return over, np.zeros(len(over), np.int64), np.empty(0, np.uint32)
    return over, *plan_repairs(draft, allowed, pairs.take(over))


def require_served(first_unserved: int) -> None:
    if first_unserved >= 0:
        raise VerificationError(
            "The edges to choose from exceed the stretch, which is a fault in "
            "roundtrip-spanner. Please report it, with the input if you can."
        )
