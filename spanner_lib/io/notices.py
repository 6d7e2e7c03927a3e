"""Warnings about an input. Each is logged at once, and kept for the result and its manifest."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger(__name__)

_kept: ContextVar[list[str]] = ContextVar("warnings")


def warn(name: str, doubt: str) -> None:
    """Report a doubt about the input ``name``. It gives the evidence and the flag that settles it.

    Call it on the thread that began the reading. A repeated warning counts once.
    """
    message, kept = f"{name}: {doubt}", _kept.get([])
    if message not in kept:
        kept.append(message)
        log.warning("%s", message)


@contextmanager
def keeping(warnings: list[str]) -> Iterator[None]:
    """Add to this list the warnings that are given meanwhile."""
    token = _kept.set(warnings)
    try:
        yield
    finally:
        _kept.reset(token)
