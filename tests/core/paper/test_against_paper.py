"""The kernels beside a literal transcription of the paper, and the paper's lemmas."""

import math

import numpy as np
import pytest

from spanner_lib.core.paper.cover import cover, cover2, prepare
from spanner_lib.core.paper.scales import busy_scales, epsilon
from spanner_lib.core.paper.thresholds import ceil_power, size_limits, useful_k
from spanner_lib.core.search.graph import build_graph
from spanner_lib.engines.run import Run
from spanner_lib.solver.paper import construction, landmarks
from tests import families, oracle, paper
from tests.solving import problem_of, spec_of


def construct(edges, hop, options):
    problem = problem_of(edges, options)
    vars(problem)["hop"] = hop
    return construction.construct(Run(), problem)


def constructed(edges, k, algorithm="cover2"):
    options = spec_of(stretch=2 * k - 1, algorithm=algorithm, girth=True)
    return construct(edges, 0.0, options)


def pairs(edges, chosen):
    return set(zip(edges.src[chosen].tolist(), edges.dst[chosen].tolist(), strict=True))


def scales_of(edges, k, algorithm, built):
    return busy_scales(
        np.sort(edges.weight),
        edges.n,
        k,
        epsilon(algorithm, k),
        built.girth.min(),
        built.radius.max(),
    )


@pytest.mark.parametrize("k", [2, 3, 4])
@pytest.mark.parametrize("seed", range(3))
def test_preprocessing_matches_the_pseudocode(seed, k):
    edges = families.generic(np.random.default_rng(seed), 40)
    graph, built = paper.to_networkx(edges), constructed(edges, k)
    radius, hitting, trees = paper.preprocess(graph, k)
    assert built.radius.tolist() == list(radius.values())
    assert np.flatnonzero(built.landmark).tolist() == sorted(hitting)
    assert pairs(edges, built.trees) == trees
    assert built.girth.tolist() == list(paper.girths(graph).values())


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("family", [families.generic, families.clustered])
def test_both_covers_match_the_pseudocode(family, k):
    edges = family(np.random.default_rng(k), 30)
    graph, built = paper.to_networkx(edges), constructed(edges, k)
    radius, girth = paper.preprocess(graph, k)[0], paper.girths(graph)
    prepared = prepare(edges, build_graph(edges), 0.0, k, built.radius, built.girth)
    found = contracted = 0
    for scale in built.radius.max() * np.geomspace(1 / 64, 4, 12):
        assert pairs(edges, cover(prepared, scale).kept) == paper.cover(graph, k, radius, scale)
        covering = cover2(prepared, scale)
        assert pairs(edges, covering.kept) == paper.cover2(graph, k, radius, scale, girth)
        found, contracted = found + covering.kept.sum(), contracted + covering.contracted
    assert found
    assert bool(contracted) == (family is families.clustered)


@pytest.mark.parametrize("algorithm", [cover, cover2])
@pytest.mark.parametrize(
    "family",
    [f for f in families.FAMILIES if f not in (families.several_components, families.zero_cycles)],
)
def test_shared_scales_give_the_union_of_single_ones(family, algorithm):
    for edges in list(families.samples(family, 6 if family is families.wide_weights else 9))[3:]:
        built = constructed(edges, 2, algorithm.__name__)
        if edges.n >= 12:
            prepared = prepare(edges, build_graph(edges), 0.0, 2, built.radius, built.girth)
            union = np.zeros_like(built.covered)
            for scale in scales_of(edges, 2, algorithm.__name__, built):
                union |= algorithm(prepared, scale).kept
            assert np.array_equal(built.covered, union)


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("hop", [1.0, 0.375])
def test_counting_hops_changes_no_cover(hop, k):
    for n in (70, 150, 300):
        edges = families.unweighted(np.random.default_rng(n), n)
        edges = edges._replace(weight=np.full(len(edges.src), hop))
        options = spec_of(stretch=2 * k - 1)
        counted, plain = (construct(edges, unit, options) for unit in (hop, 0.0))
        assert plain.covered.any()
        assert np.array_equal(counted.covered, plain.covered)


@pytest.mark.parametrize("k", [2, 3, 5])
@pytest.mark.parametrize(
    "family", [families.generic, families.ties, families.unweighted, families.complete]
)
def test_lemmas(family, k):
    n = 120
    edges = family(np.random.default_rng(k), n)
    built, roundtrip = constructed(edges, k), oracle.roundtrips(edges)

    assert built.landmark.sum() <= n * math.log(n) / ceil_power(n, k - 1, k) + 1
    assert (roundtrip[:, built.landmark].min(axis=1) <= built.radius * (1 + 1e-12)).all()
    far = roundtrip >= built.radius[:, None] / (k - 1)
    assert oracle.stretches(edges, built.trees)[far].max() <= 2 * k - 1 + 1e-9

    prepared = prepare(edges, build_graph(edges), 0.0, k, built.radius, built.girth)
    for algorithm in (cover, cover2):
        for scale in scales_of(edges, k, algorithm.__name__, built):
            covering = algorithm(prepared, scale)
            assert 1 <= covering.most_rings <= k - 1
            assert covering.kept.sum() <= 2 * n ** (1 + 1 / k)


@pytest.mark.parametrize("k", [2, 3])
def test_contraction_happens_and_keeps_the_stretch(k):
    edges = families.clustered(np.random.default_rng(5), 90)
    options = spec_of(stretch=2 * k - 1)
    built = construct(edges, 0.0, options)
    assert built.contractions > 0
    assert oracle.holds(edges, built.trees | built.covered, 2 * k - 1)
    assert np.array_equal(built.covered, constructed(edges, k).covered)  # as with exact girths


def test_the_hitting_set_hits_every_ball_when_few_fit_in_memory(monkeypatch):
    edges = families.grid(np.random.default_rng(0), 400)
    monkeypatch.setattr(landmarks, "BALL_TABLE_BYTES", 8 * 20 * 10)
    built = constructed(edges, 2)
    nearest = oracle.roundtrips(edges)[:, built.landmark].min(axis=1)
    assert (nearest <= built.radius * (1 + 1e-12)).all()
    assert built.landmark.sum() <= 20 * math.log(400)
    assert oracle.holds(edges, built.trees | built.covered, 3)


def test_thresholds_are_exact_integers():
    assert size_limits(125, 3).tolist() == [1, 5, 25, 125, 625]
    assert ceil_power(126, 2, 3) == 26
    assert ceil_power(10**9, 1, 3) == 1000
    assert useful_k(1024, 50) == 10
