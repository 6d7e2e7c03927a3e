"""Required and previous edges reach the pipeline, whatever the tables look like."""

import numpy as np
import pyarrow as pa
import pytest

from spanner_lib.engines.run import Run
from spanner_lib.errors import InputError
from spanner_lib.graphs.in_memory import MemoryGraph
from spanner_lib.graphs.loaded import NotASubgraphError
from spanner_lib.io.read import read_graph
from spanner_lib.options import ReadOptions
from tests.solving import spec_of

TRIANGLE = [(1, 2, 1.0), (2, 3, 1.0), (3, 1, 1.0), (1, 3, 2.0)]


def load(rows, **options):
    names = ("src", "dst", "weight", "pin")
    table = pa.table(dict(zip(names, map(list, zip(*rows, strict=True)), strict=False)))
    return MemoryGraph(read_graph(table, ReadOptions(**options)))


def ends(tables):
    return {(row["src"], row["dst"]) for row in tables.edges.to_pylist()}


class Store(dict):
    load, save = dict.get, dict.__setitem__


def test_any_parallel_row_requires_an_edge_in_both_directions():
    rows = [(1, 2, 1, "no"), (2, 1, 9, "Yes"), (2, 3, 1, None), (3, 3, 1, "1")]
    assert load(rows, keep="pin").graph.edge_data["required"].tolist() == [False, True, False]
    both = load(rows, keep="pin", undirected=True)
    assert both.graph.edge_data["required"].tolist() == [True, True, False, False]


def test_the_keep_column_is_not_the_weight(tmp_path):
    (tmp_path / "g.csv").write_text("pin,a,b\n1,5,6\n0,6,7\n")
    graph = read_graph(tmp_path / "g.csv", ReadOptions(keep="pin"))
    assert (graph.columns.src, graph.weighted) == ("a", False)
    assert graph.edge_data["required"].tolist() == [True, False]


def test_a_keep_column_that_cannot_serve_is_refused():
    for rows, options in (
        (TRIANGLE, {"keep": "pin"}),
        (TRIANGLE, {"keep": "weight", "weight": "weight"}),
        ([(1, 2, 1, [1])], {"keep": "pin"}),
    ):
        with pytest.raises(InputError, match="--keep"):
            load(rows, **options)
    with pytest.raises(InputError, match="'pin' for --keep"):
        read_graph(np.ones((3, 3)), ReadOptions(keep="pin"))


def test_previous_edges_are_matched_by_their_ends():
    previous = load([("1", "2", 7), ("2", "3", 7), ("3", "1", 7), ("x", "1", 7), ("2", "1", 7)])
    tables = load(TRIANGLE).build(Run(), spec_of(), previous)
    assert ends(tables) == {(1, 2), (2, 3), (3, 1)}
    assert tables.summary.counts["previous_kept"] == 3


def test_saved_work_is_not_shared_between_different_starts():
    store, graph = Store(), load(TRIANGLE)
    pinned = load([(*edge, edge[2] == 2) for edge in TRIANGLE], keep="pin")
    for each, previous in ((graph, None), (pinned, None), (graph, graph), (graph, load([(1, 2)]))):
        run = Run(store=store)
        each.build(run, spec_of(), previous)
        assert not run.resumed


def test_reweighing_ignores_weights_and_counts_lost_edges():
    graph, old = load(TRIANGLE), load([(1, 2, 5), (2, 3, 5), (3, 1, 5), (2, 1, 5), (8, 9, 5)])
    evidence, missing = graph.check(Run(), spec_of(), old, reweigh=True)
    assert (evidence.worst.stretch, missing) == (1, 2)
    with pytest.raises(NotASubgraphError, match="5 edges differ"):
        graph.check(Run(), spec_of(), old)
