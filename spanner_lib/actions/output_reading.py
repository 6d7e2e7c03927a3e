"""Reads an output's manifest and tables, and keeps other files from landing on them."""

from __future__ import annotations

import filecmp
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from spanner_lib.errors import InputError
from spanner_lib.output.commit import finished_manifest, require_unchanged
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.output.manifest import MANIFEST, TABLES, Manifest


@dataclass(frozen=True)
class Stored:
    files: FileSystem
    name: str
    folder: str
    manifest: Manifest

    def has(self, table: str) -> bool:
        return any(name.startswith(f"{table}/") for name in self.manifest["files"])

    def table(
        self,
        table: str,
        columns: list[str] | None = None,
        more: Callable[[pa.Schema], list[str]] | None = None,
    ) -> pa.Table:
        """The files that the manifest lists, so that a missing one is noticed.

        ``more`` chooses further columns, once it is known which there are.
        """
        parts: list[pa.Table] = []
        try:
            for name in self.manifest["files"]:
                if name.startswith(f"{table}/"):
                    with (
                        self.files.reading(f"{self.folder}/{name}") as copy,
                        pq.ParquetFile(copy) as file,
                    ):
                        if columns and more and not parts:
                            columns = list(dict.fromkeys(columns + more(file.schema_arrow)))
                        # Arrow cannot read over 2 GiB of nested text in one piece.
                        groups = range(file.num_row_groups)
                        read = [file.read_row_group(group, columns) for group in groups]
                        parts += read or [file.read(columns)]
            return pa.concat_tables(parts)
        except (FileNotFoundError, pa.ArrowInvalid) as error:
            raise InputError(
                f"The {table} of {self.name} cannot be read ({error}). Build it again."
            ) from error
        finally:
            require_unchanged(self.files, self.folder, self.manifest)

    def target(self, files: FileSystem, name: str) -> str:
        """The absolute name of a file to write, which must not be a part of the output."""
        path = files.resolve(name)
        if f"{path}/".startswith(tuple(f"{self.folder}/{part}/" for part in (*TABLES, MANIFEST))):
            raise InputError(f"{name} would be a part of {self.name}. Choose a name outside it.")
        return path

    @contextmanager
    def writing(self, files: FileSystem, name: str, *, overwrite: bool) -> Iterator[Path]:
        """A local file to fill. It then appears under the name, whole, or else is refused."""
        path = self.target(files, name)
        if files.is_folder(path):
            raise InputError(f"{name} is a folder. Give the name of a file.")
        with files.writing(path) as file:
            yield file
            if not overwrite and _holds_other_content(files, path, file):
                raise InputError(
                    f"{name} exists, with other content. Choose another name, or pass --overwrite."
                )


def _holds_other_content(files: FileSystem, path: str, draft: Path) -> bool:
    if not files.exists(path):
        return False
    with files.reading(path) as existing:
        return not filecmp.cmp(existing, draft, shallow=False)


def open_output(files: FileSystem, output: str) -> Stored:
    folder = files.resolve(output)
    manifest = finished_manifest(files, folder)
    if manifest is None:
        raise InputError(f"{output} is not an output of build. Give the folder that build wrote.")
    return Stored(files, output, folder, manifest)
