"""Warnings about edge lists that have a valid reading, which may not be the one that was meant."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow.compute as pc

from spanner_lib.io.arrays import Column, concatenate, is_text, to_numpy
from spanner_lib.io.gate.faults import Fault, Locator, faults_where
from spanner_lib.io.gate.numerals import looks_numeric
from spanner_lib.io.source import Source
from spanner_lib.io.text.cells import Body
from spanner_lib.io.text.lines import Block
from spanner_lib.io.text.rows import Row

_DIGITS = "^-?[0-9]+$"
# A word, a number in another spelling, or one with a letter for a digit. 2_220kV is just a name.
_STRAY = r"^([^0-9]+|[-+]?[0-9., ]+([eE][-+]?[0-9]+)?|[0-9OolI]+)$"
_TIGHT_COMMENT = re.compile(rb"(?m)^[#%]\w.*")


def mostly_integers(ids: Sequence[str]) -> bool:
    return 2 * sum(bool(re.match(_DIGITS, cell)) for cell in ids) >= len(ids)


def words_among_integers(src: Column, dst: Column, locate: Locator) -> Iterator[Fault]:
    """One row of totals or units turns every id into text, and adds an edge."""
    strays = (
        pc.and_not(pc.match_substring_regex(end, _STRAY), pc.match_substring_regex(end, _DIGITS))
        for end in (src, dst)
    )
    return faults_where(
        to_numpy(pc.or_(*strays)),
        "an id that is not an integer, so all ids are read as text",
        lambda row: f"{locate(row)} ({src[row]} -> {dst[row]})",
        "Correct or remove such rows if they are not edges as they stand.",
    )


def edges_in_comments(body: Body, block: Block, place: str) -> Iterator[Fault]:
    """``#a,b,1`` may be an edge that was switched off, or one from the vertex ``#a``."""
    if b"#" not in block.data and b"%" not in block.data:
        return
    line, counted = block.first_line, 0
    for comment in _TIGHT_COMMENT.finditer(block.data):
        text = comment[0].decode()
        if body.dialect.comment.match(text) and len(body.dialect.split_plain(text)) == body.width:
            line += block.data.count(b"\n", counted, comment.start())
            counted = comment.start()
            yield Fault(
                "the form of an edge, skipped as a comment",
                1,
                [f"{place} {line} ({text[:60]})"],
                "If such lines are edges, put their first cell in double quotes.",
            )


def warn_of_numerals(ids: Sequence[str], source: Source, *, are_guessed: bool) -> None:
    """``7.0`` and ``7E+00`` are not the vertex 7. Columns known to be ends may hold ``5329.03``."""
    if not are_guessed and any(re.fullmatch(r"\d+\.\d*[1-9]\d*", cell) for cell in ids):
        return
    if odd := next((i for i in ids if looks_numeric(i) and not re.match(_DIGITS, i)), None):
        source.warn(
            "ids",
            f"the id {odd} is kept as text, and so differs from any other spelling of that "
            "number. If it is no id, name the columns with --src and --dst.",
        )


def warn_of_lookalikes(ids: Column, source: Source) -> None:
    """Distinct ids that differ only in case, Unicode form, padding or a full stop at an end."""
    if not is_text(ids.type) or len(ids) < 2:
        return
    keys = ids if pc.all(pc.string_is_ascii(ids)).as_py() else pc.utf8_normalize(ids, "NFKD")
    keys = pc.utf8_trim(pc.utf8_lower(keys), " .")
    codes = concatenate([keys]).combine_chunks().dictionary_encode()
    groups = to_numpy(codes.indices)
    is_number = to_numpy(pc.utf8_is_decimal(codes.dictionary))  # these have warnings of their own
    shared = np.flatnonzero((np.bincount(groups) > 1) & ~is_number)
    if len(shared):
        first, second = (ids[int(i)].as_py() for i in np.flatnonzero(groups == shared[0])[:2])
        more = f", as do {len(shared) - 1:,} more sets of ids" if len(shared) > 1 else ""
        source.warn(
            "ids",
            f"the ids {first!a} and {second!a} look alike{more}. They were read as different "
            "vertices: if they are one, spell it one way.",
        )


def warn_of_counts(sample: Sequence[Row], rows: int, source: Source) -> None:
    """A list of pairs often opens with its numbers of vertices and of edges."""
    cells = [cell for row in sample for cell in row.cells]
    if rows < 3 or len(sample[0].cells) != 2 or cells[1] != str(rows - 1):
        return
    if all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells):
        vertices, _, *ends = map(int, cells)
        if max(ends) <= vertices:
            source.warn(
                "header",
                f"line {sample[0].line} ({', '.join(cells[:2])}) was read as an edge. Pass "
                "--header if it counts the vertices and the edges, or --no-header if it does not.",
            )
