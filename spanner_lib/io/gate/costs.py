"""Which cells of the ``--cost`` column are unusable."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from spanner_lib.io.arrays import Column, plain, to_numpy
from spanner_lib.io.gate.faults import Fault, Locator, faults_where
from spanner_lib.io.gate.ids import in_common_type
from spanner_lib.io.gate.measures import Measures
from spanner_lib.io.gate.row_meaning import Lengths
from spanner_lib.io.gate.weights import MAX_WEIGHT, Units, units_of

COST = "_spanner_cost"  # the column for the parsed costs in a table of rows

_FIRST_RANK = 20  # after the faults of weights


class CostFindings(NamedTuple):
    faults: list[Fault]
    units: Units


def check_costs(
    costs: Measures | None, ends: tuple[Column, Column], lengths: Lengths, locate: Locator
) -> CostFindings:
    """A loop, or a row that stands for no edge, may have any cost."""
    if costs is None or not len(costs.numbers):
        return CostFindings([], {})
    written, cost, _ = costs
    is_edge = lengths.forward < np.inf
    if lengths.backward is not None:
        is_edge |= lengths.backward < np.inf
    differ = pc.not_equal(*in_common_type([plain(end) for end in ends]))
    is_edge &= to_numpy(pc.and_kleene(differ.is_valid(), differ))

    def describe(row: int) -> str:
        value = written[row].as_py()
        return f"{locate(row)} ({'blank' if value in (None, '') else str(value)[:40]})"

    fix = "Correct such rows, or name another column with --cost."
    rules = (
        (np.isnan(cost), "a cost that is blank or not a number"),
        (cost < 0, "a negative cost"),
        (cost == np.inf, "an infinite cost"),
        (np.isfinite(cost) & (cost > MAX_WEIGHT), f"a cost over {MAX_WEIGHT}, so sums overflow"),
    )
    faults = [
        fault._replace(rank=rank)
        for rank, (broken, problem) in enumerate(rules, _FIRST_RANK)
        for fault in faults_where(broken & is_edge, problem, describe, fix)
    ]
    return CostFindings(faults, units_of(costs, ~is_edge, locate))
