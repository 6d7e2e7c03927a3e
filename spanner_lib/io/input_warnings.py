"""Warnings about an input. Each is logged at once, and kept for the result and its manifest."""

from __future__ import annotations

import logging
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from spanner_lib.options.warning_codes import CODES

log = logging.getLogger(__name__)


class InputWarning(str):
    """The text of a warning, with the ``code`` that ``--accept`` takes to settle it.

    The code is ``None`` only for a warning stored by a release that gave no codes.
    """

    code: str | None

    def __new__(cls, text: str, code: str | None = None) -> InputWarning:
        warning = super().__new__(cls, text)
        warning.code = code
        return warning

    @classmethod
    def from_manifest(cls, text: str) -> InputWarning:
        """A manifest stores only the text, which ends with the code in brackets."""
        ending = re.search(r" \[([a-z-]+)\]\Z", text)
        return cls(text, ending[1] if ending else None)


class Warnings(list[InputWarning]):
    """The warnings so far. One whose code is accepted is settled, and is not given."""

    def __init__(self, accepted: Collection[str] = ()) -> None:
        self.accepted = accepted

    def settles(self, warning: InputWarning) -> bool:
        return warning.code in self.accepted


_kept: ContextVar[Warnings] = ContextVar("warnings")


def warn(name: str, code: str, text: str) -> None:
    """Warn about the input ``name``. The text gives the evidence and the flag that settles it.

    Call it on the thread that began the reading. A repeated warning counts once.
    """
    assert code in CODES
    warning, kept = InputWarning(f"{name}: {text} [{code}]", code), _kept.get(Warnings())
    if warning not in kept and not kept.settles(warning):
        kept.append(warning)
        log.warning("%s", warning)


@contextmanager
def keeping(warnings: Warnings) -> Iterator[None]:
    """Add to this list the warnings that are given meanwhile."""
    token = _kept.set(warnings)
    try:
        yield
    finally:
        _kept.reset(token)
