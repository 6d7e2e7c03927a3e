"""Progress of a long step: a bar on a terminal, and plain log lines elsewhere."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)

BAR_DELAY_SECONDS = 0.5
LINE_EVERY_SECONDS = 10.0


@contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], object]]:
    """Yields a function to call with the count done so far. Silent unless INFO is logged."""
    if log.isEnabledFor(logging.INFO) and sys.stderr is not None and sys.stderr.isatty():
        from tqdm import tqdm

        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        with tqdm(
            desc=label, total=total, leave=False, delay=BAR_DELAY_SECONDS, bar_format=layout
        ) as bar:
            yield lambda done: bar.update(done - bar.n)
        return

    last = time.monotonic()

    def log_line(done: int) -> None:
        nonlocal last
        if done < total and time.monotonic() - last >= LINE_EVERY_SECONDS:
            log.info("%s: %d%% done", label, 100 * done // total)
            last = time.monotonic()

    yield log_line
