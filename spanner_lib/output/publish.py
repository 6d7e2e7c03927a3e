"""All-or-nothing publishing: lock, stage, check, commit.

Beside an output NAME, a run keeps ``.NAME.lock`` and the folder ``.NAME.work``. That holds the
staged result.
"""

from __future__ import annotations

import logging
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from spanner_lib.errors import InputError, SpannerError, VerificationError
from spanner_lib.output.commit import Place, beside
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.output.manifest import (
    BETWEEN,
    CHANGES,
    LEFT_OUT,
    MANIFEST,
    TABLES,
    Manifest,
    data_files,
    is_from_earlier_version,
    read_manifest,
    write_manifest,
    written_by,
)
from spanner_lib.output.stopping import STOP
from spanner_lib.output.table_files import write_arrow

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Destination(Place):
    overwrite: bool

    def finished(self, fingerprint: str, options: dict[str, Any]) -> Manifest | None:
        """The manifest, if this very result is there. Refuses what may not be replaced.

        An earlier version may have built it wrongly, so with ``overwrite`` its work does not count.
        """
        manifest = self._existing()
        if manifest is None:
            return None
        if manifest["input"]["fingerprint"] != fingerprint:
            what = "the spanner of another input"
        elif manifest["options"] != options:
            old = manifest["options"]
            names = sorted(name for name in old | options if old.get(name) != options.get(name))
            what = (
                f"a spanner built with other options (its manifest differs in {', '.join(names)})"
            )
        elif manifest["files"] != data_files(self.files, self.path):
            what = "a spanner whose files have changed"
        elif not is_from_earlier_version(manifest):
            return manifest
        elif self.overwrite:
            what = "a spanner that an earlier version built"
        else:
            log.warning(
                "%s was written by version %s. Pass --overwrite to build it again with this one.",
                self.path,
                written_by(manifest),
            )
            return manifest
        self._allow_replacing(what, manifest)
        return None

    def publish(
        self,
        both: Sequence[pa.Table],
        manifest: Manifest,
        between: pa.Table | None = None,
        left_out: pa.Table | None = None,
        changes: pa.Table | None = None,
    ) -> Manifest:
        """Store the edges, the vertices and any other tables. Returns the manifest as stored."""
        files, staged = self.files, f"{self.work}/staged-{uuid.uuid4().hex}"
        counts = manifest["edges_out"], manifest["vertices"]
        tables = list(zip(TABLES[:2], both, counts, strict=True))
        if between is not None:
            tables.append((BETWEEN, between, len(between)))
        if left_out is not None:
            tables.append((LEFT_OUT, left_out, manifest["edges_in"] - manifest["edges_out"]))
        if changes is not None:
            tables.append((CHANGES, changes, manifest["added"] + manifest["removed"]))
        for name, table, proved in tables:
            rows = write_arrow(table, files, f"{staged}/{name}")
            if rows is None:
                raise SpannerError(
                    f"What was written to {staged}/{name} does not read back the same, so nothing "
                    "was published. Check the storage."
                )
            if rows != proved:
                raise VerificationError(
                    f"The table of {name} has {rows:,} rows, but the spanner that was checked has "
                    f"{proved:,}, so nothing was published. If the input was changing, run again "
                    "on a version that stays as it is."
                )
        manifest = {**manifest, "files": data_files(files, staged)}
        write_manifest(files, staged, manifest)

        self.confirm_lock()
        if (old := self._existing()) is not None:  # the folder may change during a build
            self._allow_replacing("another spanner", old)
        STOP.pass_last_chance()
        self.commit(staged)
        return manifest

    def _existing(self) -> Manifest | None:
        """The manifest of the output that is there. All else but an empty folder is refused."""
        files, path = self.files, self.path
        if not files.exists(path) or (files.is_folder(path) and not files.sizes(path)):
            return None
        manifest = read_manifest(files, path)
        if manifest is None:
            raise InputError(
                f"{path} exists and is not an output of roundtrip-spanner, so not even --overwrite "
                "replaces it. Choose another output, or remove it yourself."
            )
        return manifest

    def _allow_replacing(self, what: str, old: Manifest) -> None:
        if not self.overwrite:
            raise InputError(
                f"{self.path} holds {what}. Pass --overwrite to replace it, or choose another path."
            )
        ours = {*TABLES, MANIFEST, ".DS_Store", f".{MANIFEST}.crc"}
        ours -= {*TABLES[2:]} - {name.partition("/")[0] for name in old["files"]}
        others = [name for name in self.files.sizes(self.path) if name not in ours]
        others += [n for n in data_files(self.files, self.path) if not n.endswith(".parquet")]
        if others:
            raise InputError(
                f"{self.path} also holds {', '.join(sorted(others)[:3])}, which --overwrite would "
                "delete. Move that away, or choose another output."
            )


@contextmanager
def destination(
    files: FileSystem, path: str, *, overwrite: bool, apart_from: dict[str, str] | None = None
) -> Iterator[Destination]:
    """Lock an output. ``apart_from`` names resolved paths that it must not hold or lie within."""
    path = files.resolve(path)
    for role, other in (apart_from or {}).items():
        if f"{other}/".startswith(f"{path}/"):
            raise InputError(f"The output {path} holds the {role}. Choose another output.")
        if role == "input" and path.startswith(f"{other}/"):
            raise InputError(f"The output {path} lies inside the input. Choose another output.")
    parent, _, name = path.rpartition("/")
    if not name:
        raise InputError(f"The output cannot be the root {path}. Name a folder within it.")
    try:
        files.make_folder(f"{parent}/")
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{parent} is not a folder. Choose another output.") from None
    lock, held = beside(path, "lock"), ExitStack()
    confirm_lock = held.enter_context(files.lock(lock))
    try:
        target = Destination(files, path, beside(path, "work"), confirm_lock, overwrite)
        target.tidy()
        try:
            yield target
        finally:
            clear_away(target.work, target.tidy)
    finally:
        clear_away(lock, held.close)


def clear_away(what: str, clear: Callable[[], None]) -> None:
    """The run has its outcome by now, an output or an error, and a failure here leaves it so."""
    try:
        clear()
    except Exception as error:
        log.warning("%s could not be cleared away (%s)", what, error)
