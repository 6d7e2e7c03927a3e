"""Any file system that Hadoop reaches, through the session's JVM."""

from __future__ import annotations

import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from spanner_lib.errors import InputError
from spanner_lib.output.filesystem import scheme_of
from spanner_lib.output.remote import RemoteFileSystem
from spanner_lib.spark.failures import first_line
from spanner_lib.spark.frames import literal_path

# Any other scheme is treated as an object store, which is safe for all.
_MOVING_FOLDERS = ("hdfs", "viewfs", "webhdfs", "swebhdfs", "ofs", "o3fs", "maprfs")


class NoConnectorError(InputError):
    """Spark has no jar for a scheme."""


class HadoopFileSystem(RemoteFileSystem):
    def __init__(self, spark: SparkSession, path: str) -> None:
        jvm: Any = spark._jvm
        self._path = jvm.org.apache.hadoop.fs.Path
        self.moves_folders = scheme_of(path) in _MOVING_FOLDERS
        settings = spark._jsparkSession.sessionState().newHadoopConf()
        try:
            self._files = self._path(path).getFileSystem(settings)
        except (Py4JJavaError, PySparkException) as error:
            cause = first_line(error)
            is_unknown = "UnsupportedFileSystem" in cause or "ClassNotFound" in cause
            raise (NoConnectorError if is_unknown else InputError)(
                f"Spark cannot reach {path}: {cause}. Check the address, and that the "
                "connector for its scheme is among Spark's jars."
            ) from error

    def _call(self, method: str, *arguments: Any) -> Any:
        paths = [self._path(value) if isinstance(value, str) else value for value in arguments]
        with _as_os_error():
            return getattr(self._files, method)(*paths)

    def resolve(self, path: str) -> str:
        return self._call("makeQualified", path).toString()

    def exists(self, path: str) -> bool:
        return self._call("exists", path)

    def is_folder(self, path: str) -> bool:
        return self._call("isDirectory", path)

    def sizes(self, folder: str) -> dict[str, int]:
        return {s.getPath().getName(): s.getLen() for s in self._call("listStatus", folder)}

    def make_folder(self, path: str) -> None:
        if not self.is_folder(path) and not self._call("mkdirs", path):
            raise OSError(f"{path} could not be created")

    def remove(self, path: str) -> None:
        if self.exists(path) and not self._call("delete", path, True):
            raise OSError(f"{path} could not be removed")

    def rename(self, source: str, target: str) -> None:
        """Hadoop can fail by returning false, and moves the source into a folder that is there."""
        if self.exists(target) or not self._call("rename", source, target):
            raise OSError(f"{source} could not be renamed to {target}")
        nested = f"{target}/{source.rpartition('/')[2]}"
        if self.is_folder(target) and self.exists(nested):
            self._call("rename", nested, source)
            raise OSError(f"{target} appeared while {source} was being renamed to it")

    def head(self, path: str, size: int) -> bytes:
        """The first bytes of a file."""
        stream = self._call("open", path)
        try:
            return bytes(stream.readNBytes(size))
        finally:
            stream.close()

    def tail(self, path: str, size: int) -> bytes:
        """The last bytes of a file."""
        length, stream = self._call("getFileStatus", path).getLen(), self._call("open", path)
        try:
            with _as_os_error():
                stream.seek(max(length - size, 0))
                return bytes(stream.readNBytes(min(size, length)))
        finally:
            stream.close()

    @contextmanager
    def reading(self, path: str) -> Iterator[Path]:
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, path.rpartition("/")[2])
            self._call("copyToLocalFile", False, path, f"file://{copy}", True)
            yield copy

    def _upload(self, file: Path, path: str) -> None:
        if not self.moves_folders:  # an object appears whole
            self._call("copyFromLocalFile", False, True, f"file://{file}", path)
            return
        draft = f"{path.rpartition('/')[0]}/.{uuid.uuid4().hex}.part"
        self._call("copyFromLocalFile", False, True, f"file://{file}", draft)
        self.remove(path)
        self.rename(draft, path)

    def touch(self, path: str) -> None:
        with _as_os_error():
            self._call("create", path, True).close()

    def modified(self, prefix: str) -> dict[str, float]:
        start = prefix.rpartition("/")[2]
        return {
            found.getPath().getName().removeprefix(start): found.getModificationTime() / 1000
            for found in self._call("globStatus", f"{literal_path(prefix)}*") or ()
        }


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except Py4JJavaError as error:
        raise OSError(first_line(error)) from error
