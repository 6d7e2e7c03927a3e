"""The places of a TSPLIB or VRPLIB instance that gives coordinates. No distance is rounded."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.errors import InputError
from spanner_lib.io.arrays import Column, text_array, to_arrow, to_numpy
from spanner_lib.io.gate.faults import faults_where, refuse
from spanner_lib.io.gate.model import Coordinates
from spanner_lib.io.gate.numerals import parse_numbers
from spanner_lib.io.gate.points import RawPoints
from spanner_lib.io.source import Source
from spanner_lib.io.text.lines import Block

METRICS = ("EUC_2D", "CEIL_2D", "ATT", "GEO")


def read_points(section: Iterable[Block], size: int, metric: str, file: Source) -> RawPoints:
    if file.options.points is not None:
        raise InputError(f"{file.name} says where its coordinates are. Leave out --points.")
    if file.options.says_places:
        raise InputError(f"{file.name} numbers its own points. Leave out --id.")
    blocks = list(section)
    text = text_array([b"".join(block.data for block in blocks).decode()])
    lines = pc.utf8_trim_whitespace(pc.split_pattern(text, "\n").flatten())
    filled = np.flatnonzero(to_numpy(pc.binary_length(lines)))
    rows = pc.utf8_split_whitespace(lines.take(to_arrow(filled)))

    def locate(row: int) -> str:
        return f"line {blocks[0].first_line + filled[row]}"

    is_ragged, fix = to_numpy(pc.list_value_length(rows)) != 3, "Correct such rows."
    refuse(file.name, faults_where(is_ragged, "not a number and two coordinates", locate, fix))
    if len(rows) != size:
        raise file.damaged(f"DIMENSION is {size:,}, but it lists {len(rows):,} points")
    cells = rows.flatten()
    ids, x, y = (cells.take(to_arrow(np.arange(at, len(cells), 3))) for at in range(3))
    is_bad = ~to_numpy(pc.match_substring_regex(ids, "^[0-9]{1,18}$"))
    refuse(file.name, faults_where(is_bad, "an id that is no whole number", locate, fix))
    if metric == "ATT":  # its distance is the straight line divided by the root of 10
        x, y = (to_arrow(parse_numbers(texts) / np.sqrt(10)) for texts in (x, y))
    globe = metric == "GEO"
    columns = {"longitude": _degrees(y), "latitude": _degrees(x)} if globe else {"x": x, "y": y}
    first, second = columns
    table = pa.table({"id": ids.cast(pa.int64()), **columns})
    description = f"a TSPLIB instance ({metric})"
    return RawPoints(table, Coordinates(first, second, globe), "id", description, locate)


def _degrees(texts: Column) -> pa.Array:
    """GEO writes 52 degrees and 30 minutes as 52.30."""
    hundredths, degrees = np.modf(parse_numbers(texts))
    return to_arrow(degrees + hundredths * 100 / 60)
