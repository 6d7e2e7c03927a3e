"""Work that large graphs skip, against the full computation and SciPy."""

import numpy as np
import pytest

from spanner_lib.core.paper.landmarks import BallBounds, balls_hit, landmark_trees
from spanner_lib.core.search.graph import build_graph, everyone
from spanner_lib.engines.local import LocalEngine
from spanner_lib.engines.run import Run
from spanner_lib.solver.solution import DROPPED
from tests import families, oracle
from tests.solving import solved


@pytest.fixture
def small_graphs_stop(monkeypatch):
    monkeypatch.setattr("spanner_lib.solver.paper.construction.LEAST_STOPPED", 0)
    monkeypatch.setattr("spanner_lib.solver.paper.landmarks._FIRST_GROUP", 2)
    monkeypatch.setattr(
        "spanner_lib.solver.paper.landmarks.BALL_TABLE_BYTES", 10_000
    )  # many passes


@pytest.mark.usefixtures("small_graphs_stop")
@pytest.mark.parametrize("stretch", [3, 5])
def test_a_stopped_construction_keeps_its_radii_and_landmarks(stretch):
    edges = families.grid(np.random.default_rng(0), 900)
    stopped = solved(edges, stretch=stretch, girth=True)
    whole = solved(edges, stretch=stretch, girth=True, prune=False)
    counts = stopped.summary.counts
    assert 0 < counts["paper.all"] <= len(edges.src) / 10
    assert counts["paper.all"] + counts["paper.landmark_tree"] == counts["edges_on_cycles"]
    assert counts["scales_run"] == whole.summary.counts["paper.all"] == 0
    for column in ("radius", "landmark", "girth"):
        assert np.array_equal(getattr(stopped, column), getattr(whole, column))
    assert oracle.holds(edges, stopped.phase != DROPPED, stretch)
    spread = solved(edges, Run(LocalEngine(3)), stretch=stretch)
    assert np.array_equal(spread.phase, stopped.phase)


@pytest.mark.usefixtures("small_graphs_stop")
def test_a_sparse_spanner_is_built_to_the_end():
    edges = families.complete(np.random.default_rng(0), 100)
    pruned, whole = (solved(edges, prune=prune).summary.counts for prune in (True, False))
    for key in ("paper.landmark_tree", "paper.cover", "paper.all", "scales_run"):
        assert pruned[key] == whole[key]


@pytest.mark.parametrize(
    "family", [families.generic, families.ties, families.equal_tenths, families.wide_weights]
)
def test_short_searches_hit_the_balls_that_whole_trees_do(family):
    edges = family(np.random.default_rng(1), 80)
    graph, radius = build_graph(edges), np.sort(oracle.roundtrips(edges))[:, 8].copy()
    bounds = BallBounds.of(graph, radius)
    for landmarks in np.array_split(everyone(graph), 40):
        expected = landmark_trees(graph, len(edges.src), radius, landmarks)[1]
        assert np.array_equal(balls_hit(graph, bounds, landmarks), expected)


@pytest.mark.parametrize("family", [families.ties, families.complete, families.zero_cycles])
def test_sorting_row_by_row_gives_the_same_graph(monkeypatch, family):
    edges = family(np.random.default_rng(2), 60)
    expected = build_graph(edges)
    monkeypatch.setattr("spanner_lib.core.search.graph._LONG_ROWS", 0)
    for side, expected_side in zip(build_graph(edges), expected, strict=True):
        assert all(map(np.array_equal, side, expected_side))


@pytest.mark.parametrize("options", [{}, {"both_ways": True}, {"keep_ties": True}])
@pytest.mark.parametrize("family", [families.ties, families.complete, families.zero_cycles])
def test_deciding_the_light_edges_first_changes_no_edge(monkeypatch, family, options):
    edges = family(np.random.default_rng(3), 60)
    expected = solved(edges, distance="one-way", stretch=1.5, **options).phase
    monkeypatch.setattr("spanner_lib.solver.demands.edges._SAMPLE", 50)
    monkeypatch.setattr("spanner_lib.solver.demands.edges._LEAST_PART", 1)
    monkeypatch.setattr("spanner_lib.solver.repair._FEW", 0)
    phase = solved(edges, distance="one-way", stretch=1.5, **options).phase
    assert np.array_equal(phase, expected)
    assert oracle.holds(edges, phase != DROPPED, 1.5, one_way=True)


@pytest.mark.parametrize("options", [{"stretch": 2}, {"stretch": 3}, {"distance": "one-way"}])
def test_repairs_that_count_hops_add_the_same_edges(monkeypatch, options):
    edges = families.unweighted(np.random.default_rng(4), 200)
    phases = []
    for hop in (0.0, float(edges.weight[0])):
        monkeypatch.setattr("spanner_lib.problem.model.hop_weight", lambda _, hop=hop: hop)
        phases.append(solved(edges, **options).phase)
    assert np.array_equal(*phases)
