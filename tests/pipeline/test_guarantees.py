"""One-way distances, links, kept and previous edges, alone and together, judged by SciPy."""

import networkx as nx
import numpy as np
import pytest

from spanner_lib.core.search.graph import build_graph, everyone
from spanner_lib.core.thinning.backbone import find_irreplaceable
from spanner_lib.engines.local import LocalEngine
from spanner_lib.options import BuildOptions, Sampling
from spanner_lib.pipeline.measure import check_spanner
from spanner_lib.pipeline.phases import DROPPED, Start, build_spanner
from spanner_lib.pipeline.run import Run
from tests import families, oracle, paper

ALL = [*families.FAMILIES, families.no_cycles]
ONE_WAY = {"distance": "one-way"}


def kept(edges, run=None, required=None, previous=None, **options):
    start = Start(required, previous)
    built = build_spanner(run or Run(), edges, BuildOptions(**options), Sampling(50), start=start)[
        0
    ]
    assert built.summary.evidence.histogram[-1] == 0
    return built.phase != DROPPED


def pairs(edges, chosen=slice(None)):
    return set(zip(edges.src[chosen].tolist(), edges.dst[chosen].tolist(), strict=True))


def random_options(random):
    options = {"stretch": random.choice([1, 1.2, 2, 3, 5]), "both_ways": random.random() < 0.4}
    if random.random() < 0.5:
        return options | ONE_WAY | {"keep_ties": random.random() < 0.4}
    return options | {"algorithm": random.choice(["cover2", "cover", "greedy"])}


@pytest.mark.parametrize("family", ALL)
def test_options_in_combination(family):
    for seed, edges in enumerate(families.samples(family, 16, 70)):
        random = np.random.default_rng([seed, ALL.index(family)])
        options = random_options(random)
        required, previous = (
            random.random(len(edges.src)) < share if random.random() < 0.5 else None
            for share in (0.05, 0.3)
        )
        chosen = kept(edges, None, required, previous, **options)
        assert oracle.holds(edges, chosen, options["stretch"], "distance" in options), options
        assert required is None or chosen[required].all()
        if options["both_ways"]:
            assert {(v, u) for u, v in pairs(edges, chosen)} & pairs(edges) <= pairs(edges, chosen)
        assert np.array_equal(
            kept(edges, Run(LocalEngine(3)), required, previous, **options), chosen
        )
        assert np.array_equal(kept(edges, None, required, chosen, **options), chosen), options


def irreplaceable(edges, stretch):
    graph = build_graph(edges)
    return find_irreplaceable(graph, float(stretch), everyone(graph)).tolist()


@pytest.mark.parametrize("stretch", [1.3, 3])
@pytest.mark.parametrize("family", ALL)
def test_irreplaceable_edges_have_no_detour(family, stretch):
    edges, lonely = family(np.random.default_rng(1), 40), set()
    graph = paper.to_networkx(edges)
    for edge, (u, v, weight) in enumerate(zip(*(c.tolist() for c in edges[1:]), strict=True)):
        others = nx.restricted_view(graph, [], [(u, v)])
        if v not in nx.single_source_dijkstra_path_length(others, u, stretch * weight):
            lonely.add(edge)
    found = set(irreplaceable(edges, stretch))
    assert found == lonely if family is families.grid else found <= lonely


@pytest.mark.parametrize("stretch", [1.3, 3])
@pytest.mark.parametrize("family", [families.complete, families.ties, families.no_cycles])
def test_one_way_is_the_classic_greedy_around_the_irreplaceable_edges(family, stretch):
    edges, greedy = family(np.random.default_rng(0), 45), nx.DiGraph()
    greedy.add_nodes_from(range(edges.n))
    for edge in irreplaceable(edges, stretch):
        greedy.add_edge(edges.src[edge], edges.dst[edge], weight=edges.weight[edge])
    for edge in np.argsort(edges.weight, kind="stable"):
        u, v, weight = (column[edge].item() for column in edges[1:])
        if v not in nx.single_source_dijkstra_path_length(greedy, u, stretch * weight):
            greedy.add_edge(u, v, weight=weight)
    assert pairs(edges, kept(edges, stretch=stretch, **ONE_WAY)) == set(greedy.edges)


@pytest.mark.parametrize("family", [f for f in ALL if f is not families.wide_weights])
def test_the_backbone_is_every_edge_on_a_shortest_path(family):
    for edges in families.samples(family, 8):
        shortest = oracle.distances(edges)[edges.src, edges.dst]
        expected = edges.weight <= shortest
        assert np.array_equal(kept(edges, stretch=1, keep_ties=True, **ONE_WAY), expected)


@pytest.mark.parametrize("options", [{}, ONE_WAY])
def test_drifting_weights_change_few_edges(options):
    random = np.random.default_rng(0)
    edges, changes = families.complete(random, 90), []
    result = kept(edges, stretch=1.5, **options)
    for _ in range(12):
        edges = edges._replace(weight=edges.weight * random.uniform(0.98, 1.02, len(edges.src)))
        previous, result = result, kept(edges, previous=result, stretch=1.5, **options)
        assert oracle.holds(edges, result, 1.5, bool(options))
        changes.append((result != previous).sum() / previous.sum())
    assert 0 < np.mean(changes) < 0.03
    assert result.sum() <= 1.1 * kept(edges, stretch=1.5, **options).sum()


@pytest.mark.parametrize("family", [families.complete, families.no_cycles, families.zero_cycles])
def test_a_one_way_proof_gives_scipys_verdict_on_damaged_spanners(family):
    verdicts = set()
    for seed in range(25):
        random = np.random.default_rng(seed)
        edges = family(random, 60)
        chosen = kept(edges, stretch=1.2, **ONE_WAY)
        chosen[random.choice(np.flatnonzero(chosen), seed % 4)] = False
        evidence = check_spanner(Run(), edges, chosen, 2, Sampling(1, 0, True), one_way=True)
        verdicts.add(holds := oracle.holds(edges, chosen, 2, one_way=True))
        assert (evidence.histogram[-1] == 0) == holds
        if not holds:
            true = oracle.stretches(edges, chosen, one_way=True)
            assert evidence.worst.stretch == pytest.approx(true.max())
            assert evidence.worst.stretch == pytest.approx(true[evidence.worst.pair])
    assert verdicts == {True, False}


@pytest.mark.parametrize("seed", range(3))
def test_shrinking_does_not_count_free_edges_as_hops(seed):
    """Merged, these zero cycles leave a small world of equal weights."""
    random = np.random.default_rng(seed)
    n, src, dst, _ = families.strongly_connected(random, 300, 2400, np.ones)
    twins = random.permutation(n)[:60].reshape(2, -1)
    free = [*twins[0], *twins[1]], [*twins[1], *twins[0]]
    is_other = ~np.isin(src * n + dst, np.multiply(free[0], n) + free[1])
    weights = [0] * 60 + [1] * is_other.sum()
    edges = families.make(n, [*free[0], *src[is_other]], [*free[1], *dst[is_other]], weights)
    assert oracle.holds(edges, kept(edges, stretch=2, effort=1), 2)
    assert oracle.holds(edges, kept(edges, None, None, kept(edges), stretch=2), 2)
