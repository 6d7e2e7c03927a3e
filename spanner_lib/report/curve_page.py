"""A page that plots the number of edges against the stretch, and the mean against the cost."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from spanner_lib.options.declaring import flag_of
from spanner_lib.output.coverage import Coverage
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.report.document import fill, write_page
from spanner_lib.report.plot import Point, plot
from spanner_lib.spec.wording import wording_of

_COLUMNS = {  # of the table, each with its heading and its format
    "stretch": ("Stretch", ".10g"),
    "edges": ("Edges", ","),
    "cost": ("Cost", ",.10g"),
    "mean_stretch": ("Mean stretch", ".3f"),
}


def write_curve(
    table: pa.Table,
    title: str,
    files: FileSystem,
    page: str,
    options: Mapping[str, Any] | None = None,
    coverage: Coverage | None = None,
    conditions: Sequence[str] = (),
) -> None:
    """``table`` has ``stretch`` and ``edges``, and may have ``cost`` and ``mean_stretch``.

    The options are those not at their defaults.
    """
    options = {"distance": "roundtrip", **(options or {})}
    columns = [name for name in _COLUMNS if name in table.column_names]
    rows, sizes, means = [], [], []
    for row in sorted(table.to_pylist(), key=lambda row: row["stretch"]):
        text = {name: format(row[name], _COLUMNS[name][1]) for name in columns}
        tip = f"Stretch {text['stretch']}: {text['edges']} edges"
        tip += f", at a cost of {text['cost']}" if "cost" in text else ""
        rows.append(list(text.values()))
        sizes.append(Point(row["stretch"], row["edges"], tip, text["edges"]))
        if math.isfinite(mean := row.get("mean_stretch", math.nan)):
            means.append(Point(row.get("cost", row["edges"]), mean, tip, text["mean_stretch"]))
    options.pop("zones", None)  # it is no flag
    html = fill(
        "curve.html",
        title=f"{options['distance'].capitalize()} spanners of {title}",
        wording=wording_of({"distance": options["distance"], "options": options}),
        flags=[_as_typed(name, value) for name, value in options.items()],
        sizes=plot(sizes, (1, 1.01), (0, 5)),
        means=plot(means, (0, 0), (1, 1.01)),
        header=[_COLUMNS[name][0] for name in columns],
        rows=rows,
        is_between="between" in options,
        conditions=conditions,
        coverage=coverage or Coverage(),
    )
    write_page(files, page, html)


def _as_typed(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return flag_of(name if value else f"no_{name}")
    values = value if isinstance(value, list | tuple) else [value]
    return " ".join(f"{flag_of(name)} {each}" for each in values)
