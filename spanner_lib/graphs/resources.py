"""What one call may use: memory, and folders for what it sets aside."""

from __future__ import annotations

import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

from spanner_lib.options import RunOptions
from spanner_lib.options.declaring import parse_size
from spanner_lib.output.filesystem import is_remote, local_path
from spanner_lib.solver.memory import machine_memory


class Resources(ExitStack):
    """What one call may use. Leaving it frees what the call has taken."""

    def __init__(self, options: RunOptions) -> None:
        super().__init__()
        self.options, memory = options, options.max_memory
        self.memory = machine_memory() if memory is None else parse_size(memory, "--max-memory")
        self.work_folder = None if options.work_dir is None else os.fspath(options.work_dir)
        self.scratch_folder = self.work_folder
        self.freed_last = self.enter_context(ExitStack())  # for Spark, which freeing the rest needs

    def spill_folder(self) -> Path:
        """A new folder on this machine, in the work folder if that is here."""
        parent = None
        if self.work_folder is not None and not is_remote(self.work_folder):
            parent = local_path(self.work_folder)
            parent.mkdir(parents=True, exist_ok=True)
        return Path(self.enter_context(tempfile.TemporaryDirectory(prefix="rows-", dir=parent)))
