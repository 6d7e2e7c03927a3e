"""How busy each vertex and link is: the share of the routes that it carries."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from spanner_lib.actions.shape import Network
from spanner_lib.core.search.graph import Floats, Ints
from spanner_lib.engines.run import Run
from spanner_lib.graphs.matching import places
from spanner_lib.io.arrays import to_floats
from spanner_lib.problem.routing import Router, Routes

MOST_ROUTED = 1_000_000  # edges. In a larger result, the vertices are ranked by their links
_MOST_TRIPS = 100_000  # with more, a sample is routed
_SAMPLE = 20_000  # trips, at most
_MOST_WORK = 15_000_000  # searches times edges
_LEAST_SEARCHES = 60  # from fewer origins, their neighbours would seem the busiest
_MOST_HOPS = 5_000_000  # on all routes together
_TRIAL = 20  # routes, which show how many hops the others take
_HUBS = 5


class Trips(NamedTuple):
    firsts: Ints
    seconds: Ints
    flow: Floats
    is_sample: bool


class Shares(NamedTuple):
    of_vertex: Floats  # the routes that pass through it, which leaves out those that end there
    of_link: Floats  # in either direction
    routes: int
    is_sample: bool
    is_by_flow: bool


def shares_of(
    network: Network, router: Router, between: pa.Table | None, is_roundtrip: bool
) -> Shares | None:
    """``between`` is the output's table of chosen trips. ``None`` if nothing travels."""
    n, searches = len(network.ids), max(_MOST_WORK // len(network.src), _LEAST_SEARCHES)
    is_by_flow = between is not None and "flow" in between.column_names
    if between is not None and "src" in between.column_names:
        trips = _listed(network, between, is_roundtrip, searches)
    else:
        ends = np.arange(n) if between is None else places(between["id"], network.ids)
        trips = _among(np.sort(ends[ends < n]), searches)

    firsts, seconds, flow, is_sample = _within_memory(router, trips)
    length, start, via = _routes(router, firsts, seconds)
    is_made, stops = np.isfinite(length), np.diff(start)
    if not is_made.any():
        return None
    share = flow * is_made / flow[is_made].sum()
    tails, heads = np.insert(via, start[:-1], firsts), np.insert(via, start[1:], seconds)
    keys = network.low.astype(np.int64) * n + network.high
    hops = np.minimum(tails, heads).astype(np.int64) * n + np.maximum(tails, heads)
    is_hop = np.repeat(is_made, stops + 1)
    links, link_shares = np.searchsorted(keys, hops[is_hop]), np.repeat(share, stops + 1)[is_hop]
    return Shares(
        np.bincount(via, np.repeat(share, stops), n).astype(np.float64),
        np.bincount(links, link_shares, len(keys)).astype(np.float64),
        int(is_made.sum()),
        is_sample,
        is_by_flow,
    )


def _routes(router: Router, firsts: Ints, seconds: Ints) -> Routes:
    return router.routes(Run(), firsts.astype(np.uint32), seconds.astype(np.uint32))


def _within_memory(router: Router, trips: Trips) -> Trips:
    """A smaller sample, if the routes are so long that they would take too much room."""
    firsts, seconds, flow, _ = trips
    if len(flow) <= _TRIAL:
        return trips
    random = np.random.default_rng(1)
    trial = random.choice(len(flow), _TRIAL)
    stops = len(_routes(router, firsts[trial], seconds[trial]).via)
    room = _MOST_HOPS * _TRIAL // (stops + _TRIAL)
    if len(flow) <= room:
        return trips
    drawn = random.choice(len(flow), min(room, _SAMPLE), p=flow / flow.sum())
    return Trips(firsts[drawn], seconds[drawn], np.ones(len(drawn)), True)


def ranked(values: Floats | Ints) -> Ints:
    """The positions of the values above 0, the largest first."""
    return np.argsort(-values, kind="stable")[: np.count_nonzero(values)]


def hubs_of(network: Network, shares: Shares | None) -> list[int]:
    """The few busiest vertices, unless they are no busier than the usual one."""
    load = shares.of_vertex if shares else network.degree
    top = ranked(load)[:_HUBS]
    return top[load[top] > np.median(load)].tolist()


def _among(ends: Ints, searches: int) -> Trips:
    """The trips from each of these vertices to each other one."""
    k, random = len(ends), np.random.default_rng(0)
    if is_sample := k * (k - 1) > _MOST_TRIPS or k > searches:
        sources = np.sort(random.choice(k, min(k, searches, _SAMPLE), replace=False))
        firsts = np.repeat(sources, _SAMPLE // len(sources))
        ahead = random.integers(1, k, len(firsts))
    else:
        firsts, ahead = np.repeat(np.arange(k), max(k - 1, 0)), np.tile(np.arange(1, k), k)
    return Trips(ends[firsts], ends[(firsts + ahead) % k], np.ones(len(firsts)), is_sample)


def _listed(network: Network, between: pa.Table, is_roundtrip: bool, searches: int) -> Trips:
    """In a sample, a trip is drawn as often as its flow says, and then counts once."""
    firsts, seconds = (places(between[end], network.ids) for end in ("src", "dst"))
    flow = to_floats(between["flow"]) if "flow" in between.column_names else np.ones(len(firsts))
    if is_roundtrip:
        firsts, seconds = np.append(firsts, seconds), np.append(seconds, firsts)
        flow = np.tile(flow, 2)
    is_known = np.maximum(firsts, seconds) < len(network.ids)
    rows = np.flatnonzero(is_known & (firsts != seconds) & (flow > 0))
    rows = rows[np.lexsort((seconds[rows], firsts[rows]))]
    firsts, seconds, flow = firsts[rows], seconds[rows], flow[rows]
    if len(rows) <= _MOST_TRIPS and len(np.unique(firsts)) <= searches:
        return Trips(firsts, seconds, flow, False)
    # Each origin takes a search. So draw some origins first, and then several trips from each.
    random, total = np.random.default_rng(0), np.append(0, np.cumsum(flow))
    origins = np.sort(random.choice(firsts, min(searches, _SAMPLE), p=flow / flow.sum()))
    origins = np.repeat(origins, _SAMPLE // len(origins))
    first, stop = np.searchsorted(firsts, origins), np.searchsorted(firsts, origins, "right")
    drawn = np.searchsorted(total, random.uniform(total[first], total[stop]), "right") - 1
    drawn = np.clip(drawn, first, stop - 1)
    return Trips(firsts[drawn], seconds[drawn], np.ones(len(drawn)), True)
