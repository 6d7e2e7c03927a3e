"""From the ids of ``--between`` to trips on a graph's numbered vertices."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from spanner_lib.core.search.graph import Ints
from spanner_lib.errors import InputError
from spanner_lib.graphs.matching import places
from spanner_lib.io.arrays import Column, to_numpy
from spanner_lib.io.gate.faults import EXAMPLES
from spanner_lib.problem.trips import Trips

_BYTES_PER_TRIP = 150


def trips_on(ids: Column, between: pa.Table, legs: int, memory: float) -> Trips:
    """``between`` has the column ``id``, or else ``src``, ``dst``, ``limit`` and any ``flow``."""
    if "id" not in between.column_names:
        limits = to_numpy(between["limit"].fill_null(np.nan))
        flows = to_numpy(between["flow"]) if "flow" in between.column_names else None
        sources, targets = (_numbers(ids, between[end]) for end in ("src", "dst"))
        return Trips.listed(sources, targets, limits, legs, flows)
    chosen = _numbers(ids, between["id"])
    if (needed := _BYTES_PER_TRIP * len(chosen) ** 2) > memory:
        raise InputError(
            f"The trips among the {len(chosen):,} vertices of --between need about "
            f"{needed / 2**30:.2f} GiB of memory, but the driver has {memory / 2**30:.2f} GiB. "
            "List fewer, or leave out --between, which covers them all in far less."
        )
    return Trips.among(chosen, legs)


def _numbers(ids: Column, wanted: Column) -> Ints:
    numbers = places(wanted, ids)
    if len(absent := np.flatnonzero(numbers == len(ids))):
        names = list(dict.fromkeys(map(repr, wanted.take(absent).to_pylist())))
        more = f" and {len(names) - EXAMPLES:,} more" if len(names) > EXAMPLES else ""
        raise InputError(
            f"--between names ids that the graph lacks: {', '.join(names[:EXAMPLES])}{more}. "
            "Correct or remove them."
        )
    return numbers
