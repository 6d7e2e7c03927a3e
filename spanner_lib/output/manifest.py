"""``manifest.json``: what an output holds and how it was made."""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING, Any, TypedDict, cast

from spanner_lib.errors import InputError
from spanner_lib.output.filesystem import FileSystem, read_bytes
from spanner_lib.version import VERSION

if TYPE_CHECKING:
    from typing_extensions import NotRequired

FORMAT = "roundtrip-spanner"
FORMAT_VERSION = 1
MANIFEST = "manifest.json"
BETWEEN = "between"  # only an output of --between has this table
LEFT_OUT = "left_out"  # only an output with ``traffic`` may have this one
CHANGES = "changes"  # only an output of --previous has this one
TABLES = ("edges", "vertices", BETWEEN, LEFT_OUT, CHANGES)

_REQUIRED = ("stretch", "edges_in", "edges_out", "options", "input", "verification", "files")


class Points(TypedDict):
    """Which columns of the vertices say where they are."""

    x: str  # the longitude, on the globe
    y: str
    globe: bool  # in degrees; if not, they lie in a plane
    crs: str | None  # the reference system of planar ones, if it is known


class VertexRecord(TypedDict):
    """What ``--vertices`` gave. Columns have the names that they have in the output."""

    id: str  # the table's own name for its ids
    columns: list[str]
    name: str | None  # the column that names the vertices
    coordinates: Points | None
    sheet: str | None  # if the table is a sheet or a layer of the input
    lacking: int  # the input's vertices that had no row
    added: int  # the rows that were no vertex of the input


class InputRecord(TypedDict):
    name: str | None
    fingerprint: str
    weighted: NotRequired[bool]
    columns: NotRequired[dict[str, Any] | None]  # the input's own names, which export gives back
    senders: NotRequired[int]  # vertices that an edge leaves
    receivers: NotRequired[int]  # vertices that an edge enters
    zones: NotRequired[int]  # only if it has vertices that no path may cross
    points: NotRequired[Points]  # only if it is a list of places
    vertex_table: NotRequired[VertexRecord]


class Between(TypedDict, total=False):
    """What ``--between`` chose: ``vertices``, or else ``trips`` and ``limits``."""

    vertices: int
    trips: int
    limits: int  # trips with a limit of their own
    impossible: int  # trips that the input cannot make, counted as ``coverage.py`` says


class Verification(TypedDict):
    """The keys of ``Check.to_json`` that the program reads back."""

    all_pairs: NotRequired[bool]
    pairs_checked: int
    mean_stretch: float
    max_stretch: float
    worst_pair: list[Any] | None
    worst_roundtrips: list[float]
    histogram: list[int]
    survive: NotRequired[str | None]
    failure: NotRequired[list[Any] | None]  # a vertex, or the two ends of a link
    between: NotRequired[str | None]  # in the words of ``scope_of``
    possible_trips: NotRequired[int]
    groups_of: NotRequired[str]  # "vertices" or "edges", with --fail-together
    beyond_hops: NotRequired[int]  # trips that the input can make, but not within --max-hops


class TrafficRecord(TypedDict):
    """What travellers meet on the trips that the input can make."""

    flow_column: str | None  # without one, all trips weigh the same
    flow: float
    mean_stretch: float
    within: list[list[float]]  # rising stretches, each with the share of the flow within it
    worst: list[dict[str, Any]]  # ``src``, ``dst``, ``flow``, ``shortest`` and ``length``
    stages: NotRequired[list[dict[str, float]]]  # ``step``, ``spent`` and ``mean_stretch``


class NetworkShape(TypedDict):
    """The counts ignore direction. The hops are ``None`` if no pair was measured."""

    links: int
    max_degree: int
    bridges: int
    cut_vertices: int
    unlinked_vertices: int
    mean_hops: float | None
    max_hops: int | None


class Manifest(TypedDict):
    """A plain dict when running. A key that an earlier release did not write is not required."""

    format: str
    format_version: int
    distance: NotRequired[str]
    stretch: float
    k: int
    guarantee: str
    between: NotRequired[Between]  # only if the guarantee is "chosen_pairs"
    streamed: NotRequired[bool]  # only if true
    non_relays: NotRequired[int]  # vertices that no route passes through, by --no-relay or as zones
    vertices: int
    edges_in: int
    paper_edges: int
    edges_out: int
    cost: NotRequired[float]  # only with --cost
    traffic: NotRequired[TrafficRecord]  # with --flow, --order, or a stretch and a budget
    shape: NotRequired[NetworkShape]
    edges_by_phase: dict[str, dict[str, int]]
    rows_dropped: dict[str, int]
    components: int
    landmarks: int
    scales_run: int
    contractions: int
    added: NotRequired[int]  # this and the next only with a previous result
    removed: NotRequired[int]
    options: dict[str, Any]
    input: InputRecord
    warnings: NotRequired[list[str]]
    verification: Verification
    engine: str
    workers: int
    resumed: list[str]
    seconds: dict[str, float]
    versions: dict[str, str]
    files: NotRequired[dict[str, int]]  # once it is published


def read_manifest(files: FileSystem, folder: str) -> Manifest | None:
    """The manifest of one of our outputs, or ``None`` for any other path."""
    path = f"{folder}/{MANIFEST}"
    if not (files.is_folder(folder) and files.exists(path)) or files.is_folder(path):
        return None
    content = read_bytes(files, path)
    try:
        manifest = json.loads(content)
    except ValueError:
        return None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        return None
    version = manifest.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format_version {version}, and this release knows only up to "
            f"{FORMAT_VERSION}. Upgrade roundtrip-spanner."
        )
    complete = version == FORMAT_VERSION and all(key in manifest for key in _REQUIRED)
    return cast("Manifest", manifest) if complete else None


def uses_paper(manifest: Manifest) -> bool:
    options = manifest["options"]
    is_ruled_out = manifest.get("streamed") or options.get("zones") or "between" in manifest
    is_of_points = bool(manifest["input"].get("points"))
    return options.get("algorithm") != "greedy" and not (is_ruled_out or is_of_points)


def paper_size(manifest: Manifest) -> tuple[int, bool]:
    """The edges of the paper's spanner, and whether it stopped early and would have had more."""
    if manifest["input"].get("points"):
        return 0, False
    unbuilt = manifest.get("edges_by_phase", {}).get("paper", {}).get("all", 0)
    has_stopped = bool(unbuilt) and manifest["stretch"] >= 3 and manifest["paper_edges"] > unbuilt
    return manifest["paper_edges"] - unbuilt * has_stopped, has_stopped


def written_by(manifest: Manifest) -> str:
    """The version of roundtrip-spanner that built an output."""
    return manifest.get("versions", {}).get("roundtrip-spanner", "unknown")


def is_from_earlier_version(manifest: Manifest, than: str = VERSION) -> bool:
    theirs, ours = (
        [int(number) for number in re.findall(r"\d+", version)[:3]]
        for version in (written_by(manifest), than)
    )
    return theirs < ours


def has_earlier_fingerprints(manifest: Manifest) -> bool:
    """Whether the output is from a release that computed some fingerprints differently.

    That concerns large files, and Parquet that Spark read by a URI.
    """
    return is_from_earlier_version(manifest, "0.4")


def write_manifest(files: FileSystem, folder: str, manifest: Manifest) -> None:
    with files.writing(f"{folder}/{MANIFEST}") as file:
        file.write_text(json.dumps(manifest, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def data_files(files: FileSystem, folder: str) -> dict[str, int]:
    """The size of each data file of an output's tables."""
    return {
        f"{table}/{name}": size
        for table in TABLES
        if files.is_folder(f"{folder}/{table}")
        for name, size in sorted(files.sizes(f"{folder}/{table}").items())
        if not name.startswith((".", "_"))
    }
