"""An output in one file: its edges under the input's column names, or each vertex's peers."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanner_lib.actions.output_reading import Stored, open_output
from spanner_lib.actions.shape import Network
from spanner_lib.errors import InputError
from spanner_lib.io.arrays import is_number, take_rows, to_arrow, to_floats, to_numpy
from spanner_lib.output.filesystem import FileSystem
from spanner_lib.output.input_names import input_names, plan_columns
from spanner_lib.output.manifest import CHANGES, Manifest
from spanner_lib.report.csv_file import write_csv
from spanner_lib.report.geojson_file import write_geojson
from spanner_lib.report.graphml_file import write_graphml
from spanner_lib.report.locating import Geography, locate, locating_columns
from spanner_lib.report.naming import name_column, names_of
from spanner_lib.report.peers_file import write_peers
from spanner_lib.report.plain_values import plain
from spanner_lib.report.plan import link_sums


def export(
    files: FileSystem,
    output: str,
    target_files: FileSystem,
    target: str,
    *,
    bare_ids: bool = False,
    overwrite: bool = False,
    changes: bool = False,
) -> int:
    """Write the format that the target's name says, and return the number of edges."""
    suffix = PurePosixPath(target).suffix.lower()
    if suffix not in (".csv", ".graphml", ".geojson", ".json"):
        raise InputError(
            f"Cannot export to {target}. "
            "Give a name that ends in .csv, .graphml, .geojson or .json."
        )
    stored = open_output(files, output)
    with stored.writing(target_files, target, overwrite=overwrite) as file:
        if changes:
            edges, write = _changes_writer(stored, suffix, bare_ids)
        else:
            edges = stored.table("edges", ["src", "dst"] if suffix == ".json" else None)
            write = _writer(stored, edges, suffix, bare_ids)
        write(file)
    return len(edges)


def _writer(stored: Stored, edges: pa.Table, suffix: str, bare_ids: bool) -> Callable[[Path], None]:
    if suffix == ".json":
        return partial(write_peers, _sorted(stored.table("vertices", ["id"]), ["id"])["id"], edges)
    edges = _sorted(edges, ["src", "dst"]).replace_schema_metadata(edges.schema.metadata)
    if "load" in plan_columns(stored.manifest) and stored.manifest["options"].get("both_ways"):
        edges = _with_link_loads(edges)
    names = input_names(edges.column_names, stored.manifest)
    if suffix == ".geojson":
        return _geojson_writer(stored, edges, names)
    named = edges.select(list(names)).rename_columns(list(names.values()))
    if suffix == ".csv":
        return partial(write_csv, named, bare=bare_ids)
    vertices = _sorted(stored.table("vertices"), ["id"])
    weight = _missing_weight(edges, names, stored.manifest)
    labels = names_of(vertices["id"], vertices, stored.manifest)
    return partial(write_graphml, vertices, named, weight, labels=labels)


def _changes_writer(
    stored: Stored, suffix: str, bare_ids: bool
) -> tuple[pa.Table, Callable[[Path], None]]:
    if suffix not in (".csv", ".json"):
        raise InputError("--changes are written as a list. Give a name that ends in .csv or .json.")
    if not stored.has(CHANGES):
        cause = (
            "by a version that only counted its changes" if "added" in stored.manifest else "afresh"
        )
        raise InputError(
            f"{stored.name} lists no changes, as it was built {cause}. Export all its edges. A "
            "build lists its changes once --previous names an output that exists."
        )
    rows = stored.table(CHANGES)
    if suffix == ".csv":
        return rows, partial(write_csv, rows, bare=bare_ids)
    records = pa.table([*map(plain, rows.columns)], rows.column_names).to_pylist()

    def write(file: Path) -> None:
        file.write_text(json.dumps(records, ensure_ascii=False, indent=2) + "\n", "utf-8")

    return rows, write


def _with_link_loads(edges: pa.Table) -> pa.Table:
    """Both directions are built together and drawn on one line, so their sum is what counts."""
    name, network = "link_load", Network(edges)
    while name in edges.column_names:
        name = f"spanner_{name}"
    loads = link_sums(network, edges["load"])[network.link_of_edge]
    return edges.append_column(name, to_arrow(loads))


def _geojson_writer(
    stored: Stored, edges: pa.Table, names: dict[str, str]
) -> Callable[[Path], None]:
    vertices = stored.table(
        "vertices",
        ["id", *name_column(stored.manifest)],
        partial(locating_columns, manifest=stored.manifest),
    )
    network = Network(edges)
    geography = locate(network, edges, vertices, stored.manifest)
    if geography is None and not len(edges):
        geography = Geography(np.empty(0, complex), globe=True)
    if geography is None:
        raise InputError(
            f"{stored.name} has no coordinates, which GeoJSON needs. Build from points, from lines "
            "with geometry, or from a graph whose vertices have lon and lat, or x and y, as "
            "--vertices can give them. Or export to .csv or .graphml."
        )
    names = {column: name for column, name in names.items() if column != geography.column}
    properties = edges.select(list(names)).rename_columns(list(names.values()))
    for end in ("src", "dst"):
        if (own := names_of(edges[end], vertices, stored.manifest)) is not None:
            label = f"{names[end]}_name"
            while label in properties.column_names:
                label = f"spanner_{label}"
            properties = properties.append_column(label, own)
    return partial(write_geojson, network, geography, properties, stored.name)


def _missing_weight(edges: pa.Table, names: dict[str, str], manifest: Manifest) -> pa.Array | None:
    """The input's weights, unless they are exported under the name ``weight`` already."""
    own_name = (manifest["input"].get("columns") or {}).get("weight")
    if "weight" in (names.get("weight"), own_name):
        return None
    lengths = to_numpy(edges["weight"])
    if not manifest["options"].get("strength"):
        return to_arrow(lengths)
    own = next((edges[column] for column, name in names.items() if name == own_name), None)
    is_at_hand = own is not None and is_number(own.type)  # 1 / (1 / 49) is not quite 49
    return to_arrow(to_floats(own) if is_at_hand else 1 / lengths)


def _sorted(table: pa.Table, keys: list[str]) -> pa.Table:
    """Rows in the order of the keys, which become the first columns."""
    order = pc.sort_indices(table.select(keys), [(key, "ascending") for key in keys])
    columns = [*keys, *(c for c in table.column_names if c not in keys)]
    return take_rows(table.select(columns), order.cast(pa.int64()))
