"""One version of a Delta table. ``deltalake`` replays its log, and we read its Parquet files."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

import pyarrow as pa

from spanner_lib.errors import InputError
from spanner_lib.io.extras import optional
from spanner_lib.io.formats.parquet import read_file
from spanner_lib.io.formats.typed_table import table_graph
from spanner_lib.io.gate.points import Raw
from spanner_lib.io.memory import MemoryUse
from spanner_lib.io.source import Source

# The features that leave each file's rows and columns as Parquet shows them.
_READ_FEATURES = {"timestampNtz", "v2Checkpoint", "vacuumProtocolCheck", "columnMapping"}
_READ_IF_UNUSED = {"deletionVectors", "variantType"}  # writers enable these ahead of any use
_OLDEST_FIRST = [("modification_time", "ascending"), ("path", "ascending")]
_LOG_BYTES = 4  # of memory, for each byte of the log


class Version(NamedTuple):
    number: int
    schema: pa.Schema
    files: list[tuple[Source, dict[str, pa.Scalar]]]  # each with the values of its partition


def newest_version(source: Source) -> Version:
    if not source.path.exists():
        raise InputError(f"{source.name} does not exist. Check the path.")
    if not (source.path / "_delta_log").is_dir():
        raise InputError(
            f"{source.name} is not a Delta table: it has no _delta_log. Leave out --format."
        )
    deltalake = optional("deltalake", "delta", source.name, "a Delta table")
    try:
        with_deletions = set()
        for path, has_deletions in _named_paths(replace(source, memory_use=MemoryUse())):
            file = _file_at(source, path)
            if has_deletions:
                with_deletions.add(file.path)
        table = deltalake.DeltaTable(source.path.resolve())
        _refuse_features(_unread_features(table), source.name)
        schema = pa.schema(table.schema().to_arrow())
        partitions = table.metadata().partition_columns
        added = pa.table(table.get_add_actions(flatten=True)).sort_by(_OLDEST_FIRST)
        values = {
            c: added[f"partition.{c}"].cast(schema.field(c).type) for c in partitions if added
        }
    except InputError:
        raise
    except Exception as error:  # deltalake's errors have no common class
        raise source.damaged(f"its log: {error}".splitlines()[0]) from error
    files = [
        (_file_at(source, path), {column: cells[row] for column, cells in values.items()})
        for row, path in enumerate(added["path"].to_pylist())
    ]
    for file, _ in files:
        if file.path in with_deletions:
            _refuse_features({"deletionVectors"}, source.name)
        if not file.path.is_file():
            raise source.damaged(f"its log names {file.name}, which is missing")
    return Version(table.version(), schema, files)


def read(source: Source, version: Version) -> Raw:
    description = f"version {version.number} of a Delta table"
    return table_graph(table_of(version), source.options, source.name, description)


def table_of(version: Version) -> pa.Table:
    memory_use, schema = MemoryUse(), version.schema
    parts = [
        _rows(replace(file, memory_use=memory_use), values, schema)
        for file, values in version.files
    ]
    return pa.concat_tables(parts) if parts else schema.empty_table()


def _rows(file: Source, partition: dict[str, pa.Scalar], schema: pa.Schema) -> pa.Table:
    """A file's rows in the table's types, with nulls in the columns that were added later."""
    stored = read_file(file)
    absent = [name for name in schema.names if name not in stored.column_names]
    width = 8 * len(absent) + sum(len(str(value)) for value in partition.values())
    file.hold("other columns", width * len(stored), f"its {len(stored):,} rows")
    columns = []
    for field in schema:
        if field.name in partition:
            columns.append(pa.repeat(partition[field.name], len(stored)))
        elif field.name in absent:
            columns.append(pa.nulls(len(stored), field.type))
        else:
            try:
                columns.append(stored[field.name].cast(field.type))
            except pa.ArrowException as error:
                raise file.damaged(f"its column '{field.name}': {error}") from error
    return pa.table(columns, schema.names)


def _unread_features(table: Any) -> set[str]:
    protocol = table.protocol()
    unread = set(map(str, protocol.reader_features or ())) - _READ_FEATURES - _READ_IF_UNUSED
    if any('"variant"' in field.type.to_json() for field in table.schema().fields):
        unread.add("variantType")
    if table.metadata().configuration.get("delta.columnMapping.mode", "none") != "none":
        unread.add("columnMapping")
    if protocol.min_reader_version > 3:
        unread.add(f"reader version {protocol.min_reader_version}")
    return unread


def _refuse_features(unread: set[str], name: str) -> None:
    if unread:
        raise InputError(
            f"{name} is a Delta table that uses {', '.join(sorted(unread))}, which only Spark "
            "reads here. Pass --engine spark, on a Spark that has Delta's jars, or export the "
            "current version as Parquet."
        )


def _named_paths(source: Source) -> Iterator[tuple[str, bool]]:
    """What the log names from its last checkpoint on, and whether rows are deleted from each.

    Replaying the log may open some of these.
    """
    log = source.path / "_delta_log"
    pointer = log / "_last_checkpoint"
    noted = json.loads(pointer.read_bytes()[: 1 << 24]) if pointer.is_file() else {}
    yield from _paths_in(noted)
    first = f"{noted.get('version', 0):020}"
    for path in sorted([*log.glob("[0-9]*"), *log.glob("_sidecars/*")]):
        if path.parent == log and path.name < first:
            continue
        file = replace(
            _file_at(source, f"{path.relative_to(source.path)}"), memory_use=source.memory_use
        )
        if path.suffix == ".parquet":
            actions = read_file(file)
            for kind in {"add", "sidecar"} & set(actions.column_names):
                for chunk in actions[kind].drop_null().chunks:
                    keys = [f.name for f in chunk.type if f.name in ("path", "deletionVector")]
                    entries = pa.table({key: chunk.field(key) for key in keys})
                    yield from _paths_in(entries.to_pylist())
        elif path.suffix == ".json":
            file.hold("log", _LOG_BYTES * path.stat().st_size, "its log")
            for line in filter(bytes.strip, path.read_bytes().splitlines()):
                yield from _paths_in(json.loads(line))


def _paths_in(entry: Any) -> Iterator[tuple[str, bool]]:
    if isinstance(entry, dict):
        if isinstance(entry.get("path"), str):
            vector = entry.get("deletionVector") or {}
            yield entry["path"], bool(vector.get("storageType"))
        entry = [entry.get(key) for key in ("add", "sidecar", "v2Checkpoint", "sidecarFiles")]
    for each in entry if isinstance(entry, list) else ():
        yield from _paths_in(each)


def _file_at(source: Source, address: str) -> Source:
    """The log gives each file as a URI, which must be relative and stay within the table."""
    relative = Path(unquote(address))
    path = source.path / relative
    is_relative = not (urlsplit(address).scheme or relative.is_absolute() or ".." in relative.parts)
    if not (is_relative and path.resolve().is_relative_to(source.path.resolve())):
        raise InputError(
            f"{source.name}: its log names {address[:200]!r}, which is outside the table, as in a "
            "shallow clone. Make a deep clone, or export the current version as Parquet."
        )
    return replace(source, path=path, name=f"{source.name}/{relative}")
