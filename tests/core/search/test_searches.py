"""Bounded searches against SciPy's full ones."""

import numpy as np
import pytest

from spanner_lib.core.paper.contraction import merge_zero_cycles
from spanner_lib.core.paper.girth import find_girths, swept_girths
from spanner_lib.core.paper.radii import find_radii
from spanner_lib.core.search.dijkstra import distances_from
from spanner_lib.core.search.graph import build_graph, everyone, subgraph
from spanner_lib.core.search.hops import hop_weight
from spanner_lib.core.search.nearest import Nearest
from spanner_lib.core.search.paths import roundtrips_between
from spanner_lib.core.search.sweeps import sweep_distances, sweep_orders
from spanner_lib.core.search.tables import Sweeper
from spanner_lib.core.search.vicinity import Vicinity
from spanner_lib.core.thinning.detect import find_violations
from tests import families, oracle

CONNECTED = [f for f in families.FAMILIES if f is not families.several_components]


@pytest.mark.parametrize("family", CONNECTED)
def test_nearest_vertices(family):
    for edges in families.samples(family, 10, 200):
        edges = merge_zero_cycles(edges)[0] if family is families.zero_cycles else edges
        edges = families.make(edges.n, *(a[np.argsort(edges.weight)] for a in edges[1:]))
        graph, true = build_graph(edges), oracle.roundtrips(edges)
        for size in {min(2, edges.n), int(edges.n**0.5), edges.n}:
            radius, _, balls, *_ = find_radii(
                Nearest(graph, size, None), np.ones(edges.n, bool), everyone(graph)
            )
            nearest = np.sort(true, axis=1)[:, :size]
            np.testing.assert_allclose(radius, nearest[:, -1], rtol=1e-12)
            found = np.sort(np.take_along_axis(true, balls.astype(int), axis=1), axis=1)
            np.testing.assert_allclose(found, nearest, rtol=1e-12)


@pytest.mark.parametrize("family", [families.ties, families.unweighted])
def test_ties_among_the_nearest_go_to_the_lower_vertex(family):
    edges = family(np.random.default_rng(1), 150)
    graph = build_graph(edges)
    balls = find_radii(Nearest(graph, 13, None), np.ones(edges.n, bool), everyone(graph))[2]
    expected = np.argsort(oracle.roundtrips(edges), axis=1, kind="stable")[:, :13]
    assert np.array_equal(np.sort(balls, axis=1), np.sort(expected, axis=1))


@pytest.mark.parametrize("family", CONNECTED)
def test_girths_and_single_roundtrips(family):
    for edges in families.samples(family, 8):
        graph, one_way = build_graph(edges), oracle.distances(edges)
        numbers, girths = find_girths(graph, np.inf, everyone(graph))
        true = edges.weight + one_way[edges.dst, edges.src]
        np.testing.assert_allclose(girths[np.argsort(numbers)], true, rtol=1e-12)
        swept = swept_girths(Sweeper.of(graph, 0.0), np.inf, everyone(graph))
        assert np.array_equal(swept, (numbers, girths))
        firsts, seconds = (a.astype(np.uint32) for a in np.nonzero(~np.eye(edges.n, dtype=bool)))
        lengths = roundtrips_between(graph, firsts, seconds)
        np.testing.assert_allclose(lengths, (one_way + one_way.T)[firsts, seconds], rtol=1e-12)


def test_zero_cycles_are_merged_by_few_edges():
    for edges in families.samples(families.zero_cycles, 30):
        contracted, classes, kept = merge_zero_cycles(edges)
        together = classes[:, None] == classes
        assert np.array_equal(oracle.roundtrips(edges) == 0, together)
        assert np.array_equal(oracle.roundtrips(edges, kept) == 0, together)
        assert kept.sum() <= 2 * (edges.n - contracted.n)


@pytest.mark.parametrize("family", [*families.FAMILIES, families.no_cycles])
def test_sweeps_equal_dijkstra_bit_for_bit(family):
    for edges in families.samples(family, 8, 200):
        graph = build_graph(edges)
        sources = np.random.default_rng(0).permutation(everyone(graph))[:32]
        for inward, side in enumerate(graph):
            table = sweep_distances(graph, sweep_orders(graph), sources, inward=bool(inward))
            expected = [distances_from(side, source) for source in sources.tolist()]
            assert np.array_equal(table.T[: len(sources)], expected)


def test_a_winding_graph_falls_back_to_the_heap():
    edges = families.long_cycle(np.random.default_rng(0), 3000)
    graph, sources = build_graph(edges), np.arange(0, 3000, 100, dtype=np.uint32)
    against_the_flow = np.tile(np.arange(3000, dtype=np.uint32)[::-1], (2, 1))
    table = sweep_distances(graph, against_the_flow, sources, inward=False)
    np.testing.assert_allclose(table.T[:30], oracle.distances(edges)[sources], rtol=1e-12)


@pytest.mark.parametrize("family", [families.unweighted, families.ties, families.complete])
@pytest.mark.parametrize("seed", range(3))
def test_tables_find_what_single_searches_do(seed, family):
    random = np.random.default_rng(seed)
    edges = family(random, 150)
    graph, wanted = build_graph(edges), random.random(edges.n) < 0.5
    sources, hop = everyone(graph), 1.0 if family is families.unweighted else 0.0
    sweeper = Sweeper.of(graph, hop)
    swept, single = (find_radii(Nearest(graph, 13, s), wanted, sources) for s in (sweeper, None))
    assert np.array_equal(swept[:2], single[:2])
    assert np.array_equal(np.sort(swept.members), np.sort(single.members))

    part = subgraph(
        graph, random.random(len(edges.src)) < (0.6 if edges.weight.max() > 2 or hop else 0.1)
    )
    horizons = Vicinity(
        0, random.uniform(0, 2, edges.n) * swept.radius, random.permutation(sources)
    )
    for vicinity in (Vicinity.near(9), Vicinity.all_pairs(edges.n), horizons):
        swept, single = (
            find_violations(graph, part, sweepers, 1.5, vicinity, 3, sources)
            for sweepers in ((sweeper, Sweeper.of(part, hop)), None)
        )
        assert set(zip(*swept[:3], strict=True)) == set(zip(*single[:3], strict=True))
        assert swept.unfinished.tolist() == single.unfinished.tolist() != []


def test_hops_that_overflow_a_byte_are_swept_instead():
    ring = families.long_cycle(np.random.default_rng(0), 300)._replace(weight=np.ones(300))
    table = Sweeper.of(build_graph(ring), 1.0).table(np.arange(64, dtype=np.uint32))
    assert np.array_equal(table.counts * table.unit, oracle.roundtrips(ring)[:, :64])


def test_sweeps_are_only_for_small_worlds_whose_sums_are_exact():
    random = np.random.default_rng(0)
    ring = families.long_cycle(random, 200)._replace(weight=np.ones(200))
    for edges in (ring, families.equal_tenths(random, 200), families.ties(random, 200)):
        assert hop_weight(build_graph(edges)) == 0


@pytest.mark.parametrize("family", [families.complete, families.grid, families.wide_weights])
def test_detection_finds_exactly_the_pairs_over_budget(family):
    for edges in list(families.samples(family, 10))[4:]:
        graph = build_graph(edges)
        kept = np.random.default_rng(edges.n).random(len(edges.src)) < 0.9
        vicinity = Vicinity.all_pairs(edges.n)
        part = subgraph(graph, kept)
        found = find_violations(graph, part, None, 1.05, vicinity, edges.n, everyone(graph))
        expected = np.nonzero(np.tril(oracle.stretches(edges, kept) > 1.05))
        assert set(zip(*found[:2], strict=True)) == set(zip(*expected, strict=True))


def test_weights_that_differ_only_in_their_last_bits_are_sorted():
    weight = 1 + np.random.default_rng(0).integers(0, 9, 999) * 2.0**-52
    star = families.make(1000, np.zeros(999), np.arange(1, 1000), weight)
    assert np.array_equal(build_graph(star).forward.edge, np.argsort(weight, kind="stable"))
