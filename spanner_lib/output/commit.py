"""Puts a staged result in an output's place, and recovers from a run that died doing so.

Where folders move in one step, the old result moves to ``previous`` in the work folder, and comes
back if the new one did not arrive. On an object store, a file called ``committed`` names the staged
result, which is then copied into place. If that stops halfway, the next run finishes it.
"""

from __future__ import annotations

import logging
import shutil
from collections.abc import Callable
from dataclasses import dataclass

from spanner_lib.output.filesystem import FileSystem
from spanner_lib.output.manifest import MANIFEST, TABLES, data_files, read_manifest

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Place:
    """An output folder whose lock is held, and the work folder beside it."""

    files: FileSystem
    path: str
    work: str
    confirm_lock: Callable[[], None]

    def commit(self, staged: str) -> None:
        files = self.files
        if not files.moves_folders:
            with files.writing(f"{self.work}/committed") as file:
                file.write_text(staged.rpartition("/")[2], encoding="ascii")
            self._copy_in(staged)
        elif not files.exists(self.path):
            files.rename(staged, self.path)
        elif not files.exchange(staged, self.path):
            files.rename(self.path, f"{self.work}/previous")
            files.rename(staged, self.path)

    def tidy(self) -> None:
        """Settle a commit that stopped halfway, and remove all that is staged."""
        self.confirm_lock()
        files, previous, mark = self.files, f"{self.work}/previous", f"{self.work}/committed"
        if not files.is_folder(self.work):
            files.remove(self.work)
            return
        if files.exists(mark):
            with files.reading(mark) as file:
                staged = f"{self.work}/{file.read_text(encoding='ascii')}"
            if read_manifest(files, self.path) is None and read_manifest(files, staged):
                log.warning("Completing %s, which an interrupted run was replacing", self.path)
                self._copy_in(staged)
            files.remove(mark)
        if files.exists(previous) and not (files.exists(self.path) and files.sizes(self.path)):
            log.warning("Restoring %s, which an interrupted run had moved aside", self.path)
            files.remove(self.path)
            files.rename(previous, self.path)
        for name in files.sizes(self.work):  # first, so that half a result never passes for whole
            if files.is_folder(f"{self.work}/{name}"):
                files.remove(f"{self.work}/{name}/{MANIFEST}")
        files.remove(self.work)

    def _copy_in(self, staged: str) -> None:
        """The manifest goes first and comes last. Between, only the staged result is whole."""
        files, wanted = self.files, data_files(self.files, staged)
        self.confirm_lock()
        files.remove(f"{self.path}/{MANIFEST}")
        for table in TABLES:
            folder = f"{self.path}/{table}"
            names = {f"{table}/{n}" for n in files.sizes(folder)} if files.is_folder(folder) else ()
            if set(names) - wanted.keys():  # a file of the same name is replaced in one step
                self.confirm_lock()
                files.remove(folder)
        for name in wanted:
            self._copy(staged, name)
        if data_files(files, self.path) != wanted:
            raise OSError(f"{self.path} does not hold what was copied to it")
        self._copy(staged, MANIFEST)

    def _copy(self, staged: str, name: str) -> None:
        with (
            self.files.reading(f"{staged}/{name}") as source,
            self.files.writing(f"{self.path}/{name}") as target,
        ):
            shutil.copyfile(source, target)
            self.confirm_lock()
