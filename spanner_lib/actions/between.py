"""What ``--between`` names: read from the caller, or from an output that was built with it."""

from __future__ import annotations

import hashlib
import os
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from spanner_lib.actions.runtime import Runtime, collected
from spanner_lib.errors import InputError
from spanner_lib.io.chosen import chosen_in_file, chosen_in_object
from spanner_lib.io.flows import FLOW
from spanner_lib.io.memory import MemoryUse
from spanner_lib.io.source import Source
from spanner_lib.options import ReadOptions
from spanner_lib.output.commit import finished_manifest, require_unchanged
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.output.manifest import BETWEEN
from spanner_lib.spark.recognise import CATALOG_PREFIX, session_of

_DIGEST_ROWS = 1 << 16


def read_between(given: Any, runtime: Runtime, flow: str | int | None = None) -> pa.Table:
    """Sorted and distinct: the column ``id``, or ``src``, ``dst`` and a ``limit`` that may be null.

    Trips also have a ``flow``, if its column is named.
    Ids are int64 if all are spelled as integers, and else text or bytes.
    """
    if (table := table_of_spark(given, "--between", runtime)) is not None:
        return chosen_in_object(table, flow)
    if not isinstance(given, str | os.PathLike):
        return chosen_in_object(given, flow)
    files, name = runtime.files(os.fspath(given)), f"--between {os.fspath(given)}"
    if not files.exists(path := files.resolve(os.fspath(given))):
        raise InputError(f"{name} does not exist. Check the path.")
    with files.reading(path) as copy:
        return chosen_in_file(Source(copy, name, ReadOptions(), memory_use=MemoryUse()), flow)


def table_of_spark(given: Any, flag: str, runtime: Runtime) -> pa.Table | None:
    """The rows of a DataFrame or of a catalog's table. ``None`` for anything else."""
    if isinstance(given, str) and given.startswith(CATALOG_PREFIX):
        from spanner_lib.spark.readers import blaming_input

        with blaming_input(f"{flag} {given}"):
            return collected(runtime.spark.session().table(given.removeprefix(CATALOG_PREFIX)))
    return None if session_of(given) is None else collected(given)


def digest_of(table: pa.Table) -> str:
    """A SHA-256 of what a table chooses, whatever its row order, chunks and integer width."""
    table = chosen_in_object(table, FLOW if FLOW in table.column_names else None)
    digest = hashlib.sha256(repr(table.column_names).encode())
    for column in table.columns:
        for start in range(0, len(table), _DIGEST_ROWS):
            digest.update(ascii(column.slice(start, _DIGEST_ROWS).to_pylist()).encode())
    return digest.hexdigest()


def stored_between(files: FileSystem, folder: str) -> pa.Table | None:
    """What an output was built between. ``None`` for any other output, or any other path."""
    return stored_table(files, folder, BETWEEN)


def stored_table(files: FileSystem, folder: str, table: str) -> pa.Table | None:
    """One of an output's tables, which the flag of the same name can stand in for."""
    path = files.resolve(folder)
    if (manifest := finished_manifest(files, path)) is None:
        return None
    parts = []
    try:
        for name in manifest["files"]:
            if name.startswith(f"{table}/"):
                with files.reading(f"{path}/{name}") as copy, pq.ParquetFile(copy) as file:
                    parts.append(file.read())
    except (FileNotFoundError, pa.ArrowInvalid) as error:
        raise InputError(
            f"The table {table} of {folder} cannot be read ({error}). Build it again, or pass "
            f"--{table}."
        ) from error
    finally:
        require_unchanged(files, path, manifest)
    return pa.concat_tables(parts) if parts else None
