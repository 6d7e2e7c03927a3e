"""Puts a staged result in an output's place, and recovers from a run that died doing so.

Where folders move in one step, the old result moves to ``previous`` in the work folder, and comes
back if the new one did not arrive. On an object store, a file called ``committed`` names the staged
result, which is then copied into place. If that stops halfway, the next run finishes it.
"""

from __future__ import annotations

import json
import logging
import shutil
from collections.abc import Callable
from dataclasses import dataclass

from spanner_lib.errors import InputError, SpannerError
from spanner_lib.output.filesystem import FileSystem, read_bytes
from spanner_lib.output.manifest import MANIFEST, TABLES, Manifest, data_files, read_manifest

log = logging.getLogger(__name__)


def beside(path: str, suffix: str) -> str:
    """The hidden name of an output's lock or work folder."""
    parent, _, name = path.rpartition("/")
    return f"{parent}/.{name}.{suffix}"


def finished_manifest(files: FileSystem, folder: str) -> Manifest | None:
    """``read_manifest`` for a reader, which holds no lock and may come during a commit."""
    manifest, work = read_manifest(files, folder), beside(folder, "work")
    if manifest is None and any(files.exists(f"{work}/{n}") for n in ("committed", "previous")):
        raise SpannerError(
            f"{folder} is being replaced, or its build died doing so. Wait for that build, or run "
            "it again, which completes the output."
        )
    return manifest


def require_unchanged(files: FileSystem, folder: str, manifest: Manifest) -> None:
    """After reading tables: they belong to this manifest only if it is still there."""
    if read_manifest(files, folder) != manifest:
        raise SpannerError(f"{folder} was replaced while it was being read. Run again.")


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
                replaced = data_files(files, self.path)
                file.write_text(json.dumps({"staged": staged.rpartition("/")[2], "old": replaced}))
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
            if read_manifest(files, self.path) is None:
                self._complete(mark)
            files.remove(mark)
        if files.exists(previous) and not (files.exists(self.path) and files.sizes(self.path)):
            log.warning("Restoring %s, which an interrupted run had moved aside", self.path)
            files.remove(self.path)
            files.rename(previous, self.path)
        # Staged manifests are removed first, so that a half-removed result never looks whole.
        for name in files.sizes(self.work):
            if files.is_folder(f"{self.work}/{name}"):
                files.remove(f"{self.work}/{name}/{MANIFEST}")
        files.remove(self.work)

    def _complete(self, mark: str) -> None:
        files = self.files
        try:
            plan = json.loads(read_bytes(files, mark))
        except ValueError:  # the run died while it wrote this, before it touched the output
            return
        staged, manifest = f"{self.work}/{plan['staged']}", f"{self.path}/{MANIFEST}"
        others = data_files(files, self.path).keys() - {*plan["old"], *data_files(files, staged)}
        if files.exists(manifest):  # ours, if it is the start of the staged one
            found = read_bytes(files, manifest)
            if not read_bytes(files, f"{staged}/{MANIFEST}").startswith(found):
                others.add(MANIFEST)
        if others:
            raise InputError(
                f"An interrupted run left its result in {staged}, but {self.path} has since gained "
                f"{', '.join(sorted(others)[:3])}. Move that away, or remove {self.work}."
            )
        if read_manifest(files, staged):
            log.warning("Completing %s, which an interrupted run was replacing", self.path)
            self._copy_in(staged)

    def _copy_in(self, staged: str) -> None:
        """Copy the staged result over the output, where folders cannot be moved.

        The old manifest is removed first and the new one is copied last, so a reader never takes a
        half-copied output for a whole one.
        """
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
