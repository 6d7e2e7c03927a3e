"""Reads a graph or a plain table from a local file or from an object in memory."""

from __future__ import annotations

import logging
import os
from collections.abc import Collection
from pathlib import Path

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.formats import objects
from spanner_lib.io.formats.registry import format_of, no_sheets, unpacked
from spanner_lib.io.gate.model import InputGraph
from spanner_lib.io.gate.validation import RawGraph, validate
from spanner_lib.io.memory import Tally
from spanner_lib.io.plain_table import read_plain_table
from spanner_lib.io.source import Source
from spanner_lib.io.text import doubts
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
        return _validated(objects.read(source, options, name), options, name, allow_empty)
    given = Source(Path(source), name or os.fspath(source), options, text_ids, Tally())
    with unpacked(given) as file:
        kind = format_of(file)
        graph = _validated(kind.read(file), options, file.name, allow_empty)
        if kind.name == "csv":
            doubts.warn_of_lookalikes(graph.vertices["id"], file)
    return graph


def read_table(
    source: object,
    options: ReadOptions = _DEFAULTS,
    *,
    name: str | None = None,
    known_names: Collection[str] = ("id",),
) -> pa.Table:
    """The columns of a local file, or of a table in memory.

    The cells of a text file stay text. A line with one of the lower-case ``known_names`` is its
    header, and without a header its columns are ``column_1``, ``column_2`` and so on.
    """
    if isinstance(source, str | os.PathLike):
        file = Source(Path(source), name or os.fspath(source), options, tally=Tally())
        return read_plain_table(file, known_names).table
    if (table := objects.as_table(source, name or objects.default_name(source))) is None:
        raise InputError(
            f"A {type(source).__name__} cannot be read as a table. Give a path, or an Arrow, "
            "pandas or Polars table."
        )
    return table


def _validated(raw: RawGraph, options: ReadOptions, name: str, allow_empty: bool) -> InputGraph:
    logger.info("Reading %s as %s", name, raw.description)
    return validate(raw, options, name, allow_empty=allow_empty)
