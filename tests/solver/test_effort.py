"""Dropping and exchanging edges, judged by SciPy and by brute force."""

from itertools import pairwise

import numpy as np
import pytest

import spanner_lib
from spanner_lib.core.search.graph import reverse_edges
from spanner_lib.engines.local import LocalEngine
from spanner_lib.engines.run import Run
from tests import families, oracle
from tests.solver.test_guarantees import ALL, ONE_WAY, kept, random_options


@pytest.mark.parametrize("family", ALL)
def test_no_single_edge_can_go(family):
    for seed, edges in enumerate(families.samples(family, 9, 36)):
        random = np.random.default_rng([seed, ALL.index(family)])
        options = random_options(random) | {"keep_ties": False, "effort": 1 + (seed % 3 == 2)}
        required = random.random(len(edges.src)) < 0.03 * (seed % 2)
        chosen, judged = (
            kept(edges, None, required, **options),
            (options["stretch"], "distance" in options),
        )
        assert oracle.holds(edges, chosen, *judged)
        assert chosen[required].all()
        partners = reverse_edges(edges) if options["both_ways"] else np.full(len(chosen), -1)
        for edge in np.flatnonzero(chosen):
            link = [edge, partners[edge]] if partners[edge] >= 0 else [edge]
            assert chosen[link].all()
            fewer = chosen.copy()
            fewer[link] = False
            assert required[link].any() or oracle.stretches(edges, fewer, judged[1]).max() > judged[
                0
            ] * (1 + 1e-11), options


@pytest.mark.parametrize("options", [{}, {"stretch": 1.5, **ONE_WAY}, {"both_ways": True}])
@pytest.mark.parametrize("family", [families.complete, families.zero_cycles])
def test_a_higher_effort_never_gives_more_edges(family, options):
    edges = family(np.random.default_rng(4), 24)  # effort 0 leaves room to improve in every case
    sizes = [kept(edges, effort=effort, **options).sum() for effort in range(4)]
    assert all(later <= earlier for earlier, later in pairwise(sizes))
    assert sizes[3] < sizes[0]


@pytest.mark.parametrize("options", [{}, ONE_WAY, {"keep_ties": True, **ONE_WAY}])
@pytest.mark.parametrize("family", [families.grid, families.unweighted, families.zero_cycles])
def test_exchanges_keep_the_stretch_whatever_the_workers(family, options):
    edges = family(np.random.default_rng(1), 100)
    chosen = kept(edges, effort=2, **options)
    assert oracle.holds(edges, chosen, 3, bool(options))
    assert np.array_equal(kept(edges, Run(LocalEngine(3)), effort=2, **options), chosen)


def test_holding_still_comes_before_size():
    random = np.random.default_rng(0)
    edges = families.complete(random, 40)
    previous = kept(edges)
    assert np.array_equal(kept(edges, previous=previous, effort=2), previous)
    edges = edges._replace(weight=edges.weight * random.uniform(0.7, 1.3, len(edges.src)))
    plain, smaller = (kept(edges, previous=previous, effort=effort) for effort in (0, 2))
    assert oracle.holds(edges, smaller, 3)
    assert previous.sum() <= smaller.sum() <= plain.sum()


@pytest.mark.parametrize("options", [{}, {"both_ways": True}, ONE_WAY])
def test_exchanges_never_fall_below_the_previous_size(options):
    for seed in range(3):
        random = np.random.default_rng(seed)
        edges = families.complete(random, 24)
        previous = kept(edges, stretch=1.3, **options)
        edges = edges._replace(weight=edges.weight * random.uniform(0.2, 1.8, len(edges.src)))
        chosen = kept(edges, previous=previous, stretch=2, effort=2, **options)
        assert oracle.holds(edges, chosen, 2, "distance" in options)
        assert chosen.sum() >= previous.sum()


def test_effort_on_either_engine_resumes_and_meets_a_budget(tmp_path, engine):
    table = families.as_table(families.complete(np.random.default_rng(0), 64))
    effort = 1 + (engine == "local")
    first, again = (
        spanner_lib.build(table, effort=effort, engine=engine, work_dir=tmp_path) for _ in "12"
    )
    assert "dropped" in again.stats["resumed"]
    assert ("epoch15" in again.stats["resumed"]) == (effort == 2)
    assert first.edges == again.edges == spanner_lib.build(table, effort=effort).edges
    assert 140 <= len(spanner_lib.build(table, effort=1, max_edges=150).edges) <= 150


@pytest.mark.parametrize("options", [{"effort": 4}, {"effort": 1.5}, {"effort": 1, "prune": False}])
def test_a_senseless_effort_is_refused(options):
    with pytest.raises(spanner_lib.InputError, match="effort="):
        spanner_lib.build(np.ones((3, 3)), **options)
