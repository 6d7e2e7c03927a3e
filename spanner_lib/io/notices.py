"""Warnings about an input. Each is logged at once, and kept for the result and its manifest."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from spanner_lib.options.warning_codes import CODES

log = logging.getLogger(__name__)


class Warnings(list[str]):
    """The warnings so far. One whose code is accepted is settled, and is not given."""

    def __init__(self, accepted: Collection[str] = ()) -> None:
        self.accepted = accepted

    def settles(self, warning: str) -> bool:
        return warning.endswith(tuple(f" [{code}]" for code in self.accepted))


_kept: ContextVar[Warnings] = ContextVar("warnings")


def warn(name: str, code: str, doubt: str) -> None:
    """Report a doubt about the input ``name``. It gives the evidence and the flag that settles it.

    Call it on the thread that began the reading. A repeated warning counts once.
    """
    assert code in CODES
    message, kept = f"{name}: {doubt} [{code}]", _kept.get(Warnings())
    if message not in kept and not kept.settles(message):
        kept.append(message)
        log.warning("%s", message)


@contextmanager
def keeping(warnings: Warnings) -> Iterator[None]:
    """Add to this list the warnings that are given meanwhile."""
    token = _kept.set(warnings)
    try:
        yield
    finally:
        _kept.reset(token)
