"""What travellers meet, and what each stage of building buys: the manifest's ``traffic``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from spanner_lib.output.manifest import Manifest
from spanner_lib.report.naming import ids_in_words
from spanner_lib.report.plain_values import amount
from spanner_lib.report.plot import Plot, Point, plot

# The steps are shown in bands, which end near these shares of all that is spent. The early bands
# are narrow, since that is where a planner has to choose.
_SHARES = (0.1, 0.25, 0.5, 1)


class Band(NamedTuple):
    """Some steps in a row, and the network once they are built."""

    first: int
    last: int
    spent: float
    mean_stretch: float


class Trip(NamedTuple):
    src: str
    dst: str
    flow: float
    shortest: float
    length: float


class Traffic(NamedTuple):
    flow_column: str | None
    flow: float
    mean_stretch: float | None  # ``None`` if it is infinite
    within: list[tuple[float, float]]
    worst: list[Trip]  # only those that grew
    start: Band | None  # step 0
    bands: list[Band]
    plot: Plot | None


def traffic_of(manifest: Manifest, vertices: pa.Table | None) -> Traffic | None:
    """``None`` if the trips were not weighed, or if nothing travels."""
    record: Any = manifest.get("traffic")
    if not record or not record["flow"]:
        return None
    grown = [trip for trip in record["worst"] if trip["length"] > trip["shortest"] * (1 + 1e-9)]
    ends = [ids_in_words([t[end] for t in grown], vertices, manifest) for end in ("src", "dst")]
    worst = [
        Trip(src, dst, trip["flow"], trip["shortest"], trip["length"])
        for src, dst, trip in zip(*ends, grown, strict=True)
    ]
    stages = [stage for stage in record.get("stages", ()) if stage["mean_stretch"] is not None]
    bands = _bands(stages) if stages else []
    return Traffic(
        record["flow_column"],
        record["flow"],
        record["mean_stretch"],
        _until_all(record["within"]),
        worst,
        Band(0, 0, stages[0]["spent"], stages[0]["mean_stretch"]) if stages else None,
        bands,
        _plot(stages, bands) if bands else None,
    )


def _until_all(within: Sequence[Sequence[float]]) -> list[tuple[float, float]]:
    """Once all the flow is within a stretch, the larger ones say nothing."""
    rows = []
    for stretch, share in within:
        rows.append((stretch, share))
        if share >= 1 - 1e-12:
            break
    return rows


def _bands(stages: Sequence[Mapping[str, Any]]) -> list[Band]:
    start, later = stages[0], stages[1:]
    if not later:
        return []
    total, bands = later[-1]["spent"] - start["spent"], []
    ends = {len(later) - 1}
    for share in _SHARES[:-1]:
        gaps = [abs(stage["spent"] - start["spent"] - share * total) for stage in later]
        ends.add(gaps.index(min(gaps)))
    first = start["step"] + 1
    for stage in (later[end] for end in sorted(ends)):
        bands.append(Band(first, stage["step"], stage["spent"], stage["mean_stretch"]))
        first = stage["step"] + 1
    return bands


def _plot(stages: Sequence[Mapping[str, Any]], bands: list[Band]) -> Plot:
    labelled, points = {0, *(band.last for band in bands)}, []
    for stage in stages:
        step, spent, mean = stage["step"], stage["spent"], f"{stage['mean_stretch']:.3f}"
        tip = f"After step {step:,}: {amount(spent)} in all, and a mean stretch of {mean}"
        points.append(Point(spent, stage["mean_stretch"], tip, mean if step in labelled else ""))
    return plot(points, (0, 0), (1, 1.01))
