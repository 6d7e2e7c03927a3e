"""The files of a table in remote storage, as Spark or this process lists them."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from urllib.parse import unquote

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, SparkSession

from spanner_lib.errors import InputError, changed
from spanner_lib.io.pieces.files import StoredFile
from spanner_lib.io.source import is_hidden, not_a_partition
from spanner_lib.output.object_store import ObjectStore
from spanner_lib.spark.frames import literal_path

Entry = tuple[str, int, float]  # a file's address, size and time


class Listing(ABC):
    def __init__(self, address: str, name: str) -> None:
        self.address, self.name = address, name

    @cached_property
    def first(self) -> list[StoredFile]:
        """The files that the run is planned on, in the order in which a local folder has them."""
        return self._files(self._entries(anew=False))

    def confirm_unchanged(self) -> None:
        try:
            is_same = self._files(self._entries(anew=True)) == self.first
        except (AnalysisException, InputError):
            is_same = False
        if not is_same:
            raise changed(self.name)

    def path_of(self, file: StoredFile) -> list[str]:
        """Within the table. It is empty if the table is that one file."""
        return self._within(file.address)

    @abstractmethod
    def _entries(self, *, anew: bool) -> Iterable[Entry]: ...

    def _within(self, address: str) -> list[str]:
        root, own = without_scheme(self.address).rstrip("/"), without_scheme(address)
        if not f"{own}/".startswith(f"{root}/"):
            raise InputError(
                f"Spark lists {address} among the files of {self.name}. Name a folder."
            )
        return own.removeprefix(root).split("/")[1:]

    def _files(self, entries: Iterable[Entry]) -> list[StoredFile]:
        files = []
        for path, address, size, time in sorted((self._within(each[0]), *each) for each in entries):
            if not any(map(is_hidden, path)):
                for folder in (folder for folder in path[:-1] if "=" not in folder):
                    raise not_a_partition(self.name, folder)
                name = "/".join([self.name, *path])
                files.append(StoredFile(address, name, tuple(path[:-1]), size, time))
        return files


class StoreListing(Listing):
    def __init__(self, store: ObjectStore, address: str, name: str) -> None:
        super().__init__(address, name)
        self._store = store

    def _entries(self, *, anew: bool) -> Iterable[Entry]:
        return self._store.files_under(self.address)


class SparkListing(Listing):
    def __init__(self, spark: SparkSession, address: str, name: str) -> None:
        super().__init__(address, name)
        self._spark = spark

    @cached_property
    def frame(self) -> DataFrame:
        """A row for each file, with its bytes as ``content``."""
        return binary_files(self._spark, [self.address])

    def _entries(self, *, anew: bool) -> Iterable[Entry]:
        frame = binary_files(self._spark, [self.address]) if anew else self.frame
        rows = frame.selectExpr("path", "length", "unix_millis(modificationTime) / 1000").collect()
        seen = {without_scheme(row.path) for row in rows}
        empty = (f for f in map(unquote, frame.inputFiles()) if without_scheme(f) not in seen)
        return [*((path, size, time) for path, size, time in rows), *((f, 0, 0.0) for f in empty)]


def server_matches(spark: SparkSession, folder: str, pattern: str) -> bool:
    """``table_formats.Matches``, asked of Spark itself."""
    try:
        _ = spark.read.format("binaryFile").load(f"{literal_path(folder)}/{pattern}").schema
    except AnalysisException:
        return False
    return True


def binary_files(spark: SparkSession, addresses: Sequence[str]) -> DataFrame:
    reader = spark.read.format("binaryFile").option("recursiveFileLookup", True)
    return reader.load([*map(literal_path, addresses)])


def without_scheme(address: str) -> str:
    return re.sub(r"^[\w+.-]+:(//[^/]*)?", "", address)
