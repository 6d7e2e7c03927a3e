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


def site_places() -> NDArray[np.float64]:
    """A point on a map for each site."""
    return np.random.default_rng(2020).uniform(0, 1, (SITES, 2)) * [100, 55]


def example_table() -> pa.Table:
    """Latency follows distance, and each direction of a link has its own detour."""
    random, places = np.random.default_rng(0), site_places()
    src, dst = np.nonzero(~np.eye(SITES, dtype=bool))
    distance = np.linalg.norm(places[src] - places[dst], axis=1)
    latency = np.round(0.5 + distance * random.uniform(1, 1.3, len(src)), 2)
    names = text_array([f"site-{number:03}" for number in range(SITES)])
    ends = {"src": names.take(to_arrow(src)), "dst": names.take(to_arrow(dst))}
    return pa.table({**ends, "latency_ms": to_arrow(latency)})


def write_example(path: Path) -> int:
    """Write the example as CSV if the name ends in .csv, else as Parquet. Returns its size."""
    table, sink = example_table(), pa.BufferOutputStream()
    is_csv = path.suffix.lower() == ".csv"
    (pyarrow.csv.write_csv if is_csv else pyarrow.parquet.write_table)(table, sink)
    content = sink.getvalue().to_pybytes()
    if path.exists() and not (path.is_file() and path.read_bytes() == content):
        raise InputError(f"{path} exists, and is not the example. Choose another path.")
    with LocalFileSystem().writing(str(path)) as file:
        file.write_bytes(content)
    return len(table)
