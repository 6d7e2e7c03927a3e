"""Other libraries that thin a graph, beside our build with the same guarantee."""

from __future__ import annotations

import subprocess
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks import measures
from benchmarks.graphs import path_of, present, undirected
from benchmarks.harness import OUT, in_new_process, table, timed

BACKBONE_GRAPHS = ("wonderproxy", "usairport")
UNDIRECTED_GRAPHS = ("wonderproxy", "london-bike", "email-eu-core", "usairport", "rome99")
JARS = ("org.jgrapht:jgrapht-core:1.5.2", "org.jheaps:jheaps:0.14")
K = 2
STRETCH = 2 * K - 1


def side_by_side() -> str:
    return f"{_backbones()}\n\n{_spanners()}"


def _backbones() -> str:
    rows = []
    for name in present(*BACKBONE_GRAPHS):
        ours = measures.build(name, distance="one-way", keep_ties=True, stretch=1)
        seconds, size = in_new_process(_distanceclosure, name)
        rows.append([name, len(ours.edges), size, ours.seconds, seconds])
    header = ["Backbone", "Our edges", "distanceclosure's", "Ours, s", "Theirs, s"]
    return table(header, rows)


def _spanners() -> str:
    rows = []
    for original in present(*UNDIRECTED_GRAPHS):
        name = undirected(original)
        ours = measures.build(name, distance="one-way", both_ways=True, stretch=STRETCH)
        for who, (seconds, edges) in {
            "ours": (ours.seconds, ours.edges),
            "networkx.spanner": in_new_process(_networkx_spanner, name),
            "JGraphT": _jgrapht_greedy(name),
        }.items():
            stretch = f"{measures.true_stretch(name, edges, one_way=True):.3f}"
            size = measures.links(edges)
            rows.append([f"{original}, {who}", size, stretch, seconds])
    return table(["Undirected", "Links", "True stretch", "Seconds"], rows)


def _network(name: str, directed: bool) -> Any:
    import networkx as nx

    frame, kind = pq.read_table(path_of(name)).to_pandas(), nx.DiGraph if directed else nx.Graph
    return nx.from_pandas_edgelist(frame, "src", "dst", "weight", create_using=kind)


def _distanceclosure(name: str) -> tuple[float, int]:
    from distanceclosure import metric_backbone

    graph = _network(name, directed=True)
    seconds, backbone = timed(lambda: metric_backbone(graph))
    size = (backbone[0] if isinstance(backbone, tuple) else backbone).number_of_edges()
    return seconds, size


def _networkx_spanner(name: str) -> tuple[float, pa.Table]:
    import networkx as nx

    graph = _network(name, directed=False)
    seconds, spanner = timed(lambda: nx.spanner(graph, STRETCH, "weight", seed=0), 1)
    return seconds, pa.table(nx.to_pandas_edgelist(spanner.to_directed(), "src", "dst"))


def _jgrapht_greedy(name: str) -> tuple[float, pa.Table]:
    links = pq.read_table(path_of(name)).filter(pc.field("src") < pc.field("dst"))
    file, program = OUT / f"graphs/{name}.csv", Path(__file__).with_name("Greedy.java")
    pyarrow.csv.write_csv(links, file)
    command = ["java", "-cp", ":".join(map(_jar, JARS)), str(program), str(file), str(K)]
    seconds, *rows = subprocess.check_output(command, text=True).split()
    kept = links.take([int(row) for row in rows])
    backward = kept.rename_columns(["dst", "src", "weight"]).select(kept.column_names)
    return float(seconds), pa.concat_tables([kept, backward])


def _jar(coordinates: str) -> str:
    """Maven fetches it on first use."""
    _, artifact, version = coordinates.split(":")
    path = OUT / f"jars/{artifact}-{version}.jar"
    if not path.exists():
        settings = [f"-Dartifact={coordinates}", f"-DoutputDirectory={path.parent}"]
        subprocess.run(["mvn", "-q", "-B", "dependency:copy", *settings], check=True, cwd=OUT)
    return str(path)
