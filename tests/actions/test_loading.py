"""``load``: a stored output does all that the result did."""

import shutil
from pathlib import Path

import networkx as nx
import pyarrow.parquet as pq
import pytest

import spanner_lib
from spanner_lib import InputError

RELEASES = Path(__file__).parents[1] / "releases"
EARLIER = sorted(manifest.parent for manifest in RELEASES.rglob("manifest.json"))
LINKS = {"from": [*"abcac"], "to": [*"bcacb"], "ms": [1.0, 2.0, 4.0, 2.9, 4.9]}


def tables_in(folder):
    return {each.name: pq.read_table(each) for each in folder.iterdir() if each.is_dir()}


def test_it_is_the_result_with_all_its_tables(tmp_path):
    trips = {"src": ["a", "b"], "dst": ["c", "a"], "cars": [5, 1]}
    first = spanner_lib.build(LINKS, stretch=1)
    built = spanner_lib.build(LINKS, between=trips, flow="cars", stretch=2, previous=first)
    built.write(tmp_path / "out")
    loaded = spanner_lib.load(tmp_path / "out")
    assert repr(loaded) == repr(built)
    assert loaded.routes() == built.routes()
    assert loaded.to_pandas().equals(built.to_pandas())
    assert (loaded.to_scipy() != built.to_scipy()).nnz == 0
    assert spanner_lib.verify(LINKS, loaded).ok
    again = spanner_lib.build(LINKS, between=trips, stretch=2, previous=loaded)
    assert again.stats["added"] == 0
    loaded.write(tmp_path / "copy")
    assert tables_in(tmp_path / "copy") == tables_in(tmp_path / "out")
    assert {"between", "changes"} <= tables_in(tmp_path / "copy").keys()


@pytest.mark.parametrize("output", EARLIER, ids=lambda path: str(path.relative_to(RELEASES)))
def test_every_earlier_output_loads_and_gives_routes(output, tmp_path):
    result = spanner_lib.load(output)
    graph, routes = result.to_networkx(), result.routes().to_pylist()
    shortest = dict(nx.all_pairs_dijkstra_path_length(graph))
    assert routes
    for route in routes:
        assert route["length"] == pytest.approx(shortest[route["src"]].get(route["dst"]))
    assert len(result.to_pandas()) == result.stats["edges_out"]
    result.write(tmp_path / "copy")
    assert repr(spanner_lib.load(tmp_path / "copy")) == repr(result)


def test_what_is_no_whole_output_is_refused(tmp_path):
    with pytest.raises(InputError, match="not an output of build"):
        spanner_lib.load(tmp_path)
    spanner_lib.build(LINKS).write(out := tmp_path / "out")
    (part,) = (out / "edges").iterdir()
    pq.write_table(pq.read_table(part).slice(1), part)
    with pytest.raises(InputError, match="but was built with"):
        spanner_lib.load(out)
    shutil.rmtree(out / "edges")
    with pytest.raises(InputError, match="cannot be read"):
        spanner_lib.load(out)
