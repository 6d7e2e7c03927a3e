"""Properties of whole builds, for all pairs, by SciPy."""

import numpy as np
import pytest

from spanner_lib.core.search.vicinity import Vicinity
from spanner_lib.engines.local import LocalEngine
from spanner_lib.engines.run import Run
from spanner_lib.io.gate.weights import MAX_WEIGHT, MIN_WEIGHT
from spanner_lib.solver.demands.roundtrips import RoundtripDemands
from spanner_lib.solver.repair import Repair
from spanner_lib.solver.solution import DROPPED
from tests import families, oracle
from tests.solving import solved


def kept(edges, run=None, **options):
    return solved(edges, run, **options).phase != DROPPED


@pytest.mark.parametrize("algorithm", ["cover2", "cover"])
@pytest.mark.parametrize("family", families.FAMILIES)
def test_the_papers_spanner_keeps_its_stretch(family, algorithm):
    for edges in families.samples(family, 6 if family is families.wide_weights else 12):
        for k in (1, 2, 3, 40):
            chosen = kept(edges, stretch=2 * k - 1, algorithm=algorithm, prune=False)
            assert oracle.holds(edges, chosen, 2 * k - 1)


@pytest.mark.parametrize("stretch", [1, 1.1, 1.5, 3, 4.5, 5, 1e9])
@pytest.mark.parametrize("family", families.FAMILIES)
def test_pruning_picks_a_subset_that_keeps_the_stretch(family, stretch):
    for edges in families.samples(family, 6 if family is families.wide_weights else 12, 160):
        pruned, whole = kept(edges, stretch=stretch), kept(edges, stretch=stretch, prune=False)
        assert not (pruned & ~whole).any()
        assert oracle.holds(edges, pruned, stretch)


@pytest.mark.parametrize("family", families.FAMILIES)
def test_the_number_of_workers_changes_nothing(family):
    edges = family(np.random.default_rng(7), 60 if family is families.wide_weights else 300)
    alone = solved(edges, girth=True)
    for workers in (1, 3):
        spread = solved(edges, Run(LocalEngine(workers)), girth=True)
        for mine, theirs in zip(alone[:4], spread[:4], strict=True):
            assert np.array_equal(mine, theirs)
        assert alone.summary.counts == spread.summary.counts
        assert alone.summary.evidence.worst == spread.summary.evidence.worst


@pytest.mark.parametrize("family", families.FAMILIES)
def test_a_power_of_two_changes_no_choice(family):
    edges = family(np.random.default_rng(3), 70)
    for prune in (False, True):
        for factor in (2.0**-70, 2.0**33):
            scaled = edges._replace(weight=edges.weight * factor)
            assert np.array_equal(kept(edges, prune=prune), kept(scaled, prune=prune))


@pytest.mark.parametrize("weight", [MIN_WEIGHT, MAX_WEIGHT / 3])
def test_weights_at_the_ends_of_the_accepted_range(weight):
    edges = families.ties(np.random.default_rng(0), 40)
    edges = edges._replace(weight=edges.weight * weight)
    for prune in (False, True):
        assert oracle.holds(edges, kept(edges, prune=prune), 3)


def test_k_1_keeps_exactly_the_edges_on_cycles():
    edges = families.several_components(np.random.default_rng(0), 80)
    on_cycle = np.isfinite(oracle.distances(edges)[edges.dst, edges.src])
    assert 0 < on_cycle.sum() < len(on_cycle)
    assert np.array_equal(kept(edges, stretch=1, prune=False), on_cycle)


@pytest.mark.parametrize("family", [families.zero_cycles, families.several_components])
def test_girths_are_exact_when_asked_for(family):
    for edges in families.samples(family, 10):
        true = edges.weight + oracle.distances(edges)[edges.dst, edges.src]
        np.testing.assert_allclose(solved(edges, girth=True).girth, true, rtol=1e-12)


def test_pruning_leaves_a_small_fraction_of_a_complete_graph():
    edges = families.complete(np.random.default_rng(0), 200)
    assert kept(edges).sum() < 3 * edges.n
    assert kept(edges, prune=False).sum() < len(edges.src) / 4


def test_the_one_way_bipartite_graph_needs_only_linear_size():
    edges = families.one_way_bipartite(None, 150)
    assert kept(edges).sum() < 2 * edges.n < len(edges.src) / 5


def test_many_small_components_take_one_round_of_tasks():
    class Counting(LocalEngine):
        rounds = 0

        def map(self, label, task, items):
            self.rounds += 1
            return super().map(label, task, items)

    for count in (100, 3000):
        engine, edges = Counting(2), families.chain_of_cycles(count)
        assert kept(edges, Run(engine)).sum() == 3 * count
        assert engine.rounds == 1


@pytest.mark.parametrize(
    "options",
    [{}, {"stretch": 5, "girth": True}, {"stretch": 1.2, "both_ways": True}, {"prune": False}]
    + [{"distance": "one-way", "stretch": stretch} for stretch in (1, 2)],
)
def test_tiny_components_come_out_the_same_together_and_alone(monkeypatch, options):
    random, parts, first = np.random.default_rng(0), [], 0
    for size in np.repeat([2, 3, 5, 8, 11], 20):
        part = (families.ties if first % 2 else families.complete)(random, size)
        parts.append((part.src + first, part.dst + first, part.weight))
        first += size
    edges = families.make(first, *map(np.concatenate, zip(*parts, strict=True)))
    together = solved(edges, **options)
    monkeypatch.setattr("spanner_lib.problem.components._LEAST_TOGETHER", np.inf)
    alone = solved(edges, **options)
    for mine, theirs in zip(together[:4], alone[:4], strict=True):
        assert np.array_equal(mine, theirs)
    assert together.summary.counts == alone.summary.counts
    assert together.summary.evidence.worst == alone.summary.evidence.worst


@pytest.mark.parametrize("family", [families.complete, families.grid, families.unweighted])
def test_repair_in_waves_keeps_the_stretch_whatever_the_workers(monkeypatch, family):
    monkeypatch.setattr("spanner_lib.solver.repair._LEAST_WAVE", 16)
    monkeypatch.setattr("spanner_lib.solver.repair._SIFT_PER_VERTEX", 3)
    edges = family(np.random.default_rng(0), 200)
    chosen = kept(edges, stretch=1.4)
    assert oracle.holds(edges, chosen, 1.4)
    assert np.array_equal(kept(edges, Run(LocalEngine(3)), stretch=1.4), chosen)


@pytest.mark.parametrize("both_ways", [False, True])
@pytest.mark.parametrize("family", [families.ties, families.grid, families.unweighted])
def test_a_fresh_plan_gives_what_repairing_at_once_does(monkeypatch, family, both_ways):
    edges = family(np.random.default_rng(2), 60)
    at_once = kept(edges, stretch=2, both_ways=both_ways)

    def one_by_one(repair, draft, pairs):
        for pair in range(len(pairs.firsts)):
            repair._serve_wave(draft, pairs.take(slice(pair, pair + 1)))

    monkeypatch.setattr(Repair, "_serve_in_waves", one_by_one)
    assert np.array_equal(kept(edges, stretch=2, both_ways=both_ways), at_once)


@pytest.mark.parametrize(("cost", "rounds"), [(0, {72, 432}), (np.inf, set())])
def test_middle_rounds_run_while_the_horizons_are_wide(monkeypatch, cost, rounds):
    monkeypatch.setattr("spanner_lib.solver.demands.roundtrips._HORIZON_COST", cost)
    monkeypatch.setattr("spanner_lib.solver.demands.roundtrips._WIDE", 0)
    monkeypatch.setattr(RoundtripDemands, "_is_global", lambda *_: False)
    seen, near = set(), Vicinity.near
    monkeypatch.setattr(Vicinity, "near", lambda count: seen.add(count) or near(count))
    edges = families.grid(np.random.default_rng(0), 1600)
    assert oracle.holds(edges, kept(edges, algorithm="greedy"), 3)
    assert seen & {72, 432} == rounds
