"""Has Spark read a Parquet table to the same rows and types as the local reader gives.

This is the slow way, for files that Arrow cannot reach and that are too large to be handed over. It
also gives the fingerprint that versions before 0.4 took.

Left to itself, Spark guesses the types of partitions, takes the columns from one part, and ignores
the Arrow types in the footers. Here it is told the schema. A table that it would still read
differently is left to the driver.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T
from pyspark.sql.pandas.types import to_arrow_type

from spanner_lib.io import input_warnings
from spanner_lib.io.arrays import plain, text_array
from spanner_lib.io.formats.pandas_index import noted_end
from spanner_lib.io.gate.columns import names_both_ends
from spanner_lib.io.gate.ids import integers_if_spelled
from spanner_lib.io.source import partition_values
from spanner_lib.options import ReadOptions
from spanner_lib.spark.arrow_types import NotForSparkError, spark_type
from spanner_lib.spark.cluster import setting
from spanner_lib.spark.footers import read_footers
from spanner_lib.spark.frames import literal_path, quoted, union_all
from spanner_lib.spark.listing import SparkListing
from spanner_lib.spark.parts import Executors
from spanner_lib.spark.snapshot import Snapshot

log = logging.getLogger(__name__)

_NANOSECONDS = "spark.sql.legacy.parquet.nanosAsLong"
_MOST_SCANS = 500  # in one plan


def read_parquet(
    executors: Executors, address: str, name: str, options: ReadOptions, *, in_order: bool
) -> Snapshot | None:
    """The table's rows, or ``None`` if the driver has to read them.

    Refusals number the rows. One scan takes the largest files first, so ``in_order`` scans each.
    """
    try:
        return _read(executors, address, name, options, in_order)
    except NotForSparkError as reason:
        log.info("The driver reads %s whole, because %s", name, reason)
        return None


def _read(
    executors: Executors, address: str, name: str, options: ReadOptions, in_order: bool
) -> Snapshot:
    spark = executors.session
    folders = {f.address: f.folders for f in SparkListing(spark, address, name).first}
    if not folders:
        raise NotForSparkError("Spark finds no data files in it")
    footers = dict(zip(folders, read_footers(spark, [*folders]), strict=True))
    schemas = [footer.schema for footer in footers.values() if footer is not None]
    unseen = [file for file, footer in footers.items() if footer is None]
    if unseen:
        schemas.append(_other_columns(spark, unseen, schemas, name))
    stored = _common_types(schemas)
    partitions = _partitions([*folders.values()], stored)

    # The local reader puts the partitions after the first part's columns.
    types = {n: stored[n] for n in schemas[0].names} | {n: v.type for n, v in partitions.items()}
    types |= stored
    if len({column.lower() for column in types}) < len(types):
        raise NotForSparkError("the names of some columns differ only in case")
    if noted_end(schemas[0], options):
        raise NotForSparkError("its pandas index is an end, and has no column")
    rows = sum(footer.rows for footer in footers.values() if footer is not None)
    may_be_matrix = not options.names_columns and not names_both_ends([*types])
    if may_be_matrix and not unseen and rows <= len(types) <= rows + 2:
        raise NotForSparkError("it may be a matrix")

    spark_types = {n: spark_type(kind) for n, kind in stored.items() if not pa.types.is_null(kind)}
    spark_types |= {column: _partition_spark_type(values) for column, values in partitions.items()}
    reader = spark.read.schema(T.StructType([T.StructField(*item) for item in spark_types.items()]))
    reader = reader.options(datetimeRebaseMode="CORRECTED", recursiveFileLookup=not partitions)
    columns = {n: quoted(n) if n in spark_types else F.lit(None).cast("string") for n in types}
    columns |= _decoded([*folders.values()], spark_types, partitions)
    has_nanoseconds = any("timestamp[ns" in str(kind) for kind in types.values())
    with _nanoseconds_as_integers(spark) if has_nanoseconds or unseen else nullcontext():
        scanned = [address]
        if in_order and 1 < len(folders) <= _MOST_SCANS:
            scanned, reader = [*folders], reader.option("basePath", address)
        frame = union_all([reader.parquet(literal_path(each)) for each in scanned])
        frame = frame.select([column.alias(label) for label, column in columns.items()])
        own = pa.schema(types.items(), schemas[0].metadata)
        return Snapshot(executors, frame, types=own, is_of_files=True)


def _common_types(schemas: Sequence[pa.Schema]) -> dict[str, pa.DataType]:
    """Each column of any part. Parts may differ in layout, but not in what a value means."""
    kinds: dict[str, dict[pa.DataType, None]] = {}
    for schema in schemas:
        if len(set(schema.names)) < len(schema):
            raise NotForSparkError("it repeats the name of a column")
        for field in schema:
            is_view = field.type in (pa.string_view(), pa.binary_view())
            kind = plain(pa.nulls(0, field.type)).type if is_view else field.type
            if pa.types.is_dictionary(kind) and len(schemas) > 1:  # each part has its own values
                kind = pa.dictionary(pa.int32(), kind.value_type, kind.ordered)
            kinds.setdefault(field.name, {})[kind] = None
    return {column: _common_type(column, [*found]) for column, found in kinds.items()}


def _common_type(column: str, kinds: list[pa.DataType]) -> pa.DataType:
    if len(kinds) == 1:
        return kinds[0]
    if set(kinds) == {pa.string(), pa.large_string()}:
        return pa.large_string()
    raise NotForSparkError(f"its parts give the column '{column}' different types")


def _other_columns(
    spark: SparkSession, files: Sequence[str], seen: Sequence[pa.Schema], name: str
) -> pa.Schema:
    """The columns that only these files have, by Spark's account."""
    with _nanoseconds_as_integers(spark):
        merged = spark.read.option("mergeSchema", True).parquet(*map(literal_path, files)).schema
    known = {column for schema in seen for column in schema.names}
    types = {
        field.name: to_arrow_type(field.dataType) for field in merged if field.name not in known
    }
    if integers := [f"'{column}'" for column, kind in types.items() if kind == pa.int64()]:
        input_warnings.warn(
            name,
            "types",
            f"its files are too large for Spark Connect to show their Arrow types, so "
            f"{', '.join(integers)} counted as plain integers. If one holds durations or "
            "timestamps, write the table in parts of under 1 GiB.",
        )
    return pa.schema(types.items())


def _partitions(
    folders: Sequence[Sequence[str]], stored: Mapping[str, pa.DataType]
) -> dict[str, pa.Array]:
    """Each partition column, with its value for each file. A file's own column counts for more."""
    values = [partition_values(path) for path in folders]
    columns = [*values[0]]
    if all(column in stored for found in values for column in found):
        return {}
    is_regular = all(
        [*found] == columns and len(found) == len(path) and "" not in found.values()
        for found, path in zip(values, folders, strict=True)
    )
    is_plain = all(re.fullmatch(r"[ -$&-~]+", f.partition("=")[0]) for f in folders[0])
    if not (is_regular and is_plain) or any(column in stored for column in columns):
        raise NotForSparkError("Spark does not take its folders for partitions")
    return {c: integers_if_spelled(text_array([found[c] for found in values])) for c in columns}


def _partition_spark_type(values: pa.Array) -> T.DataType:
    """The type that Spark would guess, where that is right, so that fingerprints stay the same."""
    if not pa.types.is_integer(values.type):
        return T.StringType()
    low, high = (value or 0 for value in pc.min_max(values).as_py().values())
    return T.IntegerType() if -(2**31) <= low <= high < 2**31 else T.LongType()


def _decoded(
    folders: Sequence[Sequence[str]],
    spark_types: Mapping[str, T.DataType],
    partitions: Mapping[str, pa.Array],
) -> dict[str, Column]:
    """Arrow escapes the bytes of a letter such as é, and Spark takes each for a letter."""
    columns = {}
    for depth, column in enumerate(partitions):
        names = {path[depth] for path in folders}
        if any(re.search(r"(?i)%[89a-f][0-9a-f]", folder) for folder in names):
            if not all(folder.isascii() for folder in names):
                raise NotForSparkError("only some of its folders' names are escaped")
            columns[column] = F.encode(quoted(column), "ISO-8859-1").cast(spark_types[column])
    return columns


@contextmanager
def _nanoseconds_as_integers(spark: SparkSession) -> Iterator[None]:
    """Spark has this only as a setting of the session, which may be the caller's."""
    before = setting(spark, _NANOSECONDS)
    spark.conf.set(_NANOSECONDS, "true")
    try:
        yield
    finally:
        spark.conf.set(_NANOSECONDS, before) if before else spark.conf.unset(_NANOSECONDS)
