"""Budgets that are spent by the traffic, and the order of building. SciPy measures each result."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import spanner_lib
from benchmarks import measures
from benchmarks.graphs import PUBLIC
from benchmarks.harness import WORKERS, table, timed

_ONE_WAY: dict[str, Any] = {"distance": "one-way", "flow": "flow", "workers": WORKERS}
_STREETS: dict[str, Any] = {"weight": "length", "undirected": True, "both_ways": True, **_ONE_WAY}
_BUDGETS = {
    "flows/SiouxFalls": (238.4, 208.6),
    "flows/EMA": (1078.4, 943.6),
    "zones/Anaheim": (1_484_320, 1_272_280),
}
_BEST_TREES = {"palmer12": 3428509, "palmer24": 1086656, "raidl20": 157570, "raidl75": 1732801}
_UNBUILT = 2  # times as long


def means() -> str:
    rows: list[list[Any]] = []
    for name, budgets in _BUDGETS.items():
        roads, trips = (PUBLIC / f"{name}_{kind}.tntp" for kind in ("net", "trips"))
        options = {"weight": "free_flow_time", "cost": "length", "between": trips, **_ONE_WAY}
        for budget in budgets if roads.exists() else ():
            results = [
                spanner_lib.build(roads, stretch=3, max_cost=budget, effort=effort, **options)
                for effort in (0, 2)
            ]
            found = (f"{result.stats['traffic']['mean_stretch']:.4f}" for result in results)
            rows.append([name.partition("/")[2], f"{budget:,}", *found])
    return table(["Mean stretch", "Budget", "Effort 0", "Effort 2"], rows)


def trees() -> str:
    rows = []
    for name, best in _BEST_TREES.items():
        if not (path := PUBLIC / f"trees/{name}.csv").exists():
            continue
        trips, ratios = pd.read_csv(path), []
        options = {"between": path, "max_edges": 2 * trips["dst"].max(), **_STREETS}
        for effort in (0, 2):
            edges = spanner_lib.build(path, effort=effort, **options).edges
            ratios.append(f"{_travelled(measures.matrix_of(edges), trips) / best:.4f}")
        rows.append([name, *ratios])
    return table(["Instance", "Effort 0", "Effort 2"], rows)


def order() -> str:
    files = [PUBLIC / f"flows/hamburg-{kind}.csv" for kind in ("streets", "trips")]
    if not files[0].exists():
        return table(["Hamburg", "Score", "Time"], [])
    streets, trips = map(pd.read_csv, files)
    options = {"between": files[1], "cost": "length", **_STREETS}
    matrix, origins = _network(streets, np.ones(len(streets))), trips["src"].unique()
    search = timed(lambda: dijkstra(matrix, indices=origins), 1)[0]

    def build(**more: Any) -> tuple[float, Any]:
        return measures.warm_timed(lambda: spanner_lib.build(files[0], **options, **more))

    seconds, ordered = build(stretch=1, order=_UNBUILT)
    links = ordered.edges.to_pandas()
    links[["src", "dst"]] = np.sort(links[["src", "dst"]], axis=1)
    links = links.groupby(["src", "dst"]).agg({"step": "min", "load": "sum"})
    own = links.reindex([*map(tuple, np.sort(streets[["src", "dst"]], axis=1))])
    score = _scorer(streets, trips)
    spending, _ = build(stretch=3, max_cost=2 * streets["length"].sum() / 3)  # both directions
    rows: list[list[Any]] = [
        ["`--order 2`", score(own["step"].fillna(np.inf).to_numpy()), seconds / search],
        ["The same links, sorted by load", score(-own["load"].fillna(-1).to_numpy()), None],
        ["A budget of a third of all streets", None, spending / search],
    ]
    return table(["Hamburg", "Score", "Time"], rows)


def _scorer(streets: pd.DataFrame, trips: pd.DataFrame) -> Callable[[NDArray], str]:
    """The share of the possible saving, on average over budgets of 1%, 3%, … 99% of all streets."""
    lengths, least = streets["length"].to_numpy(), _travelled(_network(streets, 1), trips)

    def score(ranks: NDArray) -> str:
        order, shares = np.argsort(ranks, kind="stable"), []
        for percent in range(1, 100, 2):
            factors = np.full(len(lengths), _UNBUILT)
            factors[order[np.cumsum(lengths[order]) <= lengths.sum() * percent / 100]] = 1
            travelled = _travelled(_network(streets, factors), trips)
            shares.append((_UNBUILT * least - travelled) / ((_UNBUILT - 1) * least))
        return f"{np.mean(shares):.4f}"

    return score


def _network(streets: pd.DataFrame, factors: Any) -> Any:
    n = int(streets[["src", "dst"]].max().max()) + 1
    one_way = csr_array((streets["length"] * factors, (streets["src"], streets["dst"])), (n, n))
    return one_way + one_way.T


def _travelled(matrix: Any, trips: pd.DataFrame) -> float:
    origins, rows = np.unique(trips["src"], return_inverse=True)
    return float(dijkstra(matrix, indices=origins)[rows, trips["dst"]] @ trips["flow"])
