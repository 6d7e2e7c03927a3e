"""DIMACS: ``p sp`` with its ``a`` lines, and the undirected ``p edge`` with its ``e`` lines."""

from __future__ import annotations

import re

from spanner_lib.errors import InputError
from spanner_lib.io.gate.validation import RawGraph
from spanner_lib.io.source import Source
from spanner_lib.io.text.cells import Body
from spanner_lib.io.text.lines import header_lines, opening
from spanner_lib.io.text.numbered import Declaration, read_edges
from spanner_lib.io.text.rows import SPACES, Dialect

_DIALECT = Dialect(SPACES, comment_marks="cC#%")
_PROBLEM = re.compile(r"(?aim)^[ \t]*p[ \t]+([a-z]+)[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t]*$")


def recognises(file: Source) -> bool:
    text = opening(file)
    problem = _PROBLEM.search(text)
    if problem is None:
        return False
    is_first = not _DIALECT.comment.sub("", text[: problem.start()]).strip()
    return problem[1].lower() in ("sp", "edge") or (is_first and len(problem[1]) > 2)


def read(source: Source) -> RawGraph:
    file = source.only_part("a DIMACS graph")
    content = header_lines(file, skip=r"[ \t]*[cC#%]|\s*$")
    line, text = next(content, (1, ""))
    problem = _PROBLEM.match(text)
    if problem is None or problem[1].lower() not in ("sp", "edge", "col"):
        raise InputError(
            f"{file.name}, line {line}: expected the DIMACS line 'p sp VERTICES EDGES' but found "
            f"{text[:60]!r}. Correct the line, or name another --format."
        )
    directed = problem[1].lower() == "sp"
    weighted = directed or len(next(content, (0, ""))[1].split()) == 4
    declared = Declaration(
        line,
        vertices=int(problem[2]),
        edges=int(problem[3]),
        weighted=weighted,
        undirected=not directed,
        description="a DIMACS graph" if directed else "an undirected DIMACS graph",
        tag="a" if directed else "e",
    )
    return read_edges(Body(file, _DIALECT, line + 1, 3 + weighted), declared)
