"""Serves pairs that have a limit on hops, and lets hubs form.

Of the links that would serve a pair alone, a few at the busiest vertices are tried, and the one
is added that serves the most waiting pairs for its price.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.jit import inlined, kernel, routine, signed
from spanner_lib.core.search.failures import takes_out
from spanner_lib.core.search.graph import Flags, Graph, Indices, Ints
from spanner_lib.core.search.layers import NO_LABEL, Ends, count_labels, fan_out, length_within
from spanner_lib.core.search.paths import Avoid
from spanner_lib.core.thinning.ledger import BOUGHT, Ledger, price, settle, trade
from spanner_lib.core.thinning.pairs import NO_EDGE, Pairs
from spanner_lib.core.thinning.repair import Draft, partner
from spanner_lib.core.thinning.shortcuts import HASTE, Shortlist, buy_route, list_shortcuts
from spanner_lib.core.thinning.survival import Trial, has_few_hops

_LOOKUP = 4  # finding one pair by its ends costs about as much as reading so many in turn


class Waiting(NamedTuple):
    """Pairs that H may not serve, sorted by their failures and then by their ends."""

    pairs: Pairs
    is_open: Flags  # cleared once a pair is known to be served
    start: Ints  # by vertex: where its pairs with the present failure start, and stop
    stop: Ints
    span: Ints  # where all pairs with that failure start and stop
    farthest: float  # the largest budget


def new_waiting(n: int, pairs: Pairs) -> Waiting:
    start, stop, span = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(2, np.int64)
    is_open = np.ones(len(pairs.firsts), np.bool_)
    return Waiting(pairs, is_open, start, stop, span, float(pairs.budgets.max()))


@kernel
def link_hubs(
    draft: Draft,
    ledger: Ledger,
    allowed: Graph,
    trial: Trial,
    top: Shortlist,
    waiting: Waiting,
    turns: Ints,
) -> int:
    """Serve these of the waiting pairs in turn. Returns the first that cannot be served, or -1."""
    pairs = waiting.pairs
    for pair in turns:
        if not waiting.is_open[pair] or has_few_hops(draft, trial, pairs, pair):
            waiting.is_open[pair] = False
            continue
        _turn_to(waiting, pair)
        count = list_shortcuts(draft, ledger, allowed, trial, pairs, pair, top)
        best, best_rate = signed(NO_EDGE), np.inf
        for edge in top.edges[:count]:
            gain = _served_by(draft, trial, waiting, pair, signed(edge), False) if count > 1 else 1
            rate = (price(draft, ledger, signed(edge)) + HASTE * ledger.unit) / max(gain, 1)
            if rate < best_rate:
                best, best_rate = signed(edge), rate
        may_be_dear = best == NO_EDGE or best_rate > (1 + 2 * HASTE) * ledger.bargain
        if not (
            may_be_dear and buy_route(draft, ledger, allowed, trial, pairs, pair, top, best_rate)
        ):
            if best == NO_EDGE:
                return pair
            _served_by(draft, trial, waiting, pair, best, True)
            trade(draft, ledger, best, signed(BOUGHT))
        waiting.is_open[pair] = False
        settle(draft, ledger)
    return -1


@inlined
def _turn_to(waiting: Waiting, pair: int) -> None:
    """Index the pairs that have the same failure as this one."""
    pairs, first, end = waiting.pairs, waiting.span[0], waiting.span[1]
    if first <= pair < end:
        return
    for source in pairs.firsts[first:end]:
        waiting.start[source] = waiting.stop[source] = 0
    first = end = pair
    while first and pairs.failure[first - 1] == pairs.failure[pair]:
        first -= 1
    while end < len(pairs.failure) and pairs.failure[end] == pairs.failure[pair]:
        end += 1
    for each in range(first, end):
        source = pairs.firsts[each]
        if not waiting.stop[source]:
            waiting.start[source] = each
        waiting.stop[source] = each + 1
    waiting.span[0], waiting.span[1] = first, end


@routine
def _served_by(
    draft: Draft, trial: Trial, waiting: Waiting, pair: int, link: int, closes: bool
) -> int:
    """Count the open pairs with this one's failure that a link would serve; perhaps close them."""
    pairs, (out, into, _), gain = waiting.pairs, trial.ends, 0
    avoid, hops = Avoid(trial.sets, signed(pairs.failure[pair])), signed(pairs.hops[pair]) - 1
    for edge in (link, signed(partner(draft, link))):
        if edge < 0 or takes_out(avoid.sets, avoid.failure, edge):
            continue
        weight = draft.edges.weight[edge]
        limit = waiting.farthest - weight
        fan_out(draft.graph.backward, into, signed(draft.edges.src[edge]), hops, limit, avoid)
        fan_out(draft.graph.forward, out, signed(draft.edges.dst[edge]), hops, limit, avoid)
        for label in range(count_labels(into)):
            source = into.vertex[label]
            first, end = waiting.start[source], waiting.stop[source]
            if into.earlier[label] != NO_LABEL or first == end:
                continue
            in_reach = out.stop[hops - into.hops[label] + 1]
            looks_up = _LOOKUP * in_reach < end - first
            for place in range(in_reach if looks_up else end - first):
                each = first + place
                if looks_up:
                    is_new = out.earlier[place] == NO_LABEL
                    each = _find(pairs.seconds, first, end, out.vertex[place]) if is_new else -1
                if each >= 0 and waiting.is_open[each]:
                    length = _across(trial.ends, source, pairs.seconds[each], hops) + weight
                    if length <= pairs.budgets[each]:
                        gain, waiting.is_open[each] = gain + 1, not closes
    return gain


@inlined
def _across(ends: Ends, source: int, target: int, hops: int) -> float:
    """The least length into one root from the source, plus that from the other to the target."""
    best, label = np.inf, ends.into.latest[source]
    while label != NO_LABEL:
        onward = length_within(ends.out, target, hops - ends.into.hops[label])
        best, label = min(best, ends.into.length[label] + onward), ends.into.earlier[label]
    return best


@inlined
def _find(values: Indices, first: int, end: int, wanted: int) -> int:
    """Its place in a sorted span, or -1."""
    size = end - first
    while size > 1:
        half = size // 2
        first += half if values[first + half] <= wanted else 0
        size -= half
    return first if values[first] == wanted else -1
