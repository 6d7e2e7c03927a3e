"""What all remote file systems share: a file is filled here and uploaded, and a lock is a lease."""

from __future__ import annotations

import tempfile
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from spanner_lib.output.lease import Storage, lease


class RemoteFileSystem(Storage):
    def address(self, path: str) -> str:
        return path

    def exchange(self, first: str, second: str) -> bool:
        return False

    @contextmanager
    def writing(self, path: str) -> Iterator[Path]:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "content")
            yield file
            self._upload(file, path)

    def lock(self, path: str) -> AbstractContextManager[Callable[[], None]]:
        return lease(self, path)

    @abstractmethod
    def _upload(self, file: Path, path: str) -> None:
        """Make a local file appear under the path, whole."""
