"""The whole build at stretch 3, beside its peers."""

from __future__ import annotations

from benchmarks import measures
from benchmarks.graphs import present
from benchmarks.harness import in_new_process, table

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
