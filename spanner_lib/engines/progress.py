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

Report = Callable[..., object]


@contextmanager
def progress(label: str, total: int) -> Iterator[Report]:
    """Yields a function to call with the count done so far, and perhaps a note.

    It is silent unless INFO is logged.
    """
    if log.isEnabledFor(logging.INFO) and sys.stderr is not None and sys.stderr.isatty():
        from tqdm import tqdm

        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
        with tqdm(
            desc=label, total=total, leave=False, delay=BAR_DELAY_SECONDS, bar_format=layout
        ) as bar:

            def move_bar(done: int, note: str = "") -> None:
                bar.set_postfix_str(note, refresh=False)
                bar.update(done - bar.n)

            yield move_bar
        return

    last = time.monotonic()

    def log_line(done: int, note: str = "") -> None:
        nonlocal last
        if done < total and time.monotonic() - last >= LINE_EVERY_SECONDS:
            log.info("%s: %d%% done%s", label, 100 * done // total, note and f", {note}")
            last = time.monotonic()

    yield log_line
