"""A JSON object from each vertex's id to the ids that it has a link with, one vertex to a line."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
import pyarrow as pa

from spanner_lib.graphs.matching import places
from spanner_lib.report.plain_values import texts_of


def write_peers(ids: pa.ChunkedArray, edges: pa.Table, file: Path) -> None:
    """Peers keep the order of ``ids``. A key is always text, so the peers are text too."""
    names = [json.dumps(name, ensure_ascii=False) for name in texts_of(ids)]
    src, dst = (places(edges[end], ids) for end in ("src", "dst"))
    own, peers = np.divmod(np.unique([src << 32 | dst, dst << 32 | src]), 1 << 32)
    starts = np.searchsorted(own, np.arange(len(names) + 1)).tolist()
    with file.open("w", encoding="utf-8", newline="\n") as stream:
        stream.write("{")
        for vertex, name in enumerate(names):
            listed = (names[peer] for peer in peers[starts[vertex] : starts[vertex + 1]].tolist())
            stream.write(f"{',' if vertex else ''}\n  {name}: [{', '.join(listed)}]")
        stream.write("\n}\n")
