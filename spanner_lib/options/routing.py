"""Which routes are asked of a result."""

from __future__ import annotations

import argparse
import os
from dataclasses import dataclass
from typing import Any

from spanner_lib.errors import InputError
from spanner_lib.options.declaring import Options, Topic, option


class _Single(argparse.Action):
    """Left to argparse, a second value would silently replace the first."""

    def __call__(self, parser: Any, namespace: Any, value: Any, spelling: Any = None) -> None:
        if hasattr(namespace, self.dest):
            parser.error(f"{spelling} can be given only once")
        setattr(namespace, self.dest, value)


def _choice(help: str, metavar: str) -> Any:
    return option(None, help, Topic.OUTPUT, common=True, metavar=metavar, action=_Single)


@dataclass(frozen=True)
class RouteOptions(Options):
    """With no trips chosen, they are those that the result was built for."""

    from_: Any = _choice("the trips from this vertex", "ID")
    to: Any = _choice("the trips to this vertex", "ID")
    trips: Any = _choice("the trips of a table (default: the output's own)", "FILE")
    without: Any = _choice("fail this vertex, or this link, first", "ID[,ID]")
    lengths: bool = option(
        False, "give only src, dst and length, which is faster", Topic.OUTPUT, common=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.trips, os.PathLike):
            self._set("trips", os.fspath(self.trips))
        if isinstance(self.trips, str) and not self.trips:
            raise InputError("--trips is empty. Name a table of trips.")
        if self.trips is not None and self.names_a_vertex:
            rival = "--to" if self.from_ is None else "--from"
            raise InputError(f"--trips and {rival} both choose the trips. Leave out one of them.")

    @property
    def names_a_vertex(self) -> bool:
        return self.from_ is not None or self.to is not None
