"""Reads a graph or a list of places from a local file or from an object in memory."""

from __future__ import annotations

import logging
import os
from pathlib import Path

from spanner_lib.errors import InputError
from spanner_lib.io.formats import objects
from spanner_lib.io.formats.registry import format_of, no_sheets, unpacked
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.points import Raw, RawPoints, validate_points
from spanner_lib.io.gate.validation import validate
from spanner_lib.io.memory import MemoryUse
from spanner_lib.io.source import Source
from spanner_lib.io.text import text_warnings
from spanner_lib.options import ReadOptions

logger = logging.getLogger(__name__)

_DEFAULTS = ReadOptions()


def read_graph(
    source: object,
    options: ReadOptions = _DEFAULTS,
    *,
    name: str | None = None,
    allow_empty: bool = False,
    text_ids: bool = False,
) -> InputGraph:
    """Read and validate a local file or folder, a table, a NetworkX graph or a matrix.

    ``name`` is what messages call the input. ``allow_empty`` accepts a table with no rows.
    ``text_ids`` keeps the ids of a text file as text even if all are spelled as integers.
    """
    if not isinstance(source, str | os.PathLike):
        name = name or objects.default_name(source)
        if options.sheet is not None:
            raise no_sheets(name)
        return admitted(objects.read(source, options, name), options, name, allow_empty)
    given = Source(Path(source), name or os.fspath(source), options, text_ids, MemoryUse())
    with unpacked(given) as file:
        kind = format_of(file)
        graph = admitted(kind.read(file), options, file.name, allow_empty)
        if kind.name in ("csv", "excel", "json"):  # people type and edit these by hand
            text_warnings.warn_of_lookalikes(graph.vertices["id"], file)
    return graph


def admitted(raw: Raw, options: ReadOptions, name: str, allow_empty: bool = False) -> InputGraph:
    """What a reader found, once it has passed the gate for edges or that for points."""
    if isinstance(raw, RawPoints):
        logger.info("Reading %s as %s", name, raw)
        return validate_points(raw, options, name)
    if options.points is not None:
        raise InputError(f"{name} is {raw.description}, not a table of places. Leave out --points.")
    logger.info("Reading %s as %s", name, raw.description)
    return validate(raw, options, name, allow_empty=allow_empty)
