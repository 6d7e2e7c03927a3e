"""Whether one pair keeps a route within its budget, whichever link or vertex fails.

Only a failure on a route can harm it. So find one route, and search again without each of its
parts. A part that a later route avoids needs no search.

It is enough to let single edges fail. If one route takes x→y and another y→x, their halves also
make two routes that avoid the link, and one of those is within the budget.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, routine, signed
from spanner_lib.core.search.dijkstra import EXCLUDED, Search, clear
from spanner_lib.core.search.failures import LINKS, NOTHING, FailureSets, takes_out
from spanner_lib.core.search.graph import Flags, Indices, Ints, insert_edge, remove_edge
from spanner_lib.core.search.paths import plain_path, trace
from spanner_lib.core.thinning.pairs import NO_EDGE, NO_FAILURE, Pairs, fits
from spanner_lib.core.thinning.repair import Draft

# A *part* is what fails. Parts are numbered: the edges, then the vertices, then the listed sets.
SERVED, UNSERVED = -2, -1  # in place of a part


class Trial(NamedTuple):
    """Scratch space. After a pair has passed, ``witness[: size[0]]`` holds all its routes."""

    suspects: Ints
    path: Indices
    is_on_path: Flags  # of each part
    witness: Indices
    is_witness: Flags
    size: Ints
    sets: FailureSets


def new_trial(draft: Draft, sets: FailureSets) -> Trial:
    n, m = (draft.edges.n, len(draft.kept)) if draft.failing else (0, 0)
    suspects, path = np.empty(2 * n, np.int64), np.empty(2 * n, np.uint32)
    witness, is_witness = np.empty(m, np.uint32), np.zeros(m, np.bool_)
    is_on_path, size = np.zeros(m + n, np.bool_), np.zeros(1, np.int64)
    return Trial(suspects, path, is_on_path, witness, is_witness, size, sets)


@inlined
def flaw(draft: Draft, search: Search, trial: Trial, pairs: Pairs, pair: int) -> int:
    """``SERVED``, ``UNSERVED``, or a part without which the pair is over budget."""
    edge = pairs.edge[pair]
    if edge != NO_EDGE and draft.kept[edge]:
        return SERVED
    if pairs.failure[pair] != NO_FAILURE:
        length, _ = path_after_failure(draft, search, trial.sets, pairs, pair)
        return SERVED if length < np.inf else len(draft.kept) + draft.edges.n + pairs.failure[pair]
    if draft.failing == NOTHING:
        return SERVED if fits(draft.graph, search, pairs, pair) else UNSERVED
    return weak_point(
        draft, search, trial, pairs.firsts[pair], pairs.seconds[pair], pairs.budgets[pair]
    )


@routine
def path_after_failure(
    draft: Draft, search: Search, sets: FailureSets, pairs: Pairs, pair: int
) -> tuple[float, int]:
    """As ``plain_path``, in H without the pair's own failure."""
    failure, budget = pairs.failure[pair], pairs.budgets[pair]
    failed = sets.edges[sets.start[failure] : sets.start[failure + 1]]
    for edge in failed:
        if draft.kept[edge]:
            remove_edge(draft.graph, draft.edges, signed(edge))
    found = plain_path(draft.graph, search, pairs.firsts[pair], pairs.seconds[pair], budget, budget)
    for edge in failed:
        if draft.kept[edge]:
            insert_edge(draft.graph, draft.edges, signed(edge))
    return found


@inlined
def is_blocked(draft: Draft, sets: FailureSets, part: int, edge: int, end: int) -> bool:
    """Whether the failure of this part bars a search from following an edge to this end."""
    if part == UNSERVED:
        return False
    listed = part - len(draft.kept) - draft.edges.n
    if listed >= 0:
        return takes_out(sets, listed, signed(edge))
    return part in (signed(edge), len(draft.kept) + signed(end))


@routine
def weak_point(
    draft: Draft, search: Search, trial: Trial, source: int, target: int, budget: float
) -> int:
    """As ``flaw``, for a pair that H does not join by an edge."""
    trial.size[0], failure, waiting = 0, signed(UNSERVED), 0
    while failure != SERVED:
        _switch(draft, search, failure, False)
        length, meeting = plain_path(draft.graph, search, source, target, budget, budget)
        path = trial.path[: trace(search, meeting, trial.path, signed(0)) if length < np.inf else 0]
        _switch(draft, search, failure, True)
        if length == np.inf:
            break
        for edge in path:
            part = _part_of(draft, edge)
            trial.is_on_path[part] = True
            if failure == UNSERVED and part != len(draft.kept) + signed(target):
                trial.suspects[waiting] = part
                waiting += 1
            if not trial.is_witness[edge]:
                trial.is_witness[edge], trial.witness[trial.size[0]] = True, edge
                trial.size[0] += 1
        suspects, waiting = trial.suspects[:waiting], 0
        for part in suspects:
            trial.suspects[waiting] = part
            waiting += trial.is_on_path[part]
        for edge in path:
            trial.is_on_path[_part_of(draft, edge)] = False
        failure = trial.suspects[waiting - 1] if waiting else SERVED
    for edge in trial.witness[: trial.size[0]]:
        trial.is_witness[edge] = False
    return failure


@inlined
def _part_of(draft: Draft, edge: int) -> int:
    """The edge, or its head where vertices fail. A link of a longer route fails with an end."""
    return signed(edge) if draft.failing == LINKS else len(draft.kept) + draft.edges.dst[edge]


@inlined
def _switch(draft: Draft, search: Search, part: int, works: bool) -> None:
    if part >= len(draft.kept):
        for tree in (search.outward, search.inward):
            clear(tree)
            tree.distance[part - len(draft.kept)] = np.inf if works else EXCLUDED
    elif part >= 0 and works:
        insert_edge(draft.graph, draft.edges, part)
    elif part >= 0:
        remove_edge(draft.graph, draft.edges, part)
