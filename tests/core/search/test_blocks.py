"""Biconnected components, against NetworkX."""

import networkx as nx
import numpy as np

from spanner_lib.core.search.blocks import link_blocks


def test_blocks_are_the_biconnected_components():
    for seed in range(200):
        random = np.random.default_rng(seed)
        n = int(random.integers(1, 30))
        graph = nx.gnm_random_graph(n, int(random.integers(2 * n)), seed=seed)
        links = np.array(graph.edges, np.int32).reshape(-1, 2)
        links = random.permuted(random.permutation(links), axis=1)
        blocks = link_blocks(n, links[:, 0].copy(), links[:, 1].copy())
        ours = [links[blocks == block].tolist() for block in range(blocks.max(initial=-1) + 1)]
        assert as_sets(ours) == as_sets(nx.biconnected_component_edges(graph)), seed


def test_a_long_path_needs_no_recursion():
    a = np.arange(300_000, dtype=np.int32)
    assert len(np.unique(link_blocks(len(a) + 1, a, a + 1))) == len(a)
    assert not link_blocks(len(a), a, np.roll(a, 1)).any()


def as_sets(blocks):
    return {frozenset(map(frozenset, block)) for block in blocks}
