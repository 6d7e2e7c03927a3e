"""How to read a graph. Only the readers see these options."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from spanner_lib.errors import InputError
from spanner_lib.options.declaring import Options, Topic, flag_of, option, uncompared
from spanner_lib.options.warning_codes import CODES

_FORMATS = (
    "csv, parquet, matrix, excel, json, npy, geo, delta, graphml, gml, gexf, pajek, sif, tsplib, "
    "dimacs, mtx, tntp, networkx, arrows, or any that Spark reads"
)

MISSING = "missing"  # as a value of ``no_edge``: blank, null, NaN and infinity

_FOR_EDGES = (
    *("src", "dst", "weight", "unweighted", "two_way", "reverse_weight"),
    *("strength", "no_edge", "keep", "zeros"),
)
_CONTRADICTIONS = (
    *(("points", other) for other in _FOR_EDGES),
    ("weight", "unweighted"),
    ("strength", "unweighted"),
    ("reverse_weight", "unweighted"),
    ("no_edge", "unweighted"),
    ("reverse_weight", "undirected"),
    ("two_way", "undirected"),
)


def _main_column(help: str) -> Any:
    return option(None, help, Topic.COLUMNS, common=True, metavar="COL")


@dataclass(frozen=True)
class ReadOptions(Options):
    format: str | None = option(None, _FORMATS, Topic.FILE, metavar="F")
    src: str | int | None = _main_column("the source column, by name or by position from 1")
    dst: str | int | None = _main_column("the target column")
    weight: str | int | None = _main_column("the weight column")
    points: str | Sequence[str | int] | None = option(
        None,
        "each row is a place, with its coordinates in these columns",
        Topic.COLUMNS,
        common=True,
        metavar="X,Y",
    )
    vertices: Any = uncompared(
        option(
            None,
            "a table with a row for each vertex, or a sheet or layer of INPUT",
            Topic.COLUMNS,
            common=True,
            metavar="FILE",
        )
    )
    id: str | int | None = option(
        None,
        "the column of ids in that table, or in a list of places",
        Topic.COLUMNS,
        metavar="COL",
    )
    unweighted: bool = option(False, "give every edge weight 1", Topic.COLUMNS)
    undirected: bool = option(
        False, "read every row as two edges, a->b and b->a", Topic.DIRECTION, common=True
    )
    two_way: str | None = option(
        None,
        "as --undirected, but only for rows where COL is true, or equals VALUE",
        Topic.DIRECTION,
        metavar="COL[=VALUE]",
    )
    reverse_weight: str | int | None = option(
        None, "each row is also an edge backward, with this weight", Topic.DIRECTION, metavar="COL"
    )
    keep: str | int | None = option(
        None, "require the edges whose COL is true", Topic.EDGES, metavar="COL"
    )
    cost: str | int | None = option(
        None,
        "make the sum of COL small, not the number of edges",
        Topic.METHOD,
        common=True,
        metavar="COL",
    )
    no_edge: Sequence[float | str] = option(
        (),
        "a weight that means no edge: a number, or missing. Repeatable",
        Topic.COLUMNS,
        action="append",
        metavar="VALUE",
    )
    strength: bool = option(
        False, "larger means closer: the length is 1/weight, and 0 is no edge", Topic.COLUMNS
    )
    zeros: str | None = option(
        None, "what 0 means in a dense matrix", Topic.COLUMNS, choices=("edge", "absent")
    )
    sheet: str | None = option(
        None, "of a workbook, or the layer of a GeoPackage", Topic.FILE, metavar="NAME"
    )
    delimiter: str | None = option(
        None, "between the fields of a text file", Topic.FILE, metavar="CHAR"
    )
    decimal: str | None = option(None, "the decimal point or comma", Topic.FILE, metavar="MARK")
    encoding: str | None = option(
        None, "of a text file, such as cp1252", Topic.FILE, metavar="NAME"
    )
    header: bool | None = option(
        None, "whether a text file has one", Topic.FILE, action=argparse.BooleanOptionalAction
    )
    strict: bool = option(False, "refuse an input that would get a warning", Topic.CHECK)
    accept: Sequence[str] = option(
        (),
        "the input is right as read, despite the warning with this code. Repeatable",
        Topic.CHECK,
        action="append",
        metavar="CODE",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("no_edge", _canonical(self.no_edge))
        if self.points is not None:
            self._set("points", _as_pair(self.points))
        codes = [self.accept] if isinstance(self.accept, str) else self.accept or ()
        self._set("accept", tuple(re.findall(r"[\w-]+", " ".join(map(str, codes)))))
        for code in set(self.accept).difference(CODES):
            raise InputError(f"--accept takes one of {', '.join(sorted(CODES))}, not {code!r}.")
        chosen = self.chosen
        for one, other in _CONTRADICTIONS:
            if one in chosen and other in chosen:
                raise InputError(
                    f"{flag_of(one)} and {flag_of(other)} contradict each other. Pass one of them."
                )
        if self.zeros == "edge" and (self.strength or 0 in self.no_edge):
            flag = "--strength" if self.strength else "--no-edge 0"
            raise InputError(f"--zeros edge and {flag} contradict each other. Pass one of them.")
        if self.two_way is not None and not (isinstance(self.two_way, str) and self.two_way_column):
            raise InputError(f"--two-way takes COL or COL=VALUE, not {self.two_way!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal takes a point or a comma, not {self.decimal!r}.")

    @property
    def chosen(self) -> dict[str, Any]:
        """The options that shape the graph and are not at their defaults, as JSON keeps them."""
        chosen = super().chosen
        chosen.pop("strict", None)
        chosen.pop("accept", None)
        chosen.pop("vertices", None)  # only its content counts, and that is recorded as a digest
        return chosen | ({"no_edge": list(self.no_edge)} if self.no_edge else {})

    def holds_vertices(self, sheet: str) -> bool:
        """Whether ``--vertices`` names this sheet or layer, which then holds no edges."""
        return isinstance(self.vertices, str) and self.vertices.lower() == sheet.lower()

    @property
    def says_places(self) -> bool:
        """Whether ``--id`` can only be meant for the input, which makes that a list of places."""
        return self.id is not None and self.vertices is None

    def id_among(self, columns: Sequence[str]) -> str | int | None:
        """``--id`` for a list of places. Beside a table of vertices, it may be for that alone."""
        is_there = str(self.id).strip().lower() in [name.strip().lower() for name in columns]
        return self.id if self.says_places or is_there else None

    @property
    def names_columns(self) -> bool:
        named = (self.src, self.dst, self.weight, self.reverse_weight, self.two_way, self.keep)
        return any(column is not None for column in named)

    @property
    def for_edges(self) -> list[str]:
        """The given flags that mean nothing for a list of points."""
        return [flag_of(name) for name in self.chosen if name in _FOR_EDGES]

    @property
    def point_columns(self) -> list[str]:
        return [] if self.points is None else str(self.points).split(",")

    @property
    def two_way_column(self) -> str | None:
        return None if self.two_way is None else self.two_way.partition("=")[0]

    @property
    def two_way_value(self) -> str | None:
        """``None`` if the column is to be read as true or false."""
        _, equals, value = (self.two_way or "").partition("=")
        return value if equals else None


def _as_pair(points: Any) -> str:
    """Two columns, as the flag spells them.

    >>> _as_pair(("lon", 3)), _as_pair("x, y")
    ('lon,3', 'x,y')
    """
    given = points.split(",") if isinstance(points, str) else points
    columns = [str(column).strip() for column in given] if isinstance(given, Iterable) else []
    if len(columns) != 2 or not all(columns) or "," in "".join(columns):
        raise InputError(
            f"--points takes two columns, by name or by position from 1, as in x,y; not {points!r}."
        )
    return ",".join(columns)


def _canonical(no_edge: Any) -> tuple[float | str, ...]:
    """Distinct numbers in order, and then ``missing``.

    >>> _canonical(["Missing", "0.0", -1, 0, float("inf")])
    (-1, 0, 'missing')
    """
    if no_edge is None:
        return ()
    several = isinstance(no_edge, Iterable) and not isinstance(no_edge, str | bytes)
    numbers = [*map(_as_number, no_edge if several else [no_edge])]
    finite = sorted(set(filter(math.isfinite, numbers)))
    plain = [int(n) if n.is_integer() and abs(n) < 2**53 else n for n in finite]
    return (*plain, *([] if all(map(math.isfinite, numbers)) else [MISSING]))


def _as_number(value: Any) -> float:
    if value is None or (isinstance(value, str) and value.strip().lower() == MISSING):
        return math.nan
    if not isinstance(value, bool):
        with suppress(TypeError, ValueError, OverflowError):
            return float(value)
    raise InputError(f"--no-edge takes a number or the word {MISSING}, not {value!r}.")
