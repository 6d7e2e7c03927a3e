"""The whole build, beside the time that finding all distances takes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import present
from benchmarks.harness import in_new_process, table
from spanner_lib.cli.example import example_table
from spanner_lib.engines.memory import bytes_needed

STEPS = (
    *("read", "components", "small components", "radii", "girth", "landmark trees", "scales"),
    *("prune", "verify"),
)
_COUNTS = ("Graph", "Vertices", "Edges", "Paper", "Result")
_PEERS_UP_TO = 10_000  # vertices


class Case(NamedTuple):
    graph: str
    stretch: float = 3
    algorithm: str = "cover2"

    @property
    def label(self) -> str:
        stretch = "" if self.stretch == 3 else f", stretch {self.stretch}"
        return self.graph + stretch + ("" if self.algorithm == "cover2" else f", {self.algorithm}")


def builds() -> str:
    names = ("london-bike", "email-eu-core", "usairport", "rome99", "wide-3000", "wiki-vote")
    names_too = ("wonderproxy", "sydney", "triangles-100000")
    return tables([Case("ortec881"), Case("ortec881", 1.1), *map(Case, names + names_too)])


def large() -> str:
    roads = Case("usa-road-t-ny"), Case("usa-road-t-ny", algorithm="greedy")
    return tables([Case("random-20000"), *roads, Case("social-80000")])


def million() -> str:
    return tables([Case("grid-1000000")], with_memory=True)


def tables(cases: Sequence[Case], *, with_memory: bool = False) -> str:
    """Sizes and times; the steps are only printed. Peak memory needs a process for each build."""
    spanner_lib.build(example_table())  # or the first graph would pay for the imports
    steps = []
    rows: list[dict[str, Any]] = []
    for case in (case for case in cases if present(case.graph)):
        name, options = case.graph, {"stretch": case.stretch, "algorithm": case.algorithm}
        seconds, peak, stats, edges = (
            in_new_process(measures.build, name, **options)
            if with_memory
            else measures.build(name, **options)
        )
        a, n = measures.scipy_seconds(name), stats["vertices"]
        counts = (stats.get(key) for key in ("vertices", "edges_in", "paper_edges", "edges_out"))
        row = dict(zip(_COUNTS, (case.label, *counts), strict=True))
        row["True stretch"] = f"{measures.true_stretch(name, edges):.3f}"
        row |= {"Build, s": seconds, "A, s": a}
        if with_memory:
            row |= {"MiB": peak, "Budget, MiB": bytes_needed(n, stats["edges_in"]) >> 20}
        elif n <= _PEERS_UP_TO:
            row["Peer, s"] = measures.fastest_peer_seconds(name)
        rows.append(row)
        steps.append([case.label, *(stats["seconds"].get(step) for step in STEPS)])
    columns = list(dict.fromkeys(column for row in rows for column in row))
    print(table(["Seconds in", *STEPS], steps), end="\n\n")
    return table(columns, ([row.get(column) for column in columns] for row in rows))
