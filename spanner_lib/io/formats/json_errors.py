"""The error that a web service sends in place of a result, which must not pass for a graph."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from spanner_lib.errors import InputError
from spanner_lib.io.gate.columns import names_both_ends
from spanner_lib.io.source import Source

_WORDS = re.compile(
    r"(?i)(detailed|inner)?_?(errors?|status)_?(code|message|details|description)?"
    r"|code|messages?|msg|fault(string)?|title|cause|details?"
)
_NOTES = {"info", "hints", "metadata", "additionalData"}  # sent with errors and results alike
_SUCCESS = {"ok", "success", "200", "0"}


def refuse_error(document: Any, file: Source) -> None:
    """An error has words under keys such as ``message``, and no data beside them."""
    if isinstance(document, list) and file.options.src is None:
        document = document[-1]  # Google ends a stream of cells with the error that stopped it
        if not (isinstance(document, dict) and list(document) == ["error"]):
            return
    if not isinstance(document, dict) or file.options.src in document:
        return
    others = (v for key, v in document.items() if key not in _NOTES and not _WORDS.fullmatch(key))
    if any(isinstance(value, list | dict) and value for value in others):
        return
    words = [word for word in dict.fromkeys(_words(document)) if word.lower() not in _SUCCESS]
    if not all(map(str.isdecimal, words)) and not names_both_ends(list(document)):
        raise InputError(
            f"{file.name} is an error: {'; '.join(words)[:400]!r}. Correct the request, and save "
            "the new reply."
        )


def _words(value: Any) -> Iterator[str]:
    if isinstance(value, dict) and not names_both_ends(list(value)):  # an edge may have a title
        value = [inner for key, inner in value.items() if _WORDS.fullmatch(key)]
    if isinstance(value, list):
        for inner in value:
            yield from _words(inner)
    elif value and type(value) in (str, int):
        yield str(value)
