"""The paper's bounds on size, plotted."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

import spanner_lib
from benchmarks import graphs
from benchmarks.harness import OUT, WORKERS, table
from spanner_lib.output.manifest import Manifest

SIZES = (100, 200, 400, 800, 1600, 3200)
PRIMES = (5, 7, 11, 17, 23, 31)
DIGITS = (1, 3, 6, 12, 24, 40, 60)


def plots() -> str:
    from matplotlib.figure import Figure

    by_n, by_w = (Figure(figsize=(10, 4), layout="constrained") for _ in range(2))
    left, right = by_n.subplots(1, 2)
    slopes = [*_complete_graphs(left), *_planes(right)]
    _weight_ranges(*by_w.subplots(1, 2))
    for figure, name in ((by_n, "edges-by-n.png"), (by_w, "edges-by-w.png")):
        for axes in figure.axes:
            axes.legend(frameon=False, fontsize=8)
            axes.spines[["top", "right"]].set_visible(False)
        figure.savefig(OUT / name, dpi=100)
    return "\n\n".join(
        [
            "![Edges against the number of vertices](images/edges-by-n.png)",
            table(["Fitted exponent of n", "Bound", "Paper", "Pruned"], slopes),
            "![Edges and scales against the range of weights](images/edges-by-w.png)",
        ]
    )


def _stats(graph: pa.Table, **options: Any) -> Manifest:
    return spanner_lib.build(graph, workers=WORKERS, **options).stats


def _curves(axes: Any, runs: list[Manifest], k: int) -> list[float]:
    """Draws the bound and both sizes, and returns their exponents."""
    n = np.array([run["vertices"] for run in runs])
    curves = {
        f"n^(1+1/{k})": (n ** (1 + 1 / k), ":"),
        f"Cover2, k = {k}": ([run["paper_edges"] for run in runs], "o-"),
        f"pruned, k = {k}": ([run["edges_out"] for run in runs], "x--"),
    }
    for label, (counts, style) in curves.items():
        axes.loglog(n, counts, style, color=f"C{k - 2}", label=label, markersize=4)
    axes.set(xlabel="vertices", ylabel="edges")
    return [float(np.polyfit(np.log(n), np.log(counts), 1)[0]) for counts, _ in curves.values()]


def _complete_graphs(axes: Any) -> list[list[Any]]:
    axes.set_title("Complete asymmetric graphs")
    tables = [graphs.complete(np.random.default_rng(n), n) for n in SIZES]
    return [
        [f"complete, k = {k}", *_curves(axes, [_stats(graph, k=k) for graph in tables], k)]
        for k in (2, 3, 4)
    ]


def _planes(axes: Any) -> list[list[Any]]:
    axes.set_title("Projective planes")
    tables = [graphs.projective_plane(prime) for prime in PRIMES]
    return [
        [f"projective plane, k = {k}", *_curves(axes, [_stats(graph, k=k) for graph in tables], k)]
        for k in (2, 3)
    ]


def _weight_ranges(size: Any, scales: Any) -> None:
    tables = [graphs.wide(np.random.default_rng(0), 1000, digits) for digits in DIGITS]
    for algorithm, style in (("cover", "s-"), ("cover2", "o--")):
        runs = [_stats(graph, algorithm=algorithm) for graph in tables]
        size.plot(DIGITS, [run["paper_edges"] for run in runs], style, label=algorithm.title())
        scales.plot(DIGITS, [run["scales_run"] for run in runs], style, label=algorithm.title())
    size.plot(DIGITS, [run["edges_out"] for run in runs], "x:", label="Cover2, pruned")
    size.set(title="1,000 vertices, 20,000 random edges, k = 2", ylabel="edges", ylim=0)
    scales.set(title="The same graphs", ylabel="scales run")
    for axes in (size, scales):
        axes.set_xlabel("log₁₀ W")
