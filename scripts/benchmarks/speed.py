"""The whole build at stretch 3, beside its peers."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import measures
from benchmarks.graphs import path_of, present
from benchmarks.harness import in_new_process, table, timed

GRAPHS = (
    *("ortec881", "london-bike", "complete-3000", "email-eu-core", "usairport", "rome99"),
    *("wiki-vote", "random-20000", "sydney", "usa-road-t-ny", "br17", "seattle99", "ftv170"),
    *("wonderproxy", "rbg323", "jagmesh7", "grid-40000", "wide-3000"),
)
PHASES = ("read", "components", "radii", "girth", "landmark trees", "scales", "prune", "verify")


def builds() -> str:
    sizes, times, phases = [], [], []
    for name in present(*GRAPHS):
        a = measures.scipy_seconds(name)
        seconds, peak, stats, edges = measures.build(name)
        peer = in_new_process(measures.fastest_peer_seconds, name)
        counts = (stats[key] for key in ("vertices", "edges_in", "paper_edges", "edges_out"))
        sizes.append([name, *counts, f"{measures.true_stretch(name, edges):.3f}"])
        times.append([name, seconds, a, seconds / a, peer, peak])
        phases.append([name, *(stats["seconds"].get(phase) for phase in PHASES)])
    return "\n\n".join(
        [
            table(["Graph", "Vertices", "Edges", "Paper", "Result", "True stretch"], sizes),
            table(["Graph", "Build, s", "A, s", "Build / A", "Peer, s", "MiB"], times),
            table(["Seconds in", *PHASES], phases),
        ]
    )


def against_networkx() -> str:
    rows = []
    for name in present("symmetric-1000", "jagmesh7", "usa-road-t-ny"):
        ours = measures.build(name)
        seconds, theirs = in_new_process(_networkx_spanner, name)
        rows += [
            [f"{name}, {who}", len(edges), f"{measures.true_stretch(name, edges):.3f}", elapsed]
            for who, edges, elapsed in (
                ("ours", ours.edges, ours.seconds),
                ("networkx.spanner", theirs, seconds),
            )
        ]
    return table(["Graph", "Directed edges", "True stretch", "Seconds"], rows)


def _networkx_spanner(name: str) -> tuple[float, pa.Table]:
    import networkx as nx

    graph = nx.from_pandas_edgelist(pq.read_table(path_of(name)).to_pandas(), "src", "dst", True)
    seconds, spanner = timed(lambda: nx.spanner(graph, 3, "weight", seed=0), 1)
    return seconds, pa.table(nx.to_pandas_edgelist(spanner.to_directed(), "src", "dst"))
