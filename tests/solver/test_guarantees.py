"""One-way distances, links, kept and previous edges, alone and together, judged by SciPy."""

import networkx as nx
import numpy as np
import pytest

from spanner_lib.core.search.graph import build_graph, everyone
from spanner_lib.core.thinning.backbone import find_irreplaceable
from spanner_lib.engines.local import LocalEngine
from spanner_lib.engines.run import Run
from spanner_lib.options import Sampling
from spanner_lib.solver.solution import DROPPED
from spanner_lib.solver.solve import solve
from tests import families, oracle, paper
from tests.solving import checked, problem_of, solved, spec_of

ALL = [*families.FAMILIES, families.no_cycles]
ONE_WAY = {"distance": "one-way"}


def kept(edges, run=None, required=None, previous=None, **options):
    built = solved(edges, run, required, previous, **options)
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
        expected = edges.weight <= shortest * (1 + 1e-12)
        assert np.array_equal(kept(edges, stretch=1, keep_ties=True, **ONE_WAY), expected)


@pytest.mark.parametrize(
    "weights",
    [(1.1, 4.1, 5.2), (1 / 3, 1 / 15, 1 / 2.5), (100_000.2, 0.4, 100_000.6), (0.3, 0, 0.1 + 0.2)],
)
def test_the_backbone_keeps_a_tie_that_rounds_down(weights):
    assert weights[0] + weights[1] < weights[2]
    edges = families.make(3, [0, 1, 0], [1, 2, 2], weights)
    assert kept(edges, stretch=1, keep_ties=True, **ONE_WAY).all()


@pytest.mark.parametrize("stretch", [1, 2])
def test_a_tie_survives_the_rounding_of_a_long_path(stretch):
    steps = 100_000
    assert np.cumsum(np.full(steps, 0.3))[-1] < 30_000 * (1 - 1e-12)
    src, dst = np.append(np.arange(steps), 0), np.append(np.arange(steps) + 1, steps)
    edges = families.make(steps + 1, src, dst, np.append(np.full(steps, 0.3), 30_000 / stretch))
    assert kept(edges, stretch=stretch, keep_ties=True, **ONE_WAY).all()


@pytest.mark.parametrize("seed", range(24))
def test_the_unit_does_not_change_the_edges_that_keep_ties(seed):
    """Whole numbers add up exactly, so SciPy's backbone of them is the true one."""
    random = np.random.default_rng(seed)
    n, least = (9, 30, 70)[seed % 3], seed % 2
    whole = families.strongly_connected(random, n, 9 * n, lambda m: random.integers(least, 30, m))
    options = {"keep_ties": True, "effort": seed // 3 % 3, **ONE_WAY}
    backbone = whole.weight == oracle.distances(whole)[whole.src, whole.dst]
    others = {"stretch": random.choice([1, 1.5, 2]), "both_ways": seed % 4 < 2, **options}
    expected = kept(whole, **others)
    for power in (-9, -2, -1, 25):
        edges = whole._replace(weight=whole.weight * 10.0**power)
        assert np.array_equal(kept(edges, stretch=1, **options), backbone)
        assert np.array_equal(kept(edges, **others), expected)


def test_letting_go_of_everything_gives_a_fresh_build():
    edges = families.complete(np.random.default_rng(0), 30)
    previous = kept(edges, stretch=1.1)
    spec = spec_of(stretch=2).with_objective(follows_previous=False)
    built = solve(Run(), problem_of(edges, spec, previous=previous))[0]
    fresh = kept(edges, stretch=2)
    assert np.array_equal(built.phase != DROPPED, fresh)
    assert built.summary.counts["previous_kept"] == np.count_nonzero(fresh & previous)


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
        evidence = checked(edges, chosen, Sampling(1, 0, True), stretch=2, **ONE_WAY)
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
