"""Bounded searches against SciPy's full ones."""

import numpy as np
import pytest

from spanner_lib.core.paper.contraction import merge_zero_cycles
from spanner_lib.core.paper.girth import find_girths
from spanner_lib.core.paper.radii import find_radii
from spanner_lib.core.search.graph import build_graph, everyone, subgraph
from spanner_lib.core.search.hops import hop_weight
from spanner_lib.core.search.paths import roundtrips_between
from spanner_lib.core.thinning.detect import Survey, find_violations
from spanner_lib.core.thinning.stretch import Scope
from tests import families, oracle

CONNECTED = [f for f in families.FAMILIES if f is not families.several_components]


@pytest.mark.parametrize("family", CONNECTED)
def test_nearest_vertices(family):
    for edges in families.samples(family, 10, 200):
        edges = merge_zero_cycles(edges)[0] if family is families.zero_cycles else edges
        edges = families.make(edges.n, *(a[np.argsort(edges.weight)] for a in edges[1:]))
        graph, true = build_graph(edges), oracle.roundtrips(edges)
        for size in {min(2, edges.n), int(edges.n**0.5), edges.n}:
            radius, _, balls = find_radii(graph, 0, size, np.ones(edges.n, bool), everyone(graph))
            nearest = np.sort(true, axis=1)[:, :size]
            np.testing.assert_allclose(radius, nearest[:, -1], rtol=1e-12)
            found = np.sort(np.take_along_axis(true, balls.astype(int), axis=1), axis=1)
            np.testing.assert_allclose(found, nearest, rtol=1e-12)


@pytest.mark.parametrize("family", [families.ties, families.unweighted])
def test_ties_among_the_nearest_go_to_the_lower_vertex(family):
    edges = family(np.random.default_rng(1), 150)
    graph = build_graph(edges)
    balls = find_radii(graph, 0, 13, np.ones(edges.n, bool), everyone(graph))[2]
    expected = np.argsort(oracle.roundtrips(edges), axis=1, kind="stable")[:, :13]
    assert np.array_equal(np.sort(balls, axis=1), np.sort(expected, axis=1))


@pytest.mark.parametrize("family", CONNECTED)
def test_girths_and_single_roundtrips(family):
    for edges in families.samples(family, 8):
        graph, one_way = build_graph(edges), oracle.distances(edges)
        numbers, girths = find_girths(graph, np.inf, everyone(graph))
        true = edges.weight + one_way[edges.dst, edges.src]
        np.testing.assert_allclose(girths[np.argsort(numbers)], true, rtol=1e-12)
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


@pytest.mark.parametrize("seed", range(6))
def test_sweeps_of_64_sources_find_what_single_searches_do(seed):
    random = np.random.default_rng(seed)
    edges = families.strongly_connected(random, 150, 600, lambda m: np.full(m, 0.75))
    graph, sources = build_graph(edges), np.arange(edges.n, dtype=np.uint32)
    assert hop_weight(graph) == 0.75
    wanted = random.random(edges.n) < 0.5
    swept, single = (find_radii(graph, hop, 13, wanted, sources) for hop in (0.75, 0))
    assert np.array_equal(swept[:2], single[:2])
    assert np.array_equal(np.sort(swept.members), np.sort(single.members))

    part = subgraph(graph, random.random(len(edges.src)) < 0.6)
    for scope in (Scope.near(9), Scope.all_pairs(edges.n)):
        surveys = (Survey(hop, oracle.roundtrips(edges)[:4]) for hop in (0.75, 0))
        swept, single = (find_violations(graph, s, part, 2, scope, 3, sources) for s in surveys)
        assert set(zip(*swept[:3], strict=True)) == set(zip(*single[:3], strict=True))
        assert swept.unfinished.tolist() == single.unfinished.tolist() != []


def test_sweeps_are_only_for_small_worlds_whose_sums_are_exact():
    random = np.random.default_rng(0)
    ring = families.long_cycle(random, 200)._replace(weight=np.ones(200))
    for edges in (ring, families.equal_tenths(random, 200), families.ties(random, 200)):
        assert hop_weight(build_graph(edges)) == 0


@pytest.mark.parametrize("family", [families.complete, families.grid, families.wide_weights])
def test_detection_finds_exactly_the_pairs_over_budget(family):
    for edges in list(families.samples(family, 10))[4:]:
        graph, before = build_graph(edges), oracle.roundtrips(edges)
        kept = np.random.default_rng(edges.n).random(len(edges.src)) < 0.9
        scope, survey = Scope.all_pairs(edges.n), Survey(0, before[:4].copy())
        part = subgraph(graph, kept)
        found = find_violations(graph, survey, part, 1.05, scope, edges.n, everyone(graph))
        expected = np.nonzero(np.tril(oracle.stretches(edges, kept) > 1.05))
        assert set(zip(*found[:2], strict=True)) == set(zip(*expected, strict=True))


def test_weights_that_differ_only_in_their_last_bits_are_sorted():
    weight = 1 + np.random.default_rng(0).integers(0, 9, 999) * 2.0**-52
    star = families.make(1000, np.zeros(999), np.arange(1, 1000), weight)
    assert np.array_equal(build_graph(star).forward.edge, np.argsort(weight, kind="stable"))
