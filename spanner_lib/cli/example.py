"""The built-in example: a made-up latency mesh, in which every site can reach every other."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import text_array, to_arrow
from spanner_lib.output.filesystem import LocalFileSystem

SITES = 120

_NAME_STARTS = "Alder Birch Cedar Elm Fern Hazel Larch Maple Oak Pine Rowan Willow"
_NAME_ENDS = "bridge dale field ford gate haven mouth stead ton wick"


def site_places() -> NDArray[np.float64]:
    """A point on a map for each site."""
    return np.random.default_rng(2020).uniform(0, 1, (SITES, 2)) * [100, 55]


def example_table() -> pa.Table:
    """Latency follows distance, and each direction of a link has its own detour."""
    random, places = np.random.default_rng(0), site_places()
    src, dst = np.nonzero(~np.eye(SITES, dtype=bool))
    distance = np.linalg.norm(places[src] - places[dst], axis=1)
    latency = np.round(0.5 + distance * random.uniform(1, 1.3, len(src)), 2)
    names = _site_ids()
    ends = {"src": names.take(to_arrow(src)), "dst": names.take(to_arrow(dst))}
    return pa.table({**ends, "latency_ms": to_arrow(latency)})


def sites_table() -> pa.Table:
    """Made-up towns in six regions, laid over Europe."""
    x, y = site_places().T
    regions = [
        ("north" if up > 27.5 else "south") + ("-west", "", "-east")[int(across * 3 / 100)]
        for across, up in zip(x, y, strict=True)
    ]
    columns = {
        "id": _site_ids(),
        "name": text_array(
            [start + end for end in _NAME_ENDS.split() for start in _NAME_STARTS.split()]
        ),
        "region": text_array(regions),
        "lon": to_arrow(np.round(x * 0.3, 3)),
        "lat": to_arrow(np.round(43 + y * 0.2, 3)),
    }
    return pa.table(columns)


def _site_ids() -> pa.Array:
    return text_array([f"site-{number:03}" for number in range(SITES)])


def write_example(path: Path) -> int:
    """Returns the number of edges."""
    _write(table := example_table(), path)
    return len(table)


def write_sites(path: Path) -> None:
    _write(sites_table(), path)


def _write(table: pa.Table, path: Path) -> None:
    """As CSV if the name ends in .csv, else as Parquet."""
    sink = pa.BufferOutputStream()
    is_csv = path.suffix.lower() == ".csv"
    (pyarrow.csv.write_csv if is_csv else pyarrow.parquet.write_table)(table, sink)
    content = sink.getvalue().to_pybytes()
    if path.exists() and not (path.is_file() and path.read_bytes() == content):
        raise InputError(f"{path} exists, and is not the example. Choose another path.")
    with LocalFileSystem().writing(str(path)) as file:
        file.write_bytes(content)
