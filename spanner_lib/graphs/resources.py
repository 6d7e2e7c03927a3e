"""What one call may use: memory, and folders for what it sets aside."""

from __future__ import annotations

import fcntl
import os
import platform
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from spanner_lib.engines.local import available_cores
from spanner_lib.engines.memory import BASE_BYTES, machine_memory
from spanner_lib.io.pieces.on_threads import Threads
from spanner_lib.options import RunOptions
from spanner_lib.options.declaring import parse_size
from spanner_lib.output.filesystem import is_remote, local_path

_THREAD_BYTES = 200 << 20  # for one piece, and what is made of it


class Resources(ExitStack):
    """What one call may use. Leaving it frees what the call has taken."""

    def __init__(self, options: RunOptions) -> None:
        super().__init__()
        self.options, memory = options, options.max_memory
        self.memory = machine_memory() if memory is None else parse_size(memory, "--max-memory")
        self.work_folder = None if options.work_dir is None else os.fspath(options.work_dir)
        self.freed_last = self.enter_context(ExitStack())  # for Spark, which freeing the rest needs

    @property
    def threads(self) -> Threads:
        """For a table in pieces: as many as there is memory for."""
        workers = self.options.workers or available_cores()
        fitting = (self.memory - BASE_BYTES) // _THREAD_BYTES
        return Threads(int(max(min(workers, fitting), 1)), self.spill_folder)

    def spill_folder(self) -> Path:
        """A new folder on this machine, in the work folder if that is here.

        Those that killed runs left beside it are removed.
        """
        parent, prefix = Path(tempfile.gettempdir()), f"spanner-rows-{platform.node()}-"
        if self.work_folder is not None and not is_remote(self.work_folder):
            parent = local_path(self.work_folder)
            parent.mkdir(parents=True, exist_ok=True)
        for left in parent.glob(f"{prefix}{'?' * 8}"):
            with suppress(OSError), _locked(left):  # so its run has died
                if any(left.iterdir()):  # an empty one may be about to be locked
                    shutil.rmtree(left)
        folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix=prefix, dir=parent)))
        with suppress(OSError):  # where folders cannot be locked, none is cleared away either
            self.enter_context(_locked(folder, wait=True))
        return folder


@contextmanager
def _locked(folder: Path, *, wait: bool = False) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        yield
    finally:
        os.close(descriptor)
