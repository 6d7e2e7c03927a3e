"""A standalone cluster of two workers, each with one core."""

import os
import re
import signal
import sys
from contextlib import contextmanager

from tests.processes import ROOT, execute


@contextmanager
def standalone_cluster(folder):
    """The address of its master."""
    started = execute(ROOT / "scripts/cluster", "start", folder, SPANNER_VENV=sys.prefix)
    try:
        yield started[0].strip()
    finally:
        execute(ROOT / "scripts/cluster", "stop", folder)


def kill_executor(folder, worker=1):
    """The worker's current one, whose id is in the first lines of its log."""
    log = max((folder / f"worker{worker}").glob("app-*/*/stderr"), key=os.path.getmtime)
    os.kill(int(re.search(r"process name: (\d+)@", log.read_text())[1]), signal.SIGKILL)
