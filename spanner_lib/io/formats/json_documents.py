"""Parses a file of JSON: one document, or one after another as in JSON Lines."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from spanner_lib.errors import InputError
from spanner_lib.io.formats.network import fault_at
from spanner_lib.io.source import Source

_BETWEEN = re.compile(r"[\s\ufeff\x1a\x1e]*")
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_BYTES_FOR = {b",": 48, b":": 100, b"[": 100, b"{": 200, b'"': 30}  # of the Python objects made


def documents(file: Source) -> Iterator[tuple[int, Any]]:
    """Each document, with the line on which it starts."""
    text, decoder = _text(file), json.JSONDecoder(object_pairs_hook=_object)
    line, counted, end = 1, 0, 0
    while (start := _past_space(text, end)) < len(text):
        line, counted = line + text.count("\n", counted, start), start
        try:
            document, end = decoder.raw_decode(text, start)
            if _SURROGATE.search(text, start, end):  # half of a pair cannot be stored
                json.dumps(document, ensure_ascii=False).encode()
        except json.JSONDecodeError as error:
            place, problem = f"line {error.lineno}, column {error.colno}", f"bad JSON ({error.msg})"
            fix = "Correct it, and check that the file is not truncated."
            raise fault_at(file, place, problem, fix) from error
        except ValueError as error:
            raise fault_at(file, f"the JSON from line {line}", str(error)[:200]) from error
        yield line, document


def _text(file: Source) -> str:
    with file.open() as stream:
        data = file.read_all(stream)
    needed = 4 * len(data) + sum(size * data.count(mark) for mark, size in _BYTES_FOR.items())
    file.hold("values", needed, f"{len(data):,} bytes of JSON")
    detected = json.detect_encoding(bytes(data[:4]))
    encoding = (file.options.encoding or detected) if detected == "utf-8" else detected
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError) as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{file.name}, line {line}: this is not {encoding} text. Save the file as UTF-8, or "
            "name its encoding, such as --encoding cp1252."
        ) from error


def _past_space(text: str, start: int) -> int:
    space = _BETWEEN.match(text, start)
    return space.end() if space else start


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python would keep only the last value of a repeated key."""
    found = dict(pairs)
    if len(found) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"an object has the key {key[:40]!r} twice")
    return found
