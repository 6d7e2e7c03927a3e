"""Random graphs are written in each format, by its usual library if it has one, and read back."""

import csv
import random

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

from spanner_lib.io.text import lines as text
from spanner_lib.io.text.packed import LAYOUTS
from tests.io.reading import attribute_of, edges_of, ids_of, read, read_in_pieces

SEEDS = range(16)
WORDS = [
    "Köln",
    "São Paulo",
    "東京",
    "NA",
    "null",
    "007",
    "7",
    "-0",
    "a,b",
    "x;y",
    "p|q",
    'say "hi"',
]
WORDS += ["O'Neil", "1.5", "two\nlines", "tab\tbed", "back\\slash", "to", "from", "a#b", "50%"]


def integers(rng, count):
    bound = rng.choice([count, 1000, 2**61])
    return rng.sample(range(-bound * rng.randint(0, 1), bound), count)


def words(rng, count):
    return ["Genève", *rng.sample(WORDS, count - 1)]


def random_weight(rng):
    return rng.choice([rng.randint(1, 5000), rng.random(), 10 ** rng.uniform(-100, 100)])


def random_graph(rng, ids):
    """A cycle through all ids, one of whose weights is 0, and random chords."""
    pairs = [*zip(ids, [*ids[1:], ids[0]], strict=True)]
    pairs += [tuple(rng.sample(ids, 2)) for _ in range(rng.randint(2, 4 * len(ids)))]
    rng.shuffle(pairs)
    return {pair: float(random_weight(rng)) for pair in pairs} | {pairs[-1]: 0.0}


def numbered_graph(seed, first):
    rng = random.Random(seed)
    ids = list(range(first, first + rng.randint(4, 14)))
    return ids, random_graph(rng, ids)


def as_matrix(ids, edges):
    return np.array([[edges.get((u, v), 0 if u == v else np.inf) for v in ids] for u in ids])


def both_ways(edges):
    lower = {(max(pair), min(pair)): weight for pair, weight in edges.items()}
    return lower | {(v, u): weight for (u, v), weight in lower.items()}


def write_rows(path, rows, **dialect):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, **dialect).writerows(rows)
    return path


@pytest.mark.parametrize("block_bytes", [64, text.BLOCK_BYTES])
@pytest.mark.parametrize("make_ids", [integers, words])
@pytest.mark.parametrize("delimiter", ",;\t| ")
def test_delimited_text(delimiter, make_ids, block_bytes, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    for seed in SEEDS:
        rng = random.Random(seed)
        edges = random_graph(rng, make_ids(rng, rng.randint(4, 14)))
        rows = [[*pair, weight] for pair, weight in edges.items()]
        if seed % 2:
            order = rng.sample(range(3), 3)
            rows = [[row[i] for i in order] for row in [["source", "target", "cost"], *rows]]
        plain = csv.QUOTE_MINIMAL if delimiter != " " or make_ids is integers else csv.QUOTE_ALL
        quoting = rng.choice([plain, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL])
        path = write_rows(tmp_path / "graph", rows, delimiter=delimiter, quoting=quoting)
        assert edges_of(read(path)) == edges, seed


def test_a_stream_gives_the_rows_of_a_whole_read(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 64)
    for seed in SEEDS:
        rng = random.Random(seed)
        edges = random_graph(rng, words(rng, 8))
        rows = [[*pair, w, rng.choice([1, 2, 3, 2.5, ""])] for pair, w in edges.items()]
        path = write_rows(tmp_path / "graph", [["src", "dst", "weight", "lanes"], *rows])
        streamed = read_in_pieces(path)
        assert edges_of(streamed) == edges
        whole = read(path)
        assert streamed.attributes.take(streamed.rows).equals(whole.attributes.take(whole.rows))
        assert attribute_of(streamed, "lanes") == {(u, v): n or None for u, v, _, n in rows}


@pytest.mark.parametrize("make_ids", [integers, words])
@pytest.mark.parametrize("partitions", [None, ["zone"], ["src"]])
def test_parquet(make_ids, partitions, tmp_path):
    for seed in SEEDS[:8]:
        rng = random.Random(seed)
        edges = random_graph(rng, make_ids(rng, rng.randint(4, 14)))
        zones = {pair: rng.randint(1, 3) for pair in edges}
        rows = [{"src": u, "dst": v, "km": w, "zone": zones[u, v]} for (u, v), w in edges.items()]
        pq.write_to_dataset(pa.Table.from_pylist(rows), tmp_path / str(seed), partitions)
        graph = read(tmp_path / str(seed))
        assert edges_of(graph) == edges
        assert attribute_of(graph, "zone") == zones


@pytest.mark.parametrize("absent", ["", "inf", "NaN", "-"])
@pytest.mark.parametrize("make_ids", [None, integers, words])
def test_text_matrix(make_ids, absent, tmp_path):
    for seed in SEEDS:
        rng = random.Random(seed)
        size = rng.randint(4, 14)
        ids = make_ids(rng, size) if make_ids else list(range(size))
        edges = random_graph(rng, ids)
        columns = rng.sample(ids, size) if make_ids is words else ids
        rows = [[edges.get((u, v), 0 if u == v else absent) for v in columns] for u in ids]
        if make_ids:
            rows = [["", *columns], *([u, *row] for u, row in zip(ids, rows, strict=True))]
        path = write_rows(tmp_path / "graph", rows, delimiter=rng.choice(",;\t"))
        assert edges_of(read(path)) == edges, seed


@pytest.mark.parametrize("order", "CF")
def test_npy(order, tmp_path):
    for seed in SEEDS:
        ids, edges = numbered_graph(seed, 0)
        np.save(tmp_path / "graph.npy", np.array(as_matrix(ids, edges), order=order))
        assert edges_of(read(tmp_path / "graph.npy")) == edges


def test_dimacs(save):
    for seed in SEEDS:
        ids, edges = numbered_graph(seed, 1)
        arcs = "".join(f"a {u} {v} {weight}\n" for (u, v), weight in edges.items())
        graph = read(save(f"c random\np sp {len(ids) + 1} {len(edges)}\nc arcs\n{arcs}"))
        assert edges_of(graph) == edges
        assert ids_of(graph) == [*ids, len(ids) + 1]


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("storage", ["coordinate", "pattern", "array"])
def test_matrix_market(storage, symmetry, tmp_path):
    for seed in SEEDS:
        ids, edges = numbered_graph(seed, 1)
        edges = both_ways(edges) if symmetry == "symmetric" else edges
        sparse = scipy.sparse.coo_array(([*edges.values()], np.array([*edges]).T - 1))
        matrix = as_matrix(ids, edges) if storage == "array" else sparse
        field = "pattern" if storage == "pattern" else "real"
        scipy.io.mmwrite(tmp_path / "graph.mtx", matrix, field=field, symmetry=symmetry)
        expected = dict.fromkeys(edges, 1) if storage == "pattern" else edges
        assert edges_of(read(tmp_path / "graph.mtx")) == expected


@pytest.mark.parametrize("layout", LAYOUTS)
def test_tsplib(layout, save):
    def is_stored(u, v):
        if layout == "FULL_MATRIX":
            return True
        return "DIAG" in layout if u == v else (u < v) == layout.startswith("UPPER")

    for seed in SEEDS[:8]:
        rng = random.Random(seed)
        ids = range(1, rng.randint(3, 12))
        cells = [(v, u) if layout.endswith("COL") else (u, v) for u in ids for v in ids]
        edges = {(u, v): rng.randint(0, 9) for u, v in cells if u != v}
        edges = edges if layout == "FULL_MATRIX" else both_ways(edges)
        numbers = (edges.get(cell, 9999) for cell in cells if is_stored(*cell))
        wrapped = "".join(f"{number}{rng.choice([' ', '   ', chr(10)])}" for number in numbers)
        path = save(
            f"NAME : random\nDIMENSION : {len(ids)}\nEDGE_WEIGHT_TYPE : EXPLICIT\n"
            f"EDGE_WEIGHT_FORMAT : {layout}\nEDGE_WEIGHT_SECTION\n{wrapped}\n"
            "DEMAND_SECTION\n1 0\n2 5\nEOF\n"
        )
        assert edges_of(read(path)) == edges


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph, nx.Graph])
@pytest.mark.parametrize("make_ids", [integers, words])
def test_graphml(make_ids, kind, tmp_path):
    for seed in SEEDS[:10]:
        rng = random.Random(seed)
        lonely, *ids = reversed(make_ids(rng, rng.randint(5, 14)))
        edges = random_graph(rng, ids)
        edges = both_ways(edges) if kind is nx.Graph else edges
        network = kind()
        network.add_node(lonely, height=2.5)
        network.add_weighted_edges_from([(*pair, w) for pair, w in edges.items()], toll=True)
        nx.write_graphml(network, tmp_path / "graph")
        graph = read(tmp_path / "graph")
        assert edges_of(graph) == edges
        assert {"id": lonely, "height": 2.5} in graph.vertices.to_pylist()
        assert attribute_of(graph, "toll") == dict.fromkeys(edges, True)
