"""A Shapefile: a ``.shp`` file and the side files of the same name, loose or in a zip archive."""

from __future__ import annotations

import lzma
import shutil
import struct
import zipfile
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

from spanner_lib.errors import InputError
from spanner_lib.io.formats.layers import Layer, chosen_layer
from spanner_lib.io.source import Source

_MARK = b"\x00\x00\x27\x0a"
_NEEDED = (".shp", ".shx", ".dbf")
_SUFFIXES = (*_NEEDED, ".prj", ".cpg")
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
)


def recognises(file: Source) -> bool:
    if file.head.startswith(b"PK\x03\x04"):
        with suppress(*_ZIP_ERRORS), zipfile.ZipFile(file.path) as archive:
            return bool(_zipped_layers(archive))
    return file.head.startswith(_MARK) or bool(side_files(file))


def side_files(file: Source) -> list[Source]:
    """The other files of the Shapefile that this is a file of, if it is."""
    if file.path.suffix.lower() not in _SUFFIXES or not file.path.is_file():
        return []
    found = {}
    for suffix in _SUFFIXES:
        for path in map(file.path.with_suffix, (suffix.upper(), suffix)):
            if path.is_file():
                name = file.name.removesuffix(file.path.suffix) + path.suffix
                found[suffix] = replace(file, path=path, name=name)
    own = file.path.suffix.lower()
    return [side for suffix, side in found.items() if suffix != own] if ".shp" in found else []


def prepare(source: Source, folder: Path) -> Layer:
    """The copy's name and its first bytes leave GDAL no other driver."""
    if source.parts[0].head.startswith(b"PK"):
        _unpack(source.only_part("a zip archive"), folder)
    else:
        loose = [part for part in source.parts if part.path.suffix.lower() == ".shp"]
        layers = {part.path.stem: part for part in loose or source.parts[:1]}
        file = layers[chosen_layer([*layers], source)]
        for each in (file, *side_files(file)):
            shutil.copyfile(each.path, folder / f"layer{each.path.suffix.lower()}")
    _require_whole(source, folder)
    encoding = source.options.encoding
    return Layer(f"{folder}/layer.shp", {"encoding": encoding} if encoding else {})


def _zipped_layers(archive: zipfile.ZipFile) -> list[str]:
    names = [name for name in archive.namelist() if not PurePosixPath(name).name.startswith(".")]
    return [name[:-4] for name in names if name.lower().endswith(".shp")]


def _unpack(file: Source, folder: Path) -> None:
    try:
        with zipfile.ZipFile(file.path) as archive:
            stems = _zipped_layers(archive)
            layers = {PurePosixPath(stem).name: stem for stem in stems}
            layers = layers if len(layers) == len(stems) else {stem: stem for stem in stems}
            stem = layers[chosen_layer([*layers], file)]
            for entry in archive.infolist():
                name, suffix = entry.filename, entry.filename[-4:].lower()
                if name[:-4] == stem and suffix in _SUFFIXES:
                    file.hold(name, entry.file_size, f"the {entry.file_size:,} bytes of {name}")
                    with (
                        archive.open(entry) as packed,
                        (folder / f"layer{suffix}").open("wb") as copy,
                    ):
                        shutil.copyfileobj(packed, copy)
    except InputError:
        raise
    except _ZIP_ERRORS as error:
        raise file.damaged(error) from error


def _require_whole(source: Source, folder: Path) -> None:
    """GDAL reads what it can of a file that was cut short, or belongs to another layer."""
    heads, sizes = {}, {}
    for suffix in _NEEDED:
        if not (path := folder / f"layer{suffix}").is_file():
            raise InputError(
                f"{source.name} is a Shapefile without its {suffix} file. Keep its files "
                "together, uncompressed, or give a zip archive of them."
            )
        with path.open("rb") as file:
            heads[suffix], sizes[suffix] = file.read(32).ljust(32), path.stat().st_size
    for suffix in (".shp", ".shx"):
        (words,) = struct.unpack_from(">I", heads[suffix], 24)
        if not heads[suffix].startswith(_MARK) or sizes[suffix] < 2 * words:
            raise source.damaged(f"its {suffix} file is not what its header says")
    rows, start, width = struct.unpack_from("<IHH", heads[".dbf"], 4)
    if sizes[".dbf"] < start + rows * width:
        raise source.damaged("its .dbf file is not what its header says")
    if (shapes := (sizes[".shx"] - 100) // 8) != rows:
        raise source.damaged(f"it has {shapes:,} shapes for {rows:,} rows")
