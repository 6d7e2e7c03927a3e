"""A GeoPackage: an SQLite database of layers."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path

from spanner_lib.errors import InputError
from spanner_lib.io.formats.layers import Layer, chosen_layer
from spanner_lib.io.source import Source

# Views, triggers and virtual tables are programs, which may call on GDAL to open anything.
_KEEP_ONLY_TABLES = """
    PRAGMA writable_schema = ON;
    DELETE FROM sqlite_master WHERE sql NOT LIKE 'CREATE TABLE%'
        AND sql NOT LIKE 'CREATE INDEX%' AND sql NOT LIKE 'CREATE UNIQUE INDEX%';
"""
_LAYERS = """
    SELECT table_name, data_type FROM gpkg_contents
    WHERE data_type IN ('features', 'attributes') AND table_name != 'layer_styles'
        AND lower(table_name) IN (SELECT lower(name) FROM sqlite_master) ORDER BY 1
"""
# GDAL leaves a table's key out of its fields. One named id was chosen by the user.
_KEY_ID = """
    SELECT 1 FROM pragma_table_info(?) WHERE pk AND lower(name) = 'id' AND lower(type) = 'integer'
"""


def recognises(file: Source) -> bool:
    is_marked = file.head[68:70] == b"GP" or file.path.suffix.lower() == ".gpkg"
    return file.head.startswith(b"SQLite format 3\x00") and is_marked


def prepare(source: Source, folder: Path) -> Layer:
    file, copy = source.only_part("a GeoPackage"), folder / "layers.gpkg"
    journal = Path(f"{file.path}-wal")
    if journal.is_file() and journal.stat().st_size:
        raise InputError(
            f"{file.name} has changes that are still in {journal.name}. Close the program that "
            "has it open."
        )
    is_compressed = file.is_compressed
    with file.open() as stream, copy.open("wb") as target:
        while block := stream.read(1 << 22):
            target.write(block)
            if is_compressed:
                file.hold("content", target.tell(), f"its first {target.tell():,} bytes")
    try:
        with closing(sqlite3.connect(copy)) as database:
            database.executescript(_KEEP_ONLY_TABLES)
        with closing(sqlite3.connect(copy)) as database:
            kinds = dict(database.execute(_LAYERS))
            keyed = [name for name in kinds if database.execute(_KEY_ID, [name]).fetchone()]
    except sqlite3.Error as error:
        raise file.damaged(error) from error
    if file.options.sheet is None:
        kinds = {n: kind for n, kind in kinds.items() if not file.options.holds_vertices(str(n))}
    drawn = [name for name, kind in kinds.items() if kind == "features"]
    names = drawn if drawn and file.options.sheet is None else [*kinds]
    layer = chosen_layer([*map(str, names)], file)
    return Layer(f"GPKG:{copy}", {"layer": layer, "return_fids": layer in keyed})
