"""Whether one pair keeps a route within its budget, whichever link, vertex or group fails.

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
from spanner_lib.core.search.failures import (
    GROUPS,
    LINKS,
    NO_FAILURE,
    NOTHING,
    FailureSets,
    takes_out,
)
from spanner_lib.core.search.graph import Flags, Indices, Ints, insert_edge, remove_edge
from spanner_lib.core.search.layers import Ends, limited_path, new_ends
from spanner_lib.core.search.paths import Avoid, path_avoiding, plain_path, trace
from spanner_lib.core.thinning.pairs import NO_EDGE, Pairs, fits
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
    ends: Ends  # of a search with a limit on hops


def new_trial(draft: Draft, sets: FailureSets, max_hops: int) -> Trial:
    n, m = (draft.edges.n, len(draft.kept)) if draft.failing else (0, 0)
    suspects, path = np.empty(6 * n, np.int64), np.empty(2 * n, np.uint32)
    witness, is_witness = np.empty(m + max_hops, np.uint32), np.zeros(m, np.bool_)
    is_on_path, size = np.zeros(m + n + sets.size, np.bool_), np.zeros(1, np.int64)
    ends = new_ends(draft.edges.n if max_hops else 0, max_hops)
    return Trial(suspects, path, is_on_path, witness, is_witness, size, sets, ends)


@inlined
def flaw(draft: Draft, search: Search, trial: Trial, pairs: Pairs, pair: int) -> int:
    """``SERVED``, ``UNSERVED``, or a part without which the pair is over budget."""
    edge = pairs.edge[pair]
    if edge != NO_EDGE and draft.kept[edge]:
        return SERVED
    if pairs.hops[pair]:
        return SERVED if has_few_hops(draft, trial, pairs, pair) else UNSERVED
    if pairs.failure[pair] != NO_FAILURE:
        length, _ = path_after_failure(draft, search, trial.sets, pairs, pair)
        return SERVED if length < np.inf else len(draft.kept) + draft.edges.n + pairs.failure[pair]
    if draft.failing == NOTHING:
        return SERVED if fits(draft.graph, search, pairs, pair) else UNSERVED
    return weak_point(draft, search, trial, pairs, pair)


@routine
def has_few_hops(draft: Draft, trial: Trial, pairs: Pairs, pair: int) -> bool:
    """Whether H serves a pair that has a limit on hops. Its route is then in ``trial.ends``."""
    u, v, budget = signed(pairs.firsts[pair]), signed(pairs.seconds[pair]), pairs.budgets[pair]
    avoid, hops = Avoid(trial.sets, signed(pairs.failure[pair])), signed(pairs.hops[pair])
    return limited_path(draft.graph, trial.ends, u, v, hops, budget, budget, avoid) < np.inf


@routine
def path_after_failure(
    draft: Draft, search: Search, sets: FailureSets, pairs: Pairs, pair: int
) -> tuple[float, int]:
    """As ``plain_path``, in H without the pair's own failure."""
    u, v, avoid = pairs.firsts[pair], pairs.seconds[pair], Avoid(sets, signed(pairs.failure[pair]))
    return path_avoiding(draft.graph, search, u, v, pairs.budgets[pair], avoid)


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
def weak_point(draft: Draft, search: Search, trial: Trial, pairs: Pairs, pair: int) -> int:
    """As ``flaw``, for a pair that stands for an edge which H lacks."""
    trial.size[0], failure, waiting = 0, signed(UNSERVED), 0
    kinds = range(0 if draft.failing == GROUPS else -1, trial.sets.groups)
    while failure != SERVED:
        count = _path_without(draft, search, trial, pairs, pair, failure)
        if count < 0:
            break
        for edge in trial.path[:count]:
            for kind in kinds:
                part = _part_of(draft, trial.sets, signed(edge), kind)
                if part < 0 or trial.is_on_path[part]:
                    continue
                trial.is_on_path[part] = True
                if failure == UNSERVED and not is_blocked(
                    draft, trial.sets, part, pairs.edge[pair], pairs.seconds[pair]
                ):  # a failure that takes out the pair's own edge asks for no detour
                    trial.suspects[waiting] = part
                    waiting += 1
            if not trial.is_witness[edge]:
                trial.is_witness[edge], trial.witness[trial.size[0]] = True, edge
                trial.size[0] += 1
        suspects, waiting = trial.suspects[:waiting], 0
        for part in suspects:
            trial.suspects[waiting] = part
            waiting += trial.is_on_path[part]
        for edge in trial.path[:count]:
            for kind in kinds:
                trial.is_on_path[max(_part_of(draft, trial.sets, signed(edge), kind), 0)] = False
        failure = trial.suspects[waiting - 1] if waiting else SERVED
    for edge in trial.witness[: trial.size[0]]:
        trial.is_witness[edge] = False
    return failure


@inlined
def _path_without(
    draft: Draft, search: Search, trial: Trial, pairs: Pairs, pair: int, part: int
) -> int:
    """Put a route within budget in ``trial.path``, and count its edges; or give -1."""
    u, v, budget = pairs.firsts[pair], pairs.seconds[pair], pairs.budgets[pair]
    group = part - len(draft.kept) - draft.edges.n
    if group >= 0:
        length, meeting = path_avoiding(draft.graph, search, u, v, budget, Avoid(trial.sets, group))
    else:
        _switch(draft, search, part, False)
        length, meeting = plain_path(draft.graph, search, u, v, budget, budget)
    count = trace(search, meeting, trial.path, signed(0)) if length < np.inf else -1
    if group < 0:
        _switch(draft, search, part, True)
    return count


@inlined
def _part_of(draft: Draft, sets: FailureSets, edge: int, kind: int) -> int:
    """The edge's group in this column of the sets, if it has one. Kind -1 is what fails alone.

    That is the edge, or its head where vertices fail: a link of a longer route fails with an end.
    """
    if kind < 0:
        return edge if draft.failing & LINKS else len(draft.kept) + draft.edges.dst[edge]
    group = sets.of_edge[edge, kind]
    return -1 if group < 0 else len(draft.kept) + draft.edges.n + group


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
