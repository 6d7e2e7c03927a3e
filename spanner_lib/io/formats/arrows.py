"""Edges as people type them: ``A -> B``, with or without a weight after the target."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from spanner_lib.errors import InputError
from spanner_lib.io.gate.numerals import is_missing, looks_like_measure
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.source import Source
from spanner_lib.io.text.records import Records, content_lines, opening_lines

_ARROW = re.compile(r"<--?>|<=>|--?>|=>|<--?|--|[→←↔]")
_QUOTED = re.compile(r'"[^"]*"')
_DELIMITER = re.compile(r"[,;|\t{]|: ")
_BEFORE_WEIGHT = re.compile(r"\s*[:,;=|]\s*|\s*[(\[](?:\w+\s*=\s*)?|\s+")
_HEADER = re.compile(r"(?i)(source|src|from)\s*-+>\s*(target|dst|to)([\s:,]+[a-z_]+)?")
_WEIGHT_CHARACTERS = 60


def recognises(file: Source) -> bool:
    """Most lines have an arrow, and it is not part of a cell of an edge list."""
    if file.options.delimiter is not None:
        return False
    texts = opening_lines(file)
    edges = [edge for text in texts if (edge := _split(text))]
    if 2 * len(edges) <= len(texts):
        return False
    if any(re.search(rf"\s({_ARROW.pattern})\s", text) for text in texts):
        return True
    ends = [(src, (_weighed(rest) or (rest,))[0]) for src, _, rest in edges]
    return any(_is_id(dst) and " " not in src + dst for src, dst in ends)


def read(source: Source) -> RawGraph:
    file = source.only_part("a list of arrows")
    records = Records(file)
    for line, text in content_lines(file):
        if not records.lines and _HEADER.fullmatch(text):
            continue
        if (edge := _split(text)) is None:
            raise _malformed(file, line, text)
        records.add(line, dict(zip(("src", "arrow", "dst"), edge, strict=True)))
    arrows = records.columns.pop("arrow", [])
    sources, targets = records.columns.get("src", []), records.columns.get("dst", [])
    if weights := _take_weights(sources, targets):
        records.columns["weight"] = weights
    for row, (src, arrow, dst) in enumerate(zip(sources, arrows, targets, strict=True)):
        if not _is_id(dst):
            raise _malformed(file, records.lines[row], f"{src} {arrow} {dst}")
        ends = (dst, src) if arrow in ("<-", "<--", "←") else (src, dst)
        sources[row], targets[row] = (end.strip('"') for end in ends)
    two_way = np.array([arrow in ("--", "<->", "<-->", "<=>", "↔") for arrow in arrows], bool)
    raw = records.graph("a list of arrows", ("src", "dst"))
    return replace(raw, undirected=two_way if two_way.any() else False)


def _split(text: str) -> tuple[str, str, str] | None:
    """The source, the arrow and the rest. An arrow between spaces wins over one inside an id."""
    masked = _masked(text)
    arrow = re.search(rf"(?<=\s)(?:{_ARROW.pattern})(?=\s)", masked) or _ARROW.search(masked)
    if arrow is None:
        return None
    src, rest = text[: arrow.start()].strip(), text[arrow.end() :].strip().rstrip(";, \t")
    return (src, arrow[0], rest) if rest and _is_id(src) else None


def _masked(text: str) -> str:
    return _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), text)


def _is_id(text: str) -> bool:
    masked = _masked(text)
    return bool(text) and not _DELIMITER.search(masked) and not re.search("->|<-| -- |→", masked)


def _weighed(rest: str) -> tuple[str, str] | None:
    """The target and the weight, if the text ends in one."""
    for gap in _BEFORE_WEIGHT.finditer(_masked(rest), max(1, len(rest) - _WEIGHT_CHARACTERS)):
        weight = rest[gap.end() :].rstrip(")] ")
        is_marked_missing = bool(gap[0].strip()) and is_missing(weight)
        if looks_like_measure(weight) or is_marked_missing:
            target = rest[: gap.start()]
            # In "Gate 2 100" the space ends the id. It does not group digits.
            if not re.match(r"\d+ +\d", weight):
                return target, weight
    return None


def _take_weights(sources: list[str], targets: list[str]) -> list[str]:
    """Cut the weights off the targets, unless they belong to ids such as ``Gate 2``."""
    known = set(sources)
    split = [None if rest in known else _weighed(rest) for rest in targets]
    ids_end_in_numbers = all(map(_weighed, known))
    if ids_end_in_numbers or any(rest in known and _weighed(rest) for rest in targets):
        split = [s if s and (s[0] in known or _weighed(s[0])) else None for s in split]
    if not any(split):
        return []
    targets[:] = [s[0] if s else rest for s, rest in zip(split, targets, strict=True)]
    return [s[1] if s else "" for s in split]


def _malformed(file: Source, line: int, text: str) -> InputError:
    return InputError(
        f"{file.name}, line {line}: expected one edge, as in 'A -> B' or 'A -> B: 3', but found "
        f"{text[:60]!r}. Correct the line, start it with # if it is a comment, or pass "
        "--format csv if the file is a table."
    )
