"""Frees the executors' copies of files that are no longer wanted. Spark has no call for that.

Each task carries the list of what its driver still wants, and removes the driver's other files from
its host. So an executor holds at most the files of the runs that it last worked for.
"""

from __future__ import annotations

import os
import re
import threading
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_NAME = re.compile(r"arrays-([0-9a-f]{32})-(\d+)\.bin")


class Wanted(NamedTuple):
    """The files that one driver still needs. Tasks carry this list, and free its other files."""

    owner: str
    issued: int  # a file with this number or a higher one is newer than this list
    names: frozenset[str]

    def excludes(self, name: str) -> bool:
        parts = _NAME.match(name)
        if parts is None or parts[1] != self.owner:
            return False
        return int(parts[2]) < self.issued and parts[0] not in self.names


class _SentFiles:
    """The files of all runs in this process, which may share a session."""

    def __init__(self) -> None:
        self._wanted, self._turn = Wanted(uuid.uuid4().hex, 0, frozenset()), threading.Lock()

    def wanted(self) -> Wanted:
        return self._wanted

    def new_name(self) -> str:
        with self._turn:
            owner, issued, names = self._wanted
            name = f"arrays-{owner}-{issued}.bin"
            self._wanted = Wanted(owner, issued + 1, names | {name})
        return name

    def drop(self, name: str) -> None:
        with self._turn:
            self._wanted = self._wanted._replace(names=self._wanted.names - {name})


SENT_FILES = _SentFiles()
_dropped: dict[str, int] = {}  # in a Python worker: how many of each driver's files it has seen go


def free_unwanted(wanted: Wanted) -> bool:
    """On an executor. Returns whether any file was dropped since this worker last looked."""
    count = wanted.issued - len(wanted.names)
    if count <= _dropped.get(wanted.owner, 0):
        return False
    _dropped[wanted.owner] = count
    for copy in _copies():
        with suppress(OSError), copy.open("rb") as file:
            if wanted.excludes(file.read(128).decode("latin-1") or copy.name):
                os.truncate(copy, 0)  # a worker that has it mapped would hold on to its space
                if copy.suffix == ".bin":
                    copy.unlink()
    return True


def _copies() -> Iterator[Path]:
    """In the task's folder or another session's, and in the cache that a host's executors share."""
    from pyspark import SparkFiles

    root = Path(SparkFiles.getRootDirectory()).resolve()
    yield from root.parent.glob("*/arrays-*.bin")
    for blocks in filter(None, os.environ.get("SPARK_LOCAL_DIRS", "").split(",")):
        for pattern in ("*[0-9]_cache", "spark-*/*[0-9]_cache"):
            yield from Path(blocks).parent.glob(pattern)
