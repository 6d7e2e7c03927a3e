"""The README's picture: the example graph, the paper's spanner of it, and the pruned one."""

from __future__ import annotations

import numpy as np

import spanner_lib
from benchmarks.harness import OUT
from spanner_lib.cli.example import example_table, site_places


def example() -> str:
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    graph, places = example_table(), site_places()
    panels = {
        "Input": (graph, 0.03),
        "The paper's spanner": (spanner_lib.build(graph, prune=False).edges, 0.25),
        "Pruned": (spanner_lib.build(graph).edges, 0.9),
    }
    figure = Figure(figsize=(11, 2.4), layout="constrained")
    for axes, (title, (edges, opacity)) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        ends = [[int(name[-3:]) for name in edges[end].to_pylist()] for end in ("src", "dst")]
        lines = list(places[np.transpose(ends)])
        axes.add_collection(LineCollection(lines, colors="#2f6fb3", lw=0.7, alpha=opacity))
        axes.scatter(*places.T, s=6, color="#1d2530", zorder=2)
        axes.set(title=f"{title}: {len(edges):,} links", aspect="equal")
        axes.axis("off")
    figure.savefig(OUT / "example.png", dpi=90)
    return "![The example graph and its spanners](images/example.png)"
