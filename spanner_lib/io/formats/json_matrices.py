"""Matrices in JSON: an array of rows, and the replies of routing services."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from spanner_lib.errors import InputError
from spanner_lib.io import input_warnings
from spanner_lib.io.arrays import take, text_array, to_arrow, to_numpy
from spanner_lib.io.formats.dense import admit_matrix, matrix_graph
from spanner_lib.io.formats.json_replies import Place, Reply
from spanner_lib.io.formats.json_tables import all_are
from spanner_lib.io.formats.network import fault_at, number_or_text
from spanner_lib.io.gate.validation import RawGraph, no_edges
from spanner_lib.io.source import Source

_SAME_PLACES = "Request the matrix with the same places as origins and as destinations."


def rows_graph(rows: Any, file: Source) -> RawGraph | None:
    """``None`` for an array whose rows are edges, as two or three values usually are."""
    if not all_are(list, rows) or file.options.src is not None or file.options.points:
        return None
    if any(isinstance(cell, str | dict) for cell in rows[0]):
        return None
    is_hollow = all(row[at] in (0, None) for at, row in enumerate(rows) if at < len(row))
    width = len(rows[0])
    if not ((is_hollow and (width > 3 or width == len(rows))) or 3 < width == len(rows)):
        return None
    admit_matrix(width, file.name)
    cells = cells_of(rows, file, "")
    if width != len(rows):
        raise InputError(
            f"{file.name} has {len(rows):,} rows of {width:,} numbers, but a matrix is square. "
            "If the rows are edges, name their ends with --src and --dst."
        )
    return matrix_graph(cells, None, file.options, file.name)


def reply_graph(reply: Reply, file: Source) -> RawGraph:
    """The measure that ``--weight`` names is the weight, and the others are attributes."""
    options, chosen = file.options, _chosen(list(reply.measures), file)
    measures = {name: cells_of(rows, file, f"{name}, ") for name, rows in reply.measures.items()}
    if len({cells.shape for cells in measures.values()}) > 1:
        raise InputError(f"{file.name}: its matrices differ in size. Export it again.")
    places, rows, columns = _places(reply, measures[chosen], file)
    vertices = _vertices(places, reply.has_names)
    ids = vertices["id"]
    if reply.estimates:
        input_warnings.warn(
            file.name,
            "no-route",
            f"the service found no route for {reply.estimates:,} of the cells, and estimated them "
            "from the straight line. They were read as edges. To leave them out, request the "
            "matrix without fallback_speed.",
        )
    admit_matrix(len(ids), file.name)
    square = np.full((len(ids), len(ids)), np.nan)
    square[np.ix_(rows, columns)] = measures[chosen]
    numbered = matrix_graph(square, None, options, file.name)
    src, dst = to_numpy(numbered.src), to_numpy(numbered.dst)
    attributes = {}
    for name, cells in measures.items():
        square[np.ix_(rows, columns)] = cells
        attributes[name] = to_arrow(square[src, dst])
    options = options if options.unweighted else replace(options, weight=chosen)
    ends = take(ids, to_arrow(src)), take(ids, to_arrow(dst))
    kind = f"{numbered.description} in JSON"
    return replace(
        RawGraph.from_attributes(*ends, attributes, options, file.name, kind),
        vertices=vertices,
        locate=lambda edge: f"the cell from {ends[0][edge]} to {ends[1][edge]}",
    )


def cells_of(rows: list[list[Any]], file: Source, within: str) -> NDArray[np.float64]:
    """Rows of one length, with NaN for null. ``within`` starts the place in a message."""
    numbers = []
    for index, row in enumerate(rows):
        place = f"{within}row {index + 1}"
        if len(row) != len(rows[0]):
            raise fault_at(file, place, f"expected {len(rows[0]):,} values but found {len(row):,}")
        if not set(map(type, row)) <= {float, type(None)}:
            row = [_number(cell, file, place, at) for at, cell in enumerate(row)]
        numbers.append(np.array(row, np.float64))
    return np.stack(numbers)


def _number(cell: Any, file: Source, place: str, at: int) -> float | None:
    value = number_or_text(cell) if isinstance(cell, str) else cell
    if value is None or type(value) is float or (type(value) is int and abs(value) < 1e308):
        return value
    problem = f"{str(cell)[:40]!r} is not a number"
    raise fault_at(file, f"{place}, column {at + 1}", problem, "Correct it, or write null.")


def _chosen(names: list[str], file: Source) -> str:
    def plain(name: object) -> str:
        """``routeSummary.travelTimeInSeconds`` and ``times`` are both a duration."""
        word = str(name).rpartition(".")[2].lower().replace("_", "")
        word = re.sub("^travel|(in)?(seconds|meters)$|s$", "", word)
        profile = str(name).rpartition(".")[0].lower()
        is_summary = profile.endswith("summary")
        return ("" if is_summary else profile) + {"time": "duration", "length": "distance"}.get(
            word, word
        )

    wanted = file.options.weight
    if wanted is None and (len(names) == 1 or file.options.unweighted):
        return names[0]
    if wanted in names:
        return str(wanted)
    if found := [name for name in names if plain(name) == plain(wanted)]:
        return found[0]
    choices = " or ".join(f"--weight {name}" for name in names)
    problem = "holds several matrices" if wanted is None else f"has no matrix {wanted!r}"
    raise InputError(f"{file.name} {problem}. Pass {choices}.")


def _places(
    reply: Reply, cells: NDArray[np.float64], file: Source
) -> tuple[list[Place], list[int], list[int]]:
    """The places, and the vertex of each row and of each column."""
    if not cells.size:
        raise no_edges(file.name)
    height, width = cells.shape
    origins, destinations = reply.origins, reply.destinations
    if origins and destinations and (len(origins), len(destinations)) != cells.shape:
        raise file.damaged(
            f"{len(origins):,} × {len(destinations):,} places, {height:,} × {width:,} cells"
        )
    if origins and destinations and origins != destinations:
        if any(len(set(side) - {""}) < len(side) for side in (origins, destinations)):
            raise InputError(f"{file.name}: its places cannot be told apart. {_SAME_PLACES}")
        is_part = set(origins) < set(destinations)
        places = destinations if is_part else list(dict.fromkeys(origins + destinations))
        number = {place: at for at, place in enumerate(places)}
        rows, columns = ([number[place] for place in side] for side in (origins, destinations))
    else:
        places = origins if len(origins) == height else [""] * height
        rows, columns = [*range(height)], [*range(width)]
        is_unknown = reply.may_differ and not (any(origins) and any(destinations))
        if height != width or (is_unknown and _has_trips_on_diagonal(cells)):
            raise InputError(
                f"{file.name} is a {height:,} × {width:,} matrix whose origins and destinations "
                f"are not the same places, and it does not say which they are. {_SAME_PLACES}"
            )
    return places, rows, columns


def _has_trips_on_diagonal(cells: NDArray[np.float64]) -> bool:
    """From a place to itself is 0. Snapping to a road may add a little, in a few cells."""
    diagonal = cells.diagonal()
    others = (cells > 0) & ~np.eye(len(cells), dtype=np.bool_)
    nearest = cells.min(axis=1, where=others, initial=np.inf)
    return bool((diagonal > 0).mean() > 0.5 or (diagonal > nearest / 4).any())


def _vertices(places: list[Place], has_names: bool) -> pa.Table:
    is_named = has_names and len(set(places) - {""}) == len(places)
    ids = text_array([*map(str, places)]) if is_named else to_arrow(np.arange(len(places)))
    points = [place for place in places if isinstance(place, tuple)]
    if len(points) < len(places):
        return pa.table({"id": ids})
    longitude, latitude = np.array(points).T.copy()
    return pa.table({"id": ids, "longitude": to_arrow(longitude), "latitude": to_arrow(latitude)})
