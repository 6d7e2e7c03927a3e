"""The file formats that are read locally: one module each, and one line in ``_REGISTRY``."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.formats import (
    archive,
    arrows,
    attribute_dicts,
    dimacs,
    edge_list,
    geo,
    geopackage,
    gexf,
    gml,
    graphml,
    json_file,
    matrix,
    matrix_market,
    npy,
    pajek,
    parquet,
    point_list,
    sif,
    tntp,
    tsplib,
    workbook,
)
from spanner_lib.io.formats.foreign import SPARK_FORMATS, needs_spark, refuse_foreign
from spanner_lib.io.gate.points import Raw
from spanner_lib.io.gate.validation import no_edges
from spanner_lib.io.source import Source


class Format(NamedTuple):
    name: str
    read: Callable[[Source], Raw]
    recognises: Callable[[Source], bool] | None = None  # by a mark in the content
    aliases: tuple[str, ...] = ()
    suffixes: tuple[str, ...] = ()  # claim a file that no format recognises
    resembles: Callable[[Source], bool] | None = None  # by its lines, if nothing else claims it
    table: Callable[[Source], pa.Table] | None = None  # its columns, with no meaning given to them
    has_sheets: bool = False


_REGISTRY = (
    Format(
        "parquet",
        parquet.read,
        parquet.recognises,
        ("pq",),
        (".parquet", ".pq"),
        table=parquet.read_parts,
    ),
    Format("npy", npy.read, npy.recognises, ("numpy",), (".npy",)),
    Format(
        "excel",
        workbook.read,
        workbook.recognises,
        ("xlsx", "xls", "xlsb", "ods"),
        has_sheets=True,
    ),
    Format(
        "geo",
        geo.read,
        geo.recognises,
        ("geojson", "gpkg", "shp"),
        (".geojson", ".shp"),
        table=geo.table,
        has_sheets=True,
    ),
    # Workbooks and Shapefiles can be zip archives too. Any other is read through ``unpacked``.
    Format(
        "zip",
        archive.refuse_nested,
        archive.recognises,
        table=archive.refuse_nested,
        has_sheets=True,
    ),
    Format(
        "json", json_file.read, json_file.recognises, ("jsonl", "ndjson"), table=json_file.table
    ),
    Format("gexf", gexf.read, gexf.recognises, (), (".gexf",)),
    Format("gml", gml.read, gml.recognises, (), (".gml",)),
    Format("pajek", pajek.read, pajek.recognises, ("net",)),
    Format("sif", sif.read, None, (), (".sif",)),
    Format("graphml", graphml.read, graphml.recognises, (), (".graphml",)),
    Format("mtx", matrix_market.read, matrix_market.recognises, ("matrixmarket",), (".mtx",)),
    Format("tsplib", tsplib.read, tsplib.recognises, ("vrplib", "atsp"), (".atsp", ".tsp", ".vrp")),
    Format("dimacs", dimacs.read, dimacs.recognises, ("gr",), (".gr",)),
    Format("tntp", tntp.read, tntp.recognises, (), (".tntp",)),
    Format("networkx", attribute_dicts.read, resembles=attribute_dicts.recognises),
    Format("arrows", arrows.read, resembles=arrows.recognises),
    Format("matrix", matrix.read, resembles=matrix.recognises),
    Format("csv", edge_list.read, None, ("tsv", "edgelist")),
)
_POINT_LIST = Format("points", point_list.read)  # delimited text, but never streamed
FORMATS = {name: entry for entry in _REGISTRY for name in (entry.name, *entry.aliases)}


def format_of(source: Source) -> Format:
    """By the option, then by the content, then by the name; what is left is delimited text."""
    entry = _format_of(source)
    if source.options.sheet is not None and not entry.has_sheets:
        raise no_sheets(source.name)
    return entry


def marked_format(file: Source) -> Format | None:
    """The first format whose mark is in the content of a file."""
    return next((entry for entry in _REGISTRY if entry.recognises and entry.recognises(file)), None)


@contextmanager
def unpacked(source: Source) -> Iterator[Source]:
    """The source itself, or the graph inside it if it is a zip archive."""
    if _is_archive(source):
        with archive.unpacked(source) as inner:
            yield inner
    else:
        yield source


def has_sheets(file: Source) -> bool:
    with unpacked(file) as inner:
        kind = marked_format(inner.parts[0])
        return kind is FORMATS["excel"] or geopackage.recognises(inner.parts[0])


def no_sheets(name: str) -> InputError:
    return InputError(f"{name} is not a workbook or a GeoPackage. Leave out --sheet.")


def _is_archive(source: Source) -> bool:
    is_zip = source.path.is_file() and archive.recognises(source)
    return is_zip and marked_format(source) is FORMATS["zip"]


def _format_of(source: Source) -> Format:
    if _is_archive(source):  # --format then describes the file inside
        return FORMATS["zip"]
    if source.options.format is not None:
        named = _named_format(source.options.format.lower(), source.name)
        describes_sheet = named.name in ("matrix", "csv") and source.path.is_file()
        if describes_sheet and workbook.recognises(source):
            return FORMATS["excel"]
        is_points = named.name == "csv" and point_list.recognises(source.parts[0])
        return _POINT_LIST if is_points else named
    file = next((part for part in source.parts if part.head), None)
    if file is None:
        raise no_edges(source.name)
    if marked := marked_format(file):
        return marked
    refuse_foreign(file)
    stem = re.sub(r"\.(gz|bz2|xz|zst)$", "", file.path.name.lower())
    for entry in _REGISTRY:
        if stem.endswith(entry.suffixes):
            return entry
    if point_list.recognises(file):
        return _POINT_LIST
    for entry in _REGISTRY:
        if len(source.parts) == 1 and entry.resembles and entry.resembles(file):
            return entry
    return FORMATS["csv"]


def _named_format(wanted: str, name: str) -> Format:
    if wanted in FORMATS:
        return FORMATS[wanted]
    if wanted in SPARK_FORMATS:
        raise needs_spark(name, wanted)
    raise InputError(
        f"--format {wanted} is not read locally. Give one of "
        f"{', '.join(entry.name for entry in _REGISTRY)}, or pass --engine spark if Spark reads it."
    )
