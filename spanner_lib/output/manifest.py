"""``manifest.json``: what an output holds and how it was made."""

from __future__ import annotations

import json
import re
from typing import Any

from spanner_lib.errors import InputError
from spanner_lib.output.filesystem import FileSystem, read_bytes
from spanner_lib.version import VERSION

FORMAT = "roundtrip-spanner"
FORMAT_VERSION = 1
MANIFEST = "manifest.json"
TABLES = ("edges", "vertices")

Manifest = dict[str, Any]

_REQUIRED = ("stretch", "edges_in", "edges_out", "options", "input", "verification", "files")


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
    return manifest if complete else None


def written_by(manifest: Manifest) -> str:
    """The version of roundtrip-spanner that built an output."""
    return str(manifest.get("versions", {}).get("roundtrip-spanner", "unknown"))


def is_from_earlier_version(manifest: Manifest) -> bool:
    theirs, ours = (
        [int(number) for number in re.findall(r"\d+", version)[:3]]
        for version in (written_by(manifest), VERSION)
    )
    return theirs < ours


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
