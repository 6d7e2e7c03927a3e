"""Progress of long work: a bar on a terminal, and a line in the log every few seconds.

The lines come from a thread of their own, so that no step has to remember to speak.
"""

from __future__ import annotations

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

log = logging.getLogger(__name__)

BAR_DELAY_SECONDS = 0.5
LINE_EVERY_SECONDS = 8.0
_BAR_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"

Report = Callable[..., object]


@dataclass(eq=False)
class _Step:
    label: str
    total: int  # 0 if it is not known
    done: int = 0
    note: str = ""
    bar: Any = None

    def report(self, done: int, note: str = "") -> None:
        self.done, self.note = done, note
        if self.bar is not None:
            self.bar.set_postfix_str(note, refresh=False)
            self.bar.update(done - self.bar.n)

    def __str__(self) -> str:
        share = f" {100 * self.done // self.total}% done" if self.total else ""
        return f"{self.label}{share}{self.note and f' ({self.note})'}"


class _OpenSteps(threading.local):
    def __init__(self) -> None:
        self.steps: list[_Step] = []  # of this thread, the outermost first


_open = _OpenSteps()


@contextmanager
def progress(label: str = "", total: int = 0) -> Iterator[Report]:
    """Yields a function to call with the count done so far, and perhaps a note.

    Steps nest. They are silent unless INFO is logged.
    """
    step, steps = _Step(label, total), _open.steps
    with ExitStack() as ending:
        if log.isEnabledFor(logging.INFO):
            if not steps:
                ending.enter_context(_speaking(steps))
            steps.append(step)
            ending.callback(steps.remove, step)
            if total and sys.stderr is not None and sys.stderr.isatty():
                step.bar = ending.enter_context(_bar(label, total))
        yield step.report


def _bar(label: str, total: int) -> Any:
    from tqdm import tqdm

    return tqdm(
        desc=label, total=total, leave=False, delay=BAR_DELAY_SECONDS, bar_format=_BAR_LAYOUT
    )


@contextmanager
def _speaking(steps: list[_Step]) -> Iterator[None]:
    started, has_ended = time.monotonic(), threading.Event()

    def speak() -> None:
        while not has_ended.wait(LINE_EVERY_SECONDS):
            latest = {step.label: step for step in steps.copy() if step.label}
            doing = ", ".join(map(str, latest.values()))
            log.info("Working for %.0f s%s", time.monotonic() - started, doing and f": {doing}")

    threading.Thread(target=speak, name="spanner-progress", daemon=True).start()
    try:
        yield
    finally:
        has_ended.set()
