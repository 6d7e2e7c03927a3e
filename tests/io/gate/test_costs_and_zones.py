"""The cost of each edge, and the vertices that no path may cross."""

import numpy as np
import pyarrow as pa
import pytest

from spanner_lib.errors import InputError
from spanner_lib.io.read import read_graph
from spanner_lib.options import ReadOptions

PARALLEL = "src;dst;km;note;price\na;b;2;x;1\na;b;1;z;2\na;b;1;y;3,5\nb;c;4;x;0\nc;c;1;x;\n"


def costs(source, **options):
    return read_graph(source, ReadOptions(**options)).edge_data["cost"].tolist()


def test_the_cost_comes_from_the_row_that_gives_the_attributes(save):
    assert costs(save(PARALLEL, "g.csv"), cost="price", undirected=True) == [3.5, 3.5, 0, 0]


def test_the_only_candidate_is_the_weight_too_in_each_direction():
    table = {"src": [1], "dst": [2], "km": [3], "back": [5], "road": ["A1"]}
    assert costs(table, cost="km", reverse_weight="back") == [3, 5]


def test_a_matrix_has_only_its_weight():
    matrix = np.array([[0, 2.0], [3.0, 0]])
    assert costs(matrix, cost="weight") == [2, 3]
    with pytest.raises(InputError, match="no column 'km' for --cost"):
        costs(matrix, cost="km")


@pytest.mark.parametrize("cell", ["", "-1", "inf", "dear"])
def test_a_bad_cost_is_refused_only_where_its_row_gives_an_edge(save, cell):
    path = save(f"src,dst,km,price\n1,2,1,1\n2,1,9,{cell}\n", "g.csv")
    with pytest.raises(InputError, match=r"cost.*line 3"):
        costs(path, cost="price")
    assert costs(path, cost="price", no_edge=[9]) == [1]


@pytest.mark.parametrize(("first", "zones"), [(1, None), (3, [True, True, False])])
def test_tntp_zones(save, first, zones):
    links = "".join(f"{a} {b} 100 {a + b} 1 ;\n" for a, b in ((1, 3), (3, 2), (2, 1)))
    network = save(f"<FIRST THRU NODE> {first}\t\n<END OF METADATA>\n{links}", "a_net.tntp")
    graph = read_graph(network, ReadOptions(cost="length"))
    assert (graph.no_relay and graph.vertices[graph.no_relay].to_pylist()) == zones
    assert graph.edge_data["cost"].tolist() == [4, 3, 5]


@pytest.mark.heavy
def test_spark_reads_the_same_costs_and_trips(spark, save):
    from spanner_lib.actions.between import read_between
    from spanner_lib.actions.runtime import Runtime
    from spanner_lib.options import RunOptions

    rows = [line.split(";") for line in PARALLEL.splitlines()]
    frame = spark.createDataFrame(rows[1:], rows[0])
    options = ReadOptions(cost="price", undirected=True, decimal=",")
    with Runtime(RunOptions(engine="spark", collect_limit=1), frame) as runtime:
        for given in (frame, str(save(PARALLEL, "g.csv"))):
            graph = runtime.spark.open(given, options).load(allow_empty=False, text_ids=False)
            assert graph.on_driver().edge_data["cost"].tolist() == [3.5, 3.5, 0, 0]
        assert read_between(frame, runtime)["dst"] == pa.chunked_array([["b", "c"]])
