"""Verification against SciPy's verdict on damaged spanners."""

from collections import Counter

import numpy as np
import pytest

from spanner_lib.core.search.graph import build_graph, subgraph
from spanner_lib.engines.run import Run
from spanner_lib.options import Sampling
from spanner_lib.proofs.horizons import proof_vicinity
from spanner_lib.solver.solution import DROPPED
from tests import families, oracle
from tests.solving import checked, solved


@pytest.fixture(autouse=True)
def local_proof(monkeypatch):
    """Graphs so small would be searched whole, which costs less."""
    monkeypatch.setattr("spanner_lib.proofs.horizons._WORTHWHILE", np.inf)
    monkeypatch.setattr("spanner_lib.audit.roundtrips.table_work", lambda *_: np.inf)
    monkeypatch.setattr("spanner_lib.audit.measuring.QUICK_STEPS", 0)


PROOF = Sampling(pairs=1, all_pairs=True)  # with more pairs, all would simply be measured


def spanner_of(edges, stretch):
    return solved(edges, stretch=stretch).phase != DROPPED


def violations(edges, kept, stretch, sampling=PROOF):
    return checked(edges, kept, sampling, stretch=stretch).histogram[-1]


def skips_pairs(edges, kept, stretch):
    """Whether the bound for far pairs covers a good share of the pairs."""
    evidence = checked(edges, kept, PROOF, stretch=stretch)
    return sum(evidence.histogram) < 0.8 * edges.n * (edges.n - 1) / 2


@pytest.mark.parametrize(
    "family", [families.grid, families.complete, families.ties, families.zero_cycles]
)
def test_the_proof_gives_scipys_verdict_on_damaged_spanners(family):
    seen = Counter()
    for seed in range(8):
        random = np.random.default_rng(seed)
        edges = family(random, 150)
        whole = spanner_of(edges, (1.5, 2.5)[seed % 2])
        for _ in range(15):
            kept = whole.copy()
            kept[random.choice(np.flatnonzero(whole), random.integers(1, 12))] = False
            true = oracle.stretches(edges, kept)
            evidence = checked(edges, kept, PROOF, stretch=3)
            assert (evidence.histogram[-1] == 0) == oracle.holds(edges, kept, 3)
            if evidence.histogram[-1]:
                assert evidence.worst.stretch == pytest.approx(true.max())
                assert evidence.worst.stretch == pytest.approx(true[evidence.worst.pair])
            seen["severed" if np.isinf(true).any() else bool(evidence.histogram[-1])] += 1
            seen["bound in force"] += np.isfinite(true).all() and skips_pairs(edges, kept, 3)
    assert min(seen["severed"], seen[False], seen["bound in force"]) > 0, seen


def ring_with_a_bridge(random, n=240):
    """A two-way ring, and a bridge across it that is longer than any near pair's path."""
    here = np.arange(n)
    ahead, end = (here + 1) % n, int(random.integers(n // 2))
    src, dst = [*here, *ahead, end, end + n // 2], [*ahead, *here, end + n // 2, end]
    bridge = random.uniform(0.14, 0.19) * n
    return families.make(n, src, dst, [*random.uniform(0.99, 1.01, 2 * n), bridge, bridge])


def test_the_proof_finds_violations_between_far_vertices_only():
    verdicts = Counter()
    for seed in range(60):
        edges = ring_with_a_bridge(np.random.default_rng(seed))
        kept = edges.weight < 2
        over = oracle.stretches(edges, kept) > 3 * (1 + oracle.TOLERANCE)
        rank = np.argsort(np.argsort(oracle.roundtrips(edges), axis=1), axis=1)
        assert (rank[over] > edges.n // 4).all()
        assert skips_pairs(edges, kept, 3)
        assert violations(edges, kept, 3) == over.sum() // 2
        verdicts[bool(over.any())] += 1
    assert min(verdicts[True], verdicts[False]) >= 10


@pytest.mark.parametrize(
    ("family", "seed", "stretch", "built_for"),
    [
        *((families.grid, 1, stretch, 1.25 * stretch) for stretch in (1.2, 2, 3, 7)),
        *((families.unweighted, 1, stretch, 1.1 * stretch) for stretch in (1.2, 2, 3)),
        (families.unweighted, 1, 7, 8.75),
        (families.wide_weights, 4, 1.2, 1e6),  # its spanners are nearly exact at any stretch
    ],
)
def test_no_pair_beyond_a_horizon_is_over_budget(family, seed, stretch, built_for):
    """The spanner is built for a larger stretch, so that a horizon too near would hide a pair."""
    edges = family(np.random.default_rng(seed), 100)
    kept, graph = spanner_of(edges, built_for), build_graph(edges)
    vicinity = proof_vicinity(Run(), graph, subgraph(graph, kept), 0.0, stretch)
    beyond = oracle.roundtrips(edges) > vicinity.horizon[:, None]
    skipped = beyond & (vicinity.rank < vicinity.rank[:, None])
    over = oracle.stretches(edges, kept) > stretch * (1 + oracle.TOLERANCE)
    assert skipped.any()
    assert over.any()
    assert not (skipped & over).any()


@pytest.mark.parametrize("family", [families.complete, families.unweighted])
def test_a_proof_by_tables_measures_every_pair(family, monkeypatch):
    monkeypatch.undo()
    edges = family(np.random.default_rng(0), 150)
    kept = spanner_of(edges, 4)
    true = oracle.stretches(edges, kept)
    evidence = checked(edges, kept, Sampling(10**6, all_pairs=True), stretch=3)
    assert sum(evidence.histogram) == 150 * 149 // 2
    assert evidence.histogram[-1] == (true > 3 * (1 + oracle.TOLERANCE)).sum() // 2 > 0
    assert evidence.worst.stretch == pytest.approx(true.max())


def test_a_sample_finds_one_local_violation_that_uniform_pairs_would_miss():
    edges = families.grid(np.random.default_rng(0), 2500)
    middle = np.flatnonzero((edges.src == 1275) & (edges.dst == 1276))
    kept = np.ones(len(edges.src), bool)
    kept[middle] = False
    assert violations(edges, kept, 1.3, Sampling(300)) > 0
    assert violations(edges, np.ones_like(kept), 1, Sampling(300)) == 0


def test_a_sample_follows_its_seed_and_size():
    edges = families.grid(np.random.default_rng(0), 900)
    kept = spanner_of(edges, 3)
    first, again, other = (checked(edges, kept, Sampling(3000, s)) for s in (1, 1, 2))
    assert first == again != other
    assert 2700 <= sum(first.histogram) <= 3300


def test_a_pair_at_roundtrip_zero_must_stay_there():
    edges = families.make(3, [0, 1, 1, 2], [1, 0, 2, 0], [0, 0, 1e-30, 0])
    assert violations(edges, ~((edges.src == 1) & (edges.dst == 0)), 1e6) == 1
