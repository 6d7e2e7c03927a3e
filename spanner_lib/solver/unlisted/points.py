"""Finds the pairs of points that are over budget, and links them, without listing the others.

The greedy runs on *candidates*: at first each site's nearest, and then also the pairs that the
proof finds over budget. A link is a key of two sites, the lower first.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from spanner_lib.core.search.graph import (
    Edges,
    Indices,
    Ints,
    Labels,
    lightest_first,
    reverse_edges,
)
from spanner_lib.core.search.places.mesh import new_mesh
from spanner_lib.core.search.places.space import gaps
from spanner_lib.core.thinning.linking import link_greedily
from spanner_lib.core.tolerance import DETECT_SLACK, LARGEST_STRETCH, REPAIR_SLACK
from spanner_lib.engines.memory import BASE_BYTES
from spanner_lib.engines.run import Run
from spanner_lib.errors import InputError
from spanner_lib.problem.model import Problem
from spanner_lib.problem.sites import Sites
from spanner_lib.proofs.boxes import SHORTCUT_WORK_PER_SITE, unserved
from spanner_lib.proofs.hierarchy import with_shortcuts
from spanner_lib.solver.improve import improve
from spanner_lib.solver.loop import thin
from spanner_lib.solver.shrink import Shrinker
from spanner_lib.spec.model import Spec

_NEAREST = 12  # of each site, are the first candidates
_TIGHT_STRETCH, _NEAREST_AT_TIGHT_STRETCH = 1.25, 24
_FIRST_REPORTS, _MOST_REPORTS = 8, 1 << 24  # for each source in the first round, and in all
_SETTLED = 0.01  # once the proof adds a smaller share of links, starting afresh gains too little
_MOST_RESTARTS = 4
# Between calls of a kernel, Python can report progress and handle a signal.
_PAIRS_AT_ONCE, _WORK_AT_ONCE = 1 << 20, 1 << 24
_BYTES_PER_SITE, _BYTES_PER_CANDIDATE = 1000, 100
_NONE = np.empty(0, np.int64)


def links_of(firsts: Labels | Ints, seconds: Labels | Ints) -> Ints:
    """Distinct and sorted, without loops."""
    low, high = np.minimum(firsts, seconds).astype(np.int64), np.maximum(firsts, seconds)
    return _united((low << 32 | high)[low != high])


def ends_of(links: Ints) -> tuple[Labels, Labels]:
    return (links >> 32).astype(np.int32), links.astype(np.int32)


def both_directions(links: Ints) -> tuple[Labels, Labels]:
    """The edges, sorted by their ends."""
    return ends_of(np.sort(np.append(links, (links & 0xFFFFFFFF) << 32 | links >> 32)))


def _united(*parts: Ints) -> Ints:
    links = np.sort(np.concatenate(parts))
    return links[np.diff(links, prepend=-1) > 0]


class Round(NamedTuple):
    sources: Indices
    most: int  # pairs that each may report

    @property
    def name(self) -> str:
        return f"proof{self.most}"


@dataclass
class PointDemands:
    run: Run
    sites: Sites
    spec: Spec
    candidates: Ints = field(default_factory=_NONE.copy)

    def link(self, previous: Ints) -> Ints:
        """Links with a proved stretch, which stay close to the previous ones."""
        with self.run.timed("link"):
            links, self.candidates = self.run.saved("links", self._afresh)
        with self.run.timed("shrink"):
            if len(previous):
                return self._from_previous(links, previous)
            for level in range(1, self.spec.method.effort + 1):
                task = partial(self._shrunk, links, level)
                links, self.candidates = self.run.saved(f"effort{level}", task)
        return links

    @property
    def _stretch(self) -> float:
        return min(self.spec.stretch, LARGEST_STRETCH)

    def _afresh(self) -> tuple[Ints, Ints]:
        points, count = self.sites.space.points, len(self.sites.leader)
        nearest = _NEAREST_AT_TIGHT_STRETCH if self._stretch < _TIGHT_STRETCH else _NEAREST
        nearest = min(nearest, count - 1) + 1
        self._admit(count * nearest // 2)
        workers = self.run.engine.workers if not self.run.engine.stage_seconds else 1
        others = KDTree(points).query(points, np.arange(1, nearest + 1), workers=workers)[1]
        self.candidates = links_of(
            np.arange(count, dtype=np.int32)[:, None], others.astype(np.int32)
        )
        del others
        for _ in range(_MOST_RESTARTS):
            greedy = self._extended(_NONE, self.candidates)
            links = self._proved(greedy)
            if len(links) <= (1 + _SETTLED) * len(greedy):
                break
        return links, self.candidates

    def _extended(self, links: Ints, pairs: Ints) -> Ints:
        """The links, and what the greedy adds of these pairs."""
        space, added = self.sites.space, [links]
        pairs = pairs[lightest_first(gaps(space, *ends_of(pairs)))]
        firsts, seconds = ends_of(pairs)
        mesh = new_mesh(space, *both_directions(links), 2 * len(pairs))
        stretch, patience = self._stretch * REPAIR_SLACK, SHORTCUT_WORK_PER_SITE * len(mesh.head)
        done = used = work = 0
        with self.run.reporting("link", len(pairs)) as report:
            while done < len(pairs):
                if work > patience:
                    ends = both_directions(np.concatenate(added))
                    mesh, used, work = with_shortcuts(space, *ends, 2 * (len(pairs) - done)), 0, 0
                some, limit = slice(done, done + _PAIRS_AT_ONCE), min(patience, _WORK_AT_ONCE)
                is_linked, more = link_greedily(
                    space, mesh, used, stretch, limit, firsts[some], seconds[some]
                )
                added.append(pairs[done : done + len(is_linked)][is_linked])
                done, used, work = done + len(is_linked), used + 2 * len(added[-1]), work + more
                report(done)
        return _united(*added)

    def _proved(self, links: Ints) -> Ints:
        """These links, and more until no pair is over budget."""
        everyone = np.arange(len(self.sites.leader), dtype=np.uint32)
        first = Round(everyone, _FIRST_REPORTS)
        return thin(self.run.unsaved, self._unmet_by, self._with_candidates, links, first)

    def _unmet_by(self, links: Ints, this_round: Round) -> tuple[Ints, Round | None]:
        """A source that has passed is not asked again."""
        sources, most = this_round
        bound = self._stretch * DETECT_SLACK, max(1, min(most, _MOST_REPORTS // len(sources)))
        firsts, seconds = unserved(self.run, self.sites, both_directions(links), *bound, sources)
        following = Round(np.unique(firsts).view(np.uint32), 2 * most) if len(firsts) else None
        return links_of(firsts, seconds), following

    def _with_candidates(self, links: Ints, pairs: Ints) -> Ints:
        if not len(pairs):
            return links
        self._admit(len(self.candidates) + len(pairs))
        self.candidates = _united(self.candidates, pairs)
        return self._extended(links, pairs)

    def _admit(self, candidates: int) -> None:
        count, memory = len(self.sites.leader), self.run.memory.driver
        needed = BASE_BYTES + _BYTES_PER_SITE * count + _BYTES_PER_CANDIDATE * candidates
        if needed > memory:
            raise InputError(
                f"{count:,} points at stretch {self._stretch:.10g} need over {needed / 2**30:.2f} "
                f"GiB of memory, but the driver has {memory / 2**30:.2f} GiB. Raise --max-memory, "
                "or the stretch."
            )

    def _from_previous(self, fresh: Ints, previous: Ints) -> Ints:
        links = self._proved(self._extended(previous, self.candidates))
        if len(links) == len(previous) and self.spec.objective.previous_share is None:
            return links
        self.candidates = _united(self.candidates, previous)
        problem, keys = self._problem()
        problem = replace(
            problem, edge_data={**problem.edge_data, "previous": np.isin(keys, previous)}
        )
        kept = improve(
            self._unsaved, problem, np.isin(keys, links), lambda *_: np.isin(keys, fresh)
        )
        return self._proved(_united(keys[kept]))

    def _shrunk(self, links: Ints, effort: int) -> tuple[Ints, Ints]:
        """The proof may undo what exchanges gained. The next try then knows its pairs."""
        for _ in range(_MOST_RESTARTS if len(links) else 0):
            known = len(self.candidates)
            if len(fewer := self._shrunk_once(links, effort)) < len(links):
                return fewer, self.candidates
            if len(self.candidates) == known:
                break
        return links, self.candidates

    def _shrunk_once(self, links: Ints, effort: int) -> Ints:
        """Dropping and exchanging see only the candidates, so the proof adds to those in turn."""
        while True:
            problem, keys = self._problem()
            kept, nothing = np.isin(keys, links), np.zeros(len(keys), np.bool_)
            shrinker = Shrinker(self._unsaved, problem, nothing, nothing, 0)
            progress = shrinker.drop(kept)
            if effort > 1:
                progress, effort = shrinker.exchange(progress, effort), 1
            fewer = _united(keys[progress.best])
            if len(links := self._proved(fewer)) == len(fewer):
                return links

    def _problem(self) -> tuple[Problem, Ints]:
        """The graph of the candidates, and each edge's link."""
        src, dst = both_directions(self.candidates)
        self._admit(4 * len(self.candidates))
        edges = Edges(len(self.sites.leader), src, dst, gaps(self.sites.space, src, dst))
        data = {"partner": reverse_edges(edges)}
        keys = np.minimum(src, dst).astype(np.int64) << 32 | np.maximum(src, dst)
        return Problem(edges, self.spec, data), keys

    @property
    def _unsaved(self) -> Run:
        return replace(self.run, store=None, seconds={})
