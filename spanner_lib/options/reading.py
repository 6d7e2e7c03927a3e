"""How to read a graph. Only the readers see these options."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import dataclass

from spanner_lib.errors import InputError
from spanner_lib.options.declaring import Options, option

_FORMATS = "parquet, csv, matrix, npy, tsplib, dimacs, mtx, graphml, or any that Spark reads"


@dataclass(frozen=True)
class ReadOptions(Options):
    format: str | None = option(None, _FORMATS, metavar="F")
    src: str | int | None = option(
        None, "the source column, by name or by position from 1", metavar="COL"
    )
    dst: str | int | None = option(None, "the target column", metavar="COL")
    weight: str | int | None = option(None, "the weight column", metavar="COL")
    unweighted: bool = option(False, "give every edge weight 1")
    undirected: bool = option(False, "each row stands for both directions")
    two_way: str | None = option(
        None, "rows where COL is true, or equals VALUE, are edges both ways", metavar="COL[=VALUE]"
    )
    reverse_weight: str | int | None = option(
        None, "each row is also an edge backward, with this weight", metavar="COL"
    )
    no_edge: Sequence[float | str] = option(
        (),
        "a weight that means no edge: a number, or missing. Repeatable",
        action="append",
        metavar="VALUE",
    )
    strength: bool = option(False, "larger means closer: the length is 1/weight, and 0 is no edge")
    zeros: str | None = option(None, "what 0 means in a dense matrix", choices=("edge", "absent"))
    delimiter: str | None = option(None, "between the fields of a text file", metavar="CHAR")
    decimal: str | None = option(None, "the decimal point or comma", metavar="MARK")
    encoding: str | None = option(None, "of a text file, such as cp1252", metavar="NAME")
    header: bool | None = option(
        None, "whether a text file has one", action=argparse.BooleanOptionalAction
    )
    strict: bool = option(False, "refuse an input that would get a warning")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.unweighted and self.weight is not None:
            raise InputError("--weight and --unweighted contradict each other. Pass one of them.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal takes a point or a comma, not {self.decimal!r}.")

    @property
    def names_columns(self) -> bool:
        return (self.src, self.dst, self.weight) != (None, None, None)
