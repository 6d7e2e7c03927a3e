"""The radius R(u): the roundtrip distance from u to its ⌈n^(1-1/k)⌉-th nearest vertex."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanner_lib.core.search.graph import Flags, Floats, Indices
from spanner_lib.core.search.nearest import NEIGHBORS, Nearest, Neighbors


class Balls(NamedTuple):
    radius: Floats  # of each source
    shortest_cycle: Floats  # through each source
    members: Indices  # a row for each wanted source
    near_members: Indices  # with the next, each source's first ``NEIGHBORS``
    near_lengths: Floats


def find_radii(nearest: Nearest, wanted: Flags, sources: Indices) -> Balls:
    parts = [
        (
            lengths.max(axis=1),
            lengths.min(axis=1, where=members != group[:, None], initial=np.inf),
            members[wanted[group]],
            *Neighbors(members, lengths).nearest(NEIGHBORS),
        )
        for group, members, lengths in nearest.groups(sources)
    ]
    return Balls(*map(np.concatenate, zip(*parts, strict=True)))
