"""A layer of geographic features, made ready for GDAL.

GDAL chooses its driver by a file's content, and some content makes it open other files or
addresses. So it is only given a checked copy, in a folder of its own, that one driver answers to.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from spanner_lib.errors import InputError
from spanner_lib.io.gate.columns import listed
from spanner_lib.io.source import Source


class Layer(NamedTuple):
    address: str
    settings: Mapping[str, Any]  # keywords for pyogrio
    crs: str | None = None  # if the copy no longer says


def chosen_layer(names: Sequence[str], source: Source) -> str:
    """The one that ``--sheet`` names, in any case, or else the only one."""
    wanted = source.options.sheet
    fitting = [name for name in names if wanted is None or name.lower() == wanted.lower()]
    fitting = [wanted] if wanted is not None and wanted in names else fitting
    if len(fitting) == 1:
        return fitting[0]
    if not names:
        raise InputError(f"{source.name} holds no layer that is a table. Export the edges as one.")
    problem = "has several layers" if wanted is None else f"has no layer {wanted!r}"
    raise InputError(f"{source.name} {problem}. Choose one of {listed(names)} with --sheet.")
