"""How much travels on each row of a list of trips."""

from __future__ import annotations

import logging
from collections.abc import Sequence

import numpy as np

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, to_arrow
from spanner_lib.io.gate.columns import listed
from spanner_lib.io.gate.faults import faults_where, refuse
from spanner_lib.io.gate.measures import read_measures
from spanner_lib.io.gate.vocabulary import words_of
from spanner_lib.io.gate.weights import is_unreadable, refuse_mixed_units, units_of
from spanner_lib.io.text.table import PlainTable

log = logging.getLogger(__name__)

FLOW = "flow"
_USUAL_WORDS = {
    *("flow", "flows", "demand", "volume", "traffic", "trips", "count"),
    *("passengers", "riders", "travellers", "travelers", "commuters", "vehicles"),
}


class NoFlowsError(InputError):
    """The table of ``--between`` lacks the column of flows, or lists no trips."""


def flow_column(names: Sequence[str], given: str | int, name: str) -> str:
    """By its name, in any case if that is not ambiguous, or else by its position from 1."""
    if isinstance(given, str) and given in names:
        return given
    wanted = str(given).strip().lower()
    alike = [n for n in names if isinstance(given, str) and n.strip().lower() == wanted]
    if len(alike) == 1:
        return alike[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise NoFlowsError(
        f"{name} has no column {given!r} for --flow. Its columns are {listed(names)}."
    )


def read_flows(rows: PlainTable, label: str, name: str) -> Column:
    measures = read_measures(rows.table[label], label, name, rows.parse, FLOW)
    written, flows, _ = measures

    def describe(row: int) -> str:
        cell = written[row].as_py()
        return rows.locate(row) + ("" if cell in (None, "") else f" ({str(cell)[:40]})")

    fix = "Give a finite number of 0 or more: 0 for a trip that only the stretch should bound."
    for broken, problem in (
        (is_unreadable(flows, written), "a flow that is not a number"),
        (np.isnan(flows), "no flow"),
        (flows < 0, "a negative flow"),
        (flows == np.inf, "an infinite flow"),
    ):
        refuse(name, faults_where(broken, problem, describe, fix))
    refuse_mixed_units(name, [units_of(measures, np.isnan(flows), rows.locate)], "flows")
    return to_arrow(flows + 0.0)


def mention_flows(unused: Sequence[str], name: str) -> None:
    """Say so if one of these columns looks like a flow."""
    if likely := [column for column in unused if words_of(column) & _USUAL_WORDS]:
        column = likely[0] if likely[0].isidentifier() else repr(likely[0])
        log.info(
            "%s seems to say how much travels on each trip, but that is not used. To weigh the "
            "trips by it, pass --flow %s",
            name,
            column,
        )
